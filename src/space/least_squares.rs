//! Fits without a prior, which choose the resolution and the cutoff, and tell what a row is worth.

use kernlearn_core::Matrix;

use super::folds::Fold;
use crate::base::dense::{add_block, add_to_diagonal, backward, between, block, diagonal, forward};
use crate::base::vector::{dot, largest};
use crate::base::{Engine, Result};

/// Whether so many `added` columns may have `gained` this much by chance, in variances of the noise, beside so many `free` rows.
pub(crate) fn is_chance(gained: f64, added: f64, free: f64) -> bool {
    gained < added + 4.0 * (2.0 * added * (1.0 + added / free)).sqrt()
}

/// A factor of the products of the columns, with the least ridge that keeps empty ones at 0.
fn factor_of_columns(products: &Matrix, engine: &Engine) -> Result<Matrix> {
    let mut gram = block(products, 0..products.rows() - 1, 0..products.rows() - 1);
    let most = largest(&diagonal(&gram));
    (0..gram.rows()).for_each(|l| gram[(l, l)] *= 1.0 + 1e-11);
    add_to_diagonal(&mut gram, 1e-20 * most);
    engine.semidefinite_factor(&gram)
}

/// The products after projecting each row on its twin's columns: two-stage least squares.
pub(crate) fn projected(sums: Fold, engine: &Engine) -> Result<Matrix> {
    let Some(crossed) = &sums.crossed else { return Ok(sums.plain) };
    let size = crossed.rows() - 1;
    let lower = factor_of_columns(&sums.plain, engine)?;
    Ok(engine.gram(engine.solve_lower(&lower, block(crossed, 0..size, 0..size + 1)).view()))
}

pub(crate) struct LeastSquares {
    /// With −1 for the response.
    weights: Vec<f64>,
    pub(crate) lower: Matrix,
    /// The response along each column, once those before it are taken out.
    pub(crate) along: Vec<f64>,
    pub(crate) misfit: f64,
}

impl LeastSquares {
    /// From the `products` of the columns and, last, the response.
    pub(crate) fn new(products: &Matrix, engine: &Engine) -> Result<Self> {
        let size = products.rows() - 1;
        let lower = factor_of_columns(products, engine)?;
        let along = forward(&lower, &products.column(size)[..size]);
        let weights = [backward(&lower, along.clone()), vec![-1.0]].concat();
        let energy = products[(size, size)];
        let misfit = (energy - dot(&along, &along)).max(1e-13 * energy);
        Ok(Self { weights, lower, along, misfit })
    }

    /// In two stages, if the rows have twins.
    pub(crate) fn of(sums: &Fold, engine: &Engine) -> Result<Self> {
        let mut fit = Self::new(&sums.plain, engine)?;
        if sums.crossed.is_some() {
            // A ridge of the size that chance gives keeps directions without a signal from blowing up.
            let size = fit.along.len();
            let mut products = projected(sums.clone(), engine)?;
            add_block(
                &mut products,
                (0, 0),
                4.0 * size as f64 / sums.rows,
                &block(&sums.plain, 0..size, 0..size),
            );
            fit.weights = Self::new(&products, engine)?.weights;
            fit.misfit =
                between(&fit.weights, &sums.plain, &fit.weights).max(1e-13 * sums.plain[(size, size)]);
        }
        Ok(fit)
    }

    /// How many times more the estimates of the `folds` differ than those of independent rows of this `variance` would.
    /// Overlapping bumps, slow frames and a model's own error all make it large.
    pub(crate) fn dispersion(
        &self,
        folds: impl Iterator<Item = Fold>,
        variance: f64,
        engine: &Engine,
    ) -> f64 {
        let size = self.along.len();
        let score = |fold: Fold| {
            let whitened = forward(&self.lower, &engine.apply(fold.unbiased().view(), &self.weights)[..size]);
            dot(&whitened, &whitened)
        };
        let scores: Vec<f64> = folds.map(score).collect();
        let expected = size as f64 * (1.0 - (scores.len() as f64).recip()) * variance;
        Some(scores.iter().sum::<f64>() / expected).filter(|ratio| ratio.is_finite()).unwrap_or(1.0).max(1.0)
    }
}

use std::sync::Arc;

use kernlearn_core::Matrix;

use crate::base::vector::{add_scaled, all_finite, dot, largest, scaled, times, zip_with};
use crate::base::{Engine, Error, Result};
use crate::passes::problem::Products;
use crate::quadrature::{Grid, Hats, Quadrature};
use crate::regularizer::Space;
use crate::regularizer::tuning::Likelihood;
use crate::sums::{Exploration, Measure, Setup, Sums};

/// The O(n) side of the normal equations M φ = b, where M = AᵀA/N and b = Aᵀf/N, checked for use.
#[derive(Clone, Debug)]
pub struct Equations {
    pub(crate) setup: Setup,
    pub(crate) sums: Sums,
    pub(crate) exploration: Exploration,
    /// b.
    pub(crate) cross: Vec<f64>,
    /// fᵀf.
    pub(crate) energy: f64,
    /// The diagonal of D, ρₗwₗ.
    pub(crate) density: Vec<f64>,
    /// See [`Products::roughness`].
    pub(crate) roughness: Option<f64>,
}

impl Equations {
    pub(crate) fn new(
        setup: &Setup,
        products: &Products<'_>,
        measure: Measure,
        floor: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let sums = products.sums.clone();
        if !(floor > 0.0 && floor <= 1.0) {
            return Err(Error::invalid_option("floor", floor, "above 0 and at most 1"));
        }
        let (intercept, weights, rows) = (setup.intercept, setup.grid.weights(), sums.rows as f64);
        if sums.rows <= u64::from(intercept) {
            return Err(Error::NoRows { rows: sums.rows, dropped: sums.dropped });
        }
        let squares = sums.squares(intercept);
        let usual_mass = largest(&sums.mass) / (rows * sums.weight).sqrt();
        let (size, level) = ((largest(&squares) / sums.weight).sqrt(), largest(&sums.mean).max(usual_mass));
        let (energy, response_level) = (sums.energy(intercept), sums.response_mean.abs());
        let response_size = (energy / sums.weight).sqrt();
        // The automatic kernel squares M, and so takes the fourth power of A.
        let in_range = |size: f64, scale: f64| size == 0.0 || (1e-68..1e68).contains(&(size * scale));
        let sizes_fit =
            [size, level].iter().all(|&size| in_range(size, 1.0) && in_range(size, setup.grid.length()));
        if !(all_finite(&squares)
            && in_range(size, (sums.weight / rows).sqrt())
            && sizes_fit
            && in_range(response_size.max(response_level).sqrt(), 1.0)
            && energy.is_finite())
        {
            return Err(Error::OutOfRange);
        }
        // What varies by no more than the rounding of its mean is constant.
        let is_constant = |size: f64, level: f64| size <= 4.0 * sums.epsilon * level;
        if is_constant(size, if intercept { level } else { 0.0 }) {
            return Err(Error::NotExcited);
        }
        let varies = if is_constant(response_size, response_level) { 0.0 } else { 1.0 };

        let exploration = Exploration::new(&sums, setup, measure, floor);
        Ok(Self {
            cross: scaled(&times(&sums.cross(intercept), weights), varies / rows),
            energy: varies * energy,
            density: times(&exploration.rho, weights),
            roughness: products.roughness(setup, engine)?,
            setup: setup.clone(),
            sums,
            exploration,
        })
    }

    pub(crate) fn rows(&self) -> f64 {
        self.sums.rows as f64
    }

    /// The rows left once an intercept has taken its degree of freedom.
    pub(crate) fn free_rows(&self) -> f64 {
        self.rows() - f64::from(self.setup.intercept)
    }

    pub(crate) fn size(&self) -> usize {
        self.setup.grid.size()
    }

    pub(crate) fn weights(&self) -> &[f64] {
        self.setup.grid.weights()
    }

    pub(crate) fn space(&self) -> Space {
        Space { grid: self.setup.grid.clone(), rho: self.exploration.rho.clone(), likelihood: None }
    }

    /// M v.
    pub(crate) fn apply(&self, vector: &[f64], products: &Products<'_>, engine: &Engine) -> Result<Vec<f64>> {
        let (sums, taps) = (&self.sums, times(vector, self.weights()));
        let mut product = (products.scatter)(&taps, engine)?;
        add_scaled(
            &mut product,
            sums.share_of_means(self.setup.intercept) * dot(&sums.mean, &taps),
            &sums.mean,
        );
        Ok(zip_with(&product, self.weights(), |product, weight| product * weight / self.rows()))
    }

    /// The space with the evidence that a tuned prior needs. A long kernel is tuned in hats.
    pub(crate) fn space_for_tuning(&self, products: &Products<'_>, engine: &Engine) -> Result<Space> {
        const MOST_NODES: usize = 400;
        let grid = &self.setup.grid;
        let points = Grid::new(grid.nodes(), grid.weights())?.with_support(grid.support())?;
        let coarse = Hats::graded(points, MOST_NODES, grid.origin())?.grid()?;
        let size = coarse.size();
        let hats: Vec<Vec<f64>> = (0..size)
            .map(|hat| coarse.refine(&(0..size).map(|k| f64::from(k == hat)).collect::<Vec<_>>()))
            .collect();
        let mut gram = Matrix::zeros(size, size);
        for (j, hat) in hats.iter().enumerate() {
            let product = self.apply(hat, products, engine)?;
            (j..size).for_each(|i| gram[(i, j)] = dot(&hats[i], &product));
        }
        gram.mirror_lower();
        let cross: Vec<f64> = hats.iter().map(|hat| dot(hat, &self.cross)).collect();
        let likelihood =
            Likelihood::new(coarse, &gram, &cross, self.energy / self.rows(), self.free_rows(), engine)?;
        Ok(Space { likelihood: Some(Arc::new(likelihood)), ..self.space() })
    }

    /// The mean row of A.
    pub(crate) fn mean_row(&self) -> Vec<f64> {
        times(&self.sums.mean, self.weights())
    }

    /// The mean of f − Aφ.
    pub(crate) fn mean_residual(&self, phi: &[f64]) -> f64 {
        self.sums.response_mean - dot(&self.mean_row(), phi)
    }

    /// Whether a residual of this norm is lost in the rounding of fᵀf.
    pub(crate) fn is_rounding(&self, residual_norm: f64) -> bool {
        residual_norm.powi(2) <= 100.0 * self.cutoff() * self.energy
    }

    /// The share of a matrix's largest eigenvalue that a decomposition loses to rounding.
    pub(crate) fn rounding(&self) -> f64 {
        self.size().max(16) as f64 * f64::EPSILON
    }

    /// The share of M's largest eigenvalue below which the others are rounding, its own or the sums'.
    pub(crate) fn cutoff(&self) -> f64 {
        self.rounding().max(self.sums.epsilon)
    }
}

//! Integrates over the size of each kernel's tail.
//!
//! That size is poorly known and its posterior is skewed, so its mode understates what could be there. With K = BBᵀ for the
//! tail at size 1, a change Δ of its variance is an update of low rank. With M = BᵀPB, b = Bᵀq and S = Δ(I + ΔM)⁻¹, the cost
//! changes by log det(I + ΔM) − bᵀSb / σ², the mean by JSb, and the covariance by σ²JSJᵀ, where J is how B moves the posterior.

use kernlearn_core::{Matrix, View};

use super::component::{Component, Hyperprior, Shaped, Tail};
use super::control::{PLAUSIBLE, TAIL};
use super::newton::Tuned;
use super::posterior::columns;
use super::regression::{Regression, ranges};
use crate::base::dense::{add_block, add_outer, of_columns, scale};
use crate::base::vector::{add_scaled, dot, times};
use crate::base::{Engine, Result};

impl Tuned {
    /// The mean and the covariance of the coefficients, with the uncertainty of all hyperparameters.
    pub(crate) fn moments(&self, data: &Regression, engine: &Engine) -> Result<(Vec<f64>, Matrix)> {
        let mut mean = self.posterior.mean.clone();
        let mut covariance = self.covariance(data, engine);
        // All tails stand side by side, so that one solve and one product serve them.
        let (mut changes, mut shifts, mut spreads) = (Vec::new(), Vec::new(), Vec::new());
        for (term, own) in data.ranges().into_iter().enumerate() {
            for (component, tail) in
                self.posterior.priors[term].iter().filter_map(|it| Some((it, it.of::<Tail>()?)))
            {
                let mut expected = component.hyperpriors[0];
                if tail.is_slow() {
                    expected.mean += TAIL.factors[usize::from(!is_plain(&self.posterior.priors[term]))].ln();
                }
                let bumps = tail.bumps(&data.axes[term]);
                let bumps = Matrix::from_fn(own.len(), bumps.len(), |row, bump| bumps[bump][row]);
                let seen = engine.multiply(self.precisions[term].view(), bumps.view());
                let eigen = engine.eigen(engine.multiply(bumps.view().transposed(), seen.view()))?;
                let bumps = engine.multiply(bumps.view(), eigen.vectors().view());
                let scores = engine.apply(bumps.view().transposed(), &self.scores[own.clone()]);
                let (shift, spread) =
                    over_sizes(component, expected, eigen.values(), &scores, self.posterior.variance);

                let mut moves = Matrix::zeros(data.size(), bumps.columns());
                add_block(&mut moves, (own.start, 0), 1.0, &bumps);
                changes.extend(moves.into_vec());
                shifts.extend(shift);
                spreads.push(spread);
            }
        }
        let moves = self.posterior.unexplained(&of_columns(data.size(), changes.chunks(data.size())), engine);
        add_scaled(&mut mean, 1.0, &engine.apply(moves.view(), &shifts));
        let each = ranges(spreads.iter().map(Matrix::rows)).into_iter().zip(&spreads);
        let spread: Vec<f64> = each
            .flat_map(|(own, spread)| engine.multiply(columns(&moves, own), spread.view()).into_vec())
            .collect();
        let spread = View::new(&spread, moves.rows(), moves.columns());
        add_block(&mut covariance, (0, 0), 1.0, &engine.multiply(spread, moves.view().transposed()));
        Ok((mean, covariance))
    }
}

/// Whether a kernel is one mode. One that has shown more is likelier to hide more.
fn is_plain(components: &[Component]) -> bool {
    matches!(components, [only, _] if Shaped::is_mode(only))
}

/// The mean of Sb, and that of σ²S plus the covariance of Sb, over a grid of sizes. M is diagonal, with this `information`.
fn over_sizes(
    tail: &Component,
    hyperprior: Hyperprior,
    information: &[f64],
    scores: &[f64],
    variance: f64,
) -> (Vec<f64>, Matrix) {
    let relative = |size: f64| (2.0 * size).exp() / variance;
    let at_size = |size: f64| {
        let change = relative(size) - relative(tail.values[0]);
        let growths: Vec<f64> =
            information.iter().map(|own| (1.0 + change * own.max(0.0)).max(1e-9)).collect();
        let gains: Vec<f64> = growths.iter().map(|growth| change / growth).collect();
        let cost = growths.iter().map(|growth| growth.ln()).sum::<f64>()
            - dot(&times(&gains, scores), scores) / variance;
        (cost + ((size - hyperprior.mean) / hyperprior.deviation).powi(2), gains)
    };
    let mut grid: Vec<(f64, Vec<f64>)> =
        (-8..=8).map(|step| at_size(tail.values[0] + 0.5 * f64::from(step))).collect();
    // The rarest sizes would make most of a variance, and move no 95 % interval.
    let least = grid.iter().map(|point| point.0).fold(f64::INFINITY, f64::min);
    grid.retain(|point| point.0 < least + PLAUSIBLE / 2.0);
    let weights = crate::rule::Evidence::weights(&grid.iter().map(|point| point.0).collect::<Vec<_>>(), 1.0);
    let mut shift = vec![0.0; scores.len()];
    let mut spread = Matrix::zeros(scores.len(), scores.len());
    for ((_, gains), &weight) in grid.iter().zip(&weights) {
        add_scaled(&mut shift, weight, &times(gains, scores));
        add_outer(&mut spread, weight / variance, &times(gains, scores));
        gains.iter().enumerate().for_each(|(k, gain)| spread[(k, k)] += weight * gain);
    }
    scale(&mut spread, variance);
    add_outer(&mut spread, -1.0, &shift);
    (shift, spread)
}

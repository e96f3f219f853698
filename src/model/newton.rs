//! Tunes all hyperparameters together, by damped Newton steps with the average information of Gilmour, Thompson and
//! Cullis (1995), doi:10.2307/2533274.
//!
//! With σ²V the covariance of the rows, P = XᵀV⁻¹X and q = XᵀV⁻¹y, a change K′ of the prior changes half the cost by
//! tr((P − qqᵀ/σ²) K′) / 2. The average information of two such changes is (K′q)ᵀP(K″q) / 2σ².

use std::ops::Range;

use kernlearn_core::Matrix;

use super::component::{Priors, Probe, Slope, Tail};
use super::control::{LONGEST_STEP, Patience};
use super::posterior::{Posterior, columns};
use super::regression::Regression;
use crate::base::dense::{
    add_block, add_outer, add_to_diagonal, backward, block, forward, log_determinant, scale, transposed,
};
use crate::base::vector::{add_scaled, all_finite, dot, largest, scaled, zip_with};
use crate::base::{Engine, Error, Result};

/// A posterior, and how it changes with the hyperparameters, each in deviations of its hyperprior.
#[derive(Clone)]
pub(crate) struct Tuned {
    pub(crate) posterior: Posterior,
    /// Of half the cost.
    pub(super) gradient: Vec<f64>,
    information: Matrix,
    /// q.
    pub(super) scores: Vec<f64>,
    /// Each term's block of P.
    pub(super) precisions: Vec<Matrix>,
    /// K′q for each hyperparameter.
    moves: Matrix,
}

impl Tuned {
    /// At the hyperparameters as they are.
    pub(crate) fn at(data: &Regression, posterior: Posterior, engine: &Engine) -> Result<Self> {
        let variance = posterior.variance;
        let explained = posterior.explained(engine);
        let scores =
            zip_with(&data.cross, &engine.apply(data.gram.view(), &posterior.mean), |cross, made| {
                cross - made
            });
        let standardised = posterior.standardised();
        let mut moves = Matrix::zeros(data.size(), standardised.len());
        let mut gradient = Vec::new();
        let ranges = data.ranges();
        let precision = |own: &Range<usize>| {
            let mut precision = block(&data.gram, own.clone(), own.clone());
            add_block(&mut precision, (0, 0), -1.0, &engine.gram(columns(&explained, own.clone())));
            precision
        };
        let precisions: Vec<Matrix> = ranges.iter().map(precision).collect();
        let probe = |term: usize| {
            let mut matrix = precisions[term].clone();
            add_outer(&mut matrix, -variance.recip(), &scores[ranges[term].clone()]);
            (matrix, scores[ranges[term].clone()].to_vec())
        };
        // The sizes move with σ, so their hyperpriors pull on it.
        let mut pull_on_noise = 0.0;
        for (term, components) in posterior.priors.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            // The components act on their own term, and through each map on a term that is tied to it.
            let (mut matrix, vector) = probe(term);
            let (mut routes, mut vectors) = (vec![(ranges[term].start, None)], vec![vector]);
            for (tied, tie) in data.tied_to(term) {
                let (of_tied, vector) = probe(tied);
                for map in tie.maps.iter() {
                    add_block(&mut matrix, (0, 0), 1.0, &map.pulled_back(&of_tied, engine));
                    vectors.push(engine.apply(map.matrix.view().transposed(), &vector[map.rows()]));
                    routes.push((ranges[tied].start + map.first, Some(&map.matrix)));
                }
            }
            let probe = Probe { matrix: &matrix, vectors: &vectors };
            for component in components.iter().filter(|it| it.free().next().is_some()) {
                let slopes =
                    component.covariance.slopes(&data.axes[term], &component.relative_to(variance), &probe);
                for index in component.free() {
                    let (column, deviation) = (gradient.len(), component.hyperpriors[index].deviation);
                    let Slope { trace, products } = &slopes[index];
                    gradient.push(standardised[column] + 0.5 * deviation * trace);
                    pull_on_noise += if index == 0 { standardised[column] / deviation } else { 0.0 };
                    for ((first, map), product) in routes.iter().zip(products) {
                        let mapped = map.map(|map| engine.apply(map.view(), product));
                        let moved = &mut moves.column_mut(column)[*first..];
                        add_scaled(moved, deviation, mapped.as_ref().unwrap_or(product));
                    }
                }
            }
        }
        let in_noise = engine.apply(moves.view().transposed(), &scores);
        add_scaled(&mut gradient, -0.5 * pull_on_noise / (data.rows * variance), &in_noise);

        let explained_moves = engine.multiply(explained.view(), moves.view());
        let seen = engine.multiply(data.gram.view(), moves.view());
        let mut information = engine.multiply(moves.view().transposed(), seen.view());
        add_block(&mut information, (0, 0), -1.0, &engine.gram(explained_moves.view()));
        scale(&mut information, 0.5 / variance);
        add_to_diagonal(&mut information, 1.0);
        if !(all_finite(&gradient) && all_finite(information.as_slice())) {
            return Err(Error::OutOfRange);
        }
        Ok(Self { posterior, gradient, information, scores, precisions, moves })
    }

    /// At the hyperparameters of least cost, searched from those of `priors` beside a noise of this `variance`.
    pub(crate) fn new(
        data: &Regression,
        priors: Priors,
        variance: f64,
        patience: Patience,
        engine: &Engine,
    ) -> Result<Self> {
        let mut best = Self::at(data, Posterior::new(data, priors, variance, engine)?, engine)?;
        let mut damping = 1.0;
        for _ in 0..patience.steps {
            let lower = best.information_factor(damping, engine);
            let step = backward(&lower, forward(&lower, &best.gradient));
            let step = scaled(&step, -(largest(&step) / LONGEST_STEP).max(1.0).recip());
            if -dot(&step, &best.gradient) < patience.tolerance {
                break;
            }
            let trial = Posterior::new(data, best.moved(&step), best.posterior.variance, engine);
            let better = trial.ok().filter(|trial| trial.cost < best.posterior.cost);
            if let Some(Ok(better)) = better.map(|better| Self::at(data, better, engine)) {
                best = better;
                damping /= 3.0;
            } else {
                damping = 5.0 * damping + 2.0;
            }
        }
        Ok(best)
    }

    /// On data without noise, rounding can leave the information indefinite. More damping mends that.
    fn information_factor(&self, damping: f64, engine: &Engine) -> Matrix {
        let damped = |added: f64| {
            let mut information = self.information.clone();
            add_to_diagonal(&mut information, added);
            engine.cholesky(information)
        };
        let mut dampings = std::iter::successors(Some(damping), |damping| Some(10.0 * damping + 1.0));
        dampings.find_map(damped).expect("the information is finite")
    }

    /// The priors at a draw of the hyperparameters from Laplace's approximation, which holds only within a few deviations.
    pub(super) fn drawn(&self, mut normal: impl FnMut() -> f64, engine: &Engine) -> Priors {
        let white = self.gradient.iter().map(|_| normal().clamp(-2.0, 2.0)).collect();
        self.moved(&backward(&self.information_factor(0.0, engine), white))
    }

    pub(super) fn moved(&self, step: &[f64]) -> Priors {
        let mut priors = self.posterior.priors.clone();
        let mut step = step.iter();
        for component in priors.iter_mut().flatten() {
            for (index, change) in component.free().collect::<Vec<_>>().into_iter().zip(&mut step) {
                component.values[index] += change * component.hyperpriors[index].deviation;
            }
        }
        priors
    }

    /// −2 log of the model's posterior probability, up to a constant, by Laplace's approximation over the hyperparameters.
    pub(crate) fn score(&self, engine: &Engine) -> f64 {
        let penalty: f64 = self.posterior.priors.iter().flatten().map(|component| component.penalty).sum();
        self.posterior.cost + log_determinant(&self.information_factor(0.0, engine)) + penalty
    }

    /// The covariance of the coefficients, with the first-order effect of the hyperparameters' own uncertainty (Kass and
    /// Steffey, 1989, doi:10.1080/01621459.1989.10478825).
    /// The tails' sizes are left out of that.
    pub(super) fn covariance(&self, data: &Regression, engine: &Engine) -> Matrix {
        let mut jacobian = self.posterior.unexplained(&self.moves, engine);
        let are_tails =
            self.posterior.priors.iter().flatten().flat_map(|it| it.free().map(|_| it.is::<Tail>()));
        are_tails
            .enumerate()
            .filter(|(_, is_tail)| *is_tail)
            .for_each(|(column, _)| jacobian.column_mut(column).fill(0.0));
        let root = engine.solve_lower(&self.information_factor(0.0, engine), transposed(&jacobian));
        let mut covariance = self.posterior.covariance(data, engine);
        add_block(&mut covariance, (0, 0), 1.0, &engine.gram(root.view()));
        covariance
    }
}

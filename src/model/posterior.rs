//! The coefficients, given the hyperparameters.
//!
//! The model is y = Xβ + noise of variance σ², with β ~ N(0, σ²FFᵀ), where F has a block for each term. With
//! LLᵀ = I + FᵀXᵀXF and w = L⁻¹FᵀXᵀy, the mean is FL⁻ᵀw, the likeliest σ² is (yᵀy − wᵀw) / N, and
//!
//! ```text
//! −2 log marginal likelihood = N log σ² + log det LLᵀ + a constant.
//! ```

use std::f64::consts::TAU;
use std::ops::Range;

use kernlearn_core::{Matrix, View};

use super::component::{Priors, covariance_of};
use super::control::ROUNDING;
use super::factor::factor;
use super::regression::{Regression, ranges};
use crate::base::dense::{
    add_block, add_to_diagonal, backward, block, diagonal, forward, log_determinant, of_columns, scale,
    transposed,
};
use crate::base::vector::{add_scaled, dot};
use crate::base::{Engine, Error, Result};

#[derive(Clone)]
pub(crate) struct Posterior {
    /// Their sizes are in the response's units, and go with `variance`.
    pub(crate) priors: Priors,
    /// σ².
    pub(crate) variance: f64,
    /// −2 log of the marginal likelihood times the hyperpriors.
    pub(crate) cost: f64,
    pub(crate) mean: Vec<f64>,
    factors: Vec<Matrix>,
    /// FᵀXᵀX.
    projected: Matrix,
    /// L.
    lower: Matrix,
    /// w.
    whitened: Vec<f64>,
}

/// Some neighbouring columns of a matrix.
pub(super) fn columns(matrix: &Matrix, columns: Range<usize>) -> View<'_> {
    let rows = matrix.rows();
    View::new(&matrix.as_slice()[columns.start * rows..columns.end * rows], rows, columns.len())
}

/// The prior of each term, over a noise of this `variance`.
pub(super) fn prior_covariances(
    data: &Regression,
    priors: &Priors,
    variance: f64,
    engine: &Engine,
) -> Vec<Matrix> {
    let mut covariances: Vec<Matrix> = Vec::new();
    for ((components, axis), tie) in priors.iter().zip(&data.axes).zip(&data.ties) {
        let mut covariance = covariance_of(components, axis, variance);
        if let Some(tie) = tie {
            tie.add_prior(&mut covariance, &covariances[tie.kernel], engine);
        }
        covariances.push(covariance);
    }
    covariances
}

impl Posterior {
    /// The priors stand to the noise as they do to one of this `variance`. Both are then scaled to fit the data.
    pub(crate) fn new(data: &Regression, priors: Priors, variance: f64, engine: &Engine) -> Result<Self> {
        Self::without(&[], data, priors, variance, engine)
    }

    /// The same, with the coefficients of the terms that are `left_out` held at 0.
    fn without(
        left_out: &[usize],
        data: &Regression,
        mut priors: Priors,
        variance: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let own = data.ranges();
        let energies = diagonal(&data.gram);
        let covariances = prior_covariances(data, &priors, variance, engine);
        let of_term = |(term, own): (usize, &Range<usize>)| {
            if left_out.contains(&term) {
                Matrix::zeros(own.len(), 0)
            } else {
                factor(&covariances[term], &energies[own.clone()])
            }
        };
        let factors: Vec<Matrix> = own.iter().enumerate().map(of_term).collect();
        let ranks = ranges(factors.iter().map(Matrix::columns));
        let rank = ranks.last().map_or(0, |last| last.end);
        let each = || own.iter().zip(&factors).zip(&ranks).filter(|(_, ranks)| !ranks.is_empty());
        let mut projected = Matrix::zeros(rank, data.size());
        for ((own, factor), ranks) in each() {
            let rows =
                engine.multiply(factor.view().transposed(), columns(&data.gram, own.clone()).transposed());
            add_block(&mut projected, (ranks.start, 0), 1.0, &rows);
        }
        let mut inner = Matrix::zeros(rank, rank);
        for ((own, factor), ranks) in each() {
            let part = engine.multiply(columns(&projected, own.clone()), factor.view());
            inner.as_mut_slice()[ranks.start * rank..ranks.end * rank].copy_from_slice(part.as_slice());
        }
        add_to_diagonal(&mut inner, 1.0);
        let lower = engine.semidefinite_factor(&inner).map_err(|_| Error::OutOfRange)?;
        let seen = own.iter().zip(&factors).flat_map(|(own, factor)| {
            (0..factor.columns()).map(|column| dot(factor.column(column), &data.cross[own.clone()]))
        });
        let whitened = forward(&lower, &seen.collect::<Vec<_>>());

        let fitted = (data.energy - dot(&whitened, &whitened)).max(ROUNDING * data.energy) / data.rows;
        priors.iter_mut().flatten().for_each(|component| component.scale(fitted / variance));
        let mut posterior = Self {
            priors,
            variance: fitted,
            cost: 0.0,
            mean: Vec::new(),
            factors,
            projected,
            lower,
            whitened,
        };
        let standardised = posterior.standardised();
        posterior.cost =
            data.rows * fitted.ln() + log_determinant(&posterior.lower) + dot(&standardised, &standardised);
        posterior.mean = posterior.expand(posterior.whitened.clone());
        if posterior.cost.is_finite() { Ok(posterior) } else { Err(Error::OutOfRange) }
    }

    /// The logarithm of the density of so many `rows` at these hyperparameters, for a response that was divided by `unit`.
    pub(crate) fn log_marginal_likelihood(&self, rows: f64, unit: f64) -> f64 {
        -0.5 * (rows * (1.0 + (TAU * self.variance).ln() + 2.0 * unit.ln()) + log_determinant(&self.lower))
    }

    /// Each hyperparameter that is tuned, in deviations from the mean of its hyperprior.
    pub(super) fn standardised(&self) -> Vec<f64> {
        let each = self.priors.iter().flatten().flat_map(|component| {
            component.free().map(|index| {
                let hyperprior = component.hyperpriors[index];
                (component.values[index] - hyperprior.mean) / hyperprior.deviation
            })
        });
        each.collect()
    }

    /// FL⁻ᵀ·`whitened`. Of white noise of deviation σ this makes a draw from the posterior, less its mean.
    pub(crate) fn expand(&self, whitened: Vec<f64>) -> Vec<f64> {
        let mut weights = backward(&self.lower, whitened).into_iter();
        let of_term = |factor: &Matrix| {
            let mut part = vec![0.0; factor.rows()];
            for (column, weight) in (0..factor.columns()).zip(&mut weights) {
                add_scaled(&mut part, weight, factor.column(column));
            }
            part
        };
        self.factors.iter().flat_map(of_term).collect()
    }

    pub(crate) fn rank(&self) -> usize {
        self.whitened.len()
    }

    /// W = L⁻¹FᵀXᵀX. With σ²V the covariance of the rows, XᵀV⁻¹X is XᵀX − WᵀW.
    pub(super) fn explained(&self, engine: &Engine) -> Matrix {
        engine.solve_lower(&self.lower, self.projected.clone())
    }

    /// What is left of each of some `changes` of the prior's mean, once the data have had their say.
    pub(super) fn unexplained(&self, changes: &Matrix, engine: &Engine) -> Matrix {
        let explained =
            engine.solve_lower(&self.lower, engine.multiply(self.projected.view(), changes.view()));
        let weights = engine.solve_upper(&self.lower, explained);
        let mut left = changes.clone();
        let mut corner = (0, 0);
        for factor in &self.factors {
            let own = block(&weights, corner.1..corner.1 + factor.columns(), 0..weights.columns());
            add_block(&mut left, (corner.0, 0), -1.0, &engine.multiply(factor.view(), own.view()));
            corner = (corner.0 + factor.rows(), corner.1 + factor.columns());
        }
        left
    }

    /// S = L⁻¹Fᵀ. The covariance is σ²SᵀS.
    fn root(&self, engine: &Engine) -> Matrix {
        let mut whole = Matrix::zeros(self.rank(), self.mean.len());
        let mut corner = (0, 0);
        for factor in &self.factors {
            add_block(&mut whole, corner, 1.0, &transposed(factor));
            corner = (corner.0 + factor.columns(), corner.1 + factor.rows());
        }
        engine.solve_lower(&self.lower, whole)
    }

    /// The covariance at these hyperparameters. What the factors leave out, the data don't see, so it keeps its prior.
    pub(crate) fn covariance(&self, data: &Regression, engine: &Engine) -> Matrix {
        let mut covariance = engine.gram(self.root(engine).view());
        let priors = prior_covariances(data, &self.priors, self.variance, engine);
        for (term, (own, prior)) in data.ranges().into_iter().zip(priors).enumerate() {
            let mut unseen = prior.clone();
            add_block(&mut unseen, (0, 0), -1.0, &engine.gram(self.factors[term].view().transposed()));
            let rows: Vec<usize> =
                (0..own.len()).filter(|&l| unseen[(l, l)] > 1e-12 * prior[(l, l)]).collect();
            for &j in &rows {
                rows.iter().for_each(|&i| covariance[(own.start + i, own.start + j)] += unseen[(i, j)]);
            }
        }
        scale(&mut covariance, self.variance);
        covariance
    }

    /// What each term does for the fit.
    pub(crate) fn merits(&self, engine: &Engine) -> Vec<Merit> {
        let identity = Matrix::from_fn(self.rank(), self.rank(), |i, j| f64::from(i == j));
        let inverse = engine.gram(engine.solve_lower(&self.lower, identity).view());
        let weights = backward(&self.lower, self.whitened.clone());
        let merit = |own: Range<usize>| {
            let covariance = block(&inverse, own.clone(), own.clone());
            let degrees_of_freedom = own.len() as f64 - diagonal(&covariance).iter().sum::<f64>();
            // Savage and Dickey's ratio: the prior's density at 0 over the posterior's.
            let evidence = engine.semidefinite_factor(&covariance).map_or(0.0, |lower| {
                let standardised = forward(&lower, &weights[own]);
                dot(&standardised, &standardised) / self.variance + log_determinant(&lower)
            });
            Merit { evidence, degrees_of_freedom }
        };
        ranges(self.factors.iter().map(Matrix::columns)).into_iter().map(merit).collect()
    }
}

impl Regression {
    /// The regression of the terms that are `kept`, with the others integrated out: a Schur complement. The `priors` go with a
    /// noise of this `variance`.
    pub(crate) fn marginal(
        &self,
        kept: &[usize],
        priors: Priors,
        variance: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let mut marginal = self.only(kept);
        if kept.len() == self.axes.len() {
            return Ok(marginal);
        }
        let Posterior { projected, lower, whitened, .. } =
            Posterior::without(kept, self, priors, variance, engine)?;
        let of_kept = self.columns_of(kept).into_iter().map(|column| projected.column(column));
        let explained = engine.solve_lower(&lower, of_columns(projected.rows(), of_kept));
        let energies = diagonal(&marginal.gram);
        add_block(&mut marginal.gram, (0, 0), -1.0, &engine.gram(explained.view()));
        energies.iter().enumerate().for_each(|(l, energy)| marginal.gram[(l, l)] += ROUNDING * energy);
        add_scaled(&mut marginal.cross, -1.0, &engine.apply(explained.view().transposed(), &whitened));
        marginal.energy = (self.energy - dot(&whitened, &whitened)).max(ROUNDING * self.energy);
        Ok(marginal)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Merit {
    /// 2 log of the Bayes factor for the term, with the others' priors as they are.
    pub(crate) evidence: f64,
    pub(crate) degrees_of_freedom: f64,
}

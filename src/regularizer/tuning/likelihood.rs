//! The evidence for a prior, by Cholesky factorisations alone.
//!
//! With AᵀA = LLᵀ and β = L⁻¹Aᵀf, a prior of covariance σ²cK has the deviance
//!
//! ```text
//! N log(Q / fᵀf) + log det(I + c LᵀKL),    Q = fᵀf − βᵀβ + βᵀ(I + c LᵀKL)⁻¹β,
//! ```
//!
//! which is [`Evidence::deviance`](crate::rule::Evidence::deviance) at λ = 1/(Nc). As L is
//! triangular, a K that is zero past some node needs only the leading part of each matrix.

use kernlearn_core::{Matrix, View};

use crate::base::dense::{add_to_diagonal, backward, block, diagonal, forward, log_determinant, scale};
use crate::base::vector::{dot, scaled, sum};
use crate::base::{Engine, Result};
use crate::quadrature::Grid;

/// The range of the log of a prior's strength: the signal that it expects, in noise variances.
/// Even an input that does nothing keeps one, so that its band doesn't close.
const WEAKEST: f64 = 0.0;
const STRONGEST: f64 = 36.0;

#[derive(Debug)]
pub(crate) struct Likelihood {
    pub(crate) grid: Grid,
    pub(crate) engine: Engine,
    lower: Matrix,
    /// β, in units in which fᵀf is 1.
    pub(crate) coefficients: Vec<f64>,
    /// The share of fᵀf that no kernel explains.
    pub(crate) remainder: f64,
    pub(crate) rows: f64,
}

/// A prior at its best strength.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scored {
    pub(crate) deviance: f64,
    pub(crate) strength: f64,
    /// c.
    pub(crate) factor: f64,
    /// Half the deviance's second derivative in the strength, or NaN.
    pub(crate) curvature: f64,
}

impl Likelihood {
    /// From AᵀA, Aᵀf, fᵀf and the rows that an intercept leaves free.
    pub(crate) fn new(
        grid: Grid,
        gram: &Matrix,
        cross: &[f64],
        energy: f64,
        rows: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let lower = engine.semidefinite_factor(gram)?;
        let coefficients = scaled(&forward(&lower, cross), energy.max(f64::MIN_POSITIVE).sqrt().recip());
        let remainder = (1.0 - dot(&coefficients, &coefficients)).max(f64::EPSILON);
        Ok(Self { grid, engine: engine.clone(), lower, coefficients, remainder, rows })
    }

    /// Lᵀφ, whose distance from β is the misfit that a kernel can change.
    pub(crate) fn seen(&self, kernel: &[f64]) -> Vec<f64> {
        (0..kernel.len()).map(|l| dot(&kernel[l..], &self.lower.column(l)[l..])).collect()
    }

    /// LᵀKL, of which only the lower triangle is right.
    fn inner(&self, prior: &Matrix, engine: &Engine) -> Matrix {
        let size = prior.rows();
        let mut inner = Matrix::zeros(size, size);
        // A panel of L is zero above its first column, which saves two thirds of the work.
        let width = size.div_ceil((size / 48).clamp(1, 6));
        for start in (0..size).step_by(width) {
            let (rest, panel) = (start..size, start..size.min(start + width));
            let lower = block(&self.lower, rest.clone(), rest.clone());
            let columns = View::new(&lower.as_slice()[..rest.len() * panel.len()], rest.len(), panel.len());
            let half = if start == 0 {
                engine.multiply(prior.view(), columns)
            } else {
                engine.multiply(block(prior, rest.clone(), rest).view(), columns)
            };
            let product = engine.multiply(lower.view().transposed(), half.view());
            panel
                .enumerate()
                .for_each(|(from, to)| inner.column_mut(to)[start..].copy_from_slice(product.column(from)));
        }
        inner
    }

    fn factor(inner: &Matrix, factor: f64, engine: &Engine) -> Option<Matrix> {
        let mut shifted = inner.clone();
        scale(&mut shifted, factor);
        add_to_diagonal(&mut shifted, 1.0);
        engine.cholesky(shifted)
    }

    /// The best strength of `prior`, searched from `start` or over the whole range.
    pub(crate) fn score(&self, prior: &Matrix, start: Option<f64>, engine: &Engine) -> Scored {
        self.scored(prior, engine, |deviance| best_strength(deviance, start))
    }

    /// Nearly the same from two factorisations, for a prior that is much like the one of `near`.
    pub(crate) fn score_near(&self, prior: &Matrix, near: Scored, engine: &Engine) -> Scored {
        const REACH: f64 = 0.25;
        self.scored(prior, engine, |deviance| {
            let [behind, ahead] = [-REACH, REACH].map(|side| deviance(near.strength + side));
            let shift = (behind - ahead) / (4.0 * REACH * near.curvature);
            let strength = (near.strength + shift).clamp(WEAKEST, STRONGEST);
            let gain = near.curvature * (REACH * REACH + shift * shift);
            if shift.abs() < 2.0 * REACH && near.curvature > 0.0 && strength == near.strength + shift {
                (strength, behind.midpoint(ahead) - gain, near.curvature)
            } else {
                best_strength(
                    deviance,
                    Some(near.strength + if shift.is_nan() { 0.0 } else { shift.clamp(-1.0, 1.0) }),
                )
            }
        })
    }

    fn scored(
        &self,
        prior: &Matrix,
        engine: &Engine,
        search: impl FnOnce(&dyn Fn(f64) -> f64) -> (f64, f64, f64),
    ) -> Scored {
        let inner = self.inner(prior, engine);
        let (trace, (seen, unseen)) = (sum(&diagonal(&inner)), self.coefficients.split_at(prior.rows()));
        let unexplained = self.remainder + dot(unseen, unseen);
        let deviance = |strength: f64| match Self::factor(&inner, strength.exp() / trace, engine) {
            Some(lower) => {
                let left = forward(&lower, seen);
                self.rows * (unexplained + dot(&left, &left)).ln() + log_determinant(&lower)
            }
            None => f64::INFINITY,
        };
        let (strength, deviance, curvature) = search(&deviance);
        Scored { deviance, strength, factor: strength.exp() / trace, curvature }
    }

    /// The estimate under `prior`, up to a factor.
    pub(crate) fn estimate(&self, prior: &Matrix, scored: Scored, engine: &Engine) -> Vec<f64> {
        let size = prior.rows();
        let Some(lower) = Self::factor(&self.inner(prior, engine), scored.factor, engine) else {
            return vec![0.0; size];
        };
        let dual = backward(&lower, forward(&lower, &self.coefficients[..size]));
        engine.apply(prior.view(), &engine.apply(block(&self.lower, 0..size, 0..size).view(), &dual))
    }
}

/// The strength at which `deviance` is least, that deviance, and its curvature: a bracket, then one parabola.
pub(crate) fn best_strength(deviance: impl Fn(f64) -> f64, start: Option<f64>) -> (f64, f64, f64) {
    const FIRST_STEP: f64 = 0.5;
    const SCAN_STEP: f64 = 3.0;
    let at = |strength: f64| {
        let strength = strength.clamp(WEAKEST, STRONGEST);
        (strength, Some(deviance(strength)).filter(|deviance| !deviance.is_nan()).unwrap_or(f64::INFINITY))
    };
    let better = |a: (f64, f64), b: (f64, f64)| if b.1 < a.1 { b } else { a };
    let scan = || {
        (1..(STRONGEST / SCAN_STEP) as u32).map(|k| at(SCAN_STEP * f64::from(k))).fold(at(WEAKEST), better)
    };
    let mut middle = start.map(at).filter(|start| start.1.is_finite()).unwrap_or_else(scan);
    let (mut behind, mut ahead) = (at(middle.0 - FIRST_STEP), at(middle.0 + FIRST_STEP));
    if behind.1 < ahead.1 {
        std::mem::swap(&mut behind, &mut ahead);
    }
    while ahead.1 < middle.1 {
        (behind, middle, ahead) = (middle, ahead, at(ahead.0 + 1.6 * (ahead.0 - middle.0)));
    }
    let [(p, dp), (q, dq)] = [behind, ahead].map(|side| (side.0 - middle.0, side.1 - middle.1));
    let shift = 0.5 * (p * p * dq - q * q * dp) / (p * dq - q * dp);
    let curvature = (dp / p - dq / q) / (p - q);
    let (strength, deviance) = match shift.is_finite() {
        // Within so narrow a bracket the parabola is as good as another factorisation.
        true if (p - q).abs() < 2.5 * FIRST_STEP => (middle.0 + shift, middle.1 - curvature * shift * shift),
        true => better(middle, at(middle.0 + shift)),
        false => middle,
    };
    (strength, deviance, curvature)
}

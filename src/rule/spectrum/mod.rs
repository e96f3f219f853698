//! The decomposition of the moments, and what is read from it.

mod coarse;
mod decomposition;
mod determined;
mod equations;
mod factorization;
mod leading;

pub(crate) use coarse::Coarse;
pub(crate) use decomposition::{Decomposition, numerical_rank};
pub(crate) use determined::{Determined, Posterior};
pub(crate) use equations::Equations;
pub(crate) use factorization::Factorization;

use crate::base::vector::{all_finite, dot, norm, sum, zip_with};
use crate::base::{Error, Result, non_negative, positive};

/// All that a [`ParameterRule`](crate::ParameterRule) needs to know of a problem.
///
/// With Σ = A K Aᵀ, it holds the nonzero eigenvalues eⱼ of Σ/N, the response's coefficients βⱼ along
/// their eigenvectors, and the squared norm r₀² of the rest. The estimate at λ keeps the share
/// eⱼ / (eⱼ + λ) of each coefficient.
#[derive(Clone, Debug, PartialEq)]
pub struct Spectrum {
    eigenvalues: Vec<f64>,
    coefficients: Vec<f64>,
    remainder: f64,
    /// N, by which Σ is divided.
    divisor: f64,
    rows: f64,
    /// Nodes and weights for traces over all of Σ/N, where the eigenvalues are a projection's.
    traces: Option<(Vec<f64>, Vec<f64>)>,
}

impl Spectrum {
    /// A spectrum of your own, as for testing a rule.
    ///
    /// # Errors
    /// Unless the eigenvalues are positive and descending, with a finite coefficient for each.
    pub fn new(eigenvalues: Vec<f64>, coefficients: Vec<f64>, remainder: f64, rows: u64) -> Result<Self> {
        eigenvalues.iter().try_for_each(|&value| positive("each eigenvalue", value).map(drop))?;
        let paired = !eigenvalues.is_empty() && eigenvalues.len() == coefficients.len();
        if !(paired && eigenvalues.is_sorted_by(|a, b| a >= b) && all_finite(&coefficients)) {
            return Err(Error::Mismatch(
                "a spectrum needs descending eigenvalues, and a coefficient for each".into(),
            ));
        }
        let (remainder, rows) = (non_negative("remainder", remainder)?, positive("rows", rows as f64)?);
        Ok(Self { eigenvalues, coefficients, remainder, divisor: rows, rows, traces: None })
    }

    pub(crate) fn of(equations: &Equations, eigenvalues: Vec<f64>, coefficients: Vec<f64>) -> Self {
        let remainder = (equations.energy - dot(&coefficients, &coefficients))
            .max(equations.sums.epsilon * equations.energy);
        Self {
            eigenvalues,
            coefficients,
            remainder,
            divisor: equations.rows(),
            rows: equations.free_rows(),
            traces: None,
        }
    }

    pub(crate) fn with_traces(self, nodes: Vec<f64>, weights: Vec<f64>) -> Self {
        Self { traces: Some((nodes, weights)), ..self }
    }

    /// The projected problem as one of its own: l + 1 rows, and traces over its l eigenvalues.
    #[must_use]
    pub fn projection(&self) -> Self {
        Self { rows: self.eigenvalues.len() as f64 + 1.0, traces: None, ..self.clone() }
    }

    /// The eigenvalues eⱼ, largest first, on the scale of λ. There is at least one.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// The largest eigenvalue.
    pub fn largest(&self) -> f64 {
        self.eigenvalues[0]
    }

    /// The smallest eigenvalue.
    pub fn smallest(&self) -> f64 {
        self.eigenvalues[self.eigenvalues.len() - 1]
    }

    /// The coefficients βⱼ. Their signs mean nothing.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// r₀², the squared residual of least squares.
    pub fn remainder(&self) -> f64 {
        self.remainder
    }

    /// The number of rows N, less one for an intercept.
    pub fn rows(&self) -> f64 {
        self.rows
    }

    /// The rank of Σ; in the hybrid solver, an estimate of it from above.
    pub fn rank(&self) -> f64 {
        self.traces.as_ref().map_or(self.eigenvalues.len() as f64, |(_, weights)| sum(weights))
    }

    /// Σⱼ term(kept, lost) βⱼ², where kept = eⱼ / (eⱼ + λ) and lost = λ / (eⱼ + λ).
    pub fn filtered(&self, lambda: f64, term: impl Fn(f64, f64) -> f64) -> f64 {
        let each = |(e, beta): (&f64, &f64)| {
            let inverse = (e + lambda).recip();
            term(e * inverse, lambda * inverse) * beta * beta
        };
        self.eigenvalues.iter().zip(&self.coefficients).map(each).sum()
    }

    /// The sum of term(e) over all eigenvalues of Σ/N; in the hybrid solver, an estimate of it.
    pub fn trace(&self, term: impl Fn(f64) -> f64) -> f64 {
        match &self.traces {
            Some((nodes, weights)) => {
                nodes.iter().zip(weights).map(|(&node, weight)| weight * term(node)).sum()
            }
            None => self.eigenvalues.iter().map(|&e| term(e)).sum(),
        }
    }

    /// ‖Aφ − f‖ = √(Σ (λβⱼ / (eⱼ + λ))² + r₀²).
    pub fn residual_norm(&self, lambda: f64) -> f64 {
        (self.filtered(lambda, |_, lost| lost * lost) + self.remainder).sqrt()
    }

    /// The regularizer's norm of φ, √(Σ eⱼβⱼ² / (eⱼ + λ)² / N).
    pub fn solution_norm(&self, lambda: f64) -> f64 {
        norm(&self.coordinates(lambda))
    }

    /// The degrees of freedom, Σ e / (e + λ).
    pub fn degrees_of_freedom(&self, lambda: f64) -> f64 {
        self.trace(|e| if e > 0.0 { e / (e + lambda) } else { 0.0 })
    }

    /// Q = Σ λβⱼ² / (eⱼ + λ) + r₀², the minimum of ‖Aφ − f‖² + Nλ‖φ‖².
    pub fn penalised_residual(&self, lambda: f64) -> f64 {
        self.filtered(lambda, |_, lost| lost) + self.remainder
    }

    /// φ along the directions that are orthonormal in the regularizer's norm.
    pub(crate) fn coordinates(&self, lambda: f64) -> Vec<f64> {
        let root = self.divisor.sqrt();
        zip_with(&self.eigenvalues, &self.coefficients, |e, beta| e / (e + lambda) * beta / root / e.sqrt())
    }
}

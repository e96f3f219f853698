//! The result of a solver: the kernel, what is known about it, and what can be done with it.

mod basis;
pub(crate) mod diagnostics;
mod history;
#[cfg(feature = "serde")]
mod json;
mod model;
pub(crate) mod plot;
#[cfg(feature = "serde")]
pub(crate) mod saved;
mod summary;

pub use basis::Basis;

pub(crate) use diagnostics::Diagnosis;
use diagnostics::Findings;
pub use history::{Step, StopReason};
use kernlearn_core::Scalar;
pub use model::{Band, Model};

use crate::base::{Result, Warning};
use crate::operator::Operator;
use crate::quadrature::Grid;
use crate::regularizer::Prior;
use crate::rule::Curve;
use crate::rule::spectrum::{Equations, Spectrum};

/// A learned kernel. It owns no data, and displays as a summary with a small plot.
#[derive(Clone, Debug)]
pub struct Fit {
    pub(crate) model: Model,
    pub(crate) backend: &'static str,
    pub(crate) rows: u64,
    pub(crate) dropped_rows: u64,
    pub(crate) residual_norm: f64,
    pub(crate) findings: Findings,
    pub(crate) details: Details,
}

/// What differs from solver to solver.
#[derive(Clone, Debug, Default)]
pub(crate) struct Details {
    pub(crate) solution_norm: Option<f64>,
    pub(crate) rank: usize,
    pub(crate) degrees_of_freedom: f64,
    pub(crate) spectrum: Option<Spectrum>,
    pub(crate) curve: Curve,
    pub(crate) history: Vec<Step>,
    pub(crate) stop: Option<(usize, StopReason)>,
    pub(crate) shares: Vec<Share>,
    pub(crate) representation: Option<Representation>,
}

/// How an estimate is written in the basis: φ = K·dual, where dual = Aᵀc.
#[derive(Clone, Debug)]
pub(crate) struct Representation {
    pub(crate) prior: Prior,
    pub(crate) dual: Vec<f64>,
    pub(crate) equations: Equations,
}

/// The weight that the ensemble gave to one prior.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Share {
    /// The prior, with its lengths as fractions of the support.
    pub prior: String,
    /// Its weight. Those of all priors add up to 1.
    pub weight: f64,
    /// The λ that its evidence chose.
    pub lambda: f64,
}

impl Fit {
    /// The part that predicts, and that can be saved.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The nodes and weights: for [`Hats`](crate::quadrature::Hats), their knots.
    pub fn grid(&self) -> &Grid {
        self.model.grid()
    }

    /// The kernel φ at each node.
    pub fn phi(&self) -> &[f64] {
        self.model.phi()
    }

    /// The exploration measure ρ at each node.
    pub fn rho(&self) -> &[f64] {
        self.model.rho()
    }

    /// The 95 % band, from the Tikhonov solver and the ensemble.
    pub fn band(&self) -> Option<&Band> {
        self.model.band()
    }

    /// The intercept, or 0.
    pub fn offset(&self) -> f64 {
        self.model.offset()
    }

    /// The λ of ‖Aφ − f‖²/N + λ‖φ‖². The iterative solver has none, and the ensemble many.
    pub fn lambda(&self) -> Option<f64> {
        self.model.lambda()
    }

    /// The response at `points` to a new input; see [`Model::predict`].
    ///
    /// # Errors
    /// As [`Model::predict`].
    pub fn predict<T: Scalar, O: Operator<T>>(
        &self,
        operator: &O,
        input: &O::Input,
        points: &[O::Point],
    ) -> Result<Vec<Option<T>>> {
        self.model.predict(operator, input, points)
    }

    /// The reasons to doubt the fit.
    pub fn warnings(&self) -> &[Warning] {
        &self.findings.warnings
    }

    /// Puts the `warnings` that the reading of the data gave rise to before its own. The model keeps only its own.
    #[must_use]
    #[doc(hidden)]
    pub fn with_remarks(mut self, warnings: impl IntoIterator<Item = Warning>) -> Self {
        self.findings.warnings.splice(..0, warnings);
        self
    }

    /// The name of the backend that computed it.
    pub fn backend(&self) -> &str {
        self.backend
    }

    /// The number of rows used, N.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// The number of rows that left their record or touched a missing value.
    pub fn dropped_rows(&self) -> u64 {
        self.dropped_rows
    }

    /// ‖Aφ + offset − f‖₂, not divided by N.
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// The regularizer's norm of φ. The ensemble has no single norm.
    pub fn solution_norm(&self) -> Option<f64> {
        self.details.solution_norm
    }

    /// The share of fᵀf that the fit explains; with an intercept, of the variance. `None` if that is 0.
    pub fn explained(&self) -> Option<f64> {
        self.findings.explained
    }

    /// The noise's standard deviation, ‖Aφ − f‖ / √(N − df), unless the fit leaves no freedom.
    pub fn noise_std(&self) -> Option<f64> {
        self.findings.noise_std
    }

    /// The dimension of the space that φ was sought in: the numerical rank, or the steps taken.
    pub fn rank(&self) -> usize {
        self.details.rank
    }

    /// The degrees of freedom df that the kernel used.
    pub fn degrees_of_freedom(&self) -> f64 {
        self.details.degrees_of_freedom
    }

    /// The number of directions in which the data pin φ down to a fifth of its norm.
    /// The iterative and hybrid solvers know it only for up to 1,024 nodes.
    pub fn determined(&self) -> Option<usize> {
        self.findings.determined
    }

    /// The residuals' correlation at lag one, where there were records to take them from.
    pub fn autocorrelation(&self) -> Option<f64> {
        self.findings.autocorrelation
    }

    /// The spectrum: for a Krylov solver the projected one, for the ensemble its heaviest prior's.
    pub fn spectrum(&self) -> Option<&Spectrum> {
        self.details.spectrum.as_ref()
    }

    /// The rule's curve over that spectrum. It is empty where no rule chose λ.
    pub fn curve(&self) -> &Curve {
        &self.details.curve
    }

    /// Each step that a Krylov solver took, those past the chosen one included.
    pub fn history(&self) -> &[Step] {
        &self.details.history
    }

    /// The step whose iterate this is.
    pub fn iterations(&self) -> Option<usize> {
        self.details.stop.map(|(iterations, _)| iterations)
    }

    /// Why a Krylov solver stopped there.
    pub fn stop_reason(&self) -> Option<StopReason> {
        self.details.stop.map(|(_, reason)| reason)
    }

    /// The ensemble's priors, heaviest first.
    pub fn shares(&self) -> &[Share] {
        &self.details.shares
    }
}

use std::fmt;

/// One step of the iterative or the hybrid solver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Step {
    /// Its number, from 1.
    pub iteration: usize,
    /// ‖Aφ − f‖ of its iterate.
    pub residual_norm: f64,
    /// The regularizer's norm of its iterate.
    pub solution_norm: f64,
    /// The hybrid solver's λ.
    pub lambda: Option<f64>,
}

/// Why the iterative or the hybrid solver stopped. It displays as its name in the JSON.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StopReason {
    /// `iterations`: it took the steps asked for.
    Iterations,
    /// `corner`: the discrete L-curve has its corner here.
    Corner,
    /// `discrepancy`: the residual came down to the noise.
    Discrepancy,
    /// `converged`: the estimate stayed flat for several steps.
    Converged,
    /// `breakdown`: the Krylov space ended, so the estimate is exact.
    Breakdown,
    /// `max-iterations`: it reached the cap.
    MaxIterations,
}

impl fmt::Display for StopReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Iterations => "iterations",
            Self::Corner => "corner",
            Self::Discrepancy => "discrepancy",
            Self::Converged => "converged",
            Self::Breakdown => "breakdown",
            Self::MaxIterations => "max-iterations",
        })
    }
}

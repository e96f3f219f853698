//! The choices of method, as they are typed.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum RegularizerName {
    /// The kernel that the data themselves define
    Automatic,
    /// For very smooth kernels
    Gaussian,
    /// For kernels of limited smoothness
    Matern,
    /// L², weighted by the exploration measure
    L2rho,
    /// Plain L²: ridge regression
    L2,
    /// Tuned/correlated, as in system identification: a decay tuned by its evidence
    Tc,
    /// Diagonal/correlated: a decay and a length, tuned likewise
    Dc,
    /// A length, a decay, a delay and a ringing, tuned likewise
    Tuned,
    /// Around the transfer function of low order that fits best
    LowOrder,
    /// Many priors weighed by their evidence: slower, and usually the most accurate
    Ensemble,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum SolverName {
    Tikhonov,
    Lsq,
    Iterative,
    Hybrid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum RuleName {
    Lcurve,
    Gcv,
    ModifiedGcv,
    Discrepancy,
    Wgcv,
    Evidence,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum MeasureName {
    L1,
    L2,
    Uniform,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum SmoothnessName {
    #[value(name = "1/2")]
    Half,
    #[value(name = "3/2")]
    ThreeHalves,
    #[value(name = "5/2")]
    FiveHalves,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum BackendName {
    Faer,
    Nalgebra,
    Ndarray,
}

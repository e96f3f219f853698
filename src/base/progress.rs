use std::fmt;

/// How far a stage of long work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being done.
    pub stage: Stage,
    /// The rows, steps or candidates that are finished.
    pub done: u64,
    /// The most that there will be.
    pub total: u64,
}

/// A stage of long work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// A pass over the rows of the data.
    Rows,
    /// The eigendecomposition, which is a single step.
    Decomposition,
    /// The steps of the iterative or the hybrid solver.
    Iterations,
    /// The candidates of the ensemble.
    Candidates,
    /// The steps of `learn`: the support, the noise and the priors of each response.
    Learning,
    /// The simulations of an experiment.
    Simulations,
}

impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Rows => "rows",
            Self::Decomposition => "decomposition",
            Self::Iterations => "iterations",
            Self::Candidates => "candidates",
            Self::Learning => "learning",
            Self::Simulations => "simulations",
        })
    }
}

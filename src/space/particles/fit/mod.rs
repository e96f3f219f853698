//! The choices that lead from frames to laws.

pub(super) mod cutoff;
mod laws;
pub(super) mod learner;

//! The choices that lead from frames to laws.

pub(super) mod cutoff;
pub(super) mod learner;

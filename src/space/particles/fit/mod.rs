//! The choices that lead from frames to laws.

mod cutoff;
mod equilibrium;
mod laws;
pub(super) mod learner;
mod motion;
mod pilot;
mod probes;
mod residuals;

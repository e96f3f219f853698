//! Terms and responses in, sums out: the data side of `learn`.
//!
//! ```text
//! Term ──▶ Cause ──┐             ┌─ dense rows ───────────────┐
//!                  ├─ each Piece ┤                            ├─▶ Tally
//! Response ─▶ Treatment          └─ correlations ─▶ Lagged ───┘
//! ```

mod cluster;
mod convolution;
mod digest;
mod digest_file;
mod lagged;
mod passes;
mod samples;
mod subject;
mod summarize;
mod survey;
mod tally;
mod trace;
mod treatment;
mod windows;

pub(crate) use convolution::Convolution;
pub use digest::Digest;

pub use cluster::{Cluster, Dispatch, Expect, Job};
pub(crate) use passes::Study;
pub use passes::sum;
pub(crate) use subject::{Reading, Scope, Subject};
pub(crate) use tally::{BLOCKS, Tally};
pub(crate) use trace::Trace;
pub(crate) use treatment::{Pilot, Treatment, Weighing};

#[cfg(test)]
mod tests;

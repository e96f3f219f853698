//! Columns and responses in, sufficient statistics out: the data side of `learn`.
//!
//! ```text
//! Columns ──────────────┐              ┌─ dense rows ───────────────┐
//!                       ├─ each Piece ─┤                            ├─▶ Statistics
//! Response ─▶ ErrorModel┘              └─ correlations ─▶ Lagged ───┘
//! ```

mod cluster;
mod convolution;
mod correlation;
mod design;
mod digest;
mod digest_file;
mod lagged;
mod passes;
mod plan;
mod reading;
mod shifted;
mod sliding;
mod statistics;
mod summarize;
mod survey;
mod trace;
mod windows;

pub use cluster::{Cluster, Dispatch, Expect, Job};
pub(crate) use convolution::Convolution;
pub(crate) use design::{Code, Columns, Design, ErrorModel, Mean, layouts};
pub use digest::Digest;
pub(crate) use digest::Sums;
pub(crate) use passes::Scope;
pub(crate) use reading::Rows;
pub(crate) use statistics::{FOLDS, Pooled, Statistics};
pub(crate) use survey::Piece;
pub(crate) use trace::{Sampled, Trace};

#[cfg(test)]
mod tests;

//! Makes every result: from a fitted response to its kernels, its outcome, its notes and its warnings.
//!
//! Descriptions come last, and change no estimate.

mod attribution;
mod counts;
mod doubts;
mod finishing;
mod gather;
mod kernel;
mod lasting;
mod outcome;
mod surface;
mod transfer;

pub(super) use finishing::finish;
pub(super) use gather::gather;

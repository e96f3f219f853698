//! From the normal equations of several terms to their kernels, each under a prior of its own.
//!
//! The priors are found one term at a time, with the others integrated out, and then all are
//! solved for together.

mod addition;
mod backfit;
mod confusion;
mod envelope;
mod factors;
mod instruments;
mod members;
mod regression;
mod sign;
mod spectrogram;

pub(crate) use addition::{Addition, Answer};
pub(crate) use backfit::Posterior;
pub(crate) use confusion::{has_stand_in, widen_for_confusion};
pub(crate) use envelope::{Envelope, LongRegression};
pub(crate) use factors::Factors;
pub(crate) use instruments::Projection;
pub(crate) use members::TermFinding;
pub(crate) use members::{Effort, Family, Priors, Wishes};
pub(crate) use regression::{Regression, Units, ranges};
pub use sign::Sign;
pub(crate) use sign::constrain;

//! One Gaussian linear model under one evidence. It knows sufficient statistics, and nothing of records or particles.
//!
//! ```text
//! Regression + Priors ──▶ Posterior ──Newton steps──▶ Tuned ──search over components──▶ Searched ──▶ Estimate
//! ```
//!
//! `docs/model.md` states the model.

mod axis;
pub(crate) mod component;
pub(crate) mod control;
mod estimate;
pub(crate) mod factor;
mod halves;
mod instruments;
mod kernel_prior;
pub(crate) mod long;
mod newton;
mod positive;
mod posterior;
mod regression;
mod scales;
mod search;
mod sign;
mod strength;
mod sweep;
mod tails;
mod tie;

pub(crate) use axis::Axis;
pub(crate) use estimate::Estimate;
pub(crate) use instruments::Projection;
pub(crate) use kernel_prior::KernelPrior;
pub(crate) use newton::Tuned;
pub(crate) use positive::{Link, Mode};
pub(crate) use posterior::{Merit, Posterior};
pub(crate) use regression::{Regression, ranges};
pub(crate) use scales::Scales;
pub(crate) use search::{Candidates, Searched, Start, search};
pub use sign::Sign;
pub(crate) use sign::constrain;
pub(crate) use strength::Ruled;
pub(crate) use sweep::Tuning;
pub(crate) use tie::{Map, Tie};

#[cfg(test)]
mod tests;

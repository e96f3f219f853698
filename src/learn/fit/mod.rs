//! Fits one response: the outer loop around the Gaussian linear model.
//!
//! ```text
//!          ┌── new knots, terms, weights, filter and linearisation ◀── Residuals ◀─┐
//!          ▼                                                                       │
//! Source + Model ──▶ Statistics ──Units──▶ Regression ──tuning and search──▶ Round ┴──▶ Fitted
//! ```

mod caution;
mod conclusion;
mod correlation;
mod curves;
mod fitted;
mod fitter;
mod long;
mod model;
mod modes;
mod outer_loop;
mod residuals;
mod resolution;
mod reweighting;
mod round;
mod source;
mod support;
mod units;
mod whole;

pub(crate) use curves::Silence;
pub(crate) use fitted::{Fitted, FittedKernel};
pub(crate) use fitter::Fitter;
pub(crate) use source::Source;

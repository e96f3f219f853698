//! Curves before and after the kernels.
//!
//! The model is `response = g(Σ h(kernel ∗ front end(inputs))) + the other terms`. Each of g, h and the front ends is
//! a [`Stage`]. [`Before`], [`State`], [`Each`] and [`After`] are built in, and `examples/soil_bucket.rs` adds one.

mod built_in;
mod stage;
mod stage_trait;

pub(crate) use built_in::knots;
pub use built_in::{After, Before, Each, State};
pub use stage::Nonlinear;
pub(crate) use stage::{Placed, built_in_stage};
pub use stage_trait::{Place, Stage};

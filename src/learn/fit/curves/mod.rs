//! Curves before and after the kernels, by Gauss–Newton steps inside the outer loop.
//!
//! About any point the model is linear in the kernels and in the stages' parameters. So those parameters give columns like
//! any other term's, and the priors, the error model, the signs and the bands are those of a linear model.

mod descent;
mod drawing;
mod linearisation;
mod silence;
mod structure;
mod terms;

pub(crate) use drawing::Curves;
pub(super) use linearisation::Linearisation;
pub(crate) use silence::Silence;
pub(super) use terms::linearised;

//! Radial kernels in one to three dimensions: the force between [`particles`], and the law of [`fields`].
//!
//! Both turn frames into rows on cubic B-splines, sum the rows as they stream past, and weigh the same priors as
//! `learn` does. Both give [`Laws`].

pub mod fields;
mod folds;
mod layout;
mod least_squares;
pub mod particles;
mod provenance;
mod result;
mod solve;
mod solved;
mod stencil;

pub use provenance::Provenance;
pub use result::{Law, Laws};

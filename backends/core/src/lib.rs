//! The linear algebra that kernlearn asks of a backend.
//!
//! A backend implements [`Algebra`] for `f32` and `f64`, names itself through [`Backend`], and
//! proves itself with one line in a test file: [`conformance_tests!`].

mod backend;
pub mod conformance;
mod eigen;
mod matrix;
mod scalar;

pub use backend::{Algebra, Backend, BackendError, lower_factor, lower_panels};
pub use eigen::Eigen;
pub use matrix::{Matrix, View};
pub use scalar::Scalar;

//! What every stage needs: errors, warnings, progress, the backend in use, and vector arithmetic.

mod decision;
pub(crate) mod dense;
mod engine;
mod error;
pub(crate) mod fft;
pub mod limits;
mod memo;
pub(crate) mod memory;
mod progress;
mod score;
pub(crate) mod simplex;
mod spelling;
pub(crate) mod text;
pub(crate) mod vector;
mod warning;

pub use decision::{Alternative, Decision};
pub(crate) use engine::{Engine, engine_options};
pub use error::{Error, Result};
pub(crate) use error::{at_least_one, non_negative, positive, refuse};
pub(crate) use memo::Memo;
pub use progress::{Progress, Stage};
pub use score::Score;
pub use spelling::Spelling;
pub use warning::Warning;

#[cfg(test)]
pub(crate) mod literal;

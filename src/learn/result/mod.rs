//! What `learn` hands back: the kernels, how each response was fitted, and the part that predicts.

#[cfg(feature = "serde")]
mod json;
mod kernel;
mod others;
mod outcome;
mod predictor;
mod result;
#[cfg(feature = "serde")]
mod saved;
mod spread;
mod summary;

pub use kernel::{Harmonic, Kernel};
pub use others::{Contribution, Control, Season, Wander};
pub use outcome::{Compared, Correlation, NoiseModel, Outcome, Variance};
pub use predictor::Predictor;
pub use result::Learned;
pub(crate) use spread::{Doubt, Spread};

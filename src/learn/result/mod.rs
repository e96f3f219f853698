//! What `learn` hands back: the kernels, how each response was fitted, and the part that predicts.

mod bends;
mod curves;
mod dynamics;
mod effect;
mod history;
mod interval;
#[cfg(feature = "serde")]
mod json;
mod kernel;
mod learned;
mod link;
mod others;
mod outcome;
mod parts;
mod peak;
mod posterior;
mod predictor;
mod ratio;
mod reading;
#[cfg(feature = "serde")]
mod saved;
mod spread;
mod summary;
mod surface;
mod transfer;

pub(crate) use bends::{Bends, ValueHats};
pub(crate) use curves::Stages;
pub use curves::{Curve, Nonlinearity};
pub(crate) use history::History;
pub use kernel::{Harmonic, Kernel};
pub use learned::Learned;
pub(crate) use link::Link;
pub use others::{Control, Season, Wander};
pub use outcome::{Compared, Correlation, NoiseModel, Outcome, Variance};
pub use parts::{Attribution, Contribution};
pub use peak::Peak;
pub(crate) use posterior::with_deviation;
pub use posterior::{Measure, Posterior};
pub use predictor::Predictor;
pub use ratio::Ratio;
pub use reading::Reading;
pub(crate) use spread::{Doubt, Spread, running_sums};
pub use surface::Surface;
pub use transfer::TransferFunction;

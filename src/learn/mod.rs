//! Kernels from measured records, with nothing to choose.
//!
//! [`learn`] takes records of one input. A [`Learner`] takes several inputs and responses, and any operator:
//!
//! ```
//! use kernlearn::prelude::*;
//!
//! let wave = |speed: f64| (0..300).map(|t| (speed * f64::from(t * t)).sin()).collect::<Vec<f64>>();
//! let (valve, pump) = (wave(1.0), wave(0.37));
//! let level: Vec<f64> = (2..300).map(|t| 2.0 * valve[t - 2] - pump[t - 1]).collect();
//!
//! let terms = [Term::new("valve", 0.5).run(&valve), Term::new("pump", 0.5).run(&pump)];
//! let learned = Learner::new().learn(&terms, &[Response::new("level").run_from(2, &level)])?;
//!
//! let valve = &learned.kernels()[0];
//! assert!((valve.gain() - 2.0).abs() < 1e-3 && (valve.mean_delay().unwrap() - 1.0).abs() < 1e-3);
//! # Ok::<(), kernlearn::Error>(())
//! ```
//!
//! Each response is one Bayesian linear model, whose priors and noise the evidence sets. `docs/model.md` states it.

mod check;
mod errors;
mod finish;
mod fit;
pub(crate) mod input;
mod learner;
#[cfg(feature = "method")]
mod named;
pub mod nonlinear;
pub mod record;
pub(crate) mod result;
pub(crate) mod rows;
mod term;

pub use crate::base::{Alternative, Decision};
pub use errors::Noise;
pub use input::{Baseline, Family, Seasons};
pub use learner::{Learner, learn};
pub use nonlinear::Nonlinear;
pub use result::{
    Attribution, Contribution, Control, Curve, Measure, Nonlinearity, Peak, Posterior, Ratio, Reading,
    Season, Surface, TransferFunction, Wander,
};

pub use crate::learn::input::{Response, Series, Term};
pub use crate::learn::result::{
    Compared, Correlation, Harmonic, Kernel, Learned, NoiseModel, Outcome, Predictor, Variance,
};
pub use crate::learn::rows::Digest;
pub use crate::model::Sign;

/// For the Python package alone. It may change in any release.
#[doc(hidden)]
pub mod cluster {
    pub use crate::learn::learner::sum;
    pub use crate::learn::rows::{Cluster, Dispatch, Expect, Job};
}

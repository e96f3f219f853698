//! Inverse problems: the φ for which f(x) = ∫ K(x, s) φ(s) ds, from noisy values of f.
//!
//! [`invert`] knows the usual equations of the first kind, and takes a matrix or a function for any other:
//!
//! ```
//! use kernlearn::inverse::{Equation, Measurements};
//!
//! let times: Vec<f64> = (1..=300).map(|k| 0.01 * f64::from(k)).collect();
//! let noise = |time: f64| 1e-3 * (1e4 * time * time).sin();
//! let signal: Vec<f64> = times.iter().map(|&time| 2.0 * (-time / 0.3).exp() + noise(time)).collect();
//!
//! let found = kernlearn::invert(&Equation::Decay, &Measurements::new(times, signal))?.kernel;
//! assert!((found.peaks[0].place - 0.3).abs() < 0.02 && (found.area - 2.0).abs() < 0.05);
//! # Ok::<(), kernlearn::Error>(())
//! ```
//!
//! It is a thin front for [`Inversion::solve`], which gives the full model of any [`Problem`](crate::Problem): its sign, further
//! columns, and the posterior. `docs/invert.md` states the equations and the method.

mod column;
mod distribution;
mod doubts;
mod equations;
mod inversion;
mod posterior;
mod result;
mod sums;
mod surface;

pub use column::Column;
pub use distribution::{Distribution, Peak};
pub use equations::{Equation, Measurements, invert};
pub use inversion::Inversion;
pub use result::Inverted;

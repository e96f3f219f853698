//! The error model: each row's variance, the outliers, and the correlation between rows.

mod dispersion;
mod exponential;
mod filter;
mod noise;
mod outliers;
mod weights;

pub(crate) use exponential::Exponential;
pub(crate) use filter::{Filter, ORDER, Whitener};
pub use noise::Noise;
pub(crate) use outliers::Outliers;
pub(crate) use weights::{Observed, Weighted, Weights, activity};

//! The three examples of Li and Lu's paper, as seeded generators.
//!
//! Inputs are cosine series sampled on (−1, 2], responses lie on (0, 1], and the kernel on [0, 1].
//! Responses come from Gauss quadrature of the exact functions, never from the rule used to fit.

mod dataset;
mod example;
mod fourier;
mod simulation;

pub use dataset::Dataset;
pub use example::Example;
pub use simulation::Simulation;

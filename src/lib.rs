//! Learn the kernel φ of an operator R\[u\](x) = ∫ φ(s) g\[u\](x, s) ds from noisy pairs (u, f), with
//! nothing to tune: an impulse response, a nonlocal kernel, or an interaction law.
//!
//! | you have | start at |
//! |---|---|
//! | records in time: inputs and a response | [`learn`](mod@learn) |
//! | an integral equation of the first kind: a decay, a spectrum, or a matrix of your own | [`inverse`] |
//! | particles: their positions with forces, or their tracks | [`space::particles`] |
//! | snapshots of a field | [`space::fields`] |
//!
//! Each of these weighs many priors, and gives a kernel with its band. Among the priors is the automatic
//! reproducing kernel of Li and Lu ([arXiv:2507.11944](https://arxiv.org/abs/2507.11944)). A [`Problem`] and a
//! [`Solver`] run that method alone, or any other that you choose:
//!
//! ```
//! use kernlearn::prelude::*;
//! use kernlearn::synthetic::{Example, Simulation};
//!
//! // Your own samples become a record by `Record::sampled(step, u, f)?`.
//! let data = Simulation::new(Example::Integral).generate(0)?;
//!
//! let nodes = RightRiemann::new(0.0..=1.0, 200)?;
//! let problem = Problem::new(Integral, nodes)?.observe(data.records())?;
//! let fit = Tikhonov::new().fit(&problem)?;
//! println!("{fit}");
//! assert!(data.error(fit.phi()) < 0.05);
//! # Ok::<(), kernlearn::Error>(())
//! ```
//!
//! # The way through
//!
//! ```text
//! records ──Operator × Quadrature──▶ Moments ──Regularizer──▶ Spectrum ──ParameterRule──▶ Fit
//! ```
//!
//! | to choose | see | or implement |
//! |---|---|---|
//! | what the kernel acts through | [`operator`] | [`Operator`] |
//! | where it is learned | [`quadrature`] | [`Quadrature`] |
//! | what makes it plausible | [`regularizer`] | [`Regularizer`] |
//! | how much to regularise | [`rule`] | [`ParameterRule`] |
//! | how to solve | [`solver`] | |
//! | the linear algebra | [`backend`] | [`backend::Backend`] |
//!
//! Each of the four traits has one required method. Data may be `f64` or `f32`; kernels are `f64`.
//! Work runs on rayon's current thread pool. Bad data give an [`Error`], and a doubtful result
//! carries a [`Warning`].
//!
//! # Features
//!
//! | feature | gives |
//! |---|---|
//! | `faer` (default) | the pure-Rust backend, the fastest |
//! | `nalgebra` | the nalgebra backend |
//! | `ndarray` | the ndarray backend, which links the system's OpenBLAS |
//! | `serde` | saving and loading a [`Model`] |
//! | `method` | the choice of a method by name, for a front end |
//! | `report` | a result's page of figures, and the paper's experiments |
//! | `files` | the readers of dumps, XYZ files, tables and arrays of particles, compressed or not |
//! | `parquet` | tables in Parquet too |
//! | `cli` (default) | the `kernlearn` command, with `serde`, `method`, `report` and `files` |

#[cfg(not(any(feature = "faer", feature = "nalgebra", feature = "ndarray")))]
compile_error!(
    "kernlearn needs a backend: turn on at least one of the features `faer`, `nalgebra` and `ndarray`"
);

// In the order that data flow: a module uses only those above it.
pub mod backend;

mod base;

mod data;

#[cfg(feature = "files")]
#[doc(hidden)]
pub mod files;

pub mod quadrature;

mod sums;

pub mod operator;

mod passes;

pub mod regularizer;

pub mod rule;

pub mod solver;

mod model;

pub mod learn;

pub mod inverse;

pub mod space;

pub mod synthetic;

#[cfg(feature = "report")]
pub mod report;

pub use data::time;
#[cfg(feature = "report")]
pub use report::experiment;
#[cfg(feature = "method")]
pub use solver::method;

pub use base::{Error, Progress, Result, Score, Stage, Warning, limits};
#[doc(hidden)]
pub use base::{Spelling, text::Figure};
pub use data::signal::{Outside, Samples, Signal, Sweep};
pub use inverse::invert;
pub use kernlearn_core::{Matrix, Scalar};
pub use learn::learn;
pub use operator::Operator;
pub use passes::problem::{Problem, Record, Source, Stream};
pub use quadrature::Quadrature;
pub use regularizer::Regularizer;
pub use rule::ParameterRule;
pub use rule::spectrum::Spectrum;
pub use solver::Solver;
pub use solver::fit::{Band, Basis, Fit, Model, Share, Step, StopReason};
pub use sums::{Measure, Moments};

/// The traits and the built-in types, for `use kernlearn::prelude::*`.
pub mod prelude {
    pub use crate::learn::{Learned, Learner, Response, Term};
    pub use crate::operator::{Aggregation, Design, Integral, Nonlocal};
    pub use crate::quadrature::{
        GaussLegendre, Grid, Hats, LeftRiemann, Midpoint, RightRiemann, Simpson, Splines, Trapezoid,
    };
    pub use crate::regularizer::{
        Automatic, Dc, Gaussian, L2, L2Rho, LowOrder, Matern, Prior, Space, Tc, Tuned,
    };
    pub use crate::rule::{Choice, Discrepancy, Evidence, Fixed, Gcv, LCurve, ModifiedGcv, WeightedGcv};
    pub use crate::solver::{Cached, Ensemble, Hybrid, Iterative, LeastSquares, Tikhonov};
    pub use crate::{
        Fit, Matrix, Measure, Model, Moments, Operator, Outside, ParameterRule, Problem, Quadrature, Record,
        Regularizer, Signal, Solver, Spectrum, Stream, Warning,
    };
}

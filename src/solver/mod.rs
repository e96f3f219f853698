//! The solvers. All are built the same way, fit any [`Data`], and return a [`Fit`].

pub(crate) mod candidates;
mod data;
mod direct;
mod ensemble;
mod estimate;
pub(crate) mod fit;
mod hybrid;
mod iteration;
mod iterative;
mod krylov;
mod members;
#[cfg(feature = "method")]
pub mod method;
pub(crate) mod settings;

pub use data::{Cached, Data};
pub use direct::{LeastSquares, Tikhonov};

pub use ensemble::Ensemble;
pub use hybrid::Hybrid;
pub use iteration::Iterate;
pub use iterative::Iterative;

use crate::base::Result;
pub use crate::passes::problem::Map;
use crate::solver::fit::Fit;

/// The one call that all solvers share.
pub trait Solver {
    /// Learns the kernel.
    ///
    /// # Errors
    /// If the data hold no usable row or don't excite the kernel, a setting is invalid, a limit is
    /// passed, or the work is cancelled.
    fn fit(&self, data: &dyn Data) -> Result<Fit>;
}

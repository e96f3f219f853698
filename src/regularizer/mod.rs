//! The norms that a kernel is kept small in, each given by a reproducing kernel K.

mod automatic;
mod closure;
mod decaying;
mod gaussian;
mod lebesgue;
mod loose_end;
pub(crate) mod low_order;
mod matern;
pub(crate) mod modes;
mod prior;
mod tuned;
pub(crate) mod tuning;

use std::sync::Arc;

pub use automatic::{Automatic, AutomaticPower};
pub use closure::{FromFn, from_fn};
pub use decaying::Decaying;
pub use gaussian::Gaussian;
pub use lebesgue::{L2, L2Rho};
pub(crate) use loose_end::LooseEnd;
pub use low_order::LowOrder;
pub use matern::{Matern, Smoothness};
pub use prior::Prior;
pub(crate) use prior::{Covariance, Form};
pub use tuned::{Dc, Tc, Tuned};
use tuning::Likelihood;

use crate::base::Result;
use crate::base::text::short_type_name;
use crate::quadrature::Grid;

/// Describes the prior K of the estimate φ = K Aᵀ (A K Aᵀ + NλI)⁺ f. The solver does the rest.
///
/// ```
/// use kernlearn::prelude::*;
///
/// /// Kernels that start at 0 and wander.
/// struct Brownian;
///
/// impl Regularizer for Brownian {
///     fn prior(&self, _: &Space) -> kernlearn::Result<Prior> {
///         Ok(Prior::kernel(|s, t| s.min(t)))
///     }
/// }
/// ```
pub trait Regularizer: Send + Sync {
    /// The prior on `space`.
    ///
    /// # Errors
    /// If the regularizer doesn't suit the space.
    fn prior(&self, space: &Space) -> Result<Prior>;

    /// The name in results; by default the type's.
    fn name(&self) -> &str {
        short_type_name::<Self>()
    }

    /// Whether the prior is fitted to the data, as [`Tuned`] is, so that the solver must put the
    /// evidence into the space. A regularizer that wraps another passes this on.
    fn is_tuned(&self) -> bool {
        false
    }
}

/// Where a kernel lives, and how well the data explore it.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) grid: Grid,
    pub(crate) rho: Vec<f64>,
    /// Only for a regularizer that is tuned.
    pub(crate) likelihood: Option<Arc<Likelihood>>,
}

impl PartialEq for Space {
    fn eq(&self, other: &Self) -> bool {
        self.grid == other.grid && self.rho == other.rho
    }
}

// The backend and the monitor inside are only ever called, so a panic leaves nothing half changed.
impl std::panic::UnwindSafe for Space {}
impl std::panic::RefUnwindSafe for Space {}

impl Space {
    /// The nodes and weights.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The exploration measure ρ at each node, with Σ ρₗwₗ = 1.
    pub fn rho(&self) -> &[f64] {
        &self.rho
    }
}

/// The bandwidth given, or a tenth of the support.
fn bandwidth_on(space: &Space, bandwidth: Option<f64>) -> f64 {
    bandwidth.unwrap_or(0.1 * space.grid.length())
}

macro_rules! forward {
    ($($pointer:ty),+) => {$(
        impl<R: Regularizer + ?Sized> Regularizer for $pointer {
            fn prior(&self, space: &Space) -> Result<Prior> {
                (**self).prior(space)
            }

            fn name(&self) -> &str {
                (**self).name()
            }

            fn is_tuned(&self) -> bool {
                (**self).is_tuned()
            }
        }
    )+};
}

forward!(&R, Box<R>, Arc<R>);

//! The norms that a kernel is kept small in, each given by a reproducing kernel K.

mod automatic;
mod closure;
mod decaying;
mod gaussian;
mod lebesgue;
mod loose_end;
mod matern;
mod prior;

use std::sync::Arc;

pub use automatic::{Automatic, AutomaticPower};
pub use closure::{FromFn, from_fn};
pub use decaying::Decaying;
pub use gaussian::Gaussian;
pub use lebesgue::{L2, L2Rho};
pub(crate) use loose_end::LooseEnd;
pub use matern::{Matern, Smoothness};
pub use prior::Prior;
pub(crate) use prior::{Covariance, Form};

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
}

/// Where a kernel lives, and how well the data explore it.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    pub(crate) grid: Grid,
    pub(crate) rho: Vec<f64>,
}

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
        }
    )+};
}

forward!(&R, Box<R>, Arc<R>);

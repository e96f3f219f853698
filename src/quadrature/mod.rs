//! Rules that turn the integral over s into a sum: nodes sₗ and weights wₗ.

mod blend;
mod cells;
mod cubic;
mod gauss;
mod grid;
mod hats;
mod lags;
mod riemann;
mod simpson;
mod splines;
mod trapezoid;

pub(crate) use blend::{Blend, Columns};
pub(crate) use cubic::Cubic;
pub use gauss::GaussLegendre;
pub use grid::Grid;
pub use hats::Hats;
pub(crate) use lags::Lags;
pub use riemann::{LeftRiemann, Midpoint, RightRiemann};
pub use simpson::Simpson;
pub use splines::Splines;
pub use trapezoid::Trapezoid;

use crate::base::Result;

/// A rule ∫ h(s) ds ≈ Σ wₗ h(sₗ). The kernel is learned at its nodes.
///
/// A [`Grid`] is itself a quadrature, for nodes and weights of your own.
pub trait Quadrature {
    /// The nodes and weights.
    ///
    /// # Errors
    /// Whatever [`Grid::new`] finds wrong with them.
    fn grid(&self) -> Result<Grid>;
}

impl Quadrature for Grid {
    fn grid(&self) -> Result<Grid> {
        Ok(self.clone())
    }
}

impl<Q: Quadrature + ?Sized> Quadrature for &Q {
    fn grid(&self) -> Result<Grid> {
        (**self).grid()
    }
}

impl<Q: Quadrature + ?Sized> Quadrature for Box<Q> {
    fn grid(&self) -> Result<Grid> {
        (**self).grid()
    }
}

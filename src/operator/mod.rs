//! Operators R\[u\](x) = ∫ φ(s) g\[u\](x, s) ds, each given by its functional g.

mod aggregation;
mod cells;
mod closure;
mod design;
mod integral;
mod nonlocal;
mod product;
mod sampling;

pub use aggregation::Aggregation;
pub use cells::OverCells;
pub use closure::{FromFn, from_fn};
pub use design::Design;
pub use integral::Integral;
use kernlearn_core::Scalar;
pub use nonlocal::Nonlocal;
pub use product::Product;
pub use sampling::Sampling;

use crate::base::Result;
use crate::base::text::short_type_name;
use crate::quadrature::Grid;
pub use crate::sums::{Block, Shift};

/// The functional g of an operator R\[u\](x) = ∫ φ(s) g\[u\](x, s) ds.
///
/// For a kernel of several variables, `S` is an array of numbers; see [`Product`].
///
/// ```
/// use kernlearn::prelude::*;
///
/// struct Advection;
///
/// impl Operator for Advection {
///     type Input = Signal;
///     type Point = f64;
///
///     fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
///         u.at(x + s) - u.at(x - s)
///     }
/// }
///
/// assert_eq!(Advection.functional(&Signal::analytic(|x| x * x), &1.0, 0.5), 2.0);
/// ```
pub trait Operator<T: Scalar = f64, S: Copy = f64>: Sync {
    /// What u is.
    type Input: Sync;
    /// Where a response is observed: x.
    type Point: Sync;

    /// g\[u\](x, s). NaN drops the row of x, and an infinity is an error.
    fn functional(&self, u: &Self::Input, x: &Self::Point, s: S) -> T;

    /// The name in results and saved files; by default the type's.
    fn name(&self) -> &str {
        short_type_name::<Self>()
    }

    /// Whether g\[u\](x, s) depends on x and s only through x − s, as u(x − s)² does. `learn` then gives
    /// the kernel a node at lag 0, chooses its support, and checks it for feedback.
    fn acts_along_lags(&self) -> bool {
        false
    }

    /// Writes g at all of `points` and `nodes`. Override it to share work between them.
    fn fill_block(&self, u: &Self::Input, points: &[Self::Point], nodes: &[S], block: &mut Block<'_, T>) {
        for (node, &s) in nodes.iter().enumerate() {
            for (g, x) in block.column_mut(node).iter_mut().zip(points) {
                *g = self.functional(u, x, s);
            }
        }
    }

    /// The s at which g\[u\](x, s) is singular, jumps or ends, if there is one. [`OverCells`] integrates up to it from either side.
    fn breakpoint(&self, u: &Self::Input, x: &Self::Point) -> Option<f64> {
        let _ = (u, x);
        None
    }

    /// The shift structure of the rows at `points`, if they have one.
    fn shift_structure<'a>(
        &self,
        u: &'a Self::Input,
        points: &[Self::Point],
        nodes: &[S],
    ) -> Option<Shift<'a, T>> {
        let _ = (u, points, nodes);
        None
    }

    /// How `u` is sampled, if it lies on a uniform grid. A saved model keeps the step.
    fn sampling(&self, u: &Self::Input) -> Option<Sampling> {
        let _ = u;
        None
    }

    /// Refuses a grid on which no data could determine a kernel. By default any will do.
    ///
    /// # Errors
    /// One that says what is wrong with the grid.
    fn check_grid(&self, grid: &Grid) -> Result<()> {
        let _ = grid;
        Ok(())
    }

    /// Refuses an input that has no values at `nodes`. By default any will do.
    ///
    /// # Errors
    /// One that says what is wrong with the input.
    fn check_input(&self, u: &Self::Input, nodes: &[S]) -> Result<()> {
        let _ = (u, nodes);
        Ok(())
    }
}

macro_rules! forward {
    ($($pointer:ty),+) => {$(
        impl<T: Scalar, S: Copy, O: Operator<T, S> + ?Sized> Operator<T, S> for $pointer {
            type Input = O::Input;
            type Point = O::Point;

            fn functional(&self, u: &O::Input, x: &O::Point, s: S) -> T {
                (**self).functional(u, x, s)
            }

            fn name(&self) -> &str {
                (**self).name()
            }

            fn fill_block(&self, u: &O::Input, points: &[O::Point], nodes: &[S], block: &mut Block<'_, T>) {
                (**self).fill_block(u, points, nodes, block);
            }

            fn shift_structure<'a>(&self, u: &'a O::Input, points: &[O::Point], nodes: &[S]) -> Option<Shift<'a, T>> {
                (**self).shift_structure(u, points, nodes)
            }

            fn breakpoint(&self, u: &O::Input, x: &O::Point) -> Option<f64> {
                (**self).breakpoint(u, x)
            }

            fn acts_along_lags(&self) -> bool {
                (**self).acts_along_lags()
            }

            fn sampling(&self, u: &O::Input) -> Option<Sampling> {
                (**self).sampling(u)
            }

            fn check_grid(&self, grid: &Grid) -> Result<()> {
                (**self).check_grid(grid)
            }

            fn check_input(&self, u: &O::Input, nodes: &[S]) -> Result<()> {
                (**self).check_input(u, nodes)
            }
        }
    )+};
}

forward!(&O, Box<O>);

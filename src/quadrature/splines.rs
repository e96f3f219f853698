use std::sync::Arc;

use super::blend::Blend;
use super::cubic::Cubic;
use super::{Grid, Quadrature};
use crate::base::{Error, Result};

/// Cubic B-splines over a fine rule: few unknowns for a kernel that is smooth.
///
/// As with [`Hats`](super::Hats), the integral is summed over the fine rule. The unknowns are the splines'
/// coefficients, which lie close to the curve but not on it. [`Model::at_every_lag`](crate::Model::at_every_lag)
/// gives the curve itself, and so do saved models and the result of `learn`.
///
/// ```
/// use kernlearn::prelude::*;
///
/// let grid = Splines::even(Trapezoid::new(0.0..=1.0, 400)?, 20)?.grid()?;
/// assert_eq!(grid.size(), 20);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Splines(Grid);

impl Splines {
    /// So many splines on even cells, from the first node of `fine` to its last.
    ///
    /// # Errors
    /// If there are fewer than 6, or more than the fine rule has nodes.
    pub fn even(fine: impl Quadrature, splines: usize) -> Result<Self> {
        let fine = fine.grid()?.fine();
        if !(6..=fine.size()).contains(&splines) {
            return Err(Error::invalid_option(
                "the number of splines",
                splines,
                "at least 6, and at most the number of fine nodes",
            ));
        }
        let cubic = Cubic { start: fine.nodes()[0], end: fine.nodes()[fine.size() - 1], cells: splines - 3 };
        let blend = Blend::of_splines(&cubic, fine.nodes(), fine.weights());
        let mut grid = Grid::new(cubic.centres(), blend.totals.clone())?.with_support(fine.support())?;
        grid.hats = Some(Arc::new(blend));
        Ok(Self(grid))
    }
}

impl Quadrature for Splines {
    fn grid(&self) -> Result<Grid> {
        self.0.grid()
    }
}

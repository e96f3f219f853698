use std::sync::Arc;

use super::blend::Blend;
use super::{Grid, Quadrature};
use crate::base::{Error, Result, at_least_one};

/// A kernel that is linear between a few knots, summed with a fine rule.
///
/// A point rule with few nodes reads the input only there, and skips the rest of a rough one. Hat
/// functions have as few unknowns and read every sample. The kernel is learned at the knots, and
/// a saved model holds it at every node of the fine rule.
///
/// ```
/// use kernlearn::prelude::*;
///
/// let every_lag = Trapezoid::new(0.0..=400.0, 400)?;
/// let grid = Hats::even(every_lag, 41)?.grid()?;
/// assert_eq!(grid.nodes()[..3], [0.0, 10.0, 20.0]);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Hats(Grid);

impl Hats {
    /// Hats at your own increasing `knots`. The kernel is constant beyond the outer ones.
    ///
    /// # Errors
    /// If `fine` fails, a knot lies outside its support, or a hat covers none of its nodes.
    pub fn new(fine: impl Quadrature, knots: impl Into<Vec<f64>>) -> Result<Self> {
        let (fine, knots) = (fine.grid()?.fine(), knots.into());
        // Checks the knots before they are searched.
        let points = Grid::new(knots.clone(), vec![1.0; knots.len()])?.with_support(fine.support())?;
        let blend = Blend::new(points.nodes(), fine.nodes(), fine.weights());
        if let Some(empty) = blend.totals.iter().position(|&total| total <= 0.0) {
            return Err(Error::invalid_option("each knot", knots[empty], "beside a node of the fine rule"));
        }
        let mut grid = Grid::new(knots, blend.totals.clone())?.with_support(fine.support())?;
        grid.hats = Some(Arc::new(blend));
        Ok(Self(grid))
    }

    /// This many evenly spaced knots, from the first node of `fine` to its last. If it has no more
    /// nodes than that, it is used as it is.
    ///
    /// # Errors
    /// If `fine` fails, or there are no knots.
    pub fn even(fine: impl Quadrature, knots: usize) -> Result<Self> {
        let fine = fine.grid()?.fine();
        if at_least_one("the number of knots", knots)? >= fine.size() {
            return Ok(Self(fine));
        }
        let (first, last) = (fine.nodes()[0], fine.nodes()[fine.size() - 1]);
        let knot = |k: usize| (first + (last - first) * k as f64 / (knots - 1).max(1) as f64).min(last);
        Self::new(fine, (0..knots).map(knot).collect::<Vec<_>>())
    }

    /// At most this many knots: one at each node of `fine` near `focus`, and ever farther apart
    /// away from it. That suits a kernel with a sharp start and a slow tail.
    ///
    /// # Errors
    /// If `fine` fails, or there are fewer than 3 knots.
    pub fn graded(fine: impl Quadrature, knots: usize, focus: f64) -> Result<Self> {
        let fine = fine.grid()?.fine();
        if knots >= fine.size() {
            return Ok(Self(fine));
        }
        if knots < 3 {
            return Err(Error::invalid_option("the number of knots", knots, "at least 3"));
        }
        let last = fine.size() - 1;
        let centre = fine.nodes().partition_point(|&s| s < focus).min(last);
        let indices = |growth: f64| {
            let mut indices: Vec<usize> =
                distances(centre, growth).map(|distance| centre - distance).collect();
            indices.reverse();
            indices.extend(distances(last - centre, growth).skip(1).map(|distance| centre + distance));
            indices
        };
        let growths = std::iter::successors(Some(1e-3), |growth| Some(growth * 1.05));
        let fitting = growths.map(indices).find(|indices| indices.len() <= knots).unwrap_or_default();
        let places: Vec<f64> = fitting.into_iter().map(|index| fine.nodes()[index]).collect();
        Self::new(fine, places)
    }
}

/// From 0 to `end`, in steps that are the share `growth` of the distance so far, and at least 1.
fn distances(end: usize, growth: f64) -> impl Iterator<Item = usize> {
    let next = move |&distance: &usize| {
        let step = ((growth * (distance + 1) as f64) as usize).max(1);
        (distance < end).then(|| distance.saturating_add(step).min(end))
    };
    std::iter::successors(Some(0), next)
}

impl Quadrature for Hats {
    fn grid(&self) -> Result<Grid> {
        self.0.grid()
    }
}

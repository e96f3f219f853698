use kernlearn_core::Scalar;

use super::{Operator, Sampling};
use crate::base::Result;
use crate::quadrature::{GaussLegendre, Grid, Quadrature};

/// An operator whose g is averaged over the cell of each node, and not read at the node. That is exact for a kernel that is
/// constant on the cells, even where g is singular or ends within one; see [`Operator::breakpoint`].
///
/// It is its own quadrature, whose cells reach halfway from each node to the next, and to the ends of the support.
///
/// ```
/// use kernlearn::operator::OverCells;
/// use kernlearn::prelude::*;
///
/// /// Abel's: f(x) is the integral of φ(s) / √(x − s) over s < x.
/// struct Abel;
///
/// impl Operator for Abel {
///     type Input = ();
///     type Point = f64;
///
///     fn functional(&self, _: &(), x: &f64, s: f64) -> f64 {
///         if s < *x { (x - s).sqrt().recip() } else { 0.0 }
///     }
///
///     fn breakpoint(&self, _: &(), x: &f64) -> Option<f64> {
///         Some(*x)
///     }
/// }
///
/// let abel = OverCells::new(Abel, Midpoint::new(0.0..=1.0, 10)?)?;
/// let of_one: f64 = abel.grid()?.nodes().iter().map(|&s| 0.1 * abel.functional(&(), &0.64, s)).sum();
/// assert!((of_one - 1.6).abs() < 1e-6);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct OverCells<O> {
    operator: O,
    grid: Grid,
    edges: Vec<f64>,
    /// A rule on 0 to 1.
    rule: Grid,
}

impl<O> OverCells<O> {
    /// On the nodes of a `quadrature`.
    ///
    /// # Errors
    /// If the quadrature fails, or its support is one point.
    pub fn new(operator: O, quadrature: impl Quadrature) -> Result<Self> {
        let given = quadrature.grid()?.fine();
        let (start, end) = given.support().into_inner();
        let inner = given.nodes().windows(2).map(|pair| pair[0].midpoint(pair[1]));
        let edges: Vec<f64> = std::iter::once(start).chain(inner).chain([end]).collect();
        let widths: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let grid = Grid::new(given.nodes(), widths)?.with_support(start..=end)?;
        Ok(Self { operator, grid, edges, rule: GaussLegendre::new(0.0..=1.0, 16)?.grid()? })
    }
}

impl<O> Quadrature for OverCells<O> {
    fn grid(&self) -> Result<Grid> {
        self.grid.grid()
    }
}

impl<T: Scalar, O: Operator<T>> Operator<T> for OverCells<O> {
    type Input = O::Input;
    type Point = O::Point;

    fn functional(&self, u: &O::Input, x: &O::Point, s: f64) -> T {
        let cell = self.edges.partition_point(|&edge| edge <= s).clamp(1, self.grid.size());
        let (start, end) = (self.edges[cell - 1], self.edges[cell]);
        let point = self.operator.breakpoint(u, x).unwrap_or(start).clamp(start, end);
        // The nodes crowd towards that point as a fourth power, which makes a singularity up to the power 3/4 smooth.
        let side = |far: f64| -> f64 {
            let each = self
                .rule
                .nodes()
                .iter()
                .zip(self.rule.weights())
                .map(|(t, weight)| (point + (far - point) * t.powi(4), 4.0 * t.powi(3) * weight));
            let apart = each.filter(|&(s, _)| s != point);
            (far - point).abs()
                * apart.map(|(s, weight)| weight * self.operator.functional(u, x, s).widen()).sum::<f64>()
        };
        T::narrow((side(start) + side(end)) / (end - start))
    }

    fn name(&self) -> &str {
        self.operator.name()
    }

    fn sampling(&self, u: &O::Input) -> Option<Sampling> {
        self.operator.sampling(u)
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        self.operator.check_grid(grid)
    }
}

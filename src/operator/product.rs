use kernlearn_core::Scalar;

use super::{Block, Operator};
use crate::base::{Result, limits};
use crate::quadrature::{Grid, Quadrature};

/// An operator whose kernel has `D` variables, on the product of a quadrature for each.
///
/// It numbers the points of that product from 0, with the last variable running fastest, and is an operator and a quadrature
/// on those numbers. So every solver takes it, and the automatic kernel, which needs no distance, holds as it is.
/// [`Inversion::surface`](crate::inverse::Inversion::surface) adds priors that are smooth along each axis.
#[derive(Clone, Debug)]
pub struct Product<O, const D: usize> {
    operator: O,
    axes: [Grid; D],
    points: Vec<[f64; D]>,
    numbers: Grid,
}

impl<O, const D: usize> Product<O, D> {
    /// With these `axes`.
    ///
    /// # Errors
    /// If a quadrature fails, or their product has too many nodes.
    pub fn new(operator: O, axes: [&dyn Quadrature; D]) -> Result<Self> {
        let grids: Vec<Grid> = axes.iter().map(|axis| Ok(axis.grid()?.fine())).collect::<Result<_>>()?;
        let count = grids.iter().fold(1_usize, |count, grid| count.saturating_mul(grid.size()));
        limits::check_nodes(
            count,
            limits::DENSE_NODES,
            "a kernel of several variables",
            "shorten the support, or use fewer nodes",
        )?;
        let mut all = vec![([0.0; D], 1.0)];
        for (axis, grid) in grids.iter().enumerate() {
            let extended = |(point, weight): ([f64; D], f64)| {
                grid.nodes().iter().zip(grid.weights()).map(move |(&node, own)| {
                    (
                        std::array::from_fn(|other| if other == axis { node } else { point[other] }),
                        weight * own,
                    )
                })
            };
            all = all.into_iter().flat_map(extended).collect();
        }
        let (points, weights): (_, Vec<f64>) = all.into_iter().unzip();
        let numbers = Grid::new((0..count).map(|number| number as f64).collect::<Vec<_>>(), weights)?;
        Ok(Self { operator, axes: std::array::from_fn(|axis| grids[axis].clone()), points, numbers })
    }

    /// The nodes and weights of each variable.
    pub fn axes(&self) -> &[Grid; D] {
        &self.axes
    }

    fn points(&self, numbers: &[f64]) -> Vec<[f64; D]> {
        numbers.iter().map(|&number| self.points[(number as usize).min(self.points.len() - 1)]).collect()
    }
}

impl<O, const D: usize> Quadrature for Product<O, D> {
    fn grid(&self) -> Result<Grid> {
        self.numbers.grid()
    }
}

impl<T: Scalar, O: Operator<T, [f64; D]>, const D: usize> Operator<T> for Product<O, D> {
    type Input = O::Input;
    type Point = O::Point;

    fn functional(&self, u: &O::Input, x: &O::Point, number: f64) -> T {
        self.operator.functional(u, x, self.points(&[number])[0])
    }

    fn name(&self) -> &str {
        self.operator.name()
    }

    fn fill_block(&self, u: &O::Input, points: &[O::Point], numbers: &[f64], block: &mut Block<'_, T>) {
        self.operator.fill_block(u, points, &self.points(numbers), block);
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        if grid.matches(&self.numbers) {
            return Ok(());
        }
        Err(crate::base::Error::Mismatch("a product is its own quadrature; give it as both".into()))
    }

    fn check_input(&self, u: &O::Input, numbers: &[f64]) -> Result<()> {
        self.operator.check_input(u, &self.points(numbers))
    }
}

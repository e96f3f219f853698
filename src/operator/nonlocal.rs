use kernlearn_core::Scalar;

use super::{Block, Operator, Sampling, Shift};
use crate::base::Result;
use crate::base::vector::{second_difference, vectorised};
use crate::data::signal::Signal;
use crate::quadrature::Grid;

/// Nonlocal diffusion or peridynamics, g = u(x + s) + u(x − s) − 2u(x).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Nonlocal;

impl<T: Scalar> Operator<T> for Nonlocal {
    type Input = Signal<T>;
    type Point = f64;

    fn functional(&self, u: &Signal<T>, x: &f64, s: f64) -> T {
        second_difference(u.at(x - s), u.at(*x), u.at(x + s))
    }

    fn name(&self) -> &str {
        "nonlocal"
    }

    fn fill_block(&self, u: &Signal<T>, points: &[f64], nodes: &[f64], block: &mut Block<'_, T>) {
        let (sweep, [mut a, mut b, mut c]) = (u.sweep(points), Default::default());
        let here = sweep.values(0.0, &mut a);
        for (node, &s) in nodes.iter().enumerate() {
            let (behind, ahead) = (sweep.values(-s, &mut b), sweep.values(s, &mut c));
            vectorised(
                #[inline(always)]
                || {
                    for (((g, &behind), &here), &ahead) in
                        block.column_mut(node).iter_mut().zip(behind).zip(here).zip(ahead)
                    {
                        *g = second_difference(behind, here, ahead);
                    }
                },
            );
        }
    }

    fn shift_structure<'a>(&self, u: &'a Signal<T>, points: &[f64], nodes: &[f64]) -> Option<Shift<'a, T>> {
        Shift::second_difference(u, points, nodes)
    }

    fn sampling(&self, u: &Signal<T>) -> Option<Sampling> {
        Sampling::two_sided(u)
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        grid.check_one_sided("on one side of 0, as the nonlocal operator is even in s")
    }
}

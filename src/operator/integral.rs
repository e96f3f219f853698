use kernlearn_core::Scalar;

use super::{Block, Operator, Sampling, Shift};
use crate::data::signal::Signal;

/// Convolution, g = u(x − s). The kernel is an impulse response.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Integral;

impl Integral {
    pub(crate) const NAME: &str = "integral";
}

impl<T: Scalar> Operator<T> for Integral {
    type Input = Signal<T>;
    type Point = f64;

    fn functional(&self, u: &Signal<T>, x: &f64, s: f64) -> T {
        u.at(x - s)
    }

    fn name(&self) -> &str {
        Self::NAME
    }

    fn acts_along_lags(&self) -> bool {
        true
    }

    fn fill_block(&self, u: &Signal<T>, points: &[f64], nodes: &[f64], block: &mut Block<'_, T>) {
        let (sweep, mut scratch) = (u.sweep(points), Vec::new());
        for (node, s) in nodes.iter().enumerate() {
            block.column_mut(node).copy_from_slice(sweep.values(-s, &mut scratch));
        }
    }

    fn shift_structure<'a>(&self, u: &'a Signal<T>, points: &[f64], nodes: &[f64]) -> Option<Shift<'a, T>> {
        Shift::convolution(u, points, nodes)
    }

    fn sampling(&self, u: &Signal<T>) -> Option<Sampling> {
        Sampling::one_sided(u)
    }
}

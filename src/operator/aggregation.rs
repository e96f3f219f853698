use kernlearn_core::Scalar;

use super::{Block, Operator, Sampling};
use crate::base::Result;
use crate::base::vector::vectorised;
use crate::data::signal::Signal;
use crate::quadrature::Grid;

/// Mean-field aggregation, g = ∂ₓ\[u(x − s) u(x)\] − ∂ₓ\[u(x + s) u(x)\]. The kernel is an interaction law.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Aggregation;

/// Each argument is u and u′ at one place.
#[inline(always)]
fn flux_difference<T: Scalar>(behind: (T, T), here: (T, T), ahead: (T, T)) -> T {
    (behind.1 - ahead.1) * here.0 + (behind.0 - ahead.0) * here.1
}

impl<T: Scalar> Operator<T> for Aggregation {
    type Input = Signal<T>;
    type Point = f64;

    fn functional(&self, u: &Signal<T>, x: &f64, s: f64) -> T {
        let at = |y| (u.at(y), u.derivative_at(y));
        flux_difference(at(x - s), at(*x), at(x + s))
    }

    fn name(&self) -> &str {
        "aggregation"
    }

    fn fill_block(&self, u: &Signal<T>, points: &[f64], nodes: &[f64], block: &mut Block<'_, T>) {
        let (sweep, count) = (u.sweep(points), points.len());
        let [mut a, mut b, mut c, mut d, mut e, mut f] = Default::default();
        let here = (sweep.values(0.0, &mut a), sweep.derivatives(0.0, &mut b));
        for (node, &s) in nodes.iter().enumerate() {
            let behind = (sweep.values(-s, &mut c), sweep.derivatives(-s, &mut d));
            let ahead = (sweep.values(s, &mut e), sweep.derivatives(s, &mut f));
            vectorised(
                #[inline(always)]
                || {
                    let [behind, here, ahead] =
                        [behind, here, ahead].map(|(u, du)| u[..count].iter().zip(&du[..count]));
                    for (((g, behind), here), ahead) in
                        block.column_mut(node).iter_mut().zip(behind).zip(here).zip(ahead)
                    {
                        *g =
                            flux_difference((*behind.0, *behind.1), (*here.0, *here.1), (*ahead.0, *ahead.1));
                    }
                },
            );
        }
    }

    fn sampling(&self, u: &Signal<T>) -> Option<Sampling> {
        Sampling::two_sided(u)
    }

    fn check_grid(&self, grid: &Grid) -> Result<()> {
        grid.check_one_sided("on one side of 0, as the aggregation operator is odd in s")
    }
}

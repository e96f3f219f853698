use std::f64::consts::PI;
use std::ops::RangeInclusive;

use super::cells::Cells;
use super::{Grid, Quadrature};
use crate::base::{Result, limits};

/// The Gauss–Legendre rule, exact for polynomials of degree 2n − 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GaussLegendre(Cells);

impl GaussLegendre {
    /// The rule of `nodes` nodes on `support`.
    ///
    /// # Errors
    /// If the support is empty or not finite, or the nodes are none or past the dense limit.
    pub fn new(support: RangeInclusive<f64>, nodes: usize) -> Result<Self> {
        // Finding the nodes takes n² steps.
        limits::check_nodes(
            nodes,
            limits::DENSE_NODES,
            "a Gauss rule",
            "use fewer nodes, or another quadrature",
        )?;
        Cells::new(support, nodes).map(Self)
    }
}

impl Quadrature for GaussLegendre {
    fn grid(&self) -> Result<Grid> {
        self.0.grid(|order| (0..order).map(|index| node(index, order)).collect())
    }
}

/// A root of the Legendre polynomial by Newton's method, and its weight, both scaled to [0, order].
fn node(index: usize, order: usize) -> (f64, f64) {
    let n = order as f64;
    let mut x = -(PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    for _ in 0..20 {
        let (value, slope) = legendre(order, x);
        x -= value / slope;
        if (value / slope).abs() < 1e-12 / n {
            break;
        }
    }
    let slope = legendre(order, x).1;
    (n * (x + 1.0) / 2.0, n / ((1.0 - x * x) * slope * slope))
}

/// Pₙ(x) and its derivative.
fn legendre(order: usize, x: f64) -> (f64, f64) {
    let (previous, value) = (2..=order).map(|k| k as f64).fold((1.0, x), |(previous, value), k| {
        (value, (2.0 - 1.0 / k) * x * value - (1.0 - 1.0 / k) * previous)
    });
    (value, order as f64 * (previous - x * value) / (1.0 - x * x))
}

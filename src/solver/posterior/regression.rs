use std::ops::Range;

use kernlearn_core::Matrix;

use crate::base::dense::diagonal;
use crate::base::vector::{all_finite, largest, times};
use crate::base::{Error, Result};
use crate::quadrature::Grid;

/// Sums lose digits below this share of their size. It is added to them as noise, so that data
/// without any don't leave the choice of prior to rounding.
const ROUNDING: f64 = 1e-13;

/// AᵀA, Aᵀf and fᵀf for the kernels of all terms, one after another, in [`Units`].
#[derive(Clone, Debug)]
pub(crate) struct Regression {
    pub(crate) gram: Matrix,
    pub(crate) cross: Vec<f64>,
    pub(crate) energy: f64,
    /// The rows that the offsets leave free.
    pub(crate) rows: f64,
}

/// The scales that bring each term and the response near 1, so that their own units decide nothing.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    /// The tap wₗφₗ that each unknown stands for, or 0 in a term that never varies.
    pub(crate) taps: Vec<f64>,
    response: f64,
}

/// Where each term's unknowns lie.
pub(crate) fn ranges(grids: &[Grid]) -> Vec<Range<usize>> {
    grids.iter().scan(0, |start, grid| Some(std::mem::replace(start, *start + grid.size())..*start)).collect()
}

impl Units {
    /// From the products of the columns of g and, last, the response. `levels` are their squared
    /// sizes before any mean was taken away.
    pub(crate) fn of(products: &Matrix, levels: &[f64], grids: &[Grid]) -> Result<Self> {
        // Sums about a mean keep about this share of it as rounding.
        const CONSTANT: f64 = 1e-26;
        let squares = diagonal(products);
        if !all_finite(products.as_slice())
            || levels.iter().any(|&level| level != 0.0 && !(1e-250..1e250).contains(&level))
        {
            return Err(Error::OutOfRange);
        }
        let varies =
            |range: Range<usize>| largest(&squares[range.clone()]) > CONSTANT * largest(&levels[range]);
        let last = squares.len() - 1;
        if !ranges(grids).into_iter().any(varies) {
            return Err(Error::NotExcited);
        }
        if !varies(last..last + 1) {
            return Err(Error::unusable("the response never changes", "check that it is the right column"));
        }
        let (response, mut taps) = (squares[last].sqrt(), Vec::new());
        for (grid, range) in grids.iter().zip(ranges(grids)) {
            let sizes: Vec<f64> = squares[range.clone()].iter().map(|square| square.abs().sqrt()).collect();
            let unit = if varies(range) { response / largest(&times(&sizes, grid.weights())) } else { 0.0 };
            taps.extend(grid.weights().iter().map(|weight| weight * unit));
        }
        Ok(Self { taps, response })
    }

    /// With more unknowns, which stand for these `taps`.
    pub(crate) fn followed_by(&self, taps: &[f64]) -> Self {
        Self { taps: [&self.taps, taps].concat(), ..*self }
    }

    /// The units of the response, and of a term's kernel.
    pub(crate) fn of_term(&self, grids: &[Grid], term: usize) -> (f64, f64) {
        (self.response, self.taps[ranges(grids)[term].start] / grids[term].weights()[0])
    }

    pub(crate) fn regression(&self, products: &Matrix, rows: f64) -> Regression {
        let (size, scales) =
            (self.taps.len(), self.taps.iter().map(|tap| tap / self.response).collect::<Vec<_>>());
        let mut gram = Matrix::from_fn(size, size, |i, j| products.column(j)[i] * scales[i] * scales[j]);
        (0..size).for_each(|l| gram[(l, l)] *= 1.0 + ROUNDING);
        let cross = products
            .column(size)
            .iter()
            .zip(&scales)
            .map(|(sum, scale)| sum * scale / self.response)
            .collect();
        Regression {
            gram,
            cross,
            energy: products[(size, size)] / self.response.powi(2) * (1.0 + 10.0 * ROUNDING),
            rows,
        }
    }
}

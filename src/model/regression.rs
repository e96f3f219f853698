//! The sufficient statistics of a linear model whose noise is white.

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::axis::Axis;
use super::control::ROUNDING;
use super::tie::Tie;
use crate::base::dense::{between, block, pick};
use crate::base::vector::{dot, update};

/// XᵀX, Xᵀy and yᵀy for the columns of all terms, one term after another.
#[derive(Clone, Debug)]
pub(crate) struct Regression {
    pub(crate) gram: Matrix,
    pub(crate) cross: Vec<f64>,
    pub(crate) energy: f64,
    /// The rows that the offsets leave free.
    pub(crate) rows: f64,
    /// For each term.
    pub(crate) axes: Vec<Arc<Axis>>,
    /// For each term. A kernel comes before the terms that are tied to it.
    pub(crate) ties: Vec<Option<Tie>>,
}

/// Where each of some terms with these `sizes` has its columns.
pub(crate) fn ranges(sizes: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let next = |start: &mut usize, size| Some(std::mem::replace(start, *start + size)..*start);
    sizes.into_iter().scan(0, next).collect()
}

impl Regression {
    /// From the products of the columns and, last, the response. Each is multiplied by its entry of `scales`.
    pub(crate) fn new(products: &Matrix, scales: &[f64], rows: f64, axes: Vec<Arc<Axis>>) -> Self {
        let size = scales.len() - 1;
        let product = |i: usize, j: usize| products.column(j)[i] * scales[i] * scales[j];
        let mut gram = block(products, 0..size, 0..size);
        for (j, &own) in scales[..size].iter().enumerate() {
            update(gram.column_mut(j), scales, |entry, scale| entry * scale * own);
        }
        (0..size).for_each(|l| gram[(l, l)] = gram[(l, l)].abs() * (1.0 + ROUNDING));
        let cross = (0..size).map(|l| product(l, size)).collect();
        let energy = product(size, size) * (1.0 + 10.0 * ROUNDING);
        Self { gram, cross, energy, rows, ties: vec![None; axes.len()], axes }
    }

    pub(crate) fn size(&self) -> usize {
        self.cross.len()
    }

    /// The columns of each term.
    pub(crate) fn ranges(&self) -> Vec<Range<usize>> {
        ranges(self.axes.iter().map(|axis| axis.size()))
    }

    pub(crate) fn columns_of(&self, terms: &[usize]) -> Vec<usize> {
        let ranges = self.ranges();
        terms.iter().flat_map(|&term| ranges[term].clone()).collect()
    }

    /// The terms that are tied to a `kernel`.
    pub(super) fn tied_to(&self, kernel: usize) -> impl Iterator<Item = (usize, &Tie)> {
        let each = self.ties.iter().enumerate();
        each.filter_map(move |(term, tie)| Some((term, tie.as_ref().filter(|tie| tie.kernel == kernel)?)))
    }

    /// A `kernel`, and then those terms.
    pub(super) fn with_tied(&self, kernel: usize) -> Vec<usize> {
        std::iter::once(kernel).chain(self.tied_to(kernel).map(|(term, _)| term)).collect()
    }

    /// The model that has only these terms.
    pub(crate) fn only(&self, terms: &[usize]) -> Self {
        let columns = self.columns_of(terms);
        let tie = |&term: &usize| {
            let tie = self.ties[term].clone()?;
            Some(Tie { kernel: terms.iter().position(|&kept| kept == tie.kernel)?, ..tie })
        };
        Self {
            ties: terms.iter().map(tie).collect(),
            gram: pick(&self.gram, &columns, &columns),
            cross: columns.iter().map(|&l| self.cross[l]).collect(),
            energy: self.energy,
            rows: self.rows,
            axes: terms.iter().map(|&term| Arc::clone(&self.axes[term])).collect(),
        }
    }

    /// ‖y − Xβ‖².
    pub(crate) fn misfit(&self, coefficients: &[f64]) -> f64 {
        let made = between(coefficients, &self.gram, coefficients);
        (self.energy - 2.0 * dot(coefficients, &self.cross) + made).max(ROUNDING * self.energy)
    }
}

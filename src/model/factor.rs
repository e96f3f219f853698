//! Factors of low rank, by Cholesky's method with pivots (Harbrecht, Peters and Schneider, 2012,
//! doi:10.1016/j.apnum.2011.10.001).

use kernlearn_core::Matrix;

use super::control::{NEGLIGIBLE_SIGNAL, ROUNDING};
use crate::base::dense::{diagonal, of_columns};
use crate::base::vector::{combine, update, vectorised};

/// A factor F of a covariance K that is being built, one column at a time.
pub(crate) struct Pivoted {
    /// The diagonal of K − FFᵀ.
    pub(crate) remainder: Vec<f64>,
    /// Below these, the remainder is rounding.
    floors: Vec<f64>,
    pub(crate) columns: Vec<Vec<f64>>,
}

impl Pivoted {
    pub(crate) fn new(variances: Vec<f64>) -> Self {
        let floors = variances.iter().map(|variance| 1e-14 * variance).collect();
        Self { remainder: variances, floors, columns: Vec::new() }
    }

    /// The row with the most variance left, if that times its weight passes `least`.
    pub(crate) fn pivot(&self, weight: impl Fn(usize) -> f64, least: f64) -> Option<usize> {
        let mut best = (None, least);
        for (row, (&left, &floor)) in self.remainder.iter().zip(&self.floors).enumerate() {
            // Rounding must not decide between equals.
            if left > floor && left * weight(row) > (1.0 + 1e-6) * best.1 {
                best = (Some(row), left * weight(row));
            }
        }
        best.0
    }

    /// The next column of F, from the column of K at `pivot`.
    pub(crate) fn next(&self, pivot: usize, covariances: &[f64]) -> Vec<f64> {
        let unit = self.remainder[pivot].sqrt().recip();
        let mut parts: Vec<(f64, &[f64])> = Vec::with_capacity(self.columns.len() + 1);
        for column in self.columns.iter().filter(|column| column[pivot] != 0.0) {
            parts.push((-unit * column[pivot], column));
        }
        parts.push((unit, covariances));
        let mut column = vec![0.0; covariances.len()];
        combine(&mut column, &parts);
        vectorised(
            #[inline(always)]
            || {
                for ((entry, left), floor) in column.iter_mut().zip(&self.remainder).zip(&self.floors) {
                    // Rounding must not give a row more variance than it has, and subnormal numbers are slow.
                    let (size, most) = (entry.abs(), (left + floor).sqrt());
                    let size = if size > most { most } else { size };
                    *entry = if size < 1e-100 { 0.0 } else { size.copysign(*entry) };
                }
            },
        );
        column
    }

    pub(crate) fn push(&mut self, pivot: usize, column: Vec<f64>) {
        update(&mut self.remainder, &column, |left, entry| (left - entry * entry).max(0.0));
        self.remainder[pivot] = 0.0;
        self.columns.push(column);
    }
}

/// The columns of a factor of the `first` rows of a `matrix`, until no variance that is left passes `least` with its weight.
fn columns_until(matrix: &Matrix, first: usize, weight: impl Fn(usize) -> f64, least: f64) -> Vec<Vec<f64>> {
    let mut pivoted = Pivoted::new(diagonal(matrix)[..first].into());
    while let Some(pivot) = pivoted.pivot(&weight, least) {
        let column = pivoted.next(pivot, &matrix.column(pivot)[..first]);
        pivoted.push(pivot, column);
    }
    pivoted.columns
}

/// How many directions among the `first` columns a matrix of `products` tells from rounding.
pub(crate) fn rank(products: &Matrix, first: usize) -> usize {
    columns_until(products, first, |row| products[(row, row)].recip(), 1e4 * ROUNDING).len()
}

/// Rows of a regression with these `products`, whose last column is the response. They leave out what no column explains.
pub(super) fn reduced_rows(products: &Matrix) -> Vec<Vec<f64>> {
    let last = products.rows() - 1;
    columns_until(products, last + 1, |row| f64::from(row < last) / products[(row, row)], 10.0 * ROUNDING)
}

/// Vectors whose squares add up to a `covariance`, but for rounding.
pub(crate) fn root(covariance: &Matrix) -> Vec<Vec<f64>> {
    columns_until(covariance, covariance.rows(), |row| covariance[(row, row)].recip(), 10.0 * ROUNDING)
}

/// F with FFᵀ = `covariance`, but for what makes next to no signal in columns of these `energies`.
pub(crate) fn factor(covariance: &Matrix, energies: &[f64]) -> Matrix {
    of_columns(
        covariance.rows(),
        columns_until(covariance, covariance.rows(), |row| energies[row], NEGLIGIBLE_SIGNAL),
    )
}

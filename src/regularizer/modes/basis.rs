//! Least squares on a few columns, by modified Gram–Schmidt.

use crate::base::vector::{add_scaled, dot, norm, scaled};

/// Orthonormal columns Q, and the triangle R with A = QR. A column that adds nothing is 0 in both.
#[derive(Clone, Default)]
pub(super) struct Basis {
    pub(super) columns: Vec<Vec<f64>>,
    pub(super) triangle: Vec<Vec<f64>>,
}

impl Basis {
    /// Takes the basis out of `vector`, and returns how much there was of each column.
    pub(super) fn take_from(&self, vector: &mut [f64]) -> Vec<f64> {
        let take = |column: &Vec<f64>| {
            let along = dot(column, vector);
            add_scaled(vector, -along, column);
            along
        };
        self.columns.iter().map(take).collect()
    }

    pub(super) fn push(&mut self, mut column: Vec<f64>) {
        let whole = dot(&column, &column);
        let mut entries = self.take_from(&mut column);
        let size = Some(dot(&column, &column)).filter(|&left| left > 1e-16 * whole).map_or(0.0, f64::sqrt);
        let factor = if size > 0.0 { size.recip() } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= factor);
        entries.push(size);
        self.columns.push(column);
        self.triangle.push(entries);
    }

    /// The coefficients of the original columns that make `along` of the orthonormal ones.
    pub(super) fn solve(&self, mut along: Vec<f64>) -> Vec<f64> {
        for (j, entries) in self.triangle.iter().enumerate().rev() {
            let own = if entries[j] > 0.0 { along[j] / entries[j] } else { 0.0 };
            add_scaled(&mut along[..j], -own, entries);
            along[j] = own;
        }
        along
    }

    /// If column `k` added nothing, the coefficients that cancel as much of it as has the norm `size`.
    pub(super) fn cancelling(&self, k: usize, size: f64) -> Option<Vec<f64>> {
        let (entries, whole) = (&self.triangle[k], norm(&self.triangle[k]));
        (entries[k] == 0.0 && whole > 0.0).then(|| {
            let mut along = scaled(entries, -size / whole);
            along.resize(self.columns.len(), 0.0);
            let mut coefficients = self.solve(along);
            coefficients[k] = size / whole;
            coefficients
        })
    }
}

pub(crate) fn least_squares(columns: Vec<Vec<f64>>, mut target: Vec<f64>) -> Vec<f64> {
    let mut basis = Basis::default();
    columns.into_iter().for_each(|column| basis.push(column));
    basis.solve(basis.take_from(&mut target))
}

/// The `target`, less the `columns` times these `coefficients`.
pub(crate) fn residuals(columns: &[Vec<f64>], coefficients: &[f64], target: &[f64]) -> Vec<f64> {
    let mut left = target.to_vec();
    columns.iter().zip(coefficients).for_each(|(column, own)| add_scaled(&mut left, -own, column));
    left
}

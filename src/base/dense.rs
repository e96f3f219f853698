//! Small operations on dense matrices that no backend is needed for.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::vector::{add_scaled, dot};

pub(crate) fn block(matrix: &Matrix, rows: Range<usize>, columns: Range<usize>) -> Matrix {
    let mut part = Matrix::zeros(rows.len(), columns.len());
    columns
        .enumerate()
        .for_each(|(to, from)| part.column_mut(to).copy_from_slice(&matrix.column(from)[rows.clone()]));
    part
}

/// Adds `factor` times `part`, with its first entry at (`top`, `left`).
pub(crate) fn add_block(matrix: &mut Matrix, (top, left): (usize, usize), factor: f64, part: &Matrix) {
    (0..part.columns())
        .for_each(|j| add_scaled(&mut matrix.column_mut(left + j)[top..], factor, part.column(j)));
}

/// The rows and the columns with these indices.
pub(crate) fn pick(matrix: &Matrix, rows: &[usize], columns: &[usize]) -> Matrix {
    let mut values = Vec::with_capacity(rows.len() * columns.len());
    for column in columns.iter().map(|&column| matrix.column(column)) {
        values.extend(rows.iter().map(|&row| column[row]));
    }
    Matrix::from_column_major(rows.len(), columns.len(), values).expect("each column has all rows")
}

pub(crate) fn transposed(matrix: &Matrix) -> Matrix {
    // So many columns stay in the cache while their rows are read.
    const STRIP: usize = 32;
    let mut result = Matrix::zeros(matrix.columns(), matrix.rows());
    let height = matrix.rows().max(1);
    for (strip, left) in matrix.as_slice().chunks(STRIP * height).zip((0..).step_by(STRIP)) {
        for row in 0..height {
            let entries = result.column_mut(row)[left..].iter_mut();
            entries.zip(strip.chunks_exact(height)).for_each(|(entry, column)| *entry = column[row]);
        }
    }
    result
}

pub(crate) fn diagonal(matrix: &Matrix) -> Vec<f64> {
    (0..matrix.rows()).map(|l| matrix[(l, l)]).collect()
}

pub(crate) fn scale(matrix: &mut Matrix, factor: f64) {
    matrix.as_mut_slice().iter_mut().for_each(|entry| *entry *= factor);
}

pub(crate) fn add_to_diagonal(matrix: &mut Matrix, value: f64) {
    (0..matrix.rows()).for_each(|l| matrix[(l, l)] += value);
}

/// Adds `factor` times the product of `vector` with its own transpose.
pub(crate) fn add_outer(matrix: &mut Matrix, factor: f64, vector: &[f64]) {
    vector.iter().enumerate().for_each(|(j, entry)| add_scaled(matrix.column_mut(j), factor * entry, vector));
}

/// aᵀ·`matrix`·b, over as many rows and columns as `a` and `b` have entries.
pub(crate) fn between(a: &[f64], matrix: &Matrix, b: &[f64]) -> f64 {
    b.iter().enumerate().map(|(j, b)| b * dot(a, matrix.column(j))).sum()
}

/// L⁻¹·`vector`.
pub(crate) fn forward(lower: &Matrix, vector: &[f64]) -> Vec<f64> {
    let mut x = vector.to_vec();
    for j in 0..x.len() {
        x[j] /= lower[(j, j)];
        let known = x[j];
        add_scaled(&mut x[j + 1..], -known, &lower.column(j)[j + 1..]);
    }
    x
}

/// L⁻ᵀ·`vector`.
pub(crate) fn backward(lower: &Matrix, mut x: Vec<f64>) -> Vec<f64> {
    for j in (0..x.len()).rev() {
        x[j] = (x[j] - dot(&x[j + 1..], &lower.column(j)[j + 1..])) / lower[(j, j)];
    }
    x
}

/// log det(LLᵀ).
pub(crate) fn log_determinant(lower: &Matrix) -> f64 {
    2.0 * (0..lower.rows()).map(|l| lower[(l, l)].ln()).sum::<f64>()
}

/// Columns of this `height`, side by side.
pub(crate) fn of_columns<C: AsRef<[f64]>>(height: usize, columns: impl IntoIterator<Item = C>) -> Matrix {
    let columns = columns.into_iter();
    let mut values = Vec::with_capacity(height * columns.size_hint().0);
    let count = columns.map(|column| values.extend_from_slice(column.as_ref())).count();
    Matrix::from_column_major(height, count, values).expect("the columns are equally long")
}

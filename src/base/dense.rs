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
    Matrix::from_fn(rows.len(), columns.len(), |i, j| matrix.column(columns[j])[rows[i]])
}

pub(crate) fn transposed(matrix: &Matrix) -> Matrix {
    Matrix::from_fn(matrix.columns(), matrix.rows(), |i, j| matrix[(j, i)])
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

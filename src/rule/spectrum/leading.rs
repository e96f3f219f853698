//! The eigenpairs of a positive semidefinite matrix, at the cost of its rank where that is low.

use kernlearn_core::{Matrix, View};

use crate::base::vector::{add_scaled, dot, norm, scaled, sum_of, update};
use crate::base::{Engine, Result};

/// The eigenvalues, descending, and eigenvectors. Some below `cutoff` times the largest may be left out.
pub(super) fn eigen(matrix: Matrix, cutoff: f64, engine: &Engine) -> Result<(Vec<f64>, Matrix)> {
    let Some(range) = range(&matrix, cutoff, engine) else { return Ok(engine.eigen(matrix)?.into_parts()) };
    let mut inner =
        engine.multiply(range.view().transposed(), engine.multiply(matrix.view(), range.view()).view());
    inner.mirror_lower();
    let (values, rotation) = engine.eigen(inner)?.into_parts();
    Ok((values, engine.multiply(range.view(), rotation.view())))
}

/// An orthonormal basis of the numerical range, by pivoted Cholesky, unless its rank is too high to pay.
fn range(matrix: &Matrix, cutoff: f64, engine: &Engine) -> Option<Matrix> {
    const SMALLEST: usize = 96;
    let size = Some(matrix.rows()).filter(|&size| size >= SMALLEST)?;
    let mut rest: Vec<f64> = (0..size).map(|l| matrix[(l, l)]).collect();
    let mut factor: Vec<f64> = Vec::new();
    // The steps are products with a vector, which are slow beside a decomposition's own.
    for rank in 0..(size / 3).min(256) {
        let pivot =
            (0..size).max_by(|&a, &b| rest[a].total_cmp(&rest[b])).filter(|&pivot| rest[pivot] > 0.0)?;
        let row: Vec<f64> = factor.iter().skip(pivot).step_by(size).copied().collect();
        let mut column = matrix.column(pivot).to_vec();
        add_scaled(&mut column, -1.0, &engine.apply(View::new(&factor, size, rank), &row));
        factor.extend(scaled(&column, rest[pivot].sqrt().recip()));
        update(&mut rest, &factor[rank * size..], |rest, entry| rest - entry * entry);
        // The first column's square is at most the largest eigenvalue, and the trace bounds what is left.
        if sum_of(&rest, f64::abs) <= 0.25 * cutoff * dot(&factor[..size], &factor[..size]) {
            return Matrix::from_column_major(size, rank + 1, orthonormalised(factor, size, engine));
        }
    }
    None
}

fn orthonormalised(mut columns: Vec<f64>, size: usize, engine: &Engine) -> Vec<f64> {
    for count in 0..columns.len() / size {
        let (done, column) = columns[..(count + 1) * size].split_at_mut(count * size);
        let done = View::new(done, size, count);
        for _ in 0..2 {
            let along = engine.apply(done, &engine.apply(done.transposed(), column));
            add_scaled(column, -1.0, &along);
        }
        column.copy_from_slice(&scaled(column, norm(column).recip()));
    }
    columns
}

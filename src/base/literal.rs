//! Textbook linear algebra for the tests, which shares nothing with the library's.

use kernlearn_core::Matrix;

/// aᵀb.
pub(crate) fn inner(a: &Matrix, b: &Matrix) -> Matrix {
    Matrix::from_fn(a.columns(), b.columns(), |i, j| (0..a.rows()).map(|k| a[(k, i)] * b[(k, j)]).sum())
}

/// By Gauss–Jordan steps, of a positive definite matrix.
pub(crate) fn inverse(mut matrix: Matrix) -> Matrix {
    for k in 0..matrix.rows() {
        let pivot = matrix[(k, k)];
        matrix = Matrix::from_fn(matrix.rows(), matrix.rows(), |i, j| match (i == k, j == k) {
            (true, true) => 1.0 / pivot,
            (true, false) => matrix[(k, j)] / pivot,
            (false, true) => -matrix[(i, k)] / pivot,
            (false, false) => matrix[(i, j)] - matrix[(i, k)] * matrix[(k, j)] / pivot,
        });
    }
    matrix
}

/// Values with no pattern, and another set for each `speed`.
pub(crate) fn scrambled(count: usize, speed: f64) -> Vec<f64> {
    (0..count).map(|t| (speed * (t * t) as f64).sin()).collect()
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], case: impl std::fmt::Debug) {
    let size = expected.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
    assert_eq!(found.len(), expected.len());
    found
        .iter()
        .zip(expected)
        .for_each(|(a, b)| assert!((a - b).abs() < 1e-8 * size, "{case:?}: {a} for {b}"));
}

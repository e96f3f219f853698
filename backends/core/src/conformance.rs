//! Checks that every backend must pass. [`conformance_tests!`](crate::conformance_tests) runs them.
//!
//! Each check panics on failure. The expected values are plain sums in `f64`, or closed forms.

use std::f64::consts::PI;

use crate::{Backend, BackendError, Matrix, Scalar, View};

/// Defines the conformance tests for a backend, in `f32` and `f64`.
///
/// In a test file of the backend's crate, write `kernlearn_core::conformance_tests!(MyBackend);`.
#[macro_export]
macro_rules! conformance_tests {
    ($backend:expr) => {
        $crate::conformance_tests!(@each $backend;
            products gram_updates empty_matrices one_by_one known_spectrum rank_deficient all_ones
            badly_scaled repeated_eigenvalues not_finite cholesky);
    };
    (@each $backend:expr; $($check:ident)*) => {$(
        #[test]
        fn $check() {
            $crate::conformance::$check::<f32>(&$backend);
            $crate::conformance::$check::<f64>(&$backend);
        }
    )*};
}

const THREADS: [usize; 2] = [1, 3];

/// Products of each shape, with each factor transposed or not.
pub fn products<T: Scalar>(backend: &dyn Backend) {
    for (rows, inner, columns) in [(1, 1, 1), (3, 2, 4), (9, 70, 1), (1, 70, 9), (130, 67, 90)] {
        let (left, right) = (scattered::<T>(rows, inner), scattered::<T>(inner, columns));
        let (left_flipped, right_flipped) = (transpose(&left), transpose(&right));
        let expected = product(&left, &right);
        for left in [left.view(), left_flipped.view().transposed()] {
            for right in [right.view(), right_flipped.view().transposed()] {
                for threads in THREADS {
                    let actual = T::algebra(backend).multiply(left, right, threads);
                    assert_close(&actual, &expected, inner as f64, "product");
                }
            }
        }
    }
}

/// Gram updates add to what the lower triangle holds.
pub fn gram_updates<T: Scalar>(backend: &dyn Backend) {
    for (rows, size) in [(1, 1), (2, 5), (40, 3), (257, 131)] {
        let block = scattered::<T>(rows, size);
        let flipped = transpose(&block);
        let once = product(&flipped, &block);
        let twice = Matrix::from_fn(size, size, |i, j| 2.0 * once[(i, j)]);
        for threads in THREADS {
            let mut gram = Matrix::zeros(size, size);
            T::algebra(backend).gram_update(&mut gram, block.view(), threads);
            T::algebra(backend).gram_update(&mut gram, flipped.view().transposed(), threads);
            gram.mirror_lower();
            assert_close(&gram, &twice, 2.0 * rows as f64, "Gram update");
        }
    }
}

/// Any dimension may be zero.
pub fn empty_matrices<T: Scalar>(backend: &dyn Backend) {
    let algebra = T::algebra(backend);
    for (rows, inner, columns) in [(0, 0, 0), (3, 0, 2), (0, 3, 2), (3, 2, 0), (8, 0, 8)] {
        let (left, right) = (scattered::<T>(rows, inner), scattered::<T>(inner, columns));
        assert_eq!(algebra.multiply(left.view(), right.view(), 1), Matrix::zeros(rows, columns));
    }
    for (rows, size) in [(0, 0), (0, 3), (3, 0)] {
        let mut gram = Matrix::zeros(size, size);
        algebra.gram_update(&mut gram, View::new(&[], rows, size), 1);
        assert_eq!(gram, Matrix::zeros(size, size));
    }
    assert_spectrum::<T>(backend, &Matrix::zeros(0, 0), &[]);
}

/// A single entry is its own eigenvalue.
pub fn one_by_one<T: Scalar>(backend: &dyn Backend) {
    for value in [-2.5, 0.0, 7.0] {
        assert_spectrum::<T>(backend, &Matrix::from_fn(1, 1, |_, _| value), &[value]);
    }
}

/// The second-difference matrix, and a small matrix that defeats some singular value routines.
pub fn known_spectrum<T: Scalar>(backend: &dyn Backend) {
    for size in [2, 3, 17, 150] {
        let band = [2.0, -1.0, 0.0];
        let matrix = Matrix::from_fn(size, size, |i, j| band[i.abs_diff(j).min(2)]);
        let angle = PI / (size + 1) as f64;
        let values: Vec<f64> = (1..=size).map(|k| 2.0 + 2.0 * (k as f64 * angle).cos()).collect();
        assert_spectrum::<T>(backend, &matrix, &values);
    }
    // The Gram matrix of [[1, 2, 2], [2, -1, -1], [2, 1, -1]].
    let gram = [[9.0, 2.0, -2.0], [2.0, 6.0, 4.0], [-2.0, 4.0, 6.0]];
    assert_spectrum::<T>(backend, &Matrix::from_fn(3, 3, |i, j| gram[i][j]), &[10.0, 10.0, 1.0]);
}

/// Most eigenvalues are zero, or all of them.
pub fn rank_deficient<T: Scalar>(backend: &dyn Backend) {
    for (size, rank) in [(4, 0), (5, 2), (60, 7), (160, 40)] {
        let values: Vec<f64> = (0..size).map(|k: usize| f64::from(k < rank) / (1 + k) as f64).collect();
        assert_spectrum::<T>(backend, &with_spectrum(&values), &values);
    }
}

/// Matrices of ones have one eigenvalue that isn't zero.
pub fn all_ones<T: Scalar>(backend: &dyn Backend) {
    for size in (1..=40).chain([64, 129, 200, 300]) {
        let values: Vec<f64> = (0..size).map(|k| if k == 0 { size as f64 } else { 0.0 }).collect();
        assert_spectrum::<T>(backend, &Matrix::from_fn(size, size, |_, _| 1.0), &values);
    }
}

/// Entries whose squares over- or underflow, and eigenvalues of many magnitudes.
pub fn badly_scaled<T: Scalar>(backend: &dyn Backend) {
    let huge = T::max_value().widen().powf(0.8);
    for scale in [huge, 1.0, huge.recip()] {
        for size in [2, 12, 140] {
            let values: Vec<f64> = (0..size).map(|k| scale * 0.1_f64.powi(k)).collect();
            assert_spectrum::<T>(backend, &with_spectrum(&values), &values);
        }
    }
    // A slight coupling must turn the eigenvectors slightly, not by its rounding error.
    for coupling in [1e-4, 1e-7, 1e-9, 1e-12] {
        for diagonal in [[1.0, 0.25], [0.25, 1.0]] {
            let matrix = Matrix::from_fn(2, 2, |i, j| if i == j { diagonal[i] } else { coupling });
            let gap = f64::hypot(0.375, coupling);
            assert_spectrum::<T>(backend, &matrix, &[0.625 + gap, 0.625 - gap]);
        }
    }
}

/// Eigenvectors stay orthonormal within an eigenspace.
pub fn repeated_eigenvalues<T: Scalar>(backend: &dyn Backend) {
    for size in [3, 24, 150] {
        let values: Vec<f64> = (0..size).map(|k| [3.0, 1.0, -2.0][3 * k / size]).collect();
        assert_spectrum::<T>(backend, &with_spectrum(&values), &values);
        let identity = Matrix::from_fn(size, size, |i, j| f64::from(i == j));
        assert_spectrum::<T>(backend, &identity, &vec![1.0; size]);
    }
}

/// NaN and infinities give an error, and don't hang.
pub fn not_finite<T: Scalar>(backend: &dyn Backend) {
    for bad in [T::nan(), T::infinity(), T::neg_infinity()] {
        for size in [1, 2, 30] {
            let matrix = Matrix::from_fn(size, size, |i, j| if i + j == size - 1 { bad } else { T::one() });
            assert_eq!(T::algebra(backend).symmetric_eigen(matrix, 1), Err(BackendError::NotFinite));
        }
    }
}

/// A factor gives its matrix back and solves with it, and there is none unless the matrix is definite.
pub fn cholesky<T: Scalar>(backend: &dyn Backend) {
    let algebra = T::algebra(backend);
    for (size, threads) in
        [0, 1, 2, 17, 150].into_iter().flat_map(|size| THREADS.map(|threads| (size, threads)))
    {
        let values: Vec<f64> = (0..size).map(|k| 1.0 + (k % 3) as f64).collect();
        let (matrix, scale) = (with_spectrum(&values), 12.0 * size as f64);
        let lower_only =
            Matrix::from_fn(size, size, |i, j| T::narrow(if i >= j { matrix[(i, j)] } else { 9.0 }));
        let factor = algebra.cholesky(lower_only.clone(), threads).expect("a factor");
        assert_close(&algebra.multiply(factor.view(), factor.view().transposed(), 1), &matrix, scale, "LLᵀ");
        for columns in [0, 1, 40] {
            let mut solved = scattered::<T>(size, columns);
            algebra.solve_lower(&factor, &mut solved, threads);
            assert_close(&scattered::<T>(size, columns), &product(&factor, &solved), scale, "L·L⁻¹B");
        }
        for bad in [-1.0, 0.0, f64::NAN, f64::INFINITY].into_iter().filter(|_| size > 0) {
            let mut spoilt = lower_only.clone();
            spoilt[(size / 2, size / 2)] = T::narrow(bad);
            assert_eq!(algebra.cholesky(spoilt, threads), None, "a diagonal entry of {bad}");
        }
    }
}

fn assert_spectrum<T: Scalar>(backend: &dyn Backend, matrix: &Matrix<f64>, values: &[f64]) {
    let size = values.len();
    let growth = 4.0 * size as f64;
    let scale = growth * values.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
    for threads in THREADS {
        let narrowed = Matrix::from_fn(size, size, |i, j| T::narrow(matrix[(i, j)]));
        let eigen = T::algebra(backend).symmetric_eigen(narrowed, threads).expect("a decomposition");
        let (found, vectors) = (eigen.values(), eigen.vectors());
        assert!(found.is_sorted_by(|a, b| a >= b), "eigenvalues must descend");
        let found_column = Matrix::from_fn(found.len(), 1, |i, _| found[i]);
        assert_close(&found_column, &Matrix::from_fn(size, 1, |i, _| values[i]), scale, "eigenvalues");

        let narrow = |wide: Matrix<f64>| Matrix::from_fn(size, size, |i, j| T::narrow(wide[(i, j)]));
        let identity = Matrix::from_fn(size, size, |i, j| f64::from(i == j));
        assert_close(&narrow(product(&transpose(vectors), vectors)), &identity, growth, "VᵀV");
        let weighted = Matrix::from_fn(size, size, |i, j| vectors[(i, j)] * found[j]);
        assert_close(&narrow(product(&weighted, &transpose(vectors))), matrix, scale, "VΛVᵀ");
    }
}

fn assert_close<T: Scalar>(actual: &Matrix<T>, expected: &Matrix<f64>, scale: f64, what: &str) {
    let shape = (expected.rows(), expected.columns());
    assert_eq!((actual.rows(), actual.columns()), shape, "shape of {what}");
    let tolerance = 4.0 * scale * T::epsilon().widen();
    for (actual, expected) in actual.as_slice().iter().zip(expected.as_slice()) {
        let close = (actual.widen() - expected).abs() <= tolerance;
        assert!(close, "{what} of shape {shape:?}: {actual:?} is not {expected:?} to {tolerance:e}");
    }
}

/// `Q diag(values) Qᵀ`, where Q is the orthogonal sine transform.
fn with_spectrum(values: &[f64]) -> Matrix<f64> {
    let size = values.len();
    let period = 2 * (size + 1);
    let sines = Matrix::from_fn(size, size, |i, j| {
        let turn = ((i + 1) * (j + 1) % period) as f64 / period as f64;
        (4.0 / period as f64).sqrt() * (2.0 * PI * turn).sin()
    });
    let mut matrix = product(&Matrix::from_fn(size, size, |i, j| sines[(i, j)] * values[j]), &sines);
    matrix.mirror_lower();
    matrix
}

/// Entries in [-1, 1] without a pattern that could hide a swapped index.
fn scattered<T: Scalar>(rows: usize, columns: usize) -> Matrix<T> {
    Matrix::from_fn(rows, columns, |i, j| T::narrow(((1 + 7 * i * i + 13 * j + i * j) as f64).sin()))
}

fn transpose<T: Scalar>(matrix: &Matrix<T>) -> Matrix<T> {
    Matrix::from_fn(matrix.columns(), matrix.rows(), |i, j| matrix[(j, i)])
}

fn product<T: Scalar>(left: &Matrix<T>, right: &Matrix<T>) -> Matrix<f64> {
    Matrix::from_fn(left.rows(), right.columns(), |i, j| {
        (0..left.columns()).map(|k| left[(i, k)].widen() * right[(k, j)].widen()).sum()
    })
}

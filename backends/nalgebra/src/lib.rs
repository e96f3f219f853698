//! The [nalgebra] backend of kernlearn: pure Rust, on one thread for each call.

use kernlearn_core::{
    Algebra, Backend, BackendError, Eigen, Matrix, Scalar, View, lower_factor, lower_panels,
};
pub use nalgebra;
use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector, Dim, RawStorage, RealField, SymmetricEigen};

/// Computes with nalgebra.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Nalgebra;

impl Backend for Nalgebra {
    fn name(&self) -> &'static str {
        "nalgebra"
    }
}

impl<T: Scalar + RealField> Algebra<T> for Nalgebra {
    fn multiply(&self, left: View<'_, T>, right: View<'_, T>, _threads: usize) -> Matrix<T> {
        if left.as_slice().is_empty() || right.as_slice().is_empty() {
            return Matrix::zeros(left.rows(), right.columns());
        }
        // `tr_mul` spares the copy, but only products with a vector are fast in it.
        let product = match (left.is_row_major(), right.columns()) {
            (true, 1) => stored(left).tr_mul(&owned(right)),
            (true, _) => owned(left) * owned(right),
            (false, _) => stored(left) * owned(right),
        };
        from_matrix(&product)
    }

    fn gram_update(&self, gram: &mut Matrix<T>, block: View<'_, T>, _threads: usize) {
        if block.as_slice().is_empty() {
            return;
        }
        let size = gram.rows();
        let (left, right) = (owned(block.transposed()), owned(block));
        let mut gram = DMatrixViewMut::from_slice(gram.as_mut_slice(), size, size);
        for panel in lower_panels(size) {
            let (rows, columns) = (left.rows_range(panel.start..), right.columns_range(panel.clone()));
            gram.view_range_mut(panel.start.., panel).gemm(T::one(), &rows, &columns, T::one());
        }
    }

    fn symmetric_eigen(&self, matrix: Matrix<T>, _threads: usize) -> Result<Eigen<T>, BackendError> {
        Eigen::compute(matrix, |matrix| {
            // On a matrix such as all ones, nalgebra's rounding errors shrink until they underflow.
            // Adding the identity stops that, and moves no eigenvector.
            [T::zero(), T::one()].into_iter().find_map(|shift| shifted_eigen(&matrix, shift))
        })
    }

    fn cholesky(&self, matrix: Matrix<T>, _threads: usize) -> Option<Matrix<T>> {
        lower_factor(from_matrix(to_matrix(&matrix).cholesky()?.l_dirty()))
    }

    fn solve_lower(&self, lower: &Matrix<T>, right: &mut Matrix<T>, _threads: usize) {
        if !right.as_slice().is_empty() {
            let (rows, columns) = (right.rows(), right.columns());
            stored(lower.view()).solve_lower_triangular_mut(&mut DMatrixViewMut::from_slice(
                right.as_mut_slice(),
                rows,
                columns,
            ));
        }
    }
}

fn shifted_eigen<T: Scalar + RealField>(matrix: &Matrix<T>, shift: T) -> Option<(Vec<T>, Matrix<T>)> {
    let size = matrix.rows();
    let shifted = to_matrix(matrix) + DMatrix::from_diagonal_element(size, size, shift);
    // nalgebra iterates for ever unless it is given a cap; this one is LAPACK's.
    let eigen = SymmetricEigen::try_new(shifted, T::epsilon(), 30 * size)?;
    let is_finite =
        eigen.eigenvalues.iter().chain(&eigen.eigenvectors).all(|value| value.widen().is_finite());
    is_finite.then(|| (from_vector(&eigen.eigenvalues.add_scalar(-shift)), from_matrix(&eigen.eigenvectors)))
}

/// The entries as they lie in memory: the transpose of a row-major view.
fn stored<T: Scalar>(view: View<'_, T>) -> DMatrixView<'_, T> {
    let view = if view.is_row_major() { view.transposed() } else { view };
    DMatrixView::from_slice(view.as_slice(), view.rows(), view.columns())
}

fn owned<T: Scalar>(view: View<'_, T>) -> DMatrix<T> {
    if view.is_row_major() { stored(view).transpose() } else { stored(view).into_owned() }
}

/// Copies in a nalgebra matrix, or a view of one.
pub fn from_matrix<T: Scalar, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    matrix: &nalgebra::Matrix<T, R, C, S>,
) -> Matrix<T> {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// Copies a matrix out to nalgebra.
pub fn to_matrix<T: Scalar>(matrix: &Matrix<T>) -> DMatrix<T> {
    DMatrix::from_column_slice(matrix.rows(), matrix.columns(), matrix.as_slice())
}

/// Copies in a nalgebra column, or a view of one.
pub fn from_vector<T: Scalar, R: Dim, S: RawStorage<T, R>>(vector: &nalgebra::Vector<T, R, S>) -> Vec<T> {
    vector.iter().copied().collect()
}

/// Copies a slice out to nalgebra.
pub fn to_vector<T: Scalar>(values: &[T]) -> DVector<T> {
    DVector::from_column_slice(values)
}

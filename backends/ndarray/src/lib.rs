//! The [ndarray] backend of kernlearn, over the system's OpenBLAS and its LAPACK.
//!
//! OpenBLAS keeps its own threads; `OPENBLAS_NUM_THREADS` caps them.

use kernlearn_core::{
    Algebra, Backend, BackendError, Eigen, Matrix, Scalar, View, lower_factor, lower_panels,
};
pub use ndarray;
use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};
use ndarray_linalg::{CholeskyInto, EighInto, Lapack, UPLO};

/// Computes with ndarray and LAPACK.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Ndarray;

impl Backend for Ndarray {
    fn name(&self) -> &'static str {
        "ndarray"
    }
}

impl<T: Scalar + Lapack<Real = T>> Algebra<T> for Ndarray {
    fn multiply(&self, left: View<'_, T>, right: View<'_, T>, _threads: usize) -> Matrix<T> {
        let mut product = Matrix::zeros(left.rows(), right.columns());
        general_mat_mul(T::one(), &borrow(left), &borrow(right), T::zero(), &mut borrow_mut(&mut product));
        product
    }

    fn gram_update(&self, gram: &mut Matrix<T>, block: View<'_, T>, _threads: usize) {
        let (block, mut gram) = (borrow(block), borrow_mut(gram));
        for panel in lower_panels(gram.nrows()) {
            let left = block.slice_axis(Axis(1), (panel.start..).into());
            let right = block.slice_axis(Axis(1), panel.clone().into());
            let mut below = gram.slice_axis_mut(Axis(0), (panel.start..).into());
            let mut target = below.slice_axis_mut(Axis(1), panel.into());
            general_mat_mul(T::one(), &left.t(), &right, T::one(), &mut target);
        }
    }

    fn symmetric_eigen(&self, matrix: Matrix<T>, _threads: usize) -> Result<Eigen<T>, BackendError> {
        Eigen::compute(matrix, |matrix| {
            // `eigh` treats row-major input by swapping its axes. Column-major input, with both
            // triangles filled, reaches LAPACK as it is.
            let (values, vectors) = to_matrix(&matrix).eigh_into(UPLO::Lower).ok()?;
            Some((values.to_vec(), from_matrix(vectors.view())))
        })
    }

    fn cholesky(&self, matrix: Matrix<T>, _threads: usize) -> Option<Matrix<T>> {
        // LAPACK takes no empty matrix.
        if matrix.rows() == 0 {
            return Some(matrix);
        }
        lower_factor(from_matrix(to_matrix(&matrix).cholesky_into(UPLO::Lower).ok()?.view()))
    }

    fn solve_lower(&self, lower: &Matrix<T>, right: &mut Matrix<T>, _threads: usize) {
        // Products do nearly all of the work, around panels that are solved by substitution.
        const PANEL: usize = 32;
        let (lower, mut right) = (borrow(lower.view()), borrow_mut(right));
        for start in (0..lower.nrows()).step_by(PANEL) {
            let end = lower.nrows().min(start + PANEL);
            let (known, rest) = right.view_mut().split_at(Axis(0), start);
            let mut panel = rest.split_at(Axis(0), end - start).0;
            let rows = lower.slice_axis(Axis(0), (start..end).into());
            general_mat_mul(
                -T::one(),
                &rows.slice_axis(Axis(1), (..start).into()),
                &known,
                T::one(),
                &mut panel,
            );
            for mut x in panel.columns_mut() {
                for i in 0..end - start {
                    x[i] = (0..i).fold(x[i], |rest, k| rest - rows[(i, start + k)] * x[k])
                        / rows[(i, start + i)];
                }
            }
        }
    }
}

fn borrow<T>(view: View<'_, T>) -> ArrayView2<'_, T> {
    let shape = (view.rows(), view.columns()).set_f(!view.is_row_major());
    ArrayView2::from_shape(shape, view.as_slice()).expect("a view's values fill it")
}

fn borrow_mut<T: Scalar>(matrix: &mut Matrix<T>) -> ArrayViewMut2<'_, T> {
    let shape = (matrix.rows(), matrix.columns()).f();
    ArrayViewMut2::from_shape(shape, matrix.as_mut_slice()).expect("a matrix's values fill it")
}

/// Copies in a two-dimensional array of any memory order.
pub fn from_matrix<T: Scalar>(matrix: ArrayView2<'_, T>) -> Matrix<T> {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// Copies a matrix out to ndarray, in column-major order.
pub fn to_matrix<T: Scalar>(matrix: &Matrix<T>) -> Array2<T> {
    borrow(matrix.view()).to_owned()
}

/// Copies in a one-dimensional array.
pub fn from_vector<T: Scalar>(vector: ArrayView1<'_, T>) -> Vec<T> {
    vector.to_vec()
}

/// Copies a slice out to ndarray.
pub fn to_vector<T: Scalar>(values: &[T]) -> Array1<T> {
    Array1::from(values.to_vec())
}

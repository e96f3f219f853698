//! The [faer] backend of kernlearn: pure Rust, with vector instructions chosen at run time.

pub use faer;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltParams, cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::traits::RealField;
use faer::{Accum, Col, ColRef, Mat, MatMut, MatRef, Par};
use kernlearn_core::{Algebra, Backend, BackendError, Eigen, Matrix, Scalar, View, lower_factor};

/// Computes with faer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Faer;

impl Backend for Faer {
    fn name(&self) -> &'static str {
        "faer"
    }
}

// A macro, not a generic impl, so that faer is compiled once, here, and not in each user's crate.
macro_rules! algebra {
    ($type:ty) => {
        impl Algebra<$type> for Faer {
            fn multiply(
                &self,
                left: View<'_, $type>,
                right: View<'_, $type>,
                threads: usize,
            ) -> Matrix<$type> {
                multiply(left, right, threads)
            }

            fn gram_update(&self, gram: &mut Matrix<$type>, block: View<'_, $type>, threads: usize) {
                gram_update(gram, block, threads);
            }

            fn symmetric_eigen(
                &self,
                matrix: Matrix<$type>,
                threads: usize,
            ) -> Result<Eigen<$type>, BackendError> {
                Eigen::compute(matrix, |matrix| decompose(&matrix, threads))
            }

            fn cholesky(&self, matrix: Matrix<$type>, threads: usize) -> Option<Matrix<$type>> {
                cholesky(matrix, threads)
            }

            fn solve_lower(&self, lower: &Matrix<$type>, right: &mut Matrix<$type>, threads: usize) {
                let par = parallelism(threads, lower.rows().pow(2) * right.columns() / 2);
                solve_lower_triangular_in_place(borrow(lower.view()), borrow_mut(right), par);
            }
        }
    };
}

algebra!(f32);
algebra!(f64);

fn multiply<T: Scalar + RealField>(left: View<'_, T>, right: View<'_, T>, threads: usize) -> Matrix<T> {
    let mut product = Matrix::zeros(left.rows(), right.columns());
    let par = parallelism(threads, left.rows() * left.columns() * right.columns());
    matmul(borrow_mut(&mut product), Accum::Replace, borrow(left), borrow(right), T::narrow(1.0), par);
    product
}

fn gram_update<T: Scalar + RealField>(gram: &mut Matrix<T>, block: View<'_, T>, threads: usize) {
    let par = parallelism(threads, block.rows() * block.columns().pow(2) / 2);
    triangular::matmul(
        borrow_mut(gram),
        BlockStructure::TriangularLower,
        Accum::Add,
        borrow(block.transposed()),
        BlockStructure::Rectangular,
        borrow(block),
        BlockStructure::Rectangular,
        T::narrow(1.0),
        par,
    );
}

fn decompose<T: Scalar + RealField>(matrix: &Matrix<T>, threads: usize) -> Option<(Vec<T>, Matrix<T>)> {
    let size = matrix.rows();
    let par = parallelism(threads, size.pow(3) / 16);
    let scratch = self_adjoint_evd_scratch::<T>(size, ComputeEigenvectors::Yes, par, Default::default());
    let mut values = Diag::<T>::zeros(size);
    let mut vectors = Matrix::zeros(size, size);
    self_adjoint_evd(
        borrow(matrix.view()),
        values.as_mut(),
        Some(borrow_mut(&mut vectors)),
        par,
        MemStack::new(&mut MemBuffer::new(scratch)),
        Default::default(),
    )
    .ok()?;
    Some((from_vector(values.column_vector()), vectors))
}

fn cholesky<T: Scalar + RealField>(mut matrix: Matrix<T>, threads: usize) -> Option<Matrix<T>> {
    let par = parallelism(threads, matrix.rows().pow(3) / 24);
    // A third faster than faer's own choice on the small matrices that tuning factorises by the thousand.
    let params = LltParams { recursion_threshold: 32, ..faer::Auto::<T>::auto() }.into();
    let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<T>(matrix.rows(), par, params));
    cholesky_in_place(borrow_mut(&mut matrix), Default::default(), par, MemStack::new(&mut scratch), params)
        .ok()?;
    lower_factor(matrix)
}

/// Waking threads costs more than they save on fewer multiplications than this.
fn parallelism(threads: usize, multiplications: usize) -> Par {
    if threads > 1 && multiplications > 1 << 21 { Par::rayon(threads) } else { Par::Seq }
}

fn borrow<T>(view: View<'_, T>) -> MatRef<'_, T> {
    if view.is_row_major() {
        MatRef::from_row_major_slice(view.as_slice(), view.rows(), view.columns())
    } else {
        MatRef::from_column_major_slice(view.as_slice(), view.rows(), view.columns())
    }
}

fn borrow_mut<T: Scalar>(matrix: &mut Matrix<T>) -> MatMut<'_, T> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// Copies a faer matrix in.
pub fn from_matrix<T: Scalar>(matrix: MatRef<'_, T>) -> Matrix<T> {
    Matrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
}

/// Copies a matrix out to faer.
pub fn to_matrix<T: Scalar>(matrix: &Matrix<T>) -> Mat<T> {
    Mat::from_fn(matrix.rows(), matrix.columns(), |i, j| matrix[(i, j)])
}

/// Copies a faer column in.
pub fn from_vector<T: Scalar>(vector: ColRef<'_, T>) -> Vec<T> {
    vector.iter().copied().collect()
}

/// Copies a slice out to faer.
pub fn to_vector<T: Scalar>(values: &[T]) -> Col<T> {
    Col::from_fn(values.len(), |i| values[i])
}

use std::fmt::Debug;
use std::ops::Range;

use crate::{Eigen, Matrix, Scalar, View};

/// A dense linear-algebra library, in both precisions.
pub trait Backend: Algebra<f32> + Algebra<f64> + Debug + Send + Sync {
    /// The name that results report, such as `"faer"`.
    fn name(&self) -> &'static str;
}

/// The operations of a [`Backend`] in one precision.
///
/// `threads` is how many threads a call may use, at least 1; a backend may use fewer. Shapes that
/// don't match are the caller's mistake, and may panic. Any dimension may be zero.
pub trait Algebra<T: Scalar> {
    /// The product `left · right`.
    fn multiply(&self, left: View<'_, T>, right: View<'_, T>, threads: usize) -> Matrix<T>;

    /// Adds `blockᵀ · block` to the lower triangle of `gram`. The upper may hold anything after.
    fn gram_update(&self, gram: &mut Matrix<T>, block: View<'_, T>, threads: usize);

    /// Decomposes a symmetric matrix, of which both triangles are filled.
    ///
    /// # Errors
    /// If an entry isn't finite, or the iteration doesn't converge. [`Eigen::compute`] does the
    /// checks, the scaling and the sorting around a library's own routine.
    fn symmetric_eigen(&self, matrix: Matrix<T>, threads: usize) -> Result<Eigen<T>, BackendError>;

    /// The lower triangular L with L·Lᵀ = `matrix`, of which the lower triangle is read.
    /// `None` unless that is finite and positive definite. By default it takes plain loops.
    fn cholesky(&self, mut matrix: Matrix<T>, _threads: usize) -> Option<Matrix<T>> {
        let size = matrix.rows();
        for j in 0..size {
            let (done, column) = matrix.as_mut_slice()[..(j + 1) * size].split_at_mut(j * size);
            for earlier in done.chunks(size) {
                column[j..]
                    .iter_mut()
                    .zip(&earlier[j..])
                    .for_each(|(entry, &other)| *entry -= other * earlier[j]);
            }
            let root = column[j].sqrt();
            column[j..].iter_mut().for_each(|entry| *entry /= root);
        }
        lower_factor(matrix)
    }

    /// Replaces `right` by L⁻¹·`right`, for a factor L from [`cholesky`](Self::cholesky).
    fn solve_lower(&self, lower: &Matrix<T>, right: &mut Matrix<T>, _threads: usize) {
        for column in 0..right.columns() {
            let x = right.column_mut(column);
            for j in 0..x.len() {
                let known = x[j] / lower[(j, j)];
                x[j..]
                    .iter_mut()
                    .zip(&lower.column(j)[j..])
                    .for_each(|(entry, &other)| *entry -= other * known);
                x[j] = known;
            }
        }
    }
}

/// Finishes a library's Cholesky factor: clears the upper triangle, and refuses a diagonal that
/// isn't positive and finite.
pub fn lower_factor<T: Scalar>(mut factor: Matrix<T>) -> Option<Matrix<T>> {
    (0..factor.columns()).for_each(|j| factor.column_mut(j)[..j].fill(T::zero()));
    (0..factor.rows()).all(|l| factor[(l, l)] > T::zero() && factor[(l, l)].is_finite()).then_some(factor)
}

/// Why a backend couldn't decompose a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BackendError {
    /// The matrix holds NaN or an infinity, or an eigenvalue overflows.
    #[error("the matrix to decompose isn't finite; rescale the data nearer to 1")]
    NotFinite,
    /// The library's iteration gave up.
    #[error("the eigendecomposition didn't converge; try another backend")]
    NoConvergence,
}

/// Splits `0..size` into panels of columns, for a library with no symmetric product of its own.
///
/// Multiplying only the rows `panel.start..` of each panel fills the lower triangle at little more
/// than half the cost of the whole product.
pub fn lower_panels(size: usize) -> impl Iterator<Item = Range<usize>> {
    let width = (size / 8).clamp(48, 256);
    (0..size).step_by(width).map(move |start| start..size.min(start + width))
}

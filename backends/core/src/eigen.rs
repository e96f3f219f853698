use crate::{BackendError, Matrix, Scalar};

/// A symmetric eigendecomposition, largest eigenvalue first, with orthonormal eigenvectors.
#[derive(Clone, Debug, PartialEq)]
pub struct Eigen<T = f64> {
    values: Vec<T>,
    vectors: Matrix<T>,
}

impl<T: Scalar> Eigen<T> {
    /// Runs a library's eigensolver safely, and sorts what it returns.
    ///
    /// `solve` gets a finite matrix of at least one row, whose largest entry is about 1. It returns
    /// the eigenvalues in any order and the eigenvectors as columns, or `None` if it gave up.
    ///
    /// # Errors
    /// If `matrix` or the result isn't finite, or `solve` gave up.
    pub fn compute(
        mut matrix: Matrix<T>,
        solve: impl FnOnce(Matrix<T>) -> Option<(Vec<T>, Matrix<T>)>,
    ) -> Result<Self, BackendError> {
        let size = matrix.rows();
        if !all_finite(matrix.as_slice()) {
            return Err(BackendError::NotFinite);
        }
        let scale = matrix.as_slice().iter().fold(T::zero(), |most, entry| most.max(entry.abs()));
        if scale == T::zero() {
            let vectors = Matrix::from_fn(size, size, |i, j| T::narrow(f64::from(i == j)));
            return Ok(Self { values: vec![T::zero(); size], vectors });
        }
        // Entries this small can't move an eigenvalue, but their squares underflow in the solvers.
        let negligible = T::epsilon().powi(2);
        for entry in matrix.as_mut_slice() {
            let scaled = *entry / scale;
            *entry = if scaled.abs() < negligible { T::zero() } else { scaled };
        }

        let (values, unsorted) = solve(matrix)
            .filter(|(values, vectors)| all_finite(values) && all_finite(vectors.as_slice()))
            .ok_or(BackendError::NoConvergence)?;
        let mut order: Vec<usize> = (0..size).collect();
        order.sort_by(|&a, &b| values[b].widen().total_cmp(&values[a].widen()));
        let mut vectors = Matrix::zeros(size, size);
        for (to, &from) in order.iter().enumerate() {
            vectors.column_mut(to).copy_from_slice(unsorted.column(from));
        }
        let values: Vec<T> = order.iter().map(|&index| values[index] * scale).collect();
        if all_finite(&values) { Ok(Self { values, vectors }) } else { Err(BackendError::NotFinite) }
    }

    /// The eigenvalues, in descending order.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The eigenvectors, a column for each eigenvalue.
    pub fn vectors(&self) -> &Matrix<T> {
        &self.vectors
    }

    /// Gives up the eigenvalues and eigenvectors.
    pub fn into_parts(self) -> (Vec<T>, Matrix<T>) {
        (self.values, self.vectors)
    }
}

fn all_finite<T: Scalar>(values: &[T]) -> bool {
    values.iter().all(|value| value.is_finite())
}

//! A backend of plain loops, which the built-in ones are held against even where there is only one.

use kernlearn::backend::{Algebra, Backend, BackendError, Eigen, View};
use kernlearn::{Matrix, Scalar};

#[derive(Clone, Copy, Debug)]
pub struct Textbook;

impl Backend for Textbook {
    fn name(&self) -> &'static str {
        "textbook"
    }
}

fn columns<T: Scalar>(view: View<'_, T>) -> Vec<Vec<f64>> {
    let at =
        |i: usize, j: usize| if view.is_row_major() { i * view.columns() + j } else { j * view.rows() + i };
    (0..view.columns())
        .map(|j| (0..view.rows()).map(|i| view.as_slice()[at(i, j)].widen()).collect())
        .collect()
}

impl<T: Scalar> Algebra<T> for Textbook {
    fn multiply(&self, left: View<'_, T>, right: View<'_, T>, _: usize) -> Matrix<T> {
        let (rows, columns) = (columns(left.transposed()), columns(right));
        Matrix::from_fn(rows.len(), columns.len(), |i, j| {
            T::narrow(crate::support::dot(&rows[i], &columns[j]))
        })
    }

    fn gram_update(&self, gram: &mut Matrix<T>, block: View<'_, T>, threads: usize) {
        let update = self.multiply(block.transposed(), block, threads);
        gram.as_mut_slice().iter_mut().zip(update.into_vec()).for_each(|(sum, term)| *sum += term);
    }

    /// Jacobi's rotations.
    fn symmetric_eigen(&self, matrix: Matrix<T>, _: usize) -> Result<Eigen<T>, BackendError> {
        Eigen::compute(matrix, |matrix| {
            let (size, mut a) = (matrix.rows(), columns(matrix.view()));
            let mut v: Vec<Vec<f64>> =
                (0..size).map(|j| (0..size).map(|i| f64::from(i == j)).collect()).collect();
            for (p, q) in (0..80).flat_map(|_| (0..size).flat_map(|q| (0..q).map(move |p| (p, q)))) {
                if a[q][p].abs() < 1e-16 {
                    continue;
                }
                let (sine, cosine) = (0.5 * (2.0 * a[q][p] / (a[q][q] - a[p][p])).atan()).sin_cos();
                let turn = |x: f64, y: f64| (cosine * x - sine * y, sine * x + cosine * y);
                for matrix in [&mut a, &mut v] {
                    let [left, right] = matrix.get_disjoint_mut([p, q]).ok()?;
                    left.iter_mut().zip(right).for_each(|(x, y)| (*x, *y) = turn(*x, *y));
                }
                a.iter_mut().for_each(|column| (column[p], column[q]) = turn(column[p], column[q]));
            }
            Some((
                (0..size).map(|l| T::narrow(a[l][l])).collect(),
                Matrix::from_fn(size, size, |i, j| T::narrow(v[j][i])),
            ))
        })
    }
}

kernlearn_core::conformance_tests!(Textbook);

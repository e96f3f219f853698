use std::ops::{Index, IndexMut};

use crate::Scalar;

/// A dense matrix, stored column after column. Index it with `(row, column)`.
///
/// As with a slice, an index outside the matrix panics.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matrix<T = f64> {
    rows: usize,
    columns: usize,
    values: Vec<T>,
}

impl<T: Scalar> Matrix<T> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let values = vec![T::zero(); rows * columns];
        Self { rows, columns, values }
    }

    /// The matrix whose entries are `entry(row, column)`.
    pub fn from_fn(rows: usize, columns: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Vec::with_capacity(rows * columns);
        for column in 0..columns {
            values.extend((0..rows).map(|row| entry(row, column)));
        }
        Self { rows, columns, values }
    }

    /// Takes `values` column after column; `None` unless there are `rows × columns` of them.
    pub fn from_column_major(rows: usize, columns: usize, values: Vec<T>) -> Option<Self> {
        (rows.checked_mul(columns) == Some(values.len())).then_some(Self { rows, columns, values })
    }

    /// Copies a list of rows; `None` if their lengths differ.
    pub fn from_rows<R: AsRef<[T]>>(rows: &[R]) -> Option<Self> {
        let columns = rows.first().map_or(0, |row| row.as_ref().len());
        let even = rows.iter().all(|row| row.as_ref().len() == columns);
        even.then(|| Self::from_fn(rows.len(), columns, |i, j| rows[i].as_ref()[j]))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// One column.
    pub fn column(&self, column: usize) -> &[T] {
        &self.values[column * self.rows..][..self.rows]
    }

    /// One column, to write to.
    pub fn column_mut(&mut self, column: usize) -> &mut [T] {
        &mut self.values[column * self.rows..][..self.rows]
    }

    /// All entries, column after column.
    pub fn as_slice(&self) -> &[T] {
        &self.values
    }

    /// All entries, column after column, to write to.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// Gives up the entries, column after column.
    pub fn into_vec(self) -> Vec<T> {
        self.values
    }

    /// Drops all but the first `columns` columns.
    pub fn truncate_columns(&mut self, columns: usize) {
        self.columns = self.columns.min(columns);
        self.values.truncate(self.rows * self.columns);
    }

    /// Copies the lower triangle of a square matrix onto the upper.
    pub fn mirror_lower(&mut self) {
        // Square tiles keep both the rows read and the rows written in the cache.
        const TILE: usize = 32;
        let size = self.rows;
        for left in (0..size).step_by(TILE) {
            for top in (left..size).step_by(TILE) {
                for row in top..size.min(top + TILE) {
                    for column in left..row.min(left + TILE) {
                        self[(column, row)] = self[(row, column)];
                    }
                }
            }
        }
    }

    /// Borrows the matrix as a factor of a product.
    pub fn view(&self) -> View<'_, T> {
        View::new(&self.values, self.rows, self.columns)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &T {
        assert!(row < self.rows, "row {row} of a matrix with {} rows", self.rows);
        &self.values[column * self.rows + row]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut T {
        assert!(row < self.rows, "row {row} of a matrix with {} rows", self.rows);
        &mut self.values[column * self.rows + row]
    }
}

/// A borrowed matrix, or its transpose.
#[derive(Clone, Copy, Debug)]
pub struct View<'a, T = f64> {
    values: &'a [T],
    rows: usize,
    columns: usize,
    row_major: bool,
}

impl<'a, T> View<'a, T> {
    /// Reads `values` column after column.
    ///
    /// # Panics
    /// Unless there are `rows × columns` values.
    pub fn new(values: &'a [T], rows: usize, columns: usize) -> Self {
        assert_eq!(values.len(), rows * columns, "the values must fill the view");
        Self { values, rows, columns, row_major: false }
    }

    /// Reads `values` as a single column.
    pub fn column(values: &'a [T]) -> Self {
        Self::new(values, values.len(), 1)
    }

    /// The transpose, without a copy.
    #[must_use]
    pub fn transposed(self) -> Self {
        Self { rows: self.columns, columns: self.rows, row_major: !self.row_major, ..self }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Whether [`as_slice`](Self::as_slice) runs row after row, not column after column.
    pub fn is_row_major(&self) -> bool {
        self.row_major
    }

    /// All entries, in the order that they are stored in.
    pub fn as_slice(&self) -> &'a [T] {
        self.values
    }
}

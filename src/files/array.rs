use std::io::{self, Read};
use std::ops::Range;

use super::bytes::{Bytes, Shared};
use super::element::Element;
use super::spool::Spool;
use crate::base::vector::first_infinite;
use crate::base::{Error, Result, refuse};

/// The values that are handled at a time.
const CHUNK: usize = 1 << 16;

/// A matrix that stays in its file, or in a temporary one, and is read in pieces.
#[derive(Clone)]
pub struct Array {
    name: String,
    bytes: Shared,
    start: u64,
    element: Element,
    rows: usize,
    columns: usize,
    /// Whether the bytes run column after column.
    by_columns: bool,
    /// Whether rows and columns have changed places since the file, whose places errors give.
    flipped: bool,
    /// The lengths of its axes in the file, if that gave them.
    shape: Vec<usize>,
}

impl Spool {
    /// The values, row after row.
    pub fn finish(self, rows: usize, columns: usize) -> Result<Array> {
        Ok(Array::new(self.into_bytes()?, 0, Element::DOUBLE, rows, columns))
    }
}

impl Array {
    /// One row.
    pub fn of(values: &[f64]) -> Result<Self> {
        let mut spool = Spool::new();
        values.chunks(CHUNK).try_for_each(|chunk| spool.extend(chunk))?;
        spool.finish(1, values.len())
    }

    /// Values that start at byte `start`, row after row.
    pub(super) fn new(
        bytes: Box<dyn Bytes>,
        start: u64,
        element: Element,
        rows: usize,
        columns: usize,
    ) -> Self {
        Self {
            name: String::new(),
            bytes: Shared::new(bytes),
            start,
            element,
            rows,
            columns,
            by_columns: false,
            flipped: false,
            shape: Vec::new(),
        }
    }

    /// Copies values out of a stream that can't be read in any order.
    pub(super) fn copied(stream: impl Read, element: Element, rows: usize, columns: usize) -> Result<Self> {
        let (mut spool, length) = (Spool::new(), (rows * columns * element.size) as u64);
        if io::copy(&mut stream.take(length), &mut spool)? < length {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        Ok(Self { element, ..spool.finish(rows, columns)? })
    }

    /// Says that the values run column after column.
    pub(super) fn stored_by_columns(self, by_columns: bool) -> Self {
        Self { by_columns, ..self }
    }

    pub(super) fn shaped(self, dimensions: &[u64]) -> Self {
        Self { shape: dimensions.iter().map(|&length| length as usize).collect(), ..self }
    }

    /// Refuses an array of more than two axes.
    pub(super) fn matrix(self) -> Result<Self> {
        if self.shape.iter().filter(|&&length| length != 1).count() > 2 {
            refuse!(
                "the array has the shape {:?}; save a vector, or a matrix with a record in each row",
                self.shape
            );
        }
        Ok(self)
    }

    /// The lengths of its axes, and whether the first runs fastest.
    pub(super) fn layout(&self) -> (Vec<usize>, bool) {
        (
            if self.shape.is_empty() { vec![self.rows, self.columns] } else { self.shape.clone() },
            self.by_columns,
        )
    }

    /// The same values, as they are stored, in rows of this length.
    pub(super) fn in_rows_of(self, columns: usize) -> Self {
        Self {
            rows: self.rows * self.columns / columns,
            columns,
            by_columns: false,
            shape: Vec::new(),
            ..self
        }
    }

    pub fn named(self, name: String) -> Self {
        Self { name, ..self }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Whether any value isn't missing.
    pub(super) fn has_values(&self) -> Result<bool> {
        let count = self.rows * self.columns;
        for first in (0..count).step_by(1024) {
            if self.stored(first, (count - first).min(1024))?.iter().any(|value| !value.is_nan()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn is_empty(&self) -> bool {
        self.rows == 0 || self.columns == 0
    }

    /// The matrix, or its transpose, with each row in one stretch so that it can be read.
    pub fn oriented(self, transpose: bool) -> Result<Self> {
        let (rows, columns) = if transpose { (self.columns, self.rows) } else { (self.rows, self.columns) };
        let by_columns = self.by_columns != transpose && rows > 1 && columns > 1;
        let array = Self { rows, columns, by_columns, flipped: self.flipped != transpose, ..self };
        if by_columns { array.regrouped() } else { Ok(array) }
    }

    /// Copies a matrix stored by columns into rows, a tile at a time.
    fn regrouped(self) -> Result<Self> {
        const TILE: usize = 1 << 19;
        let height = self.rows.min(724.max(TILE / self.columns));
        let width = self.columns.min(TILE / height);
        let mut spool = Spool::new();
        for top in (0..self.rows).step_by(height) {
            for left in (0..self.columns).step_by(width) {
                let (height, width) = (height.min(self.rows - top), width.min(self.columns - left));
                let mut tile = Vec::with_capacity(height * width);
                // Whole columns lie in one stretch.
                let (reads, length) = if height == self.rows { (1, height * width) } else { (width, height) };
                for column in left..left + reads {
                    tile.extend(self.stored(column * self.rows + top, length)?);
                }
                for row in 0..height {
                    if width < self.columns {
                        spool.move_to((top + row) * self.columns + left)?;
                    }
                    tile[row..].iter().step_by(height).try_for_each(|&value| spool.push(value))?;
                }
            }
        }
        Ok(Self { name: self.name, flipped: self.flipped, ..spool.finish(self.rows, self.columns)? })
    }

    /// The column with this number, counted from 1; or the whole matrix.
    pub(super) fn column(self, number: Option<&str>) -> Result<Self> {
        let Some(number) = number else { return Ok(self) };
        self.clone().matrix()?;
        let Some(column) = number.parse::<usize>().ok().filter(|column| (1..=self.columns).contains(column))
        else {
            refuse!(
                "there is no column {number:?}; the columns have no names, and are numbered 1 to {}",
                self.columns
            );
        };
        if self.by_columns || self.columns == 1 {
            let start = self.start + ((column - 1) * self.rows * self.element.size) as u64;
            return Ok(Self { start, shape: Vec::new(), columns: 1, by_columns: false, ..self });
        }
        let (mut spool, height) = (Spool::new(), (CHUNK / self.columns).max(1));
        for top in (0..self.rows).step_by(height) {
            let rows = self.stored(top * self.columns, height.min(self.rows - top) * self.columns)?;
            spool.extend(&rows[column - 1..].iter().step_by(self.columns).copied().collect::<Vec<_>>())?;
        }
        spool.finish(self.rows, 1)
    }

    /// Part of a row, of a matrix that is [`oriented`](Self::oriented). It may run on into the next rows.
    pub fn read(&self, row: usize, columns: Range<usize>) -> Result<Vec<f64>> {
        let first = row * self.columns + columns.start;
        let values = self.stored(first, columns.len()).map_err(|error| error.within(&self.name))?;
        if let Some(index) = first_infinite(&values).map(|at| first + at) {
            let (row, column) = (index / self.columns + 1, index % self.columns + 1);
            let (row, column) = if self.flipped { (column, row) } else { (row, column) };
            return Err(infinite(row as u64, column).within(&self.name));
        }
        Ok(values)
    }

    /// Part of a row, in pieces of modest size.
    pub fn chunks(&self, row: usize, columns: Range<usize>) -> impl Iterator<Item = Result<Vec<f64>>> {
        columns.clone().step_by(CHUNK).map(move |start| self.read(row, start..columns.end.min(start + CHUNK)))
    }

    fn stored(&self, first: usize, count: usize) -> Result<Vec<f64>> {
        let mut buffer = vec![0; count * self.element.size];
        self.bytes.read_at(self.start + (first * self.element.size) as u64, &mut buffer)?;
        Ok(self.element.decode(&buffer))
    }
}

pub(super) fn infinite(row: u64, column: usize) -> Error {
    Error::Unreadable(format!(
        "row {row}, column {column}: the value is infinite; correct it, or mark it as missing with NaN"
    ))
}

/// The rows and columns of an array with these dimensions, of which at most two may pass 1.
pub(super) fn matrix_shape(dimensions: &[u64]) -> Result<(usize, usize)> {
    let long: Vec<u64> = dimensions.iter().copied().filter(|&length| length != 1).collect();
    let (rows, columns) = match (dimensions, &long[..]) {
        (&[rows, columns], _) | (_, &[rows, columns]) => (rows, columns),
        (_, &[rows]) => (rows, 1),
        (_, []) => (1, 1),
        (_, [first, rest @ ..]) => {
            (*first, rest.iter().fold(1_u64, |size, &length| size.saturating_mul(length)))
        }
    };
    if rows.checked_mul(columns).is_none_or(|count| count > 1 << 48) {
        refuse!("the header claims {rows} × {columns} values, more than any file holds; save the file again");
    }
    Ok((rows as usize, columns as usize))
}

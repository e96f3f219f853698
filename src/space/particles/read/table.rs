//! Named columns, from any source.

use crate::base::Result;

/// How a column is to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Plain numbers.
    Numbers,
    /// Numbers, dates in days, or times of day in seconds.
    Times,
    /// Truth values, as 1 and 0.
    Flags,
    /// Any text.
    Labels,
}

/// The values of a column.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values {
    /// For labels, a code from 1 for each row. NaN marks a missing value.
    pub numbers: Vec<f64>,
    /// The label of each code.
    pub labels: Vec<String>,
    /// For dates, the Julian day that they count from.
    pub origin: Option<i32>,
}

impl Values {
    pub(super) fn label(&self, row: usize) -> Option<&str> {
        self.labels.get((self.numbers[row] as usize).wrapping_sub(1)).map(String::as_str)
    }
}

impl From<Vec<f64>> for Values {
    fn from(numbers: Vec<f64>) -> Self {
        Self { numbers, ..Self::default() }
    }
}

/// Columns with a row for each particle, in one frame or in all.
pub trait Table {
    /// The parts of a column of vectors are numbered, as in `pos[1]`.
    fn headers(&self) -> &[String];

    /// The values of some columns, in that order.
    ///
    /// # Errors
    /// If one doesn't hold what it should.
    fn read(&self, wanted: &[(usize, Content)]) -> Result<Vec<Values>>;
}

/// Columns that were read already.
impl Table for (Vec<String>, Vec<Values>) {
    fn headers(&self) -> &[String] {
        &self.0
    }

    fn read(&self, wanted: &[(usize, Content)]) -> Result<Vec<Values>> {
        Ok(wanted.iter().map(|&(column, _)| self.1[column].clone()).collect())
    }
}

//! Named columns, from any source.

use crate::base::text::quoted;
use crate::base::{Error, Result};
use crate::data::time::{ClockReader, Entry, Scale};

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

    /// Numbers as their own labels.
    fn as_labels(&self) -> Self {
        let mut distinct: Vec<f64> = self.numbers.iter().copied().filter(|number| !number.is_nan()).collect();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let code = |number: &f64| {
            distinct.binary_search_by(|own| own.total_cmp(number)).map_or(f64::NAN, |at| at as f64 + 1.0)
        };
        Self {
            numbers: self.numbers.iter().map(code).collect(),
            labels: distinct.iter().map(f64::to_string).collect(),
            origin: None,
        }
    }

    /// Labels as the times that they spell.
    fn as_times(&self, header: &str) -> Option<Self> {
        let entries: Vec<Entry> = self.labels.iter().map(|label| Entry::parse(label)).collect();
        let mut reader = ClockReader::of(&[(header.into(), entries.clone())], 0);
        let times: Vec<f64> = entries.iter().map(|&entry| reader.read(|_| entry)).collect::<Option<_>>()?;
        let time = |&code: &f64| times.get((code as usize).wrapping_sub(1)).copied().unwrap_or(f64::NAN);
        let origin = reader.scale().and_then(Scale::origin);
        Some(Self { numbers: self.numbers.iter().map(time).collect(), labels: Vec::new(), origin })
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
        let read = |&(column, content): &(usize, Content)| {
            let (header, values) = (&self.0[column], &self.1[column]);
            let lacks =
                |what: &str| Error::Mismatch(format!("the column {} must hold {what}", quoted(header)));
            match (content, values.labels.is_empty()) {
                (Content::Labels, true) => Ok(values.as_labels()),
                (Content::Labels, false) | (_, true) => Ok(values.clone()),
                (Content::Times, false) => values.as_times(header).ok_or_else(|| lacks("times")),
                (_, false) => Err(lacks("numbers")),
            }
        };
        wanted.iter().map(read).collect()
    }
}

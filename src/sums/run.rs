use std::ops::Range;

use kernlearn_core::Scalar;

use crate::base::vector::{all_finite, widened};

/// The rows `first`, `first + stride`, and so on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RowRun {
    pub(super) first: usize,
    pub(super) stride: usize,
    pub(crate) rows: usize,
}

impl RowRun {
    pub(crate) fn all(rows: usize) -> Self {
        Self { first: 0, stride: 1, rows }
    }

    pub(crate) fn positions(self) -> impl Iterator<Item = usize> {
        (0..self.rows).map(move |row| self.first + row * self.stride)
    }

    /// The rows as ranges of neighbours.
    pub(crate) fn ranges(self) -> impl Iterator<Item = Range<usize>> {
        let (count, length) = if self.stride == 1 { (1, self.rows) } else { (self.rows, 1) };
        self.positions().take(count).map(move |start| start..start + length)
    }

    pub(crate) fn part(self, rows: Range<usize>) -> Self {
        Self { first: self.first + rows.start * self.stride, rows: rows.len(), ..self }
    }

    /// The unbroken parts at which `values` aren't missing.
    pub(crate) fn where_present<T: Scalar>(self, values: &[T]) -> Vec<Self> {
        self.stretches(values).into_iter().map(|stretch| self.part(stretch)).collect()
    }

    /// The same as ranges of its own rows.
    pub(super) fn stretches<T: Scalar>(self, values: &[T]) -> Vec<Range<usize>> {
        match self.stride {
            1 => stretches(&values[self.first..][..self.rows]),
            _ => stretches(&self.gather(values)),
        }
    }

    pub(crate) fn gather<T: Scalar>(self, values: &[T]) -> Vec<f64> {
        match self.stride {
            1 => widened(&values[self.first..][..self.rows]),
            _ => self.positions().map(|position| values[position].widen()).collect(),
        }
    }
}

/// The unbroken stretches of values that aren't missing.
pub(crate) fn stretches<T: Scalar>(values: &[T]) -> Vec<Range<usize>> {
    if all_finite(values) {
        return Some(0..values.len()).into_iter().filter(|all| !all.is_empty()).collect();
    }
    let mut start = 0;
    let ranges = values.split(|value| value.is_nan()).map(|stretch| {
        let range = start..start + stretch.len();
        start = range.end + 1;
        range
    });
    ranges.filter(|range| !range.is_empty()).collect()
}

//! Rows that lie between the points of the grid.

use std::ops::Range;

use super::design::Columns;
use crate::base::vector::all_finite;
use crate::base::{Engine, Error, Result};
use crate::learn::input::loaded::Loaded;

/// Each row is on the line from its point to a neighbour. Where that neighbour is unknown, it stays at its point.
pub(super) struct Shifted<'a> {
    /// With one more on either side.
    points: Box<dyn Loaded + 'a>,
    shifts: Vec<f64>,
    size: usize,
}

impl<'a> Shifted<'a> {
    pub(super) fn new(
        columns: &'a dyn Columns,
        run: usize,
        rows: Range<isize>,
        mut shifts: Vec<f64>,
    ) -> Result<Self> {
        shifts.iter_mut().filter(|shift| shift.is_nan()).for_each(|shift| *shift = 0.0);
        if let Some(shift) = shifts.iter().find(|shift| shift.abs() > 1.0) {
            return Err(Error::invalid_option("shifts", shift, "from -1 to 1"));
        }
        Ok(Self { points: columns.load(run, rows.start - 1..rows.end + 1)?, shifts, size: columns.size() })
    }

    /// Among the points.
    fn neighbour(&self, row: usize) -> usize {
        if self.shifts[row] < 0.0 { row } else { row + 2 }
    }
}

impl Loaded for Shifted<'_> {
    fn fill(&self, rows: &[usize], out: &mut [f64]) {
        self.points.fill(&rows.iter().map(|row| row + 1).collect::<Vec<_>>(), out);
        let mut beside = vec![0.0; self.size];
        for (at, &row) in rows.iter().enumerate() {
            self.points.fill(&[self.neighbour(row)], &mut beside);
            if all_finite(&beside) {
                for (column, beside) in out.chunks_mut(rows.len()).zip(&beside) {
                    column[at] += self.shifts[row].abs() * (beside - column[at]);
                }
            }
        }
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let made = self.points.respond(taps, &vec![0.0; wanted.len() + 2], engine)?;
        let at = |row: usize| match made[self.neighbour(row)] {
            beside if beside.is_finite() => made[row + 1] + self.shifts[row].abs() * (beside - made[row + 1]),
            _ => made[row + 1],
        };
        Ok((0..wanted.len()).map(at).collect())
    }
}

//! Makes the rows of one job, as sliding windows where it can and as dense tiles elsewhere.

use std::ops::Range;

use kernlearn_core::Scalar;

use crate::base::{Engine, Result};
use crate::operator::Operator;
use crate::quadrature::Columns;
use crate::sums::{Block, RowRun, Rows, Sums, Tile, Window, stretches};

/// Shorter runs cost less as dense rows.
pub(super) const SHORTEST_RUN: usize = 32;

/// Some neighbouring points of one record.
pub(crate) struct Job<'a, O: Operator<T>, T: Scalar> {
    pub(crate) operator: &'a O,
    pub(crate) input: &'a O::Input,
    pub(crate) points: &'a [O::Point],
    /// Rows whose response is missing are passed over.
    pub(crate) response: Option<&'a [T]>,
    pub(crate) weights: Option<&'a [f64]>,
}

/// What a window does at a missing response.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AtGap {
    /// It ends, as sums by correlation need.
    End,
    /// It goes on, and whoever takes it leaves that row out.
    GoOn,
}

impl<'a, O: Operator<T>, T: Scalar> Job<'a, O, T> {
    pub(crate) fn response(&self) -> &'a [T] {
        self.response.unwrap_or_default()
    }

    /// The sums of some of its `rows`, under its weights if it has any.
    pub(super) fn sums(&self, rows: &Rows<'_>) -> Sums {
        let response = rows.gather(self.response());
        match (self.weights, rows) {
            (Some(weights), Rows::Dense { values, .. }) => {
                Sums::weighted(values, &response, &rows.gather(weights)).0
            }
            _ => rows.sums(&response),
        }
    }

    /// Offers each window of at least `shortest` rows to `take`, which says whether it took it.
    /// Returns the rows that are left for the dense path.
    pub(super) fn slide(
        &self,
        columns: Columns<'_>,
        at_gap: AtGap,
        shortest: usize,
        mut take: impl FnMut(Window<'_>) -> bool,
    ) -> Vec<RowRun> {
        let Some(shift) = self.operator.shift_structure(self.input, self.points, columns.nodes) else {
            return vec![RowRun::all(self.points.len())];
        };
        let shift = shift.under(columns.hats);
        let (whole, mut left) = shift.runs();
        let cut =
            |run: RowRun| if at_gap == AtGap::End { run.where_present(self.response()) } else { vec![run] };
        left.extend(
            whole.into_iter().flat_map(cut).filter(|&run| !(run.rows >= shortest && take(shift.window(run)))),
        );
        left
    }

    /// Adds `rows` to the tile, and hands it to `sink` whenever it is full.
    pub(super) fn fill(
        &self,
        rows: Vec<RowRun>,
        columns: Columns<'_>,
        tile: &mut Tile<T>,
        mut sink: impl FnMut(&mut Tile<T>),
    ) -> Result<()> {
        let fill = |part: Range<usize>, block: &mut Block<'_, T>| {
            let points = &self.points[part];
            block.fill(columns, |nodes, block| self.operator.fill_block(self.input, points, nodes, block));
        };
        for rows in rows.into_iter().flat_map(RowRun::ranges) {
            let Some(response) = self.response else {
                tile.extend(rows, None, fill, &mut sink)?;
                continue;
            };
            for stretch in stretches(&response[rows.clone()]) {
                tile.extend(
                    rows.start + stretch.start..rows.start + stretch.end,
                    self.response,
                    fill,
                    &mut sink,
                )?;
            }
        }
        Ok(())
    }

    /// Hands all usable rows to `visit`. Sliding rows are offered only where `accept` takes them.
    pub(crate) fn walk(
        &self,
        columns: Columns<'_>,
        tile: &mut Tile<T>,
        accept: impl Fn(&Rows<'_>) -> bool,
        mut visit: impl FnMut(&Rows<'_>),
    ) -> Result<()> {
        let dense = self.slide(columns, AtGap::GoOn, SHORTEST_RUN, |window| {
            Some(Rows::Sliding(window)).filter(&accept).map(|rows| visit(&rows)).is_some()
        });
        let mut sink = |tile: &mut Tile<T>| visit(&Rows::of_tile(tile));
        self.fill(dense, columns, tile, &mut sink)?;
        tile.drain(sink)
    }
}

/// Σₗ `taps`ₗ g(x, sₗ) at each point of the job, and NaN where the row is dropped.
pub(crate) fn respond<O: Operator<T>, T: Scalar>(
    job: &Job<'_, O, T>,
    columns: Columns<'_>,
    taps: &[f64],
    tile: &mut Tile<T>,
    engine: &Engine,
) -> Result<Vec<f64>> {
    let mut values = vec![f64::NAN; job.points.len()];
    let place = |rows: &Rows<'_>| {
        rows.positions()
            .into_iter()
            .zip(rows.forward(taps, engine))
            .for_each(|(row, value)| values[row] = value);
    };
    job.walk(columns, tile, |_| true, place)?;
    Ok(values)
}

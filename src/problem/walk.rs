//! Makes the rows of one job, as sliding windows where it can and as dense tiles elsewhere.

use std::ops::Range;

use kernlearn_core::Scalar;

use crate::base::{Engine, Result};
use crate::moments::{Block, RowRun, Rows, Shift, Tile, stretches};
use crate::operator::Operator;

/// Shorter runs cost less as dense rows.
pub(super) const SHORTEST_RUN: usize = 32;

/// Some neighbouring points of one record.
pub(crate) struct Job<'a, O: Operator<T>, T: Scalar> {
    pub(crate) operator: &'a O,
    pub(crate) input: &'a O::Input,
    pub(crate) points: &'a [O::Point],
    /// Rows whose response is missing are passed over.
    pub(crate) response: Option<&'a [T]>,
}

impl<'a, O: Operator<T>, T: Scalar> Job<'a, O, T> {
    pub(crate) fn response(&self) -> &'a [T] {
        self.response.unwrap_or_default()
    }

    pub(super) fn shift(&self, nodes: &[f64]) -> Option<Shift<'a, T>> {
        self.operator.shift_structure(self.input, self.points, nodes)
    }

    /// Adds `rows` to the tile, and hands it to `sink` whenever it is full.
    pub(super) fn fill(
        &self,
        rows: impl Iterator<Item = Range<usize>>,
        nodes: &[f64],
        tile: &mut Tile<T>,
        mut sink: impl FnMut(&mut Tile<T>),
    ) -> Result<()> {
        let fill = |part: Range<usize>, block: &mut Block<'_, T>| {
            self.operator.fill_block(self.input, &self.points[part], nodes, block);
        };
        for rows in rows {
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
        nodes: &[f64],
        tile: &mut Tile<T>,
        accept: impl Fn(&Rows<'_>) -> bool,
        mut visit: impl FnMut(&Rows<'_>),
    ) -> Result<()> {
        let mut dense = vec![RowRun::all(self.points.len())];
        if let Some(shift) = self.shift(nodes) {
            let whole;
            (whole, dense) = shift.runs();
            for run in whole {
                let rows =
                    (run.rows >= SHORTEST_RUN).then(|| Rows::Sliding(shift.window(run))).filter(&accept);
                match rows {
                    Some(rows) => visit(&rows),
                    None => dense.push(run),
                }
            }
        }
        let mut sink = |tile: &mut Tile<T>| visit(&Rows::of_tile(tile));
        self.fill(dense.into_iter().flat_map(RowRun::ranges), nodes, tile, &mut sink)?;
        tile.drain(sink)
    }
}

/// Σₗ `taps`ₗ g(x, sₗ) at each point of the job, and NaN where the row is dropped.
pub(crate) fn respond<O: Operator<T>, T: Scalar>(
    job: &Job<'_, O, T>,
    nodes: &[f64],
    taps: &[f64],
    tile: &mut Tile<T>,
    engine: &Engine,
) -> Result<Vec<f64>> {
    let mut values = vec![f64::NAN; job.points.len()];
    job.walk(
        nodes,
        tile,
        |_| true,
        |rows| {
            rows.positions()
                .into_iter()
                .zip(rows.forward(taps, engine))
                .for_each(|(row, value)| values[row] = value);
        },
    )?;
    Ok(values)
}

//! The passes over a problem's rows, with the further columns beside them.

use kernlearn_core::{Matrix, Scalar, View};

use super::column::Column;
use crate::base::dense::transposed;
use crate::base::vector::{all_finite, dot, first_infinite};
use crate::base::{Engine, Error, Result, Stage};
use crate::learn::input::cause::loaded;
use crate::operator::Operator;
use crate::passes::problem::Problem;

/// A problem's rows, whatever its operator.
pub(super) trait Rows: Sync {
    /// Hands `visit` a tile at a time, with the index of its first row. A row holds the kernel's columns, so many `spare`
    /// entries, the response and its weight.
    fn tiles(&self, spare: usize, engine: &Engine, visit: &mut dyn FnMut(usize, &mut [f64])) -> Result<()>;
}

impl<O: Operator<T>, T: Scalar> Rows for Problem<'_, O, T> {
    fn tiles(&self, spare: usize, engine: &Engine, visit: &mut dyn FnMut(usize, &mut [f64])) -> Result<()> {
        const TILE: usize = 480;
        let width = self.grid().size() + spare + 2;
        let mut done = 0;
        self.for_each_record(|record| {
            let starts: Vec<usize> = (0..record.points().len()).step_by(TILE).collect();
            let filled = |&start: &usize, _: &Engine| {
                let points = &record.points()[start..record.points().len().min(start + TILE)];
                let mut columns = Matrix::zeros(points.len(), width);
                let rows: Vec<usize> = (0..points.len()).collect();
                loaded(self.operator(), record.input(), points, self.grid())?
                    .fill(&rows, &mut columns.as_mut_slice()[..points.len() * self.grid().size()]);
                let mut tile = transposed(&columns).into_vec();
                for (row, index) in tile.chunks_mut(width).zip(start..) {
                    let weight = record.weights().map_or(1.0, |weights| weights[index]);
                    row[width - 2..].copy_from_slice(&[record.response()[index].widen(), weight]);
                }
                match first_infinite(&tile) {
                    Some(_) => Err(Error::Infinite("a value of the operator's functional g".into())),
                    None => Ok(tile),
                }
            };
            for some in starts.chunks(2 * engine.threads()) {
                for mut tile in engine.map(some, TILE * width, filled)? {
                    visit(done, &mut tile);
                    done += tile.len() / width;
                }
                engine.report(Stage::Rows, done as u64, self.offered_rows())?;
            }
            Ok(())
        })
    }
}

/// The rows, and the point about which any damping is made linear.
pub(super) struct Design<'a> {
    pub(super) rows: &'a dyn Rows,
    pub(super) nodes: usize,
    pub(super) columns: &'a [Column],
    /// The kernel's taps, and then the unknown of each column.
    pub(super) about: Vec<f64>,
}

/// Of the weighted columns and, last, the response.
pub(super) struct Sums {
    pub(super) products: Matrix,
    pub(super) rows: f64,
    pub(super) weight: f64,
}

/// The rows that were used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Compared {
    /// Each one's place among all rows.
    pub(crate) rows: Vec<usize>,
    pub(crate) measured: Vec<f64>,
    pub(crate) predicted: Vec<f64>,
    /// Weighted.
    pub(crate) residuals: Vec<f64>,
}

impl Design<'_> {
    pub(super) fn size(&self) -> usize {
        self.nodes + self.columns.len()
    }

    pub(super) fn dampings(&self) -> impl Iterator<Item = (usize, &Column)> {
        (self.nodes..).zip(self.columns).filter(|(_, column)| column.rate().is_some())
    }

    /// Fills in the further columns of the row with this `index`, and returns its prediction. A damping's column is the
    /// derivative in its rate, and the response gains what that column makes at the present rate.
    fn complete(&self, index: usize, row: &mut [f64]) -> f64 {
        let size = self.size();
        for (entry, column) in row[self.nodes..].iter_mut().zip(self.columns) {
            *entry = if column.rate().is_some() { 0.0 } else { column.at(index) };
        }
        let exponent: f64 = self.dampings().map(|(at, column)| self.about[at] * column.at(index)).sum();
        if exponent != 0.0 {
            let factor = (-exponent).exp();
            row[..size].iter_mut().for_each(|entry| *entry *= factor);
        }
        let predicted = dot(&row[..size], &self.about);
        // Before the first fit, the response stands in for its prediction.
        let level = if predicted == 0.0 { row[size] } else { predicted };
        self.dampings().for_each(|(at, column)| row[at] = -level * column.at(index));
        row[size] -= level * exponent;
        predicted
    }

    pub(super) fn sums(&self, engine: &Engine) -> Result<Sums> {
        let width = self.size() + 1;
        let mut sums = Sums { products: Matrix::zeros(width, width), rows: 0.0, weight: 0.0 };
        let (mut kept, mut offered) = (Vec::new(), 0);
        self.rows.tiles(self.columns.len(), engine, &mut |first, tile| {
            kept.clear();
            for (index, row) in (first..).zip(tile.chunks_mut(width + 1)) {
                self.complete(index, row);
                offered = index + 1;
                if all_finite(row) {
                    let scale = row[width].sqrt();
                    kept.extend(row[..width].iter().map(|entry| entry * scale));
                    (sums.rows, sums.weight) = (sums.rows + 1.0, sums.weight + row[width]);
                }
            }
            if !kept.is_empty() {
                engine.gram_update(
                    &mut sums.products,
                    View::new(&kept, width, kept.len() / width).transposed(),
                );
            }
        })?;
        for Column { name, values, .. } in self.columns {
            if let Some(values) =
                values.as_ref().filter(|values| values.len() != offered || first_infinite(values).is_some())
            {
                let count = values.len();
                return Err(Error::Mismatch(format!(
                    "the column {name} has {count} values for {offered} rows; give a finite one, or NaN, for each"
                )));
            }
        }
        if sums.rows < 3.0 + self.columns.len() as f64 {
            return Err(Error::unusable(
                format!("only {} of {offered} values can be used", sums.rows),
                "give more of them",
            ));
        }
        sums.products.mirror_lower();
        Ok(sums)
    }

    pub(super) fn compared(&self, engine: &Engine) -> Result<Compared> {
        let (size, mut compared) = (self.size(), Compared::default());
        self.rows.tiles(self.columns.len(), engine, &mut |first, tile| {
            for (index, row) in (first..).zip(tile.chunks_mut(size + 2)) {
                let (measured, predicted) = (row[size], self.complete(index, row));
                if all_finite(row) {
                    compared.rows.push(index);
                    compared.measured.push(measured);
                    compared.predicted.push(predicted);
                    compared.residuals.push((measured - predicted) * row[size + 1].sqrt());
                }
            }
        })?;
        Ok(compared)
    }
}

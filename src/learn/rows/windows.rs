//! The products of windows that slide along several series together.
//!
//! Column i of a series is its values from i on. So G[i+1, j+1] is G[i, j], plus the product of the
//! values that enter, less that of those that leave, and correlations give the first row and column.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::statistics::{Cell, Fold};
use crate::base::fft::{Fft, add_correlation};
use crate::base::vector::{add_scaled, mean, sum};
use crate::learn::errors::ORDER;

/// Series that share their rows: the inputs, and then responses, which aren't paired with each other.
pub(super) struct WindowProducts {
    /// Each about its `level`.
    series: Vec<Vec<f64>>,
    levels: Vec<f64>,
    inputs: usize,
    rows: usize,
}

impl WindowProducts {
    pub(super) fn new(series: &[&[f64]], inputs: usize, rows: usize) -> Self {
        let levels: Vec<f64> = series.iter().map(|series| mean(series)).collect();
        let series = series
            .iter()
            .zip(&levels)
            .map(|(series, level)| series.iter().map(|value| value - level).collect())
            .collect();
        Self { series, levels, inputs, rows }
    }

    fn width(&self, series: usize) -> usize {
        self.series[series].len() + 1 - self.rows
    }

    fn are_paired(&self, a: usize, b: usize) -> bool {
        a == b || a.min(b) < self.inputs
    }

    /// For each pair (a, b), the products of a's first column with each column of b.
    fn first_rows(&self) -> Vec<Vec<Vec<f64>>> {
        let count = self.series.len();
        let widest = (0..count).map(|series| self.width(series)).max().unwrap_or(1);
        let mut fft = Fft::for_blocks(widest, self.rows);
        let pairs: Vec<(usize, usize)> = (0..count)
            .flat_map(|a| (0..count).map(move |b| (a, b)))
            .filter(|&(a, b)| self.are_paired(a, b))
            .collect();
        let (mut sums, mut firsts, mut wholes) =
            (vec![fft.zeros(); pairs.len()], vec![fft.zeros(); count], vec![fft.zeros(); count]);
        let length = fft.block(widest);
        for rows in (0..self.rows).step_by(length).map(|start| start..self.rows.min(start + length)) {
            for (index, series) in self.series.iter().enumerate() {
                fft.transform_into(&series[rows.clone()], &mut firsts[index]);
                fft.transform_into(&series[rows.start..rows.end + self.width(index) - 1], &mut wholes[index]);
            }
            pairs
                .iter()
                .zip(&mut sums)
                .for_each(|(&(a, b), sum)| add_correlation(sum, &firsts[a], &wholes[b]));
        }
        let mut first_rows = vec![vec![Vec::new(); count]; count];
        pairs
            .iter()
            .zip(&mut sums)
            .for_each(|(&(a, b), sum)| first_rows[a][b] = fft.invert(sum, self.width(b)));
        first_rows
    }

    pub(super) fn add_to(&self, fold: &mut Fold, run: usize) {
        let (count, rows) = (self.series.len(), self.rows);
        let columns: Vec<Range<usize>> = (0..count)
            .scan(0, |start, series| Some(std::mem::replace(start, *start + self.width(series))..*start))
            .collect();
        let (shared, first_rows) = (columns[self.inputs].start, self.first_rows());
        if fold.cells.is_empty() {
            fold.scatter = Matrix::zeros(shared + ORDER + 1, columns[count - 1].end);
        }
        // A response's products with the inputs stand only in its own columns.
        for (a, b) in (0..count)
            .flat_map(|b| (0..count).map(move |a| (a, b)))
            .filter(|&(a, b)| a == b || a < self.inputs)
        {
            let (down, across, top) = (&self.series[a], &self.series[b], columns[a].start.min(shared));
            let mut column = first_rows[b][a].clone();
            for (j, index) in columns[b].clone().enumerate() {
                if j > 0 {
                    column.rotate_right(1);
                    column[0] = first_rows[a][b][j];
                    add_scaled(&mut column[1..], across[rows + j - 1], &down[rows..]);
                    add_scaled(&mut column[1..], -across[j - 1], down);
                }
                add_scaled(&mut fold.scatter.column_mut(index)[top..], 1.0, &column);
            }
        }
        let (mut about_levels, mut means) = (Vec::new(), Vec::new());
        for (series, level) in self.series.iter().zip(&self.levels) {
            let moves = series.iter().zip(&series[rows..]).map(|(leaving, entering)| entering - leaving);
            let mut total = 0.0;
            for change in std::iter::once(sum(&series[..rows])).chain(moves) {
                total += change;
                about_levels.push(total / rows as f64);
                means.push(level + total / rows as f64);
            }
        }
        add_square(&mut fold.scatter, shared, -(rows as f64), &about_levels);
        let gained = fold.absorb(run, Cell { rows: rows as u64, weight: rows as f64, mean: means });
        gained.iter().for_each(|gained| add_square(&mut fold.scatter, shared, 1.0, gained));
    }
}

/// Adds `factor` times the products of a wide `row`, whose first `shared` values are the inputs'.
pub(super) fn add_square(scatter: &mut Matrix, shared: usize, factor: f64, row: &[f64]) {
    for (j, value) in row.iter().enumerate() {
        let (inputs, own) = scatter.column_mut(j).split_at_mut(shared);
        add_scaled(inputs, factor * value, row);
        if j >= shared {
            add_scaled(own, factor * value, &row[j - (j - shared) % own.len()..]);
        }
    }
}

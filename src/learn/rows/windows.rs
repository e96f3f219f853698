//! The products of windows that slide along several series together.
//!
//! Column i of a series is its values from i on. So G[i+1, j+1] is G[i, j], plus the product of the
//! values that enter, less that of those that leave, and correlations give the first row and column.

use kernlearn_core::Matrix;

use crate::base::fft::{PairedFft, add_correlation};
use crate::base::vector::{add_scaled, dot, mean, sum, vectorised};

/// Series that share their rows: the inputs, and then responses, which aren't paired with each other.
pub(super) struct WindowProducts {
    /// Each about its `level`.
    series: Vec<Vec<f64>>,
    levels: Vec<f64>,
    /// For each series, the mean of each column about that level.
    means: Vec<Vec<f64>>,
    inputs: usize,
    rows: usize,
}

impl WindowProducts {
    pub(super) fn new(series: &[&[f64]], inputs: usize, rows: usize) -> Self {
        let levels: Vec<f64> = series.iter().map(|series| mean(series)).collect();
        let centred = |(series, level): (&&[f64], &f64)| series.iter().map(|value| value - level).collect();
        let series: Vec<Vec<f64>> = series.iter().zip(&levels).map(centred).collect();
        let means = |series: &Vec<f64>| {
            let moves = series.iter().zip(&series[rows..]).map(|(leaving, entering)| entering - leaving);
            let slide = |total: &mut f64, change: f64| {
                *total += change;
                Some(*total / rows as f64)
            };
            std::iter::once(sum(&series[..rows])).chain(moves).scan(0.0, slide).collect()
        };
        Self { means: series.iter().map(means).collect(), series, levels, inputs, rows }
    }

    /// For each series, the mean of each of its columns.
    pub(super) fn means(&self) -> Vec<Vec<f64>> {
        let each = self.means.iter().zip(&self.levels);
        each.map(|(means, level)| means.iter().map(|mean| level + mean).collect()).collect()
    }

    fn width(&self, series: usize) -> usize {
        self.means[series].len()
    }

    fn are_paired(&self, a: usize, b: usize) -> bool {
        a == b || a.min(b) < self.inputs
    }

    /// For each pair (a, b) in which b has several columns, the products of a's first column with each of those.
    fn first_rows(&self) -> Vec<Vec<Vec<f64>>> {
        let count = self.series.len();
        let widest = (0..count).map(|series| self.width(series)).max().unwrap_or(1);
        let mut fft = PairedFft::for_blocks(widest, self.rows);
        let wide: Vec<usize> = (0..count).filter(|&series| self.width(series) > 1).collect();
        let pairs = wide.iter().flat_map(|&b| (0..count).map(move |a| (a, b)));
        let mut sums: Vec<_> =
            pairs.filter(|&(a, b)| self.are_paired(a, b)).map(|pair| (pair, fft.zeros())).collect();
        let (mut firsts, mut whole) = (vec![fft.zeros(); count], fft.zeros());
        for blocks in fft.blocks(widest, self.rows) {
            for (series, first) in self.series.iter().zip(&mut firsts) {
                fft.transform_into(series, &blocks, 1, 0.0, first);
            }
            for own in sums.chunk_by_mut(|one, other| one.0.1 == other.0.1) {
                let b = own[0].0.1;
                fft.transform_into(&self.series[b], &blocks, self.width(b), 0.0, &mut whole);
                own.iter_mut().for_each(|((a, _), sum)| add_correlation(sum, &firsts[*a], &whole));
            }
        }
        let mut first_rows = vec![vec![Vec::new(); count]; count];
        for ((a, b), mut sum) in sums {
            first_rows[a][b] = fft.sum_of_both(&mut sum, self.width(b));
        }
        first_rows
    }

    /// Gives `visit` each pair of series a ≤ b, with the scatter of a's columns against b's about their means.
    pub(super) fn for_each_block(&self, mut visit: impl FnMut(usize, usize, Matrix)) {
        let (rows, first_rows) = (self.rows, self.first_rows());
        let pairs = (0..self.series.len()).flat_map(|b| (0..=b).map(move |a| (a, b)));
        for (a, b) in pairs.filter(|&(a, b)| self.are_paired(a, b)) {
            let (down, across, height) = (&self.series[a], &self.series[b], self.width(a));
            let mut block = Matrix::zeros(height, self.width(b));
            match &first_rows[b][a][..] {
                [] => block[(0, 0)] = dot(down, across),
                first => block.column_mut(0).copy_from_slice(first),
            }
            vectorised(
                #[inline(always)]
                || {
                    for j in 1..self.width(b) {
                        let (previous, column) =
                            block.as_mut_slice()[(j - 1) * height..].split_at_mut(height);
                        let (entering, leaving) = (across[rows + j - 1], across[j - 1]);
                        column[0] = first_rows[a][b][j];
                        let ends = down[rows..].iter().zip(down);
                        for ((entry, before), (late, early)) in
                            column[1..].iter_mut().zip(&*previous).zip(ends)
                        {
                            *entry = before + (entering * late - leaving * early);
                        }
                    }
                },
            );
            for (j, mean) in self.means[b].iter().enumerate() {
                add_scaled(block.column_mut(j), -(rows as f64) * mean, &self.means[a]);
            }
            visit(a, b, block);
        }
    }
}

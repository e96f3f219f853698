//! The sufficient statistics of a response's rows, apart for each fold and about the mean of each run.
//!
//! A row holds the columns of all terms, and then the response. Weighted or whitened, its
//! intercept c is no longer 1, so a cell has the weight Σc² and the mean Σcz / Σc².

use std::collections::BTreeMap;

use kernlearn_core::{Matrix, View};

use crate::base::Engine;
use crate::base::dense::{add_block, between, diagonal};
use crate::base::vector::{add_scaled, dot, is_zero, scaled, zip_with};

/// Each run is cut into this many folds, which are held out in turn.
pub(crate) const FOLDS: usize = 5;

/// The rows of one run in one fold.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cell {
    pub(crate) rows: u64,
    pub(crate) weight: f64,
    pub(crate) mean: Vec<f64>,
}

impl Cell {
    /// Takes in `other`, and returns the row whose square their joint scatter gains.
    fn absorb(&mut self, other: &Self) -> Vec<f64> {
        let (gap, share) = (
            zip_with(&other.mean, &self.mean, |other, own| other - own),
            other.weight / (self.weight + other.weight),
        );
        let gained = scaled(&gap, (self.weight * share).sqrt());
        add_scaled(&mut self.mean, share, &gap);
        (self.rows, self.weight) = (self.rows.saturating_add(other.rows), self.weight + other.weight);
        gained
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Fold {
    /// About the cells' means. Empty until there are rows.
    pub(crate) scatter: Matrix,
    /// By run.
    pub(crate) cells: BTreeMap<usize, Cell>,
}

impl Fold {
    /// Makes the scatter for rows of this `width`, unless there is one.
    pub(super) fn prepare(&mut self, width: usize) {
        if self.cells.is_empty() {
            self.scatter = Matrix::zeros(width, width);
        }
    }

    /// Adds `cell` to its run's. Returns the row whose square the scatter must gain, if any.
    pub(super) fn absorb(&mut self, run: usize, cell: Cell) -> Option<Vec<f64>> {
        let gained = self.cells.get_mut(&run).map(|own| own.absorb(&cell));
        self.cells.entry(run).or_insert(cell);
        gained
    }

    /// Adds the sums of `other`. `add_square` adds a row's square to a scatter.
    pub(super) fn merge(&mut self, other: Self, add_square: impl Fn(&mut Matrix, &[f64])) {
        if self.cells.is_empty() {
            *self = other;
            return;
        }
        add_block(&mut self.scatter, (0, 0), 1.0, &other.scatter);
        for (run, cell) in other.cells {
            self.absorb(run, cell).iter().for_each(|gained| add_square(&mut self.scatter, gained));
        }
    }

    /// The same, with each run under the number that `numbers` gives it.
    pub(super) fn renumbered(self, numbers: impl Fn(usize) -> usize) -> Self {
        Self { cells: self.cells.into_iter().map(|(run, cell)| (numbers(run), cell)).collect(), ..self }
    }
}

/// Only the lower triangles of its scatters are kept up.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Statistics {
    pub(crate) folds: [Fold; FOLDS],
    /// The responses that weren't missing, used or not.
    pub(crate) offered: u64,
    pub(crate) outliers: u64,
}

/// The products of the rows' entries, about the offsets if there are any.
pub(crate) struct Pooled {
    pub(crate) products: Matrix,
    /// The squared size of each entry, means and all.
    pub(crate) levels: Vec<f64>,
    /// The rows that the offsets leave free.
    pub(crate) free_rows: f64,
    /// The sum of the rows' weights.
    pub(crate) weight: f64,
}

impl Statistics {
    /// Adds the rows of some `columns`, which have these `intercepts`.
    pub(super) fn add_rows(
        &mut self,
        (run, fold): (usize, usize),
        columns: &[f64],
        intercepts: &[f64],
        engine: &Engine,
    ) {
        let (weight, rows) = (dot(intercepts, intercepts), intercepts.len());
        if rows == 0 {
            return;
        }
        let mut mean = vec![0.0; columns.len() / rows];
        // Many columns, as those of a baseline, are 0 in most rows, and are left out of the product.
        let [mut centred, mut kept] = [Vec::with_capacity(columns.len() + mean.len()), Vec::new()];
        let mut active: Vec<usize> = Vec::new();
        let fold = &mut self.folds[fold];
        for (index, column) in columns.chunks(rows).enumerate() {
            if is_zero(column) && fold.cells.get(&run).is_none_or(|cell| cell.mean[index] == 0.0) {
                continue;
            }
            active.push(index);
            kept.clear();
            kept.extend_from_slice(column);
            // The second round takes out what the first one's rounding left of a large mean.
            for _ in 0..2 {
                let part = dot(&kept, intercepts) / weight;
                add_scaled(&mut kept, -part, intercepts);
                mean[index] += part;
            }
            centred.extend_from_slice(&kept);
            centred.push(0.0);
        }
        fold.prepare(mean.len());
        if let Some(gained) = fold.absorb(run, Cell { rows: rows as u64, weight, mean }) {
            centred
                .chunks_mut(rows + 1)
                .zip(&active)
                .for_each(|(column, &index)| column[rows] = gained[index]);
        }
        let centred = View::new(&centred, rows + 1, active.len());
        if active.len() == fold.scatter.rows() {
            return engine.gram_update(&mut fold.scatter, centred);
        }
        let mut products = Matrix::zeros(active.len(), active.len());
        engine.gram_update(&mut products, centred);
        for (j, &index) in active.iter().enumerate() {
            let column = fold.scatter.column_mut(index);
            active[j..]
                .iter()
                .zip(&products.column(j)[j..])
                .for_each(|(&row, product)| column[row] += product);
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.folds.iter_mut().zip(other.folds).for_each(|(own, other)| own.merge(other, add_lower_square));
        (self.offered, self.outliers) =
            (self.offered.saturating_add(other.offered), self.outliers.saturating_add(other.outliers));
    }

    /// Fills the upper triangles, once all rows are in.
    pub(crate) fn completed(mut self) -> Self {
        self.folds.iter_mut().for_each(|fold| fold.scatter.mirror_lower());
        self
    }

    pub(crate) fn rows(&self) -> u64 {
        self.folds
            .iter()
            .flat_map(|fold| fold.cells.values())
            .fold(0, |rows, cell| rows.saturating_add(cell.rows))
    }

    /// The sum of the rows' weights.
    pub(crate) fn weight(&self) -> f64 {
        self.folds.iter().flat_map(|fold| fold.cells.values()).map(|cell| cell.weight).sum()
    }

    fn folds_but(&self, left_out: Option<usize>) -> impl Iterator<Item = &Fold> {
        self.folds
            .iter()
            .enumerate()
            .filter(move |(index, fold)| Some(*index) != left_out && !fold.cells.is_empty())
            .map(|(_, fold)| fold)
    }

    /// A cell for each run, and the rows whose squares the scatter gains by joining its folds.
    fn runs(&self, left_out: Option<usize>) -> (BTreeMap<usize, Cell>, Vec<f64>) {
        let (mut all, mut gained) = (Fold::default(), Vec::new());
        for (&run, cell) in self.folds_but(left_out).flat_map(|fold| &fold.cells) {
            gained.extend(all.absorb(run, cell.clone()).unwrap_or_default());
        }
        (all.cells, gained)
    }

    /// The logarithm of the product of the runs' weights, which are the precisions of their offsets.
    pub(crate) fn log_weights_of_runs(&self) -> f64 {
        self.runs(None).0.values().map(|cell| cell.weight.ln()).sum()
    }

    /// The sums of all folds but one, or `None` if they have no rows.
    pub(crate) fn pooled(&self, intercept: bool, left_out: Option<usize>, engine: &Engine) -> Option<Pooled> {
        let (runs, mut gained) = self.runs(left_out);
        let width = runs.values().next()?.mean.len();
        let means = runs.values().flat_map(|cell| scaled(&cell.mean, cell.weight.sqrt()));
        gained.extend(means.take(if intercept { 0 } else { usize::MAX }));
        let mut products = engine.gram(View::new(&gained, width, gained.len() / width).transposed());
        self.folds_but(left_out).for_each(|fold| add_block(&mut products, (0, 0), 1.0, &fold.scatter));
        let mut levels = diagonal(&products);
        runs.values().for_each(|cell| {
            add_scaled(&mut levels, cell.weight, &zip_with(&cell.mean, &cell.mean, |a, b| a * b))
        });
        let free_rows = runs.values().map(|cell| cell.rows as f64 - f64::from(intercept)).sum();
        Some(Pooled { products, levels, free_rows, weight: runs.values().map(|cell| cell.weight).sum() })
    }

    /// For each run that has rows outside a fold, their mean residual and their count.
    pub(crate) fn offsets(&self, taps: &[f64], left_out: Option<usize>) -> BTreeMap<usize, (f64, u64)> {
        self.runs(left_out)
            .0
            .into_iter()
            .map(|(run, cell)| (run, (residual(taps, &cell.mean), cell.rows)))
            .collect()
    }

    /// For each run that has rows, the mean of what `taps` make of the columns, and the rows' count.
    pub(crate) fn levels(&self, taps: &[f64]) -> BTreeMap<usize, (f64, u64)> {
        self.runs(None).0.into_iter().map(|(run, cell)| (run, (dot(taps, &cell.mean), cell.rows))).collect()
    }

    /// The mean of each column over all rows.
    pub(crate) fn means(&self) -> Vec<f64> {
        let mut means = Vec::new();
        for cell in self.runs(None).0.values() {
            means.resize(cell.mean.len() - 1, 0.0);
            add_scaled(&mut means, cell.rows as f64 / self.rows() as f64, &cell.mean[..cell.mean.len() - 1]);
        }
        means
    }

    /// From a figure and a count for each run that has rows: a figure for each of so many `runs`, and their mean, which
    /// stands in for a run without rows.
    pub(crate) fn for_each_run(&self, known: &BTreeMap<usize, (f64, u64)>, runs: usize) -> (Vec<f64>, f64) {
        let mean =
            known.values().map(|&(figure, rows)| figure * (rows as f64 / self.rows() as f64)).sum::<f64>()
                + 0.0;
        ((0..runs).map(|run| known.get(&run).map_or(mean, |own| own.0)).collect(), mean)
    }

    /// The squared error of all rows under these `taps` and `offsets`.
    pub(crate) fn misfit(&self, taps: &[f64], offsets: &[f64], engine: &Engine) -> f64 {
        let weights = [taps, &[-1.0]].concat();
        let about_means =
            self.pooled(true, None, engine).map_or(0.0, |it| between(&weights, &it.products, &weights));
        let runs = self.runs(None).0.into_iter();
        let off_centre =
            runs.map(|(run, cell)| cell.weight * (residual(taps, &cell.mean) - offsets[run]).powi(2));
        about_means.max(0.0) + off_centre.sum::<f64>()
    }

    /// The squared error in `fold`, with any offsets taken from the other folds.
    pub(crate) fn held_out_error(&self, fold: usize, taps: &[f64], intercept: bool) -> f64 {
        let Fold { scatter, cells } = &self.folds[fold];
        if cells.is_empty() {
            return 0.0;
        }
        let (offsets, weights) = (self.offsets(taps, Some(fold)), [taps, &[-1.0]].concat());
        let missed = |(run, cell): (&usize, &Cell)| {
            let own = residual(taps, &cell.mean);
            cell.weight
                * (own - if intercept { offsets.get(run).map_or(own, |offset| offset.0) } else { 0.0 })
                    .powi(2)
        };
        between(&weights, scatter, &weights).max(0.0) + cells.iter().map(missed).sum::<f64>()
    }
}

fn residual(taps: &[f64], row: &[f64]) -> f64 {
    row[taps.len()] - dot(taps, row)
}

/// Adds the products of a `row` to the lower triangle of a `scatter`.
pub(super) fn add_lower_square(scatter: &mut Matrix, row: &[f64]) {
    row.iter()
        .enumerate()
        .for_each(|(j, &entry)| add_scaled(&mut scatter.column_mut(j)[j..], entry, &row[j..]));
}

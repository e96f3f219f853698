//! Sums the whitened rows of a piece by correlations, where they have no gap and no weights.
//!
//! An autoregression commutes with a slide, so each series is whitened once, and not each column.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::statistics::{Cell, Fold, add_lower_square};
use super::windows::WindowProducts;
use crate::base::dense::{add_block, of_columns, transposed};
use crate::base::vector::{all_finite, combine, is_zero, scaled, sum};
use crate::learn::input::loaded::Loaded;
use crate::model::ranges;
use crate::sums::{Correlations, Stencil};

/// The series of all terms, and last the response.
pub(super) struct Sliding<'a> {
    series: Vec<(Stencil, &'a [f64])>,
    filter: &'a [f64],
}

impl<'a> Sliding<'a> {
    /// `None` unless all `terms` slide along series that are known throughout, and correlations are quicker than dense rows.
    pub(super) fn new(
        terms: &'a [Box<dyn Loaded + 'a>],
        response: &'a [f64],
        filter: &'a [f64],
    ) -> Option<Self> {
        let mut series = Vec::new();
        for term in terms {
            match term.sliding() {
                Some((stencil, values)) => series.push((stencil.clone(), &values[..])),
                None => series.extend(term.series()?),
            }
        }
        series.push((Stencil::single(), response));
        let sliding = Self { series, filter };
        let is_whole = || sliding.series.iter().all(|(_, values)| all_finite(values));
        (sliding.pays(response.len()) && is_whole() && terms.iter().all(|term| term.keeps_digits()))
            .then_some(sliding)
    }

    /// The costs are in multiplications of the backend.
    fn pays(&self, rows: usize) -> bool {
        let stencils: Vec<&Stencil> =
            self.series.iter().filter(|own| !is_zero(own.1)).map(|own| &own.0).collect();
        let total = |of: fn(&Stencil) -> usize| stencils.iter().map(|stencil| of(stencil)).sum::<usize>();
        let (size, width, wide) =
            (total(Stencil::size), total(Stencil::width), total(|own| usize::from(own.width() > 1)));
        let by_rows = rows * size * (size / 2 + 30);
        let by_correlations =
            (rows + 8192) * stencils.len() * (100 + 10 * wide + 2 * stencils.len()) + 100 * width * width;
        by_correlations < by_rows && stencils.iter().all(|own| own.width() <= Correlations::WIDEST_UNDER_HATS)
    }

    /// The first row that has the filter's whole past.
    pub(super) fn start(&self) -> usize {
        self.filter.len() - 1
    }

    /// Adds some `rows` of a run, of which none lies before the [`start`](Self::start).
    pub(super) fn add_to(&self, fold: &mut Fold, run: usize, rows: Range<usize>) {
        let columns = ranges(self.series.iter().map(|(stencil, _)| stencil.size()));
        let mut active = Vec::new();
        let mut whitened = Vec::new();
        for ((stencil, values), own) in self.series.iter().zip(&columns) {
            let values = &values[rows.start - self.start()..rows.end + stencil.width() - 1];
            if !is_zero(values) {
                let mut white = vec![0.0; values.len() - self.start()];
                let lagged = self.filter.iter().rev().enumerate().map(|(from, &a)| (a, &values[from..]));
                combine(&mut white, &lagged.collect::<Vec<_>>());
                active.push((stencil, own.clone()));
                whitened.push(white);
            }
        }
        let windows = WindowProducts::new(
            &whitened.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            active.len(),
            rows.len(),
        );
        let mut mean = vec![0.0; columns[columns.len() - 1].end];
        fold.prepare(mean.len());
        windows.for_each_block(|a, b, block| {
            let lower = reduced(active[b].0, &transposed(&reduced(active[a].0, &block)));
            add_block(&mut fold.scatter, (active[b].1.start, active[a].1.start), 1.0, &lower);
        });
        let intercept = sum(self.filter);
        for ((stencil, own), means) in active.into_iter().zip(windows.means()) {
            mean[own].copy_from_slice(&scaled(&stencil.reduce(&means), intercept.recip()));
        }
        let cell = Cell { rows: rows.len() as u64, weight: rows.len() as f64 * intercept * intercept, mean };
        fold.absorb(run, cell).iter().for_each(|gained| add_lower_square(&mut fold.scatter, gained));
    }
}

/// Each column of a `block` is a window, and becomes a row's entries.
fn reduced(stencil: &Stencil, block: &Matrix) -> Matrix {
    of_columns(stencil.size(), block.as_slice().chunks(block.rows()).map(|window| stencil.reduce(window)))
}

//! Prediction with a kernel that reaches so far back that the inputs' past must be assumed.

use std::ops::Range;

use super::spread::running_sums;
use crate::base::vector::{add_scaled, scaled};
use crate::base::{Engine, Result};
use crate::learn::input::Term;
use crate::learn::input::listed::means_over_cells;
use crate::learn::input::loaded::Loaded;
use crate::quadrature::Lags;
use crate::regularizer::modes::least_squares;
use crate::solver::fit::Model;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct History {
    /// What each input is taken to be wherever it is unknown.
    levels: Vec<f64>,
    /// For each input, the tap at every lag past its kernel's last. Empty unless there is an integrator.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    lasting_taps: Vec<f64>,
    /// Whether each kernel is constant on cells that end at its nodes, for times that grow by a ratio.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "std::ops::Not::not"))]
    on_cells: bool,
}

impl History {
    pub(crate) fn new(levels: Vec<f64>, mut lasting_taps: Vec<f64>, on_cells: bool) -> Self {
        if lasting_taps.iter().all(|&tap| tap == 0.0) {
            lasting_taps.clear();
        }
        Self { levels, lasting_taps, on_cells }
    }

    /// The part of the response that the `kernel` of one `input` makes. A row still needs its own latest input.
    pub(super) fn respond(
        &self,
        input: usize,
        kernel: &Model,
        term: &Term<'_>,
        run: usize,
        rows: Range<isize>,
    ) -> Result<Vec<f64>> {
        term.check_model(kernel, run)?;
        let step = kernel.step().unwrap_or(1.0);
        let own_step = term.cause().sampling().map_or(step, |sampling| sampling.0);
        let first = term.cause().start(run).min(rows.start);
        let past = Some(term.values(run, first - 1..first)?[0])
            .filter(|past| !past.is_nan())
            .unwrap_or(self.levels[input]);
        if self.on_cells {
            let values = term.values(run, first..rows.end)?;
            let gaps = term
                .timelines
                .get(run)
                .map_or(vec![1.0; values.len()], |timeline| timeline.gaps(first..rows.end));
            let cells = means_over_cells(&values, &scaled(&gaps, own_step), past, kernel.grid());
            return Ok(cells
                .respond(&kernel.taps(), &values, &Engine::default())?
                .split_off(rows.start.abs_diff(first)));
        }
        let lags = Lags::of(kernel.grid(), own_step);
        let start = first - lags.last.max(0) - 2;
        let values = term.values(run, start..rows.end - lags.first.min(0) + 2)?;
        let filled: Vec<f64> =
            values.iter().map(|&value| if value.is_nan() { self.levels[input] } else { value }).collect();
        let mut made = Term::new("", own_step).run_from(start, &filled).respond(kernel, 0, rows.clone())?;
        add_scaled(&mut made, 0.0, &values[(rows.start - lags.first.max(0)).abs_diff(start)..]);
        if let Some(&tap) = self.lasting_taps.get(input) {
            let totals = running_sums(filled.iter().map(|value| value - past).collect());
            add_scaled(
                &mut made,
                tap * own_step / step,
                &totals[(rows.start - lags.last - 1).abs_diff(start)..],
            );
        }
        Ok(made)
    }

    /// The decay from the state that best makes up `missed`, the first residuals, over some `rows`.
    ///
    /// A past at another level leaves what remains of a kernel's step response, and a recent pulse leaves the kernel.
    pub(super) fn transient(
        history: Option<&Self>,
        kernels: &[Model],
        missed: &[f64],
        rows: Range<usize>,
    ) -> Vec<f64> {
        let known: Vec<usize> = (0..missed.len()).filter(|&row| !missed[row].is_nan()).collect();
        // Each shape, and the level at which it stays.
        let of_level =
            |(input, kernel): (usize, &Model)| match history.and_then(|it| it.lasting_taps.get(input)) {
                Some(&tap) if tap != 0.0 => (Vec::new(), 1.0),
                _ => (running_sums(kernel.taps()).iter().map(|step| kernel.gain() - step).collect(), 0.0),
            };
        let shapes =
            kernels.iter().enumerate().map(of_level).chain(kernels.iter().map(|kernel| (kernel.taps(), 0.0)));
        // A few rows can't tell all shapes apart.
        let shapes: Vec<(Vec<f64>, f64)> = shapes.take(known.len().div_ceil(8)).collect();
        let columns = |rows: &[usize]| -> Vec<Vec<f64>> {
            shapes
                .iter()
                .map(|(shape, level)| rows.iter().map(|&row| *shape.get(row).unwrap_or(level)).collect())
                .collect()
        };
        let state = least_squares(columns(&known), known.iter().map(|&row| missed[row]).collect());
        let mut total = vec![0.0; rows.len()];
        columns(&rows.collect::<Vec<_>>())
            .iter()
            .zip(state)
            .for_each(|(column, size)| add_scaled(&mut total, size, column));
        total
    }

    /// Whether a reader that knows nothing of it would predict other values, and not merely fewer rows.
    #[cfg(feature = "serde")]
    pub(super) fn is_essential(&self) -> bool {
        self.on_cells || !self.lasting_taps.is_empty()
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_whole(&self, inputs: usize) -> bool {
        self.levels.len() == inputs && [0, inputs].contains(&self.lasting_taps.len())
    }
}

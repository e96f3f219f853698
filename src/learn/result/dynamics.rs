//! Prediction from modes, as release 0.3 saved them for a slow system.

use std::ops::Range;

use crate::base::Result;
use crate::base::vector::add_scaled;
use crate::learn::input::Term;
use crate::regularizer::modes::{Modes, least_squares};

/// The modes of a slow system.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Dynamics {
    /// For each input.
    pub(crate) modes: Vec<Modes>,
    /// What each input is taken to have been before its record, unless the user says.
    pub(crate) levels: Vec<f64>,
}

impl Dynamics {
    /// The part of the response that one input makes. `gain` is that of its kernel.
    pub(super) fn respond(
        &self,
        (input, term): (usize, &Term<'_>),
        gain: f64,
        run: usize,
        rows: Range<isize>,
    ) -> Result<Vec<f64>> {
        let first =
            if run < term.cause().runs() { term.cause().start(run).min(rows.start) } else { rows.start };
        let values = term.values(run, first - 1..rows.end)?;
        let past = if values[0].is_nan() { self.levels[input] } else { values[0] };
        // A gap can't be passed over, since every later row reaches it. So only its own rows are left out.
        let changes: Vec<f64> =
            values[1..].iter().map(|value| if value.is_nan() { 0.0 } else { value - past }).collect();
        let gaps = term
            .timelines
            .get(run)
            .map_or(vec![1.0; changes.len()], |timeline| timeline.gaps(first..rows.end));
        let made = self.modes[input]
            .filter(&changes, &gaps)
            .into_iter()
            .zip(&values[1..])
            .map(|(made, value)| gain * past + made + 0.0 * value);
        Ok(made.skip(rows.start.abs_diff(first)).collect())
    }

    /// The decay from the state that best makes up `missed`, the first residuals, over so many rows.
    pub(super) fn transient(&self, missed: &[f64], rows: Range<usize>) -> Vec<f64> {
        let known: Vec<usize> = (0..missed.len()).filter(|&row| !missed[row].is_nan()).collect();
        // A few rows can't tell all modes apart, so the quickest are left at rest.
        let mut rates: Vec<f64> =
            self.modes[0].residues().iter().filter(|it| it.0.im >= 0.0).map(|it| -it.0.re).collect();
        rates.sort_by(f64::total_cmp);
        rates.truncate(known.len().div_ceil(8));
        let decays = |at: &dyn Fn() -> Vec<usize>| {
            rates
                .iter()
                .map(|rate| at().into_iter().map(|row| (-rate * row as f64).exp()).collect())
                .collect::<Vec<Vec<f64>>>()
        };
        let (state, mut total) = (
            least_squares(decays(&|| known.clone()), known.iter().map(|&row| missed[row]).collect()),
            vec![0.0; rows.len()],
        );
        decays(&|| rows.clone().collect())
            .iter()
            .zip(state)
            .for_each(|(decay, size)| add_scaled(&mut total, size, decay));
        total
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_whole(&self, inputs: usize) -> bool {
        let is_sound = |modes: &Modes| {
            modes.weights.len() == modes.sections.iter().map(|section| section.order()).sum::<usize>()
                && modes.residues().iter().all(|it| it.0.re <= 0.0)
        };
        self.modes.len() == inputs && self.levels.len() == inputs && self.modes.iter().all(is_sound)
    }
}

//! Asks whether the response follows an input at lags that its kernel leaves out.

use super::checks::Checks;
use super::residuals::SIGNIFICANT;
use crate::base::vector::{add_scaled, dot, zip_with};
use crate::base::{Result, Warning};
use crate::learn::errors::Filter;
use crate::passes::residual::is_pulse;
use crate::quadrature::Lags;
use crate::regularizer::modes::least_squares;

impl Checks<'_, '_> {
    /// A warning for each input whose future the residuals correlate with.
    pub(super) fn leads(&self) -> Result<Vec<Warning>> {
        const LAGS_AHEAD: isize = 24;
        let mut led = Vec::new();
        for (term, shown) in self.kernels.iter().filter(|(term, _)| !term.is_listed()) {
            let Some((step, input)) = term.specification.lag_step().zip(term.input.as_ref()) else {
                continue;
            };
            let own = Lags::of(shown.model.grid(), step);
            let last = own.first.min(0) - 1;
            let ahead =
                Lags { first: last - (own.steps() as isize).clamp(LAGS_AHEAD, 64 * LAGS_AHEAD), last };
            let Some(correlation) = self.rows.correlate(term.index, step, self.traces, self.filter, ahead)?
            else {
                continue;
            };
            let just_ahead = Lags { first: last + 1 - (own.steps() as isize / 8).clamp(6, LAGS_AHEAD), last };
            if correlation.findings(ahead.first..=ahead.last).is_some()
                || own.first <= 0
                    && is_pulse(&input.stretches())
                    && self.gains_from(term.index, step, just_ahead)?
            {
                led.push((term.index, Warning::ResponseLeads { input: Some(shown.input.clone()) }));
            }
        }
        led.sort_by_key(|(index, _)| *index);
        Ok(led.into_iter().map(|(_, warning)| warning).collect())
    }

    /// The test for a pulse, of which a correlation shows nothing. It takes the noise for white and no row for an outlier,
    /// as either would have soaked up the very misfit, and so it asks for more where there is a filter.
    fn gains_from(&self, input: usize, step: f64, lags: Lags) -> Result<bool> {
        let mut columns = vec![Vec::new(); lags.steps() + 2];
        let mut left = Vec::new();
        for trace in self.traces {
            let Some(series) = self.rows.input(input, step, trace, lags)? else { return Ok(false) };
            let residuals = zip_with(&trace.measured, &trace.fitted, |measured, fitted| measured - fitted);
            for ((row, residual), scale) in trace.rows.iter().zip(residuals).zip(&trace.scales) {
                let window = &series[row.abs_diff(trace.rows[0])..][..=lags.steps()];
                if crate::base::vector::all_finite(window) {
                    columns
                        .iter_mut()
                        .zip(window.iter().chain(&[1.0]))
                        .for_each(|(column, value)| column.push(value * scale));
                    left.push(residual * scale);
                }
            }
        }
        let before = dot(&left, &left);
        for (column, coefficient) in columns.iter().zip(least_squares(columns.clone(), left.clone())) {
            add_scaled(&mut left, -coefficient, column);
        }
        let ratio = before / dot(&left, &left);
        let least = if *self.filter == Filter::White { 1.0 } else { 1.5 };
        Ok(ratio > least && left.len() as f64 * ratio.ln() > SIGNIFICANT + 3.0 * columns.len() as f64)
    }

    /// Whether the residuals follow the input of the kernel at this place past the end of its support.
    pub(crate) fn outlasts_support(&self, at: usize) -> Result<bool> {
        let (term, shown) = self.kernels[at];
        let Some(step) = term.specification.lag_step().filter(|_| !term.is_listed()) else {
            return Ok(false);
        };
        let own = Lags::of(shown.model.grid(), step);
        let later = Lags { first: own.last + 1, last: own.last + 3 * own.steps().max(8) as isize };
        let correlation = self.rows.correlate(term.index, step, self.traces, self.filter, later)?;
        Ok(correlation.is_some_and(|it| {
            it.findings(later.first..=later.last).is_some() || it.leans(later.first..=later.last)
        }))
    }
}

//! The correlation of a fit's whitened residuals with an input, at lags that the fit leaves out.

use crate::base::Result;
use crate::base::vector::{largest, scaled};
use crate::learn::rows::Trace;
use crate::learn::trial::Case;
use crate::passes::residual::{
    CrossCorrelation, Filter, Innovations, is_one_event, is_pulse, wait_for_pulse,
};
use crate::quadrature::Lags;

impl Case<'_> {
    /// A convolution's input at the rows of each trace and at `lags` from them, if the rows lie on its grid.
    fn input_series(
        &self,
        term: usize,
        step: f64,
        traces: &[Trace],
        lags: Lags,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let Some(reading) = self.subject.reading.as_ref().filter(|_| !traces.is_empty()) else {
            return Ok(None);
        };
        traces.iter().map(|trace| reading.study.input(term, step, trace, lags)).collect()
    }

    /// Whether a convolution's input does so few things that no correlation could show its effect.
    pub(crate) fn is_pulse(&self, term: usize, traces: &[Trace]) -> Result<bool> {
        self.input_is(is_pulse, term, traces)
    }

    /// Whether each input is hardly more than one step or one pulse.
    pub(crate) fn is_one_event(&self, traces: &[Trace]) -> Result<bool> {
        (0..self.inputs()).try_fold(true, |all, term| Ok(all && self.input_is(is_one_event, term, traces)?))
    }

    /// The fewest rows that come before the input's lone pulse in any run, if each has one.
    pub(crate) fn wait_for_pulse(&self, term: usize, traces: &[Trace]) -> Result<Option<usize>> {
        let Some(step) = self.outlines[term].lag_step() else { return Ok(None) };
        let inputs = self.input_series(term, step, traces, Lags { first: 0, last: 1 })?;
        Ok(inputs.iter().flatten().map(|input| wait_for_pulse(input)).min().flatten())
    }

    fn input_is(&self, test: fn(&[&[f64]]) -> bool, term: usize, traces: &[Trace]) -> Result<bool> {
        let Some(step) = self.outlines[term].lag_step() else { return Ok(false) };
        let inputs = self.input_series(term, step, traces, Lags { first: 0, last: 1 })?;
        Ok(inputs.is_some_and(|inputs| test(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>())))
    }

    /// `None` unless the rows lie on the input's grid.
    pub(crate) fn correlate(
        &self,
        term: usize,
        step: f64,
        traces: &[Trace],
        filter: &Filter,
        lags: Lags,
    ) -> Result<Option<CrossCorrelation>> {
        let read = Lags { first: lags.first.min(0), last: lags.last.max(1) };
        let Some(inputs) = self.input_series(term, step, traces, read)? else { return Ok(None) };
        let beside_rows: Vec<&[f64]> = inputs
            .iter()
            .zip(traces)
            .map(|(input, trace)| &input[read.last as usize..][..trace.span().len()])
            .collect();
        let (innovations, mut correlation) =
            (Innovations::of(&beside_rows), CrossCorrelation::new(lags.first..=lags.last));
        let white: Vec<Vec<f64>> =
            traces.iter().map(|trace| filter.whiten(&trace.places, &trace.residuals())).collect();
        let unit = largest(&white.concat()).recip();
        for ((trace, input), white) in traces.iter().zip(&inputs).zip(&white) {
            correlation.add(&trace.with_gaps(&scaled(white, unit)), &innovations.apply(input), read.last);
        }
        Ok(Some(correlation))
    }
}

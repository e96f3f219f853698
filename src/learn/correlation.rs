//! The correlation of a fit's whitened residuals with an input, at lags that the fit leaves out.

use std::ops::RangeInclusive;

use super::trial::Case;
use crate::base::Result;
use crate::base::vector::{largest, mean, scaled, sum_of};
use crate::quadrature::Lags;
use crate::residual::{CrossCorrelation, Filter, Innovations, present};
use crate::study::Trace;

pub(super) struct Correlated {
    /// The lags that stand out.
    pub(super) found: Option<RangeInclusive<isize>>,
    /// Whether the input does so few things that none could.
    pub(super) is_pulse: bool,
}

impl Case<'_> {
    /// `None` unless the rows lie on the input's grid.
    pub(super) fn correlate(
        &self,
        term: usize,
        step: f64,
        traces: &[Trace],
        filter: &Filter,
        lags: Lags,
    ) -> Result<Option<Correlated>> {
        /// A pulse has its energy in fewer samples than this, or in under a tenth of them.
        const FEW_EVENTS: f64 = 40.0;
        let Some(reading) = &self.subject.reading else { return Ok(None) };
        let read = Lags { first: lags.first.min(0), last: lags.last.max(1) };
        let inputs = traces
            .iter()
            .map(|trace| reading.study.input(term, step, trace, read))
            .collect::<Result<Option<Vec<Vec<f64>>>>>()?;
        let Some(inputs) = inputs.filter(|inputs| !inputs.is_empty()) else { return Ok(None) };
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
        let events = |values: &[f64]| {
            let (level, unit) = (mean(values), largest(values));
            let power = |exponent: i32| sum_of(values, |value| ((value - level) / unit).powi(exponent));
            power(2).powi(2) / power(4)
        };
        let surprises: Vec<f64> =
            beside_rows.iter().flat_map(|input| present(&innovations.apply(input))).collect();
        let samples = present(&beside_rows.concat());
        let is_lively =
            events(&surprises) >= FEW_EVENTS && events(&samples) >= 0.1 * samples.len().min(4000) as f64;
        Ok(Some(Correlated { found: correlation.findings(lags.first..=lags.last), is_pulse: !is_lively }))
    }
}

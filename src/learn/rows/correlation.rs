//! The correlation of a fit's residuals with an input, lag by lag.

use super::reading::Rows;
use super::trace::Trace;
use crate::base::Result;
use crate::base::vector::{largest, scaled};
use crate::learn::errors::Filter;
use crate::passes::residual::{CrossCorrelation, Innovations};
use crate::quadrature::Lags;

impl Rows<'_> {
    /// A convolution's input wherever these `lags` reach from the rows of a trace, if the rows lie on its grid.
    pub(crate) fn input(
        &self,
        index: usize,
        step: f64,
        trace: &Trace,
        lags: Lags,
    ) -> Result<Option<Vec<f64>>> {
        let grid = lags.grid(step)?;
        Ok(self.data.causes[index]
            .load(trace.run, trace.span(), &grid)?
            .sliding()
            .map(|(_, series)| series.clone()))
    }

    /// Of the residuals under a `filter` with the innovations of an input. `None` unless the rows lie on its grid.
    pub(crate) fn correlate(
        &self,
        index: usize,
        step: f64,
        traces: &[Trace],
        filter: &Filter,
        lags: Lags,
    ) -> Result<Option<CrossCorrelation>> {
        let read = Lags { first: lags.first.min(0), last: lags.last.max(1) };
        let inputs = traces
            .iter()
            .map(|trace| self.input(index, step, trace, read))
            .collect::<Result<Option<Vec<_>>>>()?;
        let Some(inputs) = inputs.filter(|inputs| !inputs.is_empty()) else { return Ok(None) };
        let beside_rows: Vec<&[f64]> = inputs
            .iter()
            .zip(traces)
            .map(|(input, trace)| &input[read.last as usize..][..trace.span().len()])
            .collect();
        let innovations = Innovations::of(&beside_rows);
        let white: Vec<Vec<f64>> =
            traces.iter().map(|trace| filter.whiten(&trace.places, &trace.residuals())).collect();
        let unit = largest(&white.concat()).recip();
        let mut correlation = CrossCorrelation::new(lags.first..=lags.last);
        for ((trace, input), white) in traces.iter().zip(&inputs).zip(&white) {
            correlation.add(&trace.with_gaps(&scaled(white, unit)), &innovations.apply(input), read.last);
        }
        Ok(Some(correlation))
    }
}

//! Finds the kernels whose tails may be what looks like a baseline.

use std::ops::Range;
use std::sync::Arc;

use super::waves::{is_suspect, shares};
use crate::base::Result;
use crate::learn::rows::{Subject, Trace};
use crate::learn::term::cause::Cause;
use crate::learn::term::{Part, Source, Tail, Waves};
use crate::passes::residual::Filter;
use crate::quadrature::{Grid, Lags};

impl Subject<'_> {
    /// With a last term for the tail past each of these `grids` that its baseline could stand in for, if there is any.
    ///
    /// An input that wanders itself has none. It may share that course with the response, and its tail would pass
    /// the course off as an effect.
    pub(super) fn with_tails(&self, grids: &[Option<&Grid>]) -> Result<Option<Self>> {
        let Some(reading) = self.reading.as_ref().filter(|it| !it.survey.is_sampled()) else {
            return Ok(None);
        };
        let Some(baseline) = reading.study.terms.iter().find_map(|part| match &part.source {
            Source::Added(waves @ Waves::Baseline(_)) => Some(waves),
            _ => None,
        }) else {
            return Ok(None);
        };
        let (spans, mut parts, mut added) = (reading.survey.spans(self.runs), Vec::new(), Vec::new());
        let (points, columns) = (spans.iter().map(Range::len).sum::<usize>(), baseline.size());
        for (term, (outline, grid)) in self.outlines.iter().zip(grids).enumerate() {
            if let (Source::Given(cause), Some(step), Some(grid)) =
                (&reading.study.terms[term].source, outline.lag_step(), grid)
                && let last = Lags::of(grid, step).last
                && (points as isize..=(points * columns) as isize).contains(&(last * columns as isize))
                && !wanders(*cause, step, &spans, baseline)?
                && let Some(tail) = Tail::of(*cause, (step, last), &spans)?
            {
                added.push(Tail::outline((term, &outline.name))?);
                parts.push(Part::new(Source::Tail(Arc::new(tail))));
            }
        }
        Ok((!parts.is_empty()).then(|| {
            self.changed(|terms, outlines| {
                terms.extend(parts);
                outlines.extend(added);
            })
        }))
    }
}

/// Whether a `baseline` takes more of an input than chance gives it.
fn wanders(cause: &dyn Cause, step: f64, spans: &[Range<isize>], baseline: &Waves) -> Result<bool> {
    let mut traces = Vec::new();
    for (run, span) in spans.iter().enumerate() {
        let series = cause.series(run, span.clone(), step)?.into_iter().flatten().skip(1);
        let (rows, values): (Vec<isize>, Vec<f64>) =
            span.clone().zip(series).filter(|(_, value)| !value.is_nan()).unzip();
        let places = rows.iter().map(|&row| row as f64).collect();
        traces.push(Trace { run, rows, places, fitted: vec![0.0; values.len()], values, ..Trace::default() });
    }
    traces.retain(|trace| !trace.rows.is_empty());
    let ([share, ..], rows) = shares(baseline, &traces, &Filter::White);
    Ok(is_suspect(share, baseline.size(), rows, 0.0))
}

//! Finds the kernels whose tails may be what looks like a baseline.

use std::ops::Range;
use std::sync::Arc;

use super::waves::{is_suspect, shares};
use crate::base::Result;
use crate::base::vector::{dot, zip_with};
use crate::learn::rows::{Subject, Trace};
use crate::learn::term::cause::Cause;
use crate::learn::term::{Shapes, Source, Tail, Waves};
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
        let Some(baseline) = reading.study.waves().find(|waves| matches!(waves, Waves::Baseline(_))) else {
            return Ok(None);
        };
        let (spans, mut added) = (reading.survey.spans(self.runs), Vec::new());
        let (points, columns) = (spans.iter().map(Range::len).sum::<usize>(), baseline.size());
        for (term, (outline, grid)) in self.outlines.iter().zip(grids).enumerate() {
            if let (Source::Given(cause), Some(step), Some(grid)) =
                (&reading.study.terms[term].source, outline.lag_step(), grid)
                && let last = Lags::of(grid, step).last
                && (points as isize..=(points * columns) as isize).contains(&(last * columns as isize))
                && !follows(&courses(*cause, step, &spans)?, baseline)
                && let shapes = Shapes::past(last)
                && let Some(tail) = Tail::of((*cause, step), &shapes, &spans)?
            {
                added.push((Source::Tail(Arc::new(tail)), shapes.outline((term, &outline.name))?));
            }
        }
        Ok((!added.is_empty()).then(|| self.extended(added)))
    }
}

/// An input's own values in each run.
pub(crate) fn courses(cause: &dyn Cause, step: f64, spans: &[Range<isize>]) -> Result<Vec<Trace>> {
    let mut traces = Vec::new();
    for (run, span) in spans.iter().enumerate() {
        let series = cause.series(run, span.clone(), step)?.into_iter().flatten().skip(1);
        let (rows, values): (Vec<isize>, Vec<f64>) =
            span.clone().zip(series).filter(|(_, value)| !value.is_nan()).unzip();
        let places = rows.iter().map(|&row| row as f64).collect();
        traces.push(Trace { run, rows, places, fitted: vec![0.0; values.len()], values, ..Trace::default() });
    }
    traces.retain(|trace| !trace.rows.is_empty());
    Ok(traces)
}

/// The courses less what each value carries over from the one before. That share is read off their
/// differences, which a trend hardly touches.
pub(crate) fn renewals(mut courses: Vec<Trace>) -> Vec<Trace> {
    /// Past this, an input's own swings are as slow as a baseline.
    const MOST_CARRIED: f64 = 0.9;
    for Trace { values, .. } in courses.iter_mut().filter(|course| course.values.len() > 2) {
        let steps = zip_with(&values[1..], values, |next, own| next - own);
        let likeness =
            dot(&steps[1..], &steps[..steps.len() - 1]) / dot(&steps, &steps).max(f64::MIN_POSITIVE);
        let carried = (1.0 + 2.0 * likeness).clamp(0.0, MOST_CARRIED);
        *values = zip_with(values, &[&values[..1], values].concat(), |own, before| own - carried * before);
    }
    courses
}

/// Whether a baseline or a season takes more of an input's `courses` than chance gives it.
pub(crate) fn follows(courses: &[Trace], waves: &Waves) -> bool {
    let ([share, ..], rows) = shares(waves, courses, &Filter::White);
    is_suspect(share, waves.size(), rows, 0.0)
}

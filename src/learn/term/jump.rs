//! A sudden and lasting change of level, as when a sensor is moved. Each is a step at the row that a score test favours,
//! after Chen and Liu (1993), doi:10.1080/01621459.1993.10594321.

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use crate::base::Result;
use crate::base::fft::correlate;
use crate::base::text::Figure;
use crate::base::vector::{add_scaled, dot, largest, norm, quantile, times, zip_with};
use crate::data::time::Timeline;
use crate::learn::errors::Filter;
use crate::learn::input::DataSet;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::{Code, Columns, Trace};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{MOST_COMPONENTS, OUTLYING, START, STEP_WINDOW};

pub(super) const KIND: Kind = Kind { name: "jump", make, decode: Some(decode) };

struct Jump {
    run: usize,
    /// The first row at the new level.
    row: isize,
    /// Where that is, in the user's words.
    place: String,
}

impl Jump {
    fn new(run: usize, row: isize, timelines: &[Timeline]) -> Self {
        let in_run = if timelines.len() > 1 { format!(" in run {}", run + 1) } else { String::new() };
        Self { run, row, place: timelines[run].show(row) + &in_run }
    }
}

/// The jumps of the round before, and the clearest that its residuals show.
fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let may_jump = context.spans_that_may_drift().is_some() && context.options.noise.may_correlate();
    let Some((rows, progress)) = context.rows.zip(context.progress).filter(|_| may_jump) else {
        return Ok(Vec::new());
    };
    let codes =
        progress.parts.iter().filter_map(|part| part.code.as_ref()).filter(|code| code.kind == KIND.name);
    let mut places: Vec<(usize, isize)> =
        codes.map(|code| (code.numbers[0] as usize, code.numbers[1] as isize)).collect();
    let steps =
        progress.traces.iter().filter_map(|trace| Some((trace.run, clearest_step(trace, progress.filter)?)));
    if let Some((run, (row, _))) = steps.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) {
        places
            .extend((places.len() < MOST_COMPONENTS && !places.contains(&(run, row))).then_some((run, row)));
    }
    Ok(places
        .into_iter()
        .map(|(run, row)| Arc::new(Jump::new(run, row, &rows.data.timelines)) as _)
        .collect())
}

fn decode<'a>(numbers: &[f64], _: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    Ok(Arc::new(Jump { run: numbers[0] as usize, row: numbers[1] as isize, place: String::new() }))
}

/// The row and the score of the clearest step in the residuals that lasts, and that no event of the inputs goes with.
fn clearest_step(trace: &Trace, filter: &Filter) -> Option<(isize, f64)> {
    let width = 2 * STEP_WINDOW;
    if trace.rows.len() < 2 * width {
        return None;
    }
    let places: Vec<f64> = (0..width).map(|row| row as f64).collect();
    let mut step = filter
        .whiten(&places, &places.iter().map(|&row| f64::from(row >= STEP_WINDOW as f64)).collect::<Vec<_>>());
    // The baseline takes any straight line.
    for line in [vec![1.0; width], places.iter().map(|row| row - (width - 1) as f64 / 2.0).collect()] {
        let along = dot(&step, &line) / dot(&line, &line);
        add_scaled(&mut step, -along, &line);
    }
    let residuals = zip_with(&trace.measured, &trace.fitted, |measured, fitted| measured - fitted);
    let sums = correlate(&step, &filter.whiten(&trace.places, &times(&residuals, &trace.scales)));
    let deviation = quantile(&sums.iter().map(|sum| sum.abs()).collect::<Vec<_>>(), 0.9) / 1.645;
    let lasts = |&start: &usize| {
        let at = start + STEP_WINDOW;
        let size = sums[start] / norm(&step).powi(2) / trace.scales[at];
        let change = |values: &[f64], rows: usize| {
            (quantile(&values[at..at + rows], 0.5) - quantile(&values[at - rows..at], 0.5)) / size
        };
        let is_event = [3, STEP_WINDOW / 3].iter().any(|&rows| change(&trace.fitted, rows).abs() > 1.0);
        change(&residuals, STEP_WINDOW) > 0.4 && change(&residuals, STEP_WINDOW / 3) > 0.3 && !is_event
    };
    // Where many steps are nearly as large, they are the noise's own.
    let mut peaks: Vec<f64> = sums.chunks(width).map(largest).collect();
    peaks.sort_by(|a, b| b.total_cmp(a));
    let least = (OUTLYING[1] * deviation).max(2.0 * peaks.get(MOST_COMPONENTS).unwrap_or(&0.0));
    let clear = (0..sums.len()).filter(|&start| sums[start].abs() > least).filter(lasts);
    let start = clear.max_by(|&a, &b| sums[a].abs().total_cmp(&sums[b].abs()))?;
    Some((trace.rows[start + STEP_WINDOW], sums[start].abs() / deviation))
}

impl Columns for Jump {
    fn size(&self) -> usize {
        1
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        Ok(Box::new(Table(vec![rows.map(|row| f64::from(run == self.run && row >= self.row)).collect()])))
    }

    fn code(&self) -> Option<Code> {
        Code::of(KIND.name, [self.run as f64, self.row as f64])
    }
}

impl Term for Jump {
    fn name(&self) -> String {
        format!("the jump at {}", self.place)
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike([true], Hyperprior::log_normal(START.size))]
    }

    fn report(&self, part: &Part, report: &mut Report<'_>) {
        if part.is_clear() {
            let size = Figure(part.coefficients[0]);
            let name = &report.outcome.name;
            report.notes.push(format!("The level of {name} jumps by {size} at {}, which no input explains. Predictions leave that out.", self.place));
        }
        report.leave_to_intervals();
    }

    fn is_local(&self) -> bool {
        true
    }
}

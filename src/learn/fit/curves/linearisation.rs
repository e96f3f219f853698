//! The way of the inputs through the stages and the kernels, and its derivatives.

use std::ops::Range;
use std::slice::from_ref;
use std::sync::Arc;

use crate::base::vector::{add_scaled, largest, mean, scaled, times, zip_with};
use crate::base::{Engine, Error, Result};
use crate::learn::input::loaded::Loaded;
use crate::learn::nonlinear::{Place, Placed};
use crate::learn::rows::Rows;
use crate::learn::term::Kernel;
use crate::model::ranges;
use crate::passes::residual::present;
use crate::quadrature::Lags;

const NUDGE: f64 = 1e-6;

/// For each run, a series for each input.
pub(super) type Series = Vec<Vec<Vec<f64>>>;

/// The inputs, held in memory.
#[derive(Clone)]
pub(super) struct Inputs {
    /// For each run, its rows, and the point at which its series begin.
    pub(super) spans: Vec<Range<isize>>,
    pub(super) firsts: Vec<isize>,
    series: Series,
    has_intercept: bool,
    /// Set where the runs are followed by copies in which this input is 0. Those set no level and no scale.
    silenced: Option<usize>,
}

/// The unknowns about which the model is made linear.
#[derive(Clone)]
pub(super) struct Point<'a> {
    /// With their coefficients.
    pub(super) kernels: Vec<(Arc<Kernel<'a>>, Vec<f64>)>,
    /// What the other terms inside the curves add to each row.
    pub(super) added: Vec<f64>,
    pub(super) stages: Vec<Placed>,
}

/// A point's way through the model. Its rows are those of all spans, one after another.
pub(super) struct Passage {
    /// What the kernels are given, about its level.
    pub(super) fronts: Series,
    pub(super) levels: Vec<f64>,
    /// For each input, what its kernel makes, and that after its own curves.
    parts: Vec<Vec<f64>>,
    shaped: Vec<Vec<f64>>,
    sum: Vec<f64>,
    pub(super) curved: Vec<f64>,
    /// With the scales that these rows give them.
    pub(super) stages: Vec<Placed>,
}

pub(crate) struct Linearisation {
    pub(super) inputs: Arc<Inputs>,
    pub(super) passage: Passage,
    /// Of the response in the sum, and in each input's part.
    pub(super) slopes: Vec<f64>,
    pub(super) slopes_of_parts: Vec<Vec<f64>>,
    /// For each parameter of each stage, the derivative of the response in it, in deviations of the response.
    pub(super) derivatives: Vec<Vec<Vec<f64>>>,
    /// What is left of the curved sum without the parts that are linear in the unknowns.
    pub(super) intercepts: Vec<f64>,
}

impl Inputs {
    pub(super) fn read(
        rows: &Rows<'_>,
        kernels: &[Arc<Kernel<'_>>],
        step: f64,
        has_intercept: bool,
    ) -> Result<Self> {
        let causes = &rows.data.causes[..kernels.len()];
        let lags = |kernel: &Arc<Kernel<'_>>| Lags::of(&kernel.grid, step);
        let known_past = kernels.iter().filter(|kernel| !rows.data.lacks_history(kernel.index));
        let back = known_past.map(|kernel| lags(kernel).last).fold(0, isize::max);
        let ahead = kernels.iter().map(|kernel| -lags(kernel).first).fold(0, isize::max);
        let mut inputs = Self {
            spans: rows.spans(),
            firsts: Vec::new(),
            series: Vec::new(),
            has_intercept,
            silenced: None,
        };
        for (run, span) in inputs.spans.iter().enumerate() {
            let first = causes.iter().map(|cause| cause.start(run)).fold(span.start, isize::min) - back;
            let points = first + 1..span.end.max(span.start + 2) + ahead;
            let read =
                causes.iter().map(|cause| Ok(cause.series(run, points.clone(), step)?.unwrap_or_default()));
            inputs.series.push(read.collect::<Result<_>>()?);
            inputs.firsts.push(first);
        }
        Ok(inputs)
    }

    /// Its runs, and then each again with one `input` at 0.
    pub(super) fn beside_silence(&self, input: usize) -> Self {
        let mut both = Self { silenced: Some(input), ..self.clone() };
        both.spans.extend_from_within(..);
        both.firsts.extend_from_within(..);
        both.series.extend_from_within(..);
        both.series[self.spans.len()..].iter_mut().for_each(|run| run[input].fill(0.0));
        both
    }

    /// Of so many runs or rows, how many were recorded.
    pub(super) fn recorded(&self, count: usize) -> usize {
        if self.silenced.is_some() { count / 2 } else { count }
    }

    /// A kernel's columns for its front in one run. Where an input is unknown it is at its level, unless it is silenced.
    pub(super) fn load<'k>(
        &self,
        kernel: &'k Kernel<'_>,
        fronts: &Series,
        run: usize,
        rows: Range<isize>,
    ) -> Result<Box<dyn Loaded + 'k>> {
        let front = &fronts[run][kernel.index];
        let is_silent = self.silenced == Some(kernel.index) && run >= self.recorded(self.spans.len());
        let unknown = front.iter().copied().find(|value| is_silent && !value.is_nan()).unwrap_or(0.0);
        kernel.load_of(front, self.firsts[run], unknown, rows)
    }

    /// Where the rows of each run lie among those of all.
    pub(super) fn rows(&self) -> Vec<Range<usize>> {
        ranges(self.spans.iter().map(Range::len))
    }

    /// `series` from the start of each input's record on. What is assumed before it isn't data.
    fn within_spans(&self, series: &Series) -> Series {
        let of_run = |((run, span), first): ((&Vec<Vec<f64>>, &Range<isize>), &isize)| {
            run.iter().map(|values| values[span.start.abs_diff(*first)..][..span.len()].to_vec()).collect()
        };
        series.iter().zip(&self.spans).zip(&self.firsts).map(of_run).collect()
    }

    /// The inputs after those of the `stages` that act on them, and these stages with their scales.
    fn staged(&self, stages: &[Placed]) -> Result<(Series, Vec<Placed>)> {
        let mut series = self.series.clone();
        let stages = Placed::at(stages, Place::Before)
            .map(|stage| calibrated(stage, &mut series, self.recorded(self.spans.len())))
            .collect::<Result<_>>()?;
        Ok((series, stages))
    }

    /// What a further stage at this `place` would act on, within the spans.
    pub(super) fn given_to(&self, place: Place, point: &Point<'_>, engine: &Engine) -> Result<Series> {
        Ok(match place {
            Place::Before => self.within_spans(&self.staged(&point.stages)?.0),
            Place::Each => vec![self.pass(point, None, engine)?.shaped],
            Place::After => vec![vec![self.pass(point, None, engine)?.curved]],
        })
    }

    /// `near` is a passage with the same kernels, whose parts serve where an input hasn't changed.
    fn pass(&self, point: &Point<'_>, near: Option<&Passage>, engine: &Engine) -> Result<Passage> {
        let (mut fronts, mut stages) = self.staged(&point.stages)?;
        let mut within = self.within_spans(&fronts);
        within.truncate(self.recorded(within.len()));
        let level = |input: usize| {
            f64::from(self.has_intercept)
                * mean(&within.iter().flat_map(|run| present(&run[input])).collect::<Vec<_>>())
        };
        let levels: Vec<f64> = (0..point.kernels.len()).map(level).collect();
        for (values, level) in fronts.iter_mut().flat_map(|run| run.iter_mut().zip(&levels)) {
            values.iter_mut().for_each(|value| *value -= level);
        }
        let mut parts = vec![Vec::new(); point.kernels.len()];
        for (kernel, coefficients) in &point.kernels {
            let bits = |run: &Vec<Vec<f64>>| {
                run[kernel.index].iter().map(|value| value.to_bits()).collect::<Vec<u64>>()
            };
            let part = &mut parts[kernel.index];
            if let Some(near) = near.filter(|near| near.fronts.iter().map(bits).eq(fronts.iter().map(bits))) {
                part.clone_from(&near.parts[kernel.index]);
            } else {
                for (run, span) in self.spans.iter().enumerate().filter(|(_, span)| !span.is_empty()) {
                    let loaded = self.load(kernel, &fronts, run, span.clone())?;
                    part.extend(loaded.respond(coefficients, &vec![0.0; span.len()], engine)?);
                }
            }
        }
        let mut through = |place: Place, series: Vec<Vec<f64>>| {
            // These stages act value by value, so all recorded rows can be one run.
            let recorded = self.recorded(point.added.len());
            let mut runs = vec![series];
            if self.silenced.is_some() {
                let silent = runs[0].iter_mut().map(|values| values.split_off(recorded)).collect();
                runs.push(silent);
            }
            for stage in Placed::at(&point.stages, place) {
                stages.push(calibrated(stage, &mut runs, 1)?);
            }
            let mut made = runs.remove(0);
            made.iter_mut().zip(runs.concat()).for_each(|(values, silent)| values.extend(silent));
            Ok::<_, Error>(made)
        };
        let shaped = through(Place::Each, parts.clone())?;
        let mut sum = point.added.clone();
        point.kernels.iter().for_each(|(kernel, _)| add_scaled(&mut sum, 1.0, &shaped[kernel.index]));
        let curved = through(Place::After, vec![sum.clone()])?.remove(0);
        Ok(Passage { fronts, levels, parts, shaped, sum, curved, stages })
    }
}

impl Passage {
    /// The slopes of the stages at one `place`, which make `made` of the series that they are `given`.
    fn slopes(&self, place: Place, given: &[Vec<f64>], made: &[Vec<f64>]) -> Result<Vec<Vec<f64>>> {
        if Placed::at(&self.stages, place).next().is_none() {
            return Ok(vec![vec![1.0; self.sum.len()]; given.len()]);
        }
        let nudges: Vec<f64> =
            given.iter().map(|own| NUDGE * largest(&present(own)).max(f64::MIN_POSITIVE)).collect();
        let mut nudged: Vec<Vec<f64>> = given
            .iter()
            .zip(&nudges)
            .map(|(own, nudge)| own.iter().map(|value| value + nudge).collect())
            .collect();
        Placed::at(&self.stages, place).try_for_each(|stage| stage.apply(&mut nudged))?;
        let each = nudged.iter().zip(made).zip(nudges);
        Ok(each
            .map(|((nudged, made), nudge)| zip_with(nudged, made, |nudged, own| (nudged - own) / nudge))
            .collect())
    }
}

/// Applies a stage to each run, and then scales it to a mean slope of 1 over those that were `recorded`.
fn calibrated(placed: &Placed, runs: &mut [Vec<Vec<f64>>], recorded: usize) -> Result<Placed> {
    let stage = placed.stage()?;
    let total = runs[..recorded].iter().map(|run| run[0].len()).sum::<usize>() as f64;
    let mut slopes = vec![0.0; runs[0].len()];
    for (index, run) in runs.iter_mut().enumerate() {
        let own = stage.apply(&placed.constants, &placed.parameters, run);
        if index < recorded {
            add_scaled(&mut slopes, run[0].len() as f64 / total, &own);
        }
    }
    let scales: Vec<f64> = slopes.iter().map(|slope| slope.recip()).collect();
    for (values, &scale) in runs.iter_mut().flat_map(|run| run.iter_mut().zip(&scales)) {
        *values = scaled(values, scale);
    }
    Ok(Placed { scales, ..placed.clone() })
}

impl Linearisation {
    /// For a response of this `deviation`.
    pub(super) fn new(
        inputs: &Arc<Inputs>,
        point: &Point<'_>,
        deviation: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let passage = inputs.pass(point, None, engine)?;
        let slopes =
            passage.slopes(Place::After, from_ref(&passage.sum), from_ref(&passage.curved))?.remove(0);
        let mut slopes_of_parts = passage.slopes(Place::Each, &passage.parts, &passage.shaped)?;
        slopes_of_parts.iter_mut().for_each(|own| *own = times(own, &slopes));
        let mut linear = times(&slopes, &point.added);
        for input in point.kernels.iter().map(|(kernel, _)| kernel.index) {
            add_scaled(&mut linear, 1.0, &times(&slopes_of_parts[input], &passage.parts[input]));
        }
        let mut intercepts = zip_with(&passage.curved, &linear, |curved, linear| curved - linear);

        let mut derivatives = Vec::new();
        for (at, stage) in point.stages.iter().enumerate() {
            let derivative = |&parameter: &usize, engine: &Engine| {
                let mut moved = point.clone();
                moved.stages[at].parameters[parameter] += NUDGE;
                let curved = inputs.pass(&moved, Some(&passage), engine)?.curved;
                Ok(zip_with(&curved, &passage.curved, |nudged, own| (nudged - own) / NUDGE / deviation))
            };
            let columns =
                engine.map(&(0..stage.parameters.len()).collect::<Vec<_>>(), 8 * slopes.len(), derivative)?;
            columns
                .iter()
                .zip(&stage.parameters)
                .for_each(|(column, parameter)| add_scaled(&mut intercepts, -parameter * deviation, column));
            derivatives.push(columns);
        }
        // A stage that overflows must not pass for rows that are missing.
        let is_lost = |row: usize| !intercepts[row].is_finite() && !passage.sum[row].is_nan();
        if (0..intercepts.len()).any(is_lost) || !crate::base::vector::all_finite(&passage.levels) {
            return Err(Error::OutOfRange);
        }
        Ok(Self { inputs: Arc::clone(inputs), passage, slopes, slopes_of_parts, derivatives, intercepts })
    }

    /// One of its series at some `rows` of a run, with NaN outside the span.
    pub(super) fn at_rows(&self, values: &[f64], run: usize, rows: Range<isize>) -> Vec<f64> {
        let own = &values[self.inputs.rows().swap_remove(run)];
        rows.map(|row| own.get((row - self.inputs.spans[run].start) as usize).copied().unwrap_or(f64::NAN))
            .collect()
    }
}

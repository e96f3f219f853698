//! The rows of a model with curves, held in memory, and their linearisation.

use std::ops::Range;

use crate::base::vector::{add_scaled, all_finite, dot, mean, scaled, times, zip_with};
use crate::base::{Engine, Error, Result};
use crate::data::signal::Signal;
use crate::learn::nonlinear::Placed;
use crate::learn::rows::{BLOCKS, Tally};
use crate::learn::term::Source;
use crate::learn::term::cause::loaded;
use crate::learn::term::loaded::Loaded;
use crate::learn::trial::Case;
use crate::operator::Integral;
use crate::passes::residual::{Exponential, Filter, Whitener, present};
use crate::quadrature::{Grid, Lags};
use crate::solver::posterior::ranges;

pub(super) struct Run {
    /// The points from the first response to the last.
    pub(super) span: Range<isize>,
    /// From the start of their record, or as far before the span as the kernels reach, to as far after it.
    pub(super) inputs: Vec<Vec<f64>>,
    /// The sample of those at which the span starts.
    lead: usize,
    /// The rows that are used, counted from the span's start.
    pub(super) rows: Vec<usize>,
    /// Their places among the rows of all runs.
    pub(super) own: Range<usize>,
}

pub(super) struct Record {
    pub(super) runs: Vec<Run>,
    pub(super) values: Vec<f64>,
    pub(super) scales: Vec<f64>,
    /// The columns of controls, seasons and a baseline, each with its term.
    pub(super) tables: Vec<(usize, Vec<f64>)>,
    /// Of the kernels.
    pub(super) grids: Vec<Grid>,
    pub(super) step: f64,
    pub(super) intercept: bool,
}

/// The unknowns: the taps of kernels and tables, and the stages with their parameters.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) taps: Vec<f64>,
    pub(super) stages: Vec<Placed>,
}

/// A point's way through the model.
pub(super) struct Passage {
    /// For each run, what the kernels are given: about its level, and 0 where it is unknown.
    fronts: Vec<Vec<Vec<f64>>>,
    pub(super) levels: Vec<f64>,
    /// What each kernel makes.
    pub(super) parts: Vec<Vec<f64>>,
    pub(super) sum: Vec<f64>,
    /// Without the offsets.
    pub(super) fitted: Vec<f64>,
    /// With the scales that these rows give them.
    pub(super) stages: Vec<Placed>,
}

impl Point {
    pub(super) fn unknowns(&self) -> Vec<f64> {
        self.taps.iter().chain(self.stages.iter().flat_map(|stage| &stage.parameters)).copied().collect()
    }

    pub(super) fn at(&self, unknowns: &[f64]) -> Self {
        let mut point = self.clone();
        point
            .taps
            .iter_mut()
            .chain(point.stages.iter_mut().flat_map(|stage| &mut stage.parameters))
            .zip(unknowns)
            .for_each(|(own, new)| *own = *new);
        point
    }
}

impl Case<'_> {
    /// The rows for kernels on these grids. With `are_counts` each is weighed by its own value.
    pub(super) fn curved_record(&self, grids: Vec<Grid>, are_counts: bool) -> Result<Record> {
        let (Some(reading), inputs) = (self.subject.reading.as_ref(), self.inputs()) else {
            return Err(Error::WrongCall {
                advice: "`nonlinear` needs the rows themselves, which moments don't keep; learn from the data",
            });
        };
        let (study, response) = (&reading.study, &reading.study.responses[self.subject.response]);
        let is_plain = self.outlines[..inputs].iter().all(|it| it.operator == Integral::NAME)
            && !self.has_instruments()
            && !response.is_averaged;
        let Some(step) = study.step.filter(|_| is_plain && study.cluster.is_none()) else {
            return Err(Error::WrongCall {
                advice: "`nonlinear` takes convolutions of sampled inputs in memory, and goes with no `instrument` and no response that is a total or a mean",
            });
        };
        let lags: Vec<Lags> = grids.iter().map(|grid| Lags::of(grid, step)).collect();
        let (back, ahead) =
            lags.iter().fold((0, 0), |(back, ahead), lags| (lags.last.max(back), (-lags.first).max(ahead)));
        let pair = Lags { first: 0, last: 1 }.grid(step)?;
        let mut record = Record {
            runs: Vec::new(),
            values: Vec::new(),
            scales: Vec::new(),
            tables: Vec::new(),
            grids,
            step,
            intercept: self.intercept,
        };
        for (run, span) in reading.survey.spans(self.subject.runs).into_iter().enumerate() {
            let causes: Vec<_> = study.terms[..inputs]
                .iter()
                .filter_map(|term| if let Source::Given(cause) = term.source { Some(cause) } else { None })
                .collect();
            let first = causes.iter().map(|cause| cause.start(run)).fold(span.start, isize::min) - back;
            let read = |cause: &&dyn crate::learn::term::cause::Cause| {
                Ok(cause
                    .load(run, first + 1..span.end.max(span.start + 1) + ahead, &pair)?
                    .sliding()
                    .map(|it| it.1.clone())
                    .unwrap_or_default())
            };
            let (series, lead): (Vec<Vec<f64>>, _) =
                (causes.iter().map(read).collect::<Result<_>>()?, span.start.abs_diff(first));
            let (values, tables) =
                (response.read(run, span.clone())?, self.tables(run, span.clone(), |_| true)?);
            let counts = || values.iter().map(|value| value.max(1.0).sqrt().recip()).collect();
            let scales = response
                .scales(run, span.clone(), &values)?
                .unwrap_or_else(|| if are_counts { counts() } else { vec![1.0; values.len()] });
            // Older input that is unknown is taken as its mean, which matters little where the kernel has mostly died away.
            let is_known = |row: usize| {
                let has_past = |(values, lags): (&Vec<f64>, &Lags)| {
                    [0, 1, 2, lags.last.max(0) as usize / 3].iter().all(|lag| {
                        values.get((lead + row).wrapping_sub(*lag)).is_some_and(|value| !value.is_nan())
                    })
                };
                (values[row] + scales[row] + tables.iter().map(|it| it.1[row]).sum::<f64>()).is_finite()
                    && series.iter().zip(&lags).all(has_past)
            };
            let rows: Vec<usize> = (0..values.len()).filter(|&row| is_known(row)).collect();
            crate::learn::others::append_rows(&mut record.tables, tables, &rows);
            let own = record.values.len()..record.values.len() + rows.len();
            record.values.extend(rows.iter().map(|&row| values[row]));
            record.scales.extend(rows.iter().map(|&row| scales[row]));
            record.runs.push(Run { span, inputs: series, lead, rows, own });
        }
        Ok(record)
    }
}

/// Applies a stage to each run, and then scales it to a mean slope of 1 over all of them.
fn calibrated(placed: &Placed, runs: &mut [Vec<Vec<f64>>]) -> Result<Placed> {
    let (stage, total) = (placed.stage()?, runs.iter().map(|run| run[0].len()).sum::<usize>() as f64);
    let mut slopes = vec![0.0; runs[0].len()];
    runs.iter_mut().for_each(|run| {
        add_scaled(
            &mut slopes,
            run[0].len() as f64 / total,
            &stage.apply(&placed.constants, &placed.parameters, run),
        )
    });
    let scales: Vec<f64> = slopes.iter().map(|slope| slope.recip()).collect();
    runs.iter_mut()
        .flat_map(|run| run.iter_mut().zip(&scales))
        .for_each(|(values, &scale)| *values = scaled(values, scale));
    Ok(Placed { scales, ..placed.clone() })
}

impl Record {
    /// The inputs of each run after these stages, and the stages with their scales.
    pub(super) fn staged(&self, stages: &[Placed]) -> Result<(Vec<InputsOfRun>, Vec<Placed>)> {
        let mut runs: Vec<_> = self.runs.iter().map(|run| run.inputs.clone()).collect();
        let stages = stages
            .iter()
            .filter(|stage| !stage.is_after())
            .map(|stage| calibrated(stage, &mut runs))
            .collect::<Result<_>>()?;
        Ok((runs, stages))
    }

    fn rows_of<'a>(&'a self, input: usize, run: &Run, front: &[f64]) -> Result<Box<dyn Loaded + 'a>> {
        let points: Vec<f64> = (0..run.span.len().max(1)).map(|row| row as f64 * self.step).collect();
        loaded(
            &Integral,
            Signal::sampled(-(run.lead as f64) * self.step, self.step, front.to_vec())?,
            points,
            &self.grids[input],
        )
    }

    /// `near` is a passage with the same taps, whose parts serve where a front end hasn't changed.
    pub(super) fn pass(&self, point: &Point, near: Option<&Passage>, engine: &Engine) -> Result<Passage> {
        let ((mut fronts, mut stages), own) = (self.staged(&point.stages)?, ranges(&self.grids));
        let (mut levels, mut parts, mut sum) = (Vec::new(), Vec::new(), vec![0.0; self.values.len()]);
        for (input, taps) in own.iter().map(|own| &point.taps[own.clone()]).enumerate() {
            let level = f64::from(self.intercept)
                * mean(&fronts.iter().flat_map(|run| present(&run[input])).collect::<Vec<_>>());
            fronts
                .iter_mut()
                .flat_map(|run| &mut run[input])
                .for_each(|value| *value = if (*value - level).is_finite() { *value - level } else { 0.0 });
            let mut part = near
                .filter(|near| near.fronts.iter().zip(&fronts).all(|(a, b)| a[input] == b[input]))
                .map_or(Vec::new(), |near| near.parts[input].clone());
            for (run, front) in
                self.runs.iter().zip(&fronts).take(if part.is_empty() { usize::MAX } else { 0 })
            {
                let made = self.rows_of(input, run, &front[input])?.respond(
                    taps,
                    &vec![0.0; run.span.len().max(1)],
                    engine,
                )?;
                part.extend(run.rows.iter().map(|&row| made[row]));
            }
            add_scaled(&mut sum, 1.0, &part);
            levels.push(level);
            parts.push(part);
        }
        let mut curved = [vec![sum.clone()]];
        for stage in point.stages.iter().filter(|stage| stage.is_after()) {
            stages.push(calibrated(stage, &mut curved)?);
        }
        let mut fitted = curved[0].remove(0);
        self.tables
            .iter()
            .zip(&point.taps[own[own.len() - 1].end..])
            .for_each(|((_, column), &tap)| add_scaled(&mut fitted, tap, column));
        Ok(Passage { fronts, levels, parts, sum, fitted, stages })
    }

    pub(super) fn residuals(&self, passage: &Passage) -> Vec<f64> {
        zip_with(&self.values, &passage.fitted, |value, fitted| value - fitted)
    }

    pub(super) fn places(&self, run: &Run) -> Vec<f64> {
        run.rows.iter().map(|&row| (run.span.start + row as isize) as f64).collect()
    }

    /// Weighed, and about each run's offset.
    pub(super) fn centred(&self, residuals: &[f64]) -> Vec<Vec<f64>> {
        let centred = |run: &Run| {
            let level = f64::from(self.intercept) * mean(&residuals[run.own.clone()]);
            zip_with(&residuals[run.own.clone()], &self.scales[run.own.clone()], |residual, scale| {
                (residual - level) * scale
            })
        };
        self.runs.iter().map(centred).collect()
    }

    /// The sum of the squared residuals once whitened, with the best offsets.
    pub(super) fn misfit(&self, passage: &Passage, noise: Exponential) -> f64 {
        let residuals = times(&self.residuals(passage), &self.scales);
        let of_run = |run: &Run| {
            let (whiten, mut left, mut ones) = (
                noise.whitener(&self.places(run)),
                residuals[run.own.clone()].to_vec(),
                self.scales[run.own.clone()].to_vec(),
            );
            whiten(&mut left);
            whiten(&mut ones);
            let offset =
                if self.intercept && !ones.is_empty() { dot(&left, &ones) / dot(&ones, &ones) } else { 0.0 };
            add_scaled(&mut left, -offset, &ones);
            dot(&left, &left)
        };
        Some(self.runs.iter().map(of_run).sum())
            .filter(|misfit: &f64| misfit.is_finite())
            .unwrap_or(f64::INFINITY)
    }

    /// The sums of the model linearised at a point, under each of some noises.
    pub(super) fn tallies<const N: usize>(
        &self,
        point: &Point,
        passage: &Passage,
        noises: [Exponential; N],
        engine: &Engine,
    ) -> Result<[Tally; N]> {
        const TILE: usize = 256;
        const NUDGE: f64 = 1e-6;
        let (unknowns, own) = (point.unknowns(), ranges(&self.grids));
        let slope_in = |&k: &usize, engine: &Engine| {
            let nudged: Vec<f64> =
                unknowns.iter().enumerate().map(|(l, value)| value + NUDGE * f64::from(l == k)).collect();
            Ok(zip_with(
                &self.pass(&point.at(&nudged), Some(passage), engine)?.fitted,
                &passage.fitted,
                |nudged, own| (nudged - own) / NUDGE,
            ))
        };
        let of_stages = engine.map(
            &(point.taps.len()..unknowns.len()).collect::<Vec<_>>(),
            self.values.len(),
            slope_in,
        )?;
        let nudge = NUDGE * crate::base::vector::largest(&passage.sum).max(f64::MIN_POSITIVE);
        let mut curved =
            [passage.sum.clone(), passage.sum.iter().map(|sum| sum + nudge).collect()].map(|sum| [sum]);
        for stage in passage.stages.iter().filter(|stage| stage.is_after()) {
            curved.iter_mut().try_for_each(|sum| stage.apply(sum))?;
        }
        let slopes = zip_with(&curved[1][0], &curved[0][0], |nudged, own| (nudged - own) / nudge);
        let (residuals, width, kernels) =
            (self.residuals(passage), unknowns.len() + 2, own[own.len() - 1].end);
        let (mut tallies, filters) = (
            [(); N].map(|()| Tally::default()),
            noises.map(
                |noise| if noise == Exponential::WHITE { Filter::White } else { Filter::Exponential(noise) },
            ),
        );
        for (index, (run, fronts)) in self.runs.iter().zip(&passage.fronts).enumerate() {
            let terms: Vec<_> = fronts
                .iter()
                .enumerate()
                .map(|(input, front)| self.rows_of(input, run, front))
                .collect::<Result<_>>()?;
            let (mut whiteners, places) = (filters.each_ref().map(Whitener::new), self.places(run));
            for (block, start) in (0..BLOCKS).flat_map(|block| {
                (run.rows.len() * block / BLOCKS..run.rows.len() * (block + 1) / BLOCKS)
                    .step_by(TILE)
                    .map(move |start| (block, start))
            }) {
                let rows = &run.rows[start..(start + TILE).min(run.rows.len() * (block + 1) / BLOCKS)];
                let mut tile = vec![0.0; rows.len() * width];
                terms.iter().zip(&own).for_each(|(term, own)| term.fill(rows, &mut tile[own.start..], width));
                for (at, row) in (run.own.start + start..).zip(tile.chunks_mut(width)) {
                    row[..kernels].iter_mut().for_each(|entry| *entry *= slopes[at]);
                    row[kernels..]
                        .iter_mut()
                        .zip(self.tables.iter().map(|table| &table.1).chain(&of_stages))
                        .for_each(|(entry, column)| *entry = column[at]);
                    (row[width - 2], row[width - 1]) =
                        (residuals[at] + dot(&row[..width - 2], &unknowns), 1.0);
                    row.iter_mut().for_each(|entry| *entry *= self.scales[at]);
                }
                if !all_finite(&tile) {
                    return Err(Error::OutOfRange);
                }
                for (tally, whitener) in tallies.iter_mut().zip(&mut whiteners) {
                    let (mut kept, mut intercepts) = (Vec::with_capacity(tile.len()), Vec::new());
                    for (row, &place) in tile.clone().chunks_mut(width).zip(&places[start..]) {
                        whitener.whiten(place, row);
                        kept.extend_from_slice(&row[..width - 1]);
                        intercepts.push(row[width - 1]);
                    }
                    tally.add_rows((index, block), &mut kept, &intercepts, engine);
                }
            }
        }
        Ok(tallies.map(Tally::completed))
    }
}

type InputsOfRun = Vec<Vec<f64>>;

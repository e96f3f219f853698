//! Chooses the seasons and the baseline of a response.
//!
//! A cheap look at the response and at the residuals of a first fit names the suspects. They are fitted
//! beside the kernels, and those that the evidence doesn't want are dropped again.

use std::ops::Range;

use crate::base::dense::{between, block};
use crate::base::vector::{dot, mean, zip_with};
use crate::base::{Decision, Result};
use crate::data::time::timeline::YEAR;
use crate::learn::rows::{Scope, Subject, Trace, Treatment};
use crate::learn::term::{Baseline, Outline, Role, Seasons, Source, Waves};
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::Filter;
use crate::quadrature::Grid;
use crate::solver::posterior::ranges;

/// What a term must take off the deviance to pay for its tuned size and shape.
const WORTHWHILE: f64 = 4.0;
/// A baseline with this share of the kernels' variance can't be what makes their effect.
const SLIGHT: f64 = 0.01;

/// The deviance that chance doesn't give.
pub(crate) const CLEAR: f64 = 25.0;

/// How a baseline stands to the kernels, where both could explain the same slow part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    /// It has the first claim.
    Broad,
    /// It takes what they leave.
    Yielding,
    Absent,
}

/// Whether `columns` that take this `share` of the variance of so many `rows` are worth a joint fit.
pub(super) fn is_suspect(share: f64, columns: usize, rows: usize, floor: f64) -> bool {
    share > floor + 1.8 * columns as f64 / rows as f64
}

/// Which of a day, a week and a year a record of this `length` and `step`, in days, can show.
fn calendar_periods(step: f64, length: f64) -> impl Iterator<Item = f64> {
    [1.0, 7.0, YEAR].into_iter().filter(move |period| *period > 2.9 * step && length > 1.9 * period)
}

impl Case<'_> {
    /// The seasons and the baseline that the residuals of `first` give reason to fit.
    pub(crate) fn suspects(
        &self,
        first: &Trial,
        (seasons, baseline): (&Seasons, Baseline),
    ) -> Result<Vec<Waves>> {
        let Some(reading) =
            self.subject.reading.as_ref().filter(|_| !first.is_exact() && self.outlines[0].along_lags)
        else {
            return Ok(Vec::new());
        };
        let (timelines, spans) = (reading.study.timelines, reading.survey.spans(self.subject.runs));
        let (pilot, plain) = (self.pilot(first), Treatment::default());
        let (traces, mut all) = (self.subject.traces(&pilot, &plain, self.engine)?, Vec::new());
        if *seasons == Seasons::Auto && timelines.first().is_some_and(|it| it.is_dated()) {
            let length =
                timelines.iter().zip(&spans).map(|(it, span)| it.time(span.end) - it.time(span.start)).sum();
            for period in calendar_periods(timelines[0].step(), length) {
                all.push(Waves::season(period, timelines)?);
            }
        }
        // The response to a lone event is itself slow, and nothing could tell it from a baseline.
        if baseline == Baseline::Auto && self.intercept && !self.is_one_event(&traces)? {
            all.extend(Waves::baseline(&spans, reading.survey.present));
        }
        let filter = if all.is_empty() { None } else { self.filter(&pilot, &plain, first.tally.rows())? }
            .unwrap_or_default();
        let mut suspects = Vec::new();
        for waves in all {
            let ([response, residuals, innovations], rows) = shares(&waves, &traces, &filter);
            // Slow noise has a large share in slow waves by nature, so a baseline must matter or outlast whitening.
            let floor = if matches!(waves, Waves::Baseline(_)) { 0.04 } else { 0.0 };
            let is_suspect = |share, floor| is_suspect(share, waves.size(), rows, floor);
            if is_suspect(response, floor) || is_suspect(residuals, floor) || is_suspect(innovations, 0.0) {
                suspects.push(waves);
            } else {
                let decision =
                    Decision::new(waves.outline(true)?.name, "its share of the residuals' variance");
                self.subject.record(decision.with(
                    "a first look",
                    residuals,
                    "left out, as chance gives as much",
                ));
            }
        }
        Ok(suspects)
    }

    /// The likeliest form of the baseline, with the priors and the noise tuned afresh for each. Tuned beside a broad
    /// baseline, they leave to it what a slow kernel or slow noise would explain more simply. With it comes whether
    /// longer kernels in its place would do nearly as well.
    pub(crate) fn form_of_baseline(
        &self,
        baseline: usize,
        (filter, broad): (&Filter, &Trial),
        rounds: usize,
    ) -> Result<(Form, bool)> {
        let (plain, stretches) =
            (Treatment::default(), self.subject.reading.as_ref().map_or(1, |it| it.survey.stretches));
        let deviance = |filter: &Filter, trial: &Trial| {
            Some(trial.deviance(broad.data.rows) + stretches as f64 * filter.cost_of_a_start()?)
        };
        let Some(first) = deviance(filter, broad).filter(|_| !self.has_instruments()) else {
            return Ok((Form::Broad, false));
        };
        let afresh = |subject: Subject<'_>, grids: &[Grid]| -> Result<f64> {
            let white = self.on(&subject).trial(Scope::Sample, grids, &plain)?;
            let (filter, trial) =
                self.on(&subject).whitened(&white, &plain, rounds)?.unwrap_or((Filter::White, white));
            Ok(deviance(&filter, &trial).map_or(f64::INFINITY, |own| own - first))
        };
        let absent = |subject: &Subject<'_>, grids: &[Grid]| {
            let is_kept: Vec<bool> = (0..grids.len()).map(|term| term != baseline).collect();
            afresh(subject.keeping(&is_kept), &kept(grids, &is_kept))
        };
        let (without, after) = self.engine.join(
            || absent(self.subject, &broad.grids),
            || afresh(self.subject.yielding(baseline), &broad.grids),
        );
        let scored = [
            ("fitted before the kernels".into(), 0.0),
            ("fitted after them".into(), after? + WORTHWHILE),
            ("left out".into(), without?),
        ];
        let (chosen, mut decision) =
            Decision::new("the form of the baseline", "the deviance").simplest(&scored, 0.0);
        let (form, mut may_be_tail) = ([Form::Broad, Form::Yielding, Form::Absent][chosen], false);
        let is_open = |outline: &Outline| outline.grid.is_none() && form != Form::Absent;
        let open: Vec<_> = self
            .outlines
            .iter()
            .zip(&broad.grids)
            .map(|(outline, grid)| is_open(outline).then_some(grid))
            .collect();
        if let Some(longer) = self.subject.with_tails(&open)? {
            let tails = longer.outlines[broad.grids.len()..].iter().flat_map(|outline| outline.grid.clone());
            let own = absent(&longer, &broad.grids.iter().cloned().chain(tails).collect::<Vec<_>>())?;
            may_be_tail = own < scored[chosen].1 + CLEAR;
            let verdict = if may_be_tail { "not ruled out, so a warning names it" } else { "ruled out" };
            decision = decision.with("left to longer kernels", own, verdict);
        }
        self.subject.record(decision);
        Ok((form, may_be_tail))
    }

    /// For each term, whether the evidence of `trial` wants it.
    pub(crate) fn wanted(&self, white: &Trial, whitened: Option<&Trial>) -> Vec<bool> {
        let (trial, own) = (whitened.unwrap_or(white), ranges(&white.grids));
        let energy = |own: Range<usize>| {
            let part = &white.posterior.mean[own.clone()];
            between(part, &block(&white.data.gram, own.clone(), own), part)
        };
        let least =
            (SLIGHT * energy(0..own[self.inputs() - 1].end)).min(white.posterior.variance * white.data.rows);
        let judge = |(term, outline): (usize, &Outline)| {
            let finding = &trial.posterior.terms[term];
            if !outline.is_optional {
                return true;
            }
            // Beside correlated noise even a slight one stays, since the band must allow for either.
            if outline.role == Role::Baseline && whitened.is_none() && energy(own[term].clone()) < least {
                let verdict = "left to the noise, as it is smaller than that and slight beside the kernels";
                self.subject.record(Decision::new(&outline.name, "the deviance").with(
                    "with it",
                    -finding.worth,
                    verdict,
                ));
                return false;
            }
            let scored = [("without it".into(), 0.0), ("with it".into(), -finding.worth)];
            let (chosen, decision) =
                Decision::new(&outline.name, "the deviance").simplest(&scored, WORTHWHILE);
            self.subject.record(decision);
            chosen == 1
        };
        self.outlines.iter().enumerate().map(judge).collect()
    }
}

impl Subject<'_> {
    /// With these `waves` as terms that the evidence may turn down. A baseline brings its rivals, the tails past given supports.
    pub(crate) fn with_waves(&self, waves: Vec<Waves>) -> Result<Self> {
        let term = |waves: Waves| waves.outline(true).map(|outline| (Source::Added(waves), outline));
        let with = self.extended(waves.into_iter().map(term).collect::<Result<_>>()?);
        let given: Vec<_> = self.outlines.iter().map(|outline| outline.grid.as_ref()).collect();
        Ok(with.with_tails(&given)?.unwrap_or(with))
    }

    pub(crate) fn yielding(&self, baseline: usize) -> Self {
        self.changed(|_, outlines| outlines[baseline].priors.begins_absent = true)
    }

    pub(crate) fn keeping(&self, is_kept: &[bool]) -> Self {
        self.changed(|terms, outlines| (*terms, *outlines) = (kept(terms, is_kept), kept(outlines, is_kept)))
    }
}

pub(crate) fn kept<T: Clone>(items: &[T], is_kept: &[bool]) -> Vec<T> {
    items.iter().zip(is_kept).filter(|(_, is_kept)| **is_kept).map(|(item, _)| item.clone()).collect()
}

/// The shares that the waves take of the response, of the residuals and of their innovations, and the number of rows.
pub(crate) fn shares(waves: &Waves, traces: &[Trace], filter: &Filter) -> ([f64; 3], usize) {
    let (mut along, mut squares, mut energies) =
        (vec![[0.0; 3]; waves.size()], vec![0.0; waves.size()], [0.0; 3]);
    for run in traces.chunk_by(|a, b| a.run == b.run) {
        let level = mean(&run.iter().flat_map(|trace| trace.values.clone()).collect::<Vec<_>>());
        for trace in run {
            let left = zip_with(&trace.values, &trace.fitted, |value, fitted| value - fitted);
            let series = [
                trace.values.iter().map(|value| value - level).collect(),
                filter.whiten(&trace.places, &left),
                left,
            ];
            (0..3).for_each(|k| energies[k] += dot(&series[k], &series[k]));
            for (l, column) in waves.columns(trace.run, trace.span()).0.iter().enumerate() {
                let column: Vec<f64> =
                    trace.rows.iter().map(|row| column[row.abs_diff(trace.rows[0])]).collect();
                squares[l] += dot(&column, &column);
                (0..3).for_each(|k| along[l][k] += dot(&column, &series[k]));
            }
        }
    }
    let share = |k: usize| {
        along
            .iter()
            .zip(&squares)
            .filter(|(_, square)| **square > 1e-9)
            .map(|(along, square)| along[k] / energies[k] * along[k] / square)
            .sum()
    };
    ([0, 2, 1].map(share), traces.iter().map(|trace| trace.rows.len()).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_needs_three_steps_and_two_turns() {
        let periods = |step, length| calendar_periods(step, length).collect::<Vec<_>>();
        assert_eq!(
            (periods(1.0 / 24.0, 30.0), periods(1.0, 400.0), periods(7.0, 1100.0)),
            (vec![1.0, 7.0], vec![7.0], vec![YEAR])
        );
    }

    #[test]
    fn the_share_that_chance_gives_raises_no_suspicion() {
        assert!(
            !is_suspect(0.012, 12, 1000, 0.0)
                && is_suspect(0.05, 12, 1000, 0.0)
                && !is_suspect(0.05, 12, 1000, 0.04)
        );
    }
}

//! The kernels, the curves and the outcome of a model with stages.

use super::rows::{Passage, Record};
use super::search::{Descended, Search};
use crate::base::dense::{block, diagonal};
use crate::base::vector::{mean, norm, scaled, times, zip_with};
use crate::base::{Result, Warning};
use crate::learn::choose::noise::Noise;
use crate::learn::estimate::Estimate;
use crate::learn::findings::{Findings, compared};
use crate::learn::nonlinear::{Nonlinear, Placed};
use crate::learn::result::{Contribution, Curve, Kernel, Nonlinearity, Outcome, Stages};
use crate::learn::rows::{Trace, Treatment};
use crate::learn::trial::Case;
use crate::passes::residual::{Exponential, Filter, present};
use crate::quadrature::{Grid, Hats, Lags, Quadrature};
use crate::solver::fit::Band;

const HATS: usize = 48;
const POINTS_OF_A_CURVE: usize = 41;

impl Case<'_> {
    /// `linear`, or the findings of a model with curves where those are asked for and serve.
    pub(crate) fn or_curved(&self, wish: &Nonlinear, noise: Noise, mut linear: Findings) -> Result<Findings> {
        if matches!(wish, Nonlinear::None) {
            return Ok(linear);
        }
        let longest =
            linear.kernels.iter().filter_map(|kernel| kernel.nodes().last().copied()).fold(0.0, f64::max);
        let grids: Vec<Grid> =
            linear.kernels.iter().map(|kernel| self.hats_for(kernel, longest)).collect::<Result<_>>()?;
        // A season or a baseline that was only found may be what a linear model makes of a curve. So the curves
        // are sought without them, and then have to prove themselves beside them.
        let lean = self
            .subject
            .keeping(&self.outlines.iter().map(|outline| !outline.is_optional).collect::<Vec<_>>());
        let (lean, may_correlate) = (self.on(&lean), noise.may_correlate());
        let lean_record = lean.curved_record(grids.clone(), noise == Noise::Counts)?;
        let first = Search { case: &lean, record: &lean_record, may_correlate };
        let mut found = if let Nonlinear::Stages(stages) = wish {
            let found = first.named(first.linear()?, stages)?;
            let failed =
                stages.iter().filter(|stage| !found.point.stages.iter().any(|own| own.name == stage.name()));
            linear.warnings.extend(failed.map(|stage| Warning::NotConverged { stage: stage.name().into() }));
            found
        } else {
            let (found, decision) = first.chosen(first.linear()?)?;
            self.subject.record(decision);
            found
        };
        let record = (lean.outlines.len() < self.outlines.len() && !found.point.stages.is_empty())
            .then(|| self.curved_record(grids, noise == Noise::Counts))
            .transpose()?;
        let mut search = first;
        if let Some(record) = &record {
            let full = Search { case: self, record, may_correlate };
            let (is_full, better, decision) =
                full.beside_other_terms(found, matches!(wish, Nonlinear::Auto))?;
            (search, found) = (if is_full { full } else { search }, better);
            self.subject.record(decision);
        }
        linear.warnings.retain(|warning| !matches!(warning, Warning::Nonlinear { .. }));
        linear.outcome.decisions = self.subject.decisions();
        if found.point.stages.is_empty() {
            linear.outcome.nonlinear = Some(Nonlinearity { structure: Vec::new(), curves: Vec::new() });
            return Ok(linear);
        }
        let mut curved = search.findings(&linear.outcome, noise, found)?;
        curved.warnings.extend(
            linear
                .warnings
                .into_iter()
                .filter(|it| matches!(it, Warning::NotConverged { .. } | Warning::ResponseLeads { .. })),
        );
        Ok(curved)
    }

    /// A curve can hide much of a kernel from a linear fit, so a support that was chosen is lengthened.
    fn hats_for(&self, kernel: &Kernel, longest_support: f64) -> Result<Grid> {
        let Some(step) = kernel.model.step() else { return Ok(kernel.spread.grid.clone()) };
        let mut own = Lags::of(kernel.model.grid(), step);
        if kernel.is_support_chosen && kernel.is_idle {
            own.last = (longest_support / step).round() as isize;
        }
        let longest = (self.outlines[0].samples / 2) as isize;
        let lags = Lags {
            last: if kernel.is_support_chosen { (own.last * 3 / 2).min(longest) } else { own.last },
            ..own
        };
        let peak = (0..kernel.phi().len())
            .max_by(|&a, &b| kernel.phi()[a].abs().total_cmp(&kernel.phi()[b].abs()))
            .unwrap_or(0);
        Hats::graded(lags.grid(step)?, HATS, if kernel.is_idle { 0.0 } else { kernel.nodes()[peak] })?.grid()
    }
}

impl Search<'_> {
    fn findings(
        &self,
        linear: &Outcome,
        noise: Noise,
        Descended { mut point, .. }: Descended,
    ) -> Result<Findings> {
        let (record, engine) = (self.record, self.case.engine);
        let mut passage = record.pass(&point, None, engine)?;
        let mut tuned = self.tune(&point, &passage)?;
        tuned.trial = self.on(&tuned.outlines, &tuned.white, |case| case.deepened(tuned.trial))?;
        self.steps(&mut point, &mut passage, &tuned, 6)?;
        let last = self.tune(&point, &passage)?;
        let held_out_error = self.held_out_error(&last)?;
        let (found, (mut findings, mean, covariance)) = (
            last.noise,
            self.on(&last.outlines, &last.white, |case| {
                let mut trial = case.deepened(last.trial)?;
                // One more step might be too long for the curves, so the estimate stays where the descent ended.
                trial.posterior.mean = zip_with(&point.unknowns(), &trial.units.taps, |value, unit| {
                    if unit == 0.0 { 0.0 } else { value / unit }
                });
                let contradicted = case.keep_signs(&mut trial)?;
                let (pilot, offset) = case.pilot_of(&last.white, &trial.grids, trial.taps());
                let (units, covariance) = (&trial.units.taps, &trial.posterior.covariance);
                let covariance = kernlearn_core::Matrix::from_fn(units.len(), units.len(), |i, j| {
                    covariance[(i, j)] * units[i] * units[j]
                });
                let (mean, treatment, bare) = (trial.taps(), Treatment::default(), last.white.clone());
                let estimate = Estimate {
                    trial,
                    treatment,
                    pilot,
                    offset,
                    bare,
                    held_out_error,
                    white_share: 0.0,
                    partial_rows: 0,
                    traces: Vec::new(),
                    warnings: Vec::new(),
                    contradicted,
                    slow_modes: Vec::new(),
                };
                Ok::<_, crate::base::Error>((case.findings(&linear.name, noise, estimate)?, mean, covariance))
            })?,
        );
        point = point.at(&mean);
        passage = record.pass(&point, None, engine)?;

        let (residuals, tables) =
            (record.residuals(&passage), point.taps.len() - record.tables.len()..point.taps.len());
        let level = |values: &[f64]| f64::from(record.intercept) * crate::base::vector::mean(values);
        let mut outcome = Outcome {
            name: linear.name.clone(),
            rows: residuals.len() as u64,
            decisions: self.case.subject.decisions(),
            ..Outcome::default()
        };
        outcome.dropped_rows = (linear.rows + linear.dropped_rows).saturating_sub(outcome.rows);
        (outcome.offset, outcome.offsets) = (
            level(&residuals),
            record
                .runs
                .iter()
                .map(|run| level(if run.own.is_empty() { &residuals } else { &residuals[run.own.clone()] }))
                .collect(),
        );
        let filter = if found == Exponential::WHITE { Filter::White } else { Filter::Exponential(found) };
        let traces = traces(record, &passage, &outcome.offsets);
        outcome.compared = compared(&traces, &filter);
        let (left, whole) = (
            norm(
                &traces
                    .iter()
                    .flat_map(|trace| zip_with(&trace.values, &trace.fitted, |value, fitted| value - fitted))
                    .collect::<Vec<_>>(),
            ),
            spread(&record.values),
        );
        let weighed = norm(&record.centred(&residuals).concat());
        outcome.fit_percent = 100.0 * (1.0 - left / whole);
        outcome.held_out_percent = held_out_error
            .map(|error| 100.0 * (1.0 - error.sqrt() / weighed * left / whole))
            .filter(|score| score.is_finite());
        outcome.noise_std = left / (residuals.len() as f64 - findings.freedom).max(1.0).sqrt();
        outcome.noise = self.case.noise_model(noise, &Treatment::default().with(filter), 0.0);
        for (kernel, part) in findings.kernels.iter_mut().zip(&passage.parts) {
            (kernel.explained, kernel.model.offset) = ((spread(part) / whole).powi(2), 0.0);
            outcome.contributions.push(Contribution {
                name: kernel.input.clone(),
                values: part[..outcome.compared.len()].into(),
            });
        }
        let deviations: Vec<f64> =
            diagonal(&covariance).iter().map(|variance| variance.max(0.0).sqrt()).collect();
        self.case.add_tables(
            &mut outcome,
            (&record.tables, &record.values),
            (&point.taps[tables.clone()], &deviations[tables]),
        );
        let (mut stages, mut curves, mut start) = (passage.stages.clone(), Vec::new(), point.taps.len());
        for at in 0..stages.len() {
            let runs = if stages[at].is_after() {
                vec![vec![passage.sum.clone()]]
            } else {
                record.staged(&stages[..at])?.0
            };
            let own = start..start + stages[at].parameters.len();
            let names: Vec<&str> = if stages[at].is_after() {
                vec![&linear.name]
            } else {
                findings.kernels.iter().map(Kernel::input).collect()
            };
            let factor = engine.semidefinite_factor(&block(&covariance, own.clone(), own.clone()))?;
            curves.extend(curves_of(&stages[at], &runs, &names, factor.as_slice())?);
            stages[at].seen = (0..names.len())
                .map(|series| range(runs.iter().flat_map(|run| present(&run[series]))))
                .collect();
            start = own.end;
        }
        outcome.nonlinear =
            Some(Nonlinearity { structure: stages.iter().map(|stage| stage.name.clone()).collect(), curves });
        outcome.stages = Some(Stages { stages, levels: passage.levels });
        Ok(Findings { outcome, ..findings })
    }
}

fn spread(values: &[f64]) -> f64 {
    let level = mean(values);
    norm(&values.iter().map(|value| value - level).collect::<Vec<_>>())
}

fn range(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], value| [low.min(value), high.max(value)])
}

fn traces(record: &Record, passage: &Passage, offsets: &[f64]) -> Vec<Trace> {
    let trace = |(index, run): (usize, &super::rows::Run)| Trace {
        run: index,
        rows: run.rows.iter().map(|&row| run.span.start + row as isize).collect(),
        places: record.places(run),
        values: record.values[run.own.clone()].into(),
        fitted: passage.fitted[run.own.clone()].iter().map(|fitted| fitted + offsets[index]).collect(),
        scales: record.scales[run.own.clone()].into(),
        spikes: Vec::new(),
    };
    record.runs.iter().enumerate().map(trace).collect()
}

/// A stage's curve for each of its series. `errors` holds independent errors of its parameters, one after another.
fn curves_of(placed: &Placed, runs: &[Vec<Vec<f64>>], names: &[&str], errors: &[f64]) -> Result<Vec<Curve>> {
    const NUDGE: f64 = 1e-4;
    let stage = placed.stage()?;
    // Scaled as in the fit, since the kernel takes up any change of the mean slope.
    let drawn = |parameters: &[f64]| {
        let mut all = vec![[Vec::new(), Vec::new(), Vec::new()]; names.len()];
        for run in runs {
            let slopes = stage.apply(&placed.constants, parameters, &mut run.clone());
            for ((all, [x, y]), slope) in
                all.iter_mut().zip(stage.curves(&placed.constants, parameters, run)).zip(slopes)
            {
                all[2].extend(vec![slope; x.len()]);
                all[0].extend(x);
                all[1].extend(y);
            }
        }
        all.into_iter().map(|[x, y, slopes]| (x, scaled(&y, mean(&slopes).recip()))).collect::<Vec<_>>()
    };
    let nudged: Vec<_> = errors
        .chunks(placed.parameters.len())
        .map(|error| drawn(&zip_with(&placed.parameters, error, |own, error| own + NUDGE * error)))
        .collect();
    let curve = |(series, (x, y)): (usize, (Vec<f64>, Vec<f64>))| {
        let mut order: Vec<usize> = (0..x.len()).filter(|&at| (x[at] + y[at]).is_finite()).collect();
        order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
        let [low, high] = range(order.iter().map(|&at| x[at]));
        let place = |k: usize| {
            order
                .partition_point(|&at| x[at] < low + (high - low) * k as f64 / (POINTS_OF_A_CURVE - 1) as f64)
                .min(order.len().saturating_sub(1))
        };
        let mut ranks: Vec<usize> = (0..POINTS_OF_A_CURVE).map(place).take(order.len()).collect();
        ranks.dedup();
        let picked = |values: &[f64]| ranks.iter().map(|&rank| values[order[rank]]).collect::<Vec<f64>>();
        let mut variances = vec![0.0; ranks.len()];
        for change in
            nudged.iter().map(|it| zip_with(&it[series].1, &y, |nudged, own| (nudged - own) / NUDGE))
        {
            // The offset takes up any change of level.
            let level = mean(&present(&change));
            let change: Vec<f64> = picked(&change).iter().map(|change| change - level).collect();
            variances = zip_with(&variances, &times(&change, &change), |sum, square| sum + square);
        }
        let band =
            Band::around(&picked(&y), &variances.iter().map(|variance| variance.sqrt()).collect::<Vec<_>>());
        Curve {
            stage: placed.name.clone(),
            series: names[series].into(),
            axes: stage.axes().map(String::from),
            x: picked(&x),
            y: picked(&y),
            lower: band.lower().into(),
            upper: band.upper().into(),
            data_below: ranks.iter().map(|&rank| rank as f64 / (order.len() - 1).max(1) as f64).collect(),
        }
    };
    Ok(drawn(&placed.parameters).into_iter().enumerate().map(curve).collect())
}

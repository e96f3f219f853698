//! Looks in the residuals for what no noise model mends. `docs/diagnostics.md` gives each threshold.

use crate::base::vector::scaled;
use crate::base::vector::{add_scaled, dot, largest, mean, sum_of, times, zip_with};
use crate::base::{Error, Result, Warning};
use crate::learn::rows::Pilot;
use crate::learn::rows::{Trace, Treatment};
use crate::learn::term::Role;
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::Filter;
use crate::quadrature::{Grid, Lags};
use crate::solver::posterior::{has_stand_in, ranges};

/// The square of the standard deviations that make a finding: five.
const SIGNIFICANT: f64 = 25.0;

impl Case<'_> {
    /// The warnings that the residuals of `pilot` give, however it was solved for. A `trial` lets pulses be tested too.
    pub(crate) fn doubts_of_traces(
        &self,
        pilot: &Pilot,
        treatment: &Treatment,
        traces: &[Trace],
        trial: Option<&Trial>,
    ) -> Result<Vec<Warning>> {
        let led = if self.has_instruments() {
            Vec::new()
        } else {
            self.leads((&pilot.grids, trial), treatment, traces)?
        };
        let mut warnings = led.clone();
        warnings.extend(drifts(traces).then_some(Warning::Drift));
        // Under feedback the prediction holds the noise, and any test against it would mislead.
        if led.is_empty() && !self.has_instruments() {
            let own =
                self.subject.traces(&pilot.part(|term| term < self.inputs()), treatment, self.engine)?;
            let bend = bend(traces, &treatment.filter)
                .map_or_else(|| self.bends_before(pilot, traces, &treatment.filter), |bend| Ok(Some(bend)))?;
            warnings.extend(bend.or_else(|| changing_gain(traces, &own, &treatment.filter)));
        }
        Ok(warnings)
    }

    /// A warning for each control that the other terms make, unless one of those `known` names it.
    pub(crate) fn repeating_controls(&self, trial: &Trial, known: &[Warning]) -> Result<Vec<Warning>> {
        let (own, gram, mut warnings) = (ranges(&trial.grids), &trial.data.gram, Vec::new());
        for (term, outline) in
            self.outlines.iter().enumerate().filter(|(_, it)| matches!(it.role, Role::Control { .. }))
        {
            let is_named = |warning: &Warning| matches!(warning, Warning::Confused { inputs } if inputs.contains(&outline.name));
            let middle = own[term].start.midpoint(own[term].end);
            if gram[(middle, middle)] <= 0.0 {
                warnings.push(Warning::Other(format!(
                    "The control {} never changes, so it was left out. Check that it is the right column.",
                    outline.name
                )));
            } else if !known.iter().chain(&warnings).any(is_named)
                && has_stand_in(&trial.data, own[term].clone(), self.engine)?
            {
                let likeness = |other: &usize| {
                    own[*other].clone().map(|l| gram[(l, middle)].powi(2) / gram[(l, l)]).fold(0.0, f64::max)
                };
                let twin = (0..own.len())
                    .filter(|&other| other != term)
                    .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
                warnings.push(Warning::Confused {
                    inputs: twin
                        .into_iter()
                        .chain([term])
                        .map(|term| self.outlines[term].name.clone())
                        .collect(),
                });
            }
        }
        Ok(warnings)
    }

    /// A warning for each term whose future the residuals correlate with.
    pub(crate) fn leads(
        &self,
        (grids, trial): (&[Grid], Option<&Trial>),
        treatment: &Treatment,
        traces: &[Trace],
    ) -> Result<Vec<Warning>> {
        const LAGS_AHEAD: isize = 24;
        let mut led = Vec::new();
        for (term, step) in self.outlines[..grids.len()]
            .iter()
            .enumerate()
            .filter_map(|(term, outline)| Some((term, outline.lag_step()?)))
        {
            let own = Lags::of(&grids[term], step);
            let last = own.first.min(0) - 1;
            let ahead = Lags { first: last - LAGS_AHEAD.max(own.steps() as isize), last };
            let Some(correlation) = self.correlate(term, step, traces, &treatment.filter, ahead)? else {
                continue;
            };
            if correlation.findings(ahead.first..=ahead.last).is_some()
                || own.first <= 0
                    && self.is_pulse(term, traces)?
                    && trial.map_or(Ok(false), |trial| {
                        self.gains_from_earlier_lags(trial, treatment, term, step)
                    })?
            {
                led.push(Warning::ResponseLeads { input: Some(self.outlines[term].name.clone()) });
            }
        }
        Ok(led)
    }

    /// The test for a pulse, of which a correlation shows nothing. It takes the noise for white,
    /// as a filter would have soaked up the very misfit, and so it asks for more where there is one.
    fn gains_from_earlier_lags(
        &self,
        trial: &Trial,
        treatment: &Treatment,
        term: usize,
        step: f64,
    ) -> Result<bool> {
        let (own, mut grids) =
            (Lags::of(&trial.grids[term], step), trial.grids.iter().map(Grid::fine).collect::<Vec<_>>());
        let (white, factor) = (
            treatment.with(Filter::White).without_spikes(),
            if matches!(treatment.filter, Filter::White) { 1.0 } else { 1.5 },
        );
        let left = |grids: &[Grid]| {
            self.coarse_trial(grids, &white).map(|trial| (trial.unexplained(), trial.data.rows))
        };
        let (before, _) = left(&grids)?;
        grids[term] =
            Lags { first: own.first - (own.steps() as isize / 8).clamp(6, 24), ..own }.grid(step)?;
        match left(&grids) {
            Ok((after, rows)) => Ok(before > factor * after && rows * (before / after).ln() > SIGNIFICANT),
            Err(Error::NoRows { .. } | Error::NotExcited | Error::Unusable { .. }) => Ok(false),
            Err(error) => Err(error),
        }
    }
}

/// A warning if the residuals follow the kernels' own part, `made`, more in one third of the record than in another.
fn changing_gain(traces: &[Trace], made: &[Trace], filter: &Filter) -> Option<Warning> {
    /// A smaller spread of the gains matters to nobody.
    const SPREAD: f64 = 0.1;
    let whitened = |series: &dyn Fn(usize) -> Vec<f64>| -> Vec<f64> {
        traces.iter().enumerate().flat_map(|(at, trace)| filter.whiten(&trace.places, &series(at))).collect()
    };
    let left = whitened(&|at| traces[at].residuals());
    let made = whitened(&|at| {
        let level = mean(&made[at].fitted);
        zip_with(&made[at].fitted, &traces[at].scales, |part, scale| (part - level) * scale)
    });
    let (third, unit) = (left.len().div_ceil(3).max(1), largest(&made).recip());
    // The slope of each third, and its variance, which allows for uneven noise.
    let slope = |(left, made): (&[f64], &[f64])| {
        let (left, made) = (scaled(left, unit), scaled(made, unit));
        let (energy, slope) = (dot(&made, &made), dot(&left, &made) / dot(&made, &made));
        let terms = zip_with(&left, &made, |left, made| made * (left - slope * made));
        (
            1.0 + slope,
            dot(&terms, &terms).max(energy * dot(&left, &left) / left.len() as f64) / (energy * energy),
        )
    };
    let thirds: [(f64, f64); 3] =
        left.chunks(third).zip(made.chunks(third)).map(slope).collect::<Vec<_>>().try_into().ok()?;
    let level = thirds.iter().map(|(gain, variance)| gain / variance).sum::<f64>()
        / thirds.iter().map(|it| it.1.recip()).sum::<f64>();
    let score: f64 = thirds.iter().map(|(gain, variance)| (gain - level).powi(2) / variance).sum();
    let shares = thirds.map(|third| third.0);
    (score > SIGNIFICANT && shares.iter().any(|a| shares.iter().any(|b| a - b > SPREAD)))
        .then_some(Warning::ChangingGain { shares })
}

/// Whether the means of neighbouring stretches of the residuals differ far less than all of them do.
pub(crate) fn drifts(traces: &[Trace]) -> bool {
    const STRETCHES: usize = 32;
    const SHORTEST: usize = 8;
    /// Von Neumann's ratio is 2 for independent means, and about 0.2 for a random walk.
    const RATIO: f64 = 0.33;
    let mut runs = traces
        .chunk_by(|a, b| a.run == b.run)
        .map(|run| run.iter().flat_map(Trace::residuals).collect::<Vec<f64>>());
    let all: Vec<Vec<f64>> =
        runs.by_ref().filter(|residuals| residuals.len() >= STRETCHES * SHORTEST).collect();
    let (mut steps, mut spread, unit) = (0.0, 0.0, largest(&all.concat()));
    for residuals in all {
        let means: Vec<f64> =
            residuals.chunks_exact(residuals.len() / STRETCHES).map(|stretch| mean(stretch) / unit).collect();
        let level = mean(&means);
        steps += sum_of(&zip_with(&means[1..], &means, |next, own| next - own), |step| step * step);
        spread += sum_of(&means, |own| (own - level).powi(2));
    }
    steps < RATIO * spread
}

/// A warning if the square and the cube of the prediction explain a part of the residuals that matters.
pub(crate) fn bend(traces: &[Trace], filter: &Filter) -> Option<Warning> {
    /// The least share of the residuals' variance, and of the prediction's.
    const OF_RESIDUALS: f64 = 0.03;
    const OF_PREDICTION: f64 = 1e-4;
    // About each run's own level, as their offsets are no part of the system.
    let levels: Vec<f64> = traces
        .chunk_by(|a, b| a.run == b.run)
        .flat_map(|run| {
            vec![mean(&run.iter().flat_map(|it| it.fitted.clone()).collect::<Vec<_>>()); run.len()]
        })
        .collect();
    let centred: Vec<Vec<f64>> = traces
        .iter()
        .zip(levels)
        .map(|(trace, level)| trace.fitted.iter().map(|fitted| fitted - level).collect())
        .collect();
    let unit = largest(&centred.concat());
    let whitened = |column: &dyn Fn(&Trace, &[f64]) -> Vec<f64>| -> Vec<f64> {
        traces
            .iter()
            .zip(&centred)
            .flat_map(|(trace, centred)| {
                filter.whiten(&trace.places, &times(&column(trace, centred), &trace.scales))
            })
            .collect()
    };
    let mut left =
        whitened(&|trace, _| zip_with(&trace.values, &trace.fitted, |value, fitted| (value - fitted) / unit));
    let (mut basis, mut energies, before): (Vec<Vec<f64>>, Vec<f64>, f64) =
        (Vec::new(), Vec::new(), dot(&left, &left));
    let (mut bent, mut score) = (0.0, 0.0);
    for power in 0..4 {
        let mut column =
            whitened(&|_, centred| centred.iter().map(|value| (value / unit).powi(power)).collect());
        let whole = dot(&column, &column);
        basis.iter().zip(&energies).for_each(|(known, energy)| {
            let along = dot(&column, known) / energy;
            add_scaled(&mut column, -along, known);
        });
        let (energy, along) = (dot(&column, &column), dot(&column, &left));
        if energy.is_nan() || energy <= 1e-10 * whole {
            break;
        }
        add_scaled(&mut left, -along / energy, &column);
        if power >= 2 {
            // Against the terms' own squares, which allows for uneven noise.
            score += along * along
                / sum_of(&times(&column, &left), |term| term * term)
                    .max(energy * dot(&left, &left) / left.len() as f64);
            bent += along * along / energy;
        }
        basis.push(column);
        energies.push(energy);
    }
    let matters = bent > OF_RESIDUALS * before && bent > OF_PREDICTION * energies.get(1)?;
    (score > SIGNIFICANT && matters).then_some(Warning::Nonlinear { share: bent / before })
}

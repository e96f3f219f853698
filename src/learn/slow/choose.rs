//! Fits modes to all rows, and decides whether they replace the free kernels.

use super::rows::Record;
use crate::base::vector::{add_scaled, mean, norm, sum, zip_with};
use crate::base::{Decision, Engine, Error, Result, Warning};
use crate::learn::choose::noise::Noise;
use crate::learn::choose::waves::CLEAR;
use crate::learn::findings::Findings;
use crate::learn::result::{Correlation, Kernel, Variance};
use crate::learn::trial::Case;
use crate::passes::residual::Exponential;
use crate::regularizer::modes::{Fitted, Fitting, Modal, Structure, onsets, orders};
use crate::solver::posterior::Sign;

const MOST_POLES: usize = 4;
/// The share of the rows, or of the gain, whose loss is worth a second model.
const COSTLY: f64 = 0.1;

/// Modes of each order on all rows.
pub(super) struct Slow {
    pub(super) record: Record,
    pub(super) noise: Exponential,
    /// From the best down.
    pub(super) fits: Vec<Fitted>,
}

impl Record {
    /// The response that a fit makes.
    pub(super) fn fitted(&self, fit: &Fitted) -> Vec<f64> {
        let mut total = vec![0.0; self.values.len()];
        self.plain_columns(&fit.structure)
            .iter()
            .zip(fit.coefficients.iter().flatten())
            .for_each(|(column, &weight)| add_scaled(&mut total, weight, column));
        total
    }

    fn residuals(&self, fit: &Fitted) -> Vec<f64> {
        zip_with(&self.values, &self.fitted(fit), |value, fitted| value - fitted)
    }

    /// The deviance, with a charge for each parameter and a broad Cauchy prior on each gain. Without that, slow poles
    /// that cancel within the record would fit a drift, and give any gain beyond it.
    pub(super) fn score(&self, fit: &Fitted) -> f64 {
        /// In units of the response's size over the input's.
        const LARGE_GAIN: f64 = 10.0;
        let size = |values: &[f64]| norm(values) / (values.len() as f64).sqrt();
        let (level, span) = (mean(&self.values), sum(&self.runs[0].gaps));
        let response = size(&self.values.iter().map(|value| value - level).collect::<Vec<_>>());
        let surprise = |input: usize| {
            let modes = fit.modes(input);
            let gain = modes.gain().abs() + modes.level().unwrap_or(0.0).abs() * span;
            2.0 * (gain * size(&self.runs[0].inputs[input]) / (LARGE_GAIN * response)).powi(2).ln_1p()
        };
        fit.charged((self.values.len() as f64).ln().max(4.0))
            + (0..fit.structure.delays.len()).map(surprise).sum::<f64>()
    }

    /// Finds the noise and the poles in turn.
    fn search(self, noise: Noise, starts: &[Vec<isize>], engine: &Engine) -> Option<Slow> {
        let ranked = |mut fits: Vec<Fitted>| {
            fits.sort_by(|a, b| self.score(a).total_cmp(&self.score(b)));
            fits
        };
        let noise_of = |fit: &Fitted| {
            if noise.may_correlate() { self.noise_of(&self.residuals(fit)) } else { Exponential::WHITE }
        };
        // Taken for white, slow noise would be fitted by slow poles, and then look white.
        let wary = if noise.may_correlate() && !self.is_listed {
            Exponential { range: 10.0, share: 0.9 }
        } else {
            Exponential::WHITE
        };
        let first = noise_of(ranked(orders(&self.under(wary, &[]), starts, 2, engine)).first()?);
        let mut fits = ranked(orders(
            &self.under(first, &[]),
            starts,
            if self.is_listed { 6 } else { MOST_POLES },
            engine,
        ));
        let noise = noise_of(fits.first()?);
        let problem = self.under(noise, &[]);
        fits =
            fits.into_iter().map(|fit| Fitted::new(&problem, fit.structure).refined(&problem, 12)).collect();
        fits.extend(fits.iter().map(|fit| fit.lasting(&problem)).collect::<Vec<_>>());
        drop(problem);
        let fits = ranked(fits);
        Some(Slow { fits, record: self, noise })
    }
}

impl Slow {
    /// What the inputs' slowest mode takes off the deviance beside a baseline. A trend that an input
    /// merely shares with the response takes off nothing.
    fn proof(&self) -> f64 {
        let (all, inputs) = (self.fits[0].structure.apart(), self.record.runs[0].inputs.len());
        let (mut free, quick) =
            (self.record.slow_waves(), Structure { sections: all.sections[1..].into(), ..all.clone() });
        let with = Fitted::new(&self.record.under(self.noise, &free), all.clone()).deviance;
        let slowest = self.record.plain_columns(&Structure {
            sections: vec![all.sections[0]],
            has_direct: false,
            ..all.clone()
        });
        let fixed = self
            .record
            .plain_columns(&Structure { sections: Vec::new(), has_direct: false, ..all.clone() })
            .len();
        free.extend_from_slice(&slowest[fixed + inputs * all.sections[0].order()..]);
        let problem = self.record.under(self.noise, &free);
        Fitted::new(&problem, quick).refined(&problem, 6).deviance - with
    }

    /// Whether the inputs alone reproduce the baseline of the free kernels, which an unrelated drift wouldn't allow.
    fn explains_baseline(&self, free: &Findings) -> bool {
        /// As a share of the baseline's deviation.
        const LEFT: f64 = 0.1;
        let left = norm(&self.record.residuals(&self.fits[0])) / (self.record.values.len() as f64).sqrt();
        // Otherwise it is the free state that reproduces it.
        let is_known = |modal: &Modal| {
            let (gain, deviation) =
                modal.with_deviations(|modes| vec![modes.level().unwrap_or(modes.gain())]);
            (gain[0] / deviation[0]).powi(2) > CLEAR
        };
        free.outcome.baseline.as_ref().is_some_and(|baseline| left < LEFT * baseline.std)
            && self.fits[0].modal(&self.record.under(self.noise, &[])).iter().any(is_known)
    }

    /// The largest share of a kernel's gain that lies past the free kernel's support.
    fn tail(&self, free: &Findings) -> f64 {
        let share = |(input, kernel): (usize, &Kernel)| {
            let modes = self.fits[0].modes(input);
            let within = sum(&modes.taps(&lags(kernel)));
            if modes.level().is_some() { 1.0 } else { (1.0 - within / modes.gain()).abs() }
        };
        free.kernels.iter().enumerate().filter(|(_, kernel)| !kernel.is_idle).map(share).fold(0.0, f64::max)
    }

    /// The deviance of the modes less that of the free kernels, on the rows that both have, and their number.
    fn excess(&self, free: &Findings) -> (f64, f64) {
        let (record, compared) = (&self.record, free.outcome.compared());
        let points = record
            .runs
            .iter()
            .enumerate()
            .flat_map(|(index, run)| run.rows.iter().map(move |&row| (index, run.first + row as isize)));
        let (mut places, mut own, mut theirs) = (
            vec![Vec::new(); record.runs.len()],
            vec![Vec::new(); record.runs.len()],
            vec![Vec::new(); record.runs.len()],
        );
        for ((run, point), left) in points.zip(record.residuals(&self.fits[0])) {
            if let Ok(at) = compared.binary_search_by_key(&(run, point), |row| (row.run, row.row)) {
                places[run].push(point as f64);
                own[run].push(left);
                theirs[run].push(compared[at].measured - compared[at].predicted);
            }
        }
        let deviance = |left: &[Vec<f64>]| {
            Exponential::least_deviance(
                &places.iter().zip(left).map(|(places, left)| (&places[..], &left[..])).collect::<Vec<_>>(),
            )
        };
        let rows = places.iter().map(Vec::len).sum::<usize>() as f64;
        // Akaike's charge, corrected for few rows.
        let charge = |unknowns: f64| 2.0 * unknowns * rows / (rows - unknowns - 1.0).max(1.0);
        (
            deviance(&own) + charge(self.fits[0].parameters() as f64 * rows / record.values.len() as f64)
                - deviance(&theirs)
                - charge(free.freedom + 1.0),
            rows,
        )
    }
}

fn lags(kernel: &Kernel) -> Vec<f64> {
    kernel.nodes().iter().map(|s| (s / kernel.model.step().unwrap_or(1.0)).round()).collect()
}

/// A warning without the name of the input that it is about.
fn bare(warning: &Warning) -> &Warning {
    if let Warning::About { warning, .. } = warning { bare(warning) } else { warning }
}

/// Whether free kernels show the signs of a slow system.
fn is_in_trouble(Findings { kernels, outcome, warnings, .. }: &Findings) -> bool {
    let is_sign = |warning| matches!(bare(warning), Warning::Drift | Warning::Unfinished { .. });
    let lingers = matches!(&outcome.noise.correlation, Correlation::Autoregressive { coefficients } if sum(coefficients) > 0.95);
    let lost = outcome.dropped_rows as f64 / (outcome.rows + outcome.dropped_rows) as f64;
    kernels.iter().any(|kernel| !kernel.is_idle)
        && (lost > COSTLY || lingers || outcome.baseline.is_some() || warnings.iter().any(is_sign))
}

/// Whether modes replace free kernels, and why.
fn verdict(
    (excess, rows): (f64, f64),
    lost: f64,
    tail: f64,
    is_proven: bool,
    has_baseline: bool,
) -> (bool, &'static str) {
    match () {
        () if lost < COSTLY && tail < COSTLY => {
            (false, "lost, as the free kernels lose few rows and little gain")
        }
        () if !is_proven && (has_baseline && excess > 0.0 || lost < COSTLY) => {
            (false, "lost, as a baseline explains as much as the slowest mode")
        }
        () if excess < 4.0 => (true, "chosen, as they fit as well and use all rows"),
        () if is_proven && tail > 3.0 * COSTLY && excess < rows * 2.0_f64.ln() => {
            (true, "chosen, as they show much gain past the free kernels' support")
        }
        () if lost > 3.0 * COSTLY && tail > COSTLY && excess < CLEAR => {
            (true, "chosen, as they fit nearly as well, on far more rows")
        }
        () => (false, "lost, as they fit worse"),
    }
}

impl Case<'_> {
    /// The findings for a step's response at times that grow by a ratio, if these are such.
    pub(crate) fn listed_findings(&self, name: &str, noise: Noise) -> Result<Option<Findings>> {
        if !self
            .subject
            .reading
            .as_ref()
            .is_some_and(|it| it.study.timelines.iter().any(|timeline| timeline.listed().is_some()))
        {
            return Ok(None);
        }
        let varies = |record: &Record| {
            record
                .runs
                .iter()
                .any(|run| run.inputs.iter().flatten().any(|value| value.abs() > 1e-12 * run.levels[0].abs()))
        };
        let slow = self
            .slow_record(0, &[])?
            .filter(varies)
            .and_then(|record| record.search(noise, &[vec![0; self.inputs()]], self.engine));
        let advice = "give a convolution's whole input, say what it was before with `outside`, or ignore the times with `step`";
        let slow = slow.ok_or_else(|| {
            Error::unusable(
                "the times grow by a ratio, and no step of the input can be fitted to them",
                advice,
            )
        })?;
        self.slow_findings(name, noise, &slow, (&[], false)).map(Some)
    }

    /// `free`, or the findings of modes where those serve better. A support that was given is kept, and the modes
    /// only tell whether its baseline is a tail.
    pub(crate) fn or_slow(&self, name: &str, noise: Noise, mut free: Findings) -> Result<Findings> {
        let outcome = &free.outcome;
        let is_plain =
            matches!(outcome.noise.variance, Variance::Even | Variance::Given) && self.rule.is_none();
        let is_given = self.outlines[..self.inputs()].iter().any(|outline| outline.grid.is_some());
        if !is_plain
            || !is_in_trouble(&free)
            || is_given && outcome.baseline.is_none()
            || outcome.fit_percent > 99.999
        {
            return Ok(free);
        }
        let rises = free
            .kernels
            .iter()
            .map(|kernel| if kernel.is_idle { [0; 4] } else { onsets(&lags(kernel), kernel.phi()) });
        let rises: Vec<[isize; 4]> = rises.collect();
        let starts: Vec<Vec<isize>> = (0..3).map(|k| rises.iter().map(|own| own[k]).collect()).collect();
        let skipped = (*starts[2].iter().max().unwrap_or(&0) as usize).min(outcome.rows as usize / 8);
        let spikes: Vec<_> =
            outcome.compared().iter().filter(|row| row.is_outlier).map(|row| (row.run, row.row)).collect();
        let Some(slow) =
            self.slow_record(skipped, &spikes)?.and_then(|record| record.search(noise, &starts, self.engine))
        else {
            return Ok(free);
        };
        let (excess, lost) =
            (slow.excess(&free), 1.0 - outcome.rows as f64 / slow.record.values.len() as f64);
        let (is_proven, tail) = (slow.proof() > CLEAR, slow.tail(&free));
        let is_rival = !is_proven && slow.explains_baseline(&free);
        if is_given {
            let (is_tail, _) = verdict(excess, 0.0, tail, is_proven || is_rival, true);
            if is_tail && !free.warnings.iter().any(|it| *bare(it) == Warning::OutlastsSupport) {
                free.warnings.push(Warning::OutlastsSupport);
            }
            return Ok(free);
        }
        let (mut is_chosen, mut reason) =
            verdict(excess, lost, tail, is_proven || is_rival, outcome.baseline.is_some());
        let span = slow.record.under(slow.noise, &[]).span();
        let breaks_sign = |(input, outline): (usize, &crate::learn::term::Outline)| {
            let taps =
                slow.fits[0].modes(input).taps(&(0..span as usize).map(|lag| lag as f64).collect::<Vec<_>>());
            outline.sign != Sign::Any && taps.iter().any(|&tap| outline.sign.clip(tap) != tap)
        };
        if is_chosen && self.outlines[..self.inputs()].iter().enumerate().any(breaks_sign) {
            (is_chosen, reason) = (false, "lost, as they break a sign that was given");
        }
        self.subject.record(
            Decision::new("modes on all rows", "the deviance over that of the free kernels").with(
                format!("order {}", slow.fits[0].structure.order()),
                excess.0,
                reason,
            ),
        );
        free.outcome.decisions = self.subject.decisions();
        if !is_chosen {
            return Ok(free);
        }
        let mut found = self.slow_findings(name, noise, &slow, (&free.kernels, is_rival))?;
        // Only the free fit can show that a pulse is led, and it is to be believed unless it missed a tail.
        let is_new =
            |it: &Warning| matches!(it, Warning::ResponseLeads { .. }) && !found.warnings.contains(it);
        let leads: Vec<_> = free.warnings.iter().filter(|it| is_new(it) && tail < COSTLY).cloned().collect();
        found.warnings.extend(leads);
        Ok(found)
    }
}

#[cfg(test)]
mod tests {
    use super::verdict;

    #[test]
    fn modes_replace_free_kernels_only_where_those_lose_something() {
        assert!(!verdict((-50.0, 500.0), 0.02, 0.01, true, false).0);
        assert!(verdict((0.0, 100.0), 0.5, 0.0, false, false).0);
        assert!(!verdict((30.0, 100.0), 0.5, 0.0, true, false).0);
    }

    #[test]
    fn a_slow_mode_must_prove_itself_beside_a_baseline() {
        assert!(!verdict((-50.0, 500.0), 0.02, 0.9, false, true).0);
        assert!(verdict((30.0, 500.0), 0.02, 0.9, true, true).0);
    }
}

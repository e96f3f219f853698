//! The last fit of a response, on all of its rows and under all priors.

use super::check::slow_modes::SlowModes;
use super::choose::blend::{hedge, in_units_of, mixed};
use super::choose::noise::Noise;
use super::trial::{Case, Trial};
use crate::base::Decision;
use crate::base::dense::add_outer;
use crate::base::vector::{sum, times, zip_with};
use crate::base::{Result, Warning};
use crate::learn::rows::{Pilot, Scope, Tally, Trace, Treatment};
use crate::learn::term::Role;
use crate::passes::residual::Filter;
use crate::quadrature::Grid;
use crate::solver::posterior::{Sign, constrain, ranges, widen_for_confusion};

pub(super) struct Estimate {
    /// With the final mean and covariance.
    pub(super) trial: Trial,
    pub(super) treatment: Treatment,
    pub(super) pilot: Pilot,
    pub(super) offset: f64,
    /// The rows with spikes mended, but neither weighted nor whitened.
    pub(super) bare: Tally,
    pub(super) held_out_error: Option<f64>,
    pub(super) white_share: f64,
    /// The rows that `trial` has and `bare` hasn't.
    pub(super) partial_rows: u64,
    pub(super) traces: Vec<Trace>,
    pub(super) warnings: Vec<Warning>,
    /// The terms whose sign the data contradict.
    pub(super) contradicted: Vec<usize>,
    /// For each input, if they were weighed.
    pub(super) slow_modes: Vec<SlowModes>,
}

/// The square of five deviations.
const FAR: f64 = 25.0;

impl Case<'_> {
    /// `coarse` is a fit of the sample under `treatment`, which has no filter yet.
    pub(super) fn estimate(&self, noise: Noise, coarse: Trial, treatment: &Treatment) -> Result<Estimate> {
        let (white, whitened) = self.settle(noise, coarse, treatment)?;
        let treatment =
            treatment.with(whitened.as_ref().map_or(Filter::White, |whitened| whitened.0.clone()));
        let white_tally = white.tally.clone();
        let (mut trial, mut white) = match whitened {
            Some((_, whitened)) => (whitened, Some(white)),
            None => (white, None),
        };
        if let Some(white) = &mut white {
            self.add_early_rows(white, &treatment.with(Filter::White))?;
        }
        let partial_rows = self.add_early_rows(&mut trial, &treatment)?;
        let mut trial = self.deepened(trial)?;
        let pilot_of = |trial: &Trial| self.pilot_of(&white_tally, &trial.grids, trial.taps());

        let mut warnings = self.doubts_of_residuals(&trial, &treatment, &pilot_of(&trial).0)?;
        // Under feedback the white estimate predicts better, and is the more wrong.
        let may_blend = noise == Noise::Auto
            && !warnings.iter().any(|warning| matches!(warning, Warning::ResponseLeads { .. }));
        let (mut held_out, mut white_share) =
            (self.without_each_block(&trial, &trial.posterior.factors)?, 0.0);
        if let (Some(white), Some(whitened_taps)) = (white.filter(|_| may_blend), &mut held_out)
            && let Some(white_taps) = self.without_each_block(&white, &white.posterior.factors)?
        {
            let clear = self.white_share(&white_tally, &white_taps, whitened_taps);
            white_share = clear.unwrap_or_else(|| hedge(&white, &trial));
            let reason = if clear.is_some() {
                "chosen, as it predicts the held-out blocks clearly best"
            } else {
                "a hedge, as the held-out blocks show no clear gain"
            };
            self.subject.record(Decision::new("the blend with the white estimate", "its share").with(
                "the white estimate",
                white_share,
                reason,
            ));
            whitened_taps
                .iter_mut()
                .zip(&white_taps)
                .for_each(|(taps, white)| *taps = mixed(white, taps, white_share));
            let white = if clear.is_some() { self.deepened(white)? } else { white };
            let mean = mixed(&in_units_of(&white, &trial), &trial.posterior.mean, white_share);
            add_outer(
                &mut trial.posterior.covariance,
                1.0,
                &zip_with(&mean, &trial.posterior.mean, |moved, own| moved - own),
            );
            trial.posterior.mean = mean;
        }
        self.weigh_no_offset(&mut trial);
        let contradicted = self.keep_signs(&mut trial)?;
        for taps in held_out
            .iter_mut()
            .flatten()
            .filter(|_| self.outlines.iter().any(|outline| outline.sign != Sign::Any))
        {
            let free =
                zip_with(taps, &trial.units.taps, |tap, unit| if unit == 0.0 { 0.0 } else { tap / unit });
            *taps = times(&self.signed(&free, &trial)?.0, &trial.units.taps);
        }
        for group in widen_for_confusion(&mut trial.posterior, &trial.data, self.engine)? {
            // Where a season ends and the baseline begins is of no interest.
            let matters = group
                .iter()
                .any(|&term| matches!(self.outlines[term].role, Role::Kernel | Role::Control { .. }));
            warnings.extend(matters.then(|| Warning::Confused {
                inputs: group.iter().map(|&term| self.outlines[term].name.clone()).collect(),
            }));
        }

        warnings.extend(self.repeating_controls(&trial, &warnings)?);
        let (pilot, offset) = pilot_of(&trial);
        let is_weighted = self.subject.has_sigma() || treatment.law().is_some();
        let unweighted = Treatment { is_unweighted: true, ..treatment.with(Filter::White) };
        let bare = if is_weighted {
            self.subject.tally(Scope::All, &trial.grids, &unweighted, self.engine)?
        } else {
            white_tally
        };
        let held_out_error = held_out.map(|taps| sum(&self.held_out_errors(&bare, &taps)));
        let traces = self.subject.traces(&pilot, &treatment, self.engine)?;
        Ok(Estimate {
            slow_modes: self.slow_modes(&trial, &treatment, &traces)?,
            trial,
            treatment,
            pilot,
            offset,
            bare,
            held_out_error,
            white_share,
            partial_rows,
            traces,
            warnings,
            contradicted,
        })
    }

    /// Settles the hats and the filter on the sample. Returns the white and the whitened fit of all rows.
    fn settle(
        &self,
        noise: Noise,
        mut white: Trial,
        treatment: &Treatment,
    ) -> Result<(Trial, Option<(Filter, Trial)>)> {
        let rounds = if noise.may_correlate() { 2 } else { 0 };
        let mut whitened = self.whitened(&white, treatment, rounds)?;
        let (filter, trial) =
            whitened.as_ref().map_or((Filter::White, &white), |(filter, trial)| (filter.clone(), trial));
        if let Some(grids) = self.finer_grids(trial, &treatment.with(filter))? {
            white = self.trial(Scope::Sample, &grids, treatment)?;
            whitened = self.whitened(&white, treatment, rounds)?;
        }
        if self.subject.is_sampled() && !self.subject.has_kept_all(&white.grids, treatment) {
            let grids: &[Grid] = &white.grids.clone();
            white = self.trial(Scope::All, grids, treatment)?;
            whitened = whitened
                .map(|(filter, _)| {
                    self.trial(Scope::All, grids, &treatment.with(filter.clone()))
                        .map(|trial| (filter, trial))
                })
                .transpose()?;
        }
        Ok((white, whitened))
    }

    fn doubts_of_residuals(
        &self,
        trial: &Trial,
        treatment: &Treatment,
        pilot: &Pilot,
    ) -> Result<Vec<Warning>> {
        /// Residuals under this share of the response's energy harm nothing, whatever they show.
        const HARMLESS: f64 = 1e-6;
        if self.subject.reading.is_none() {
            let knows_lags =
                self.subject.has_lags() && self.filter(pilot, treatment, trial.tally.rows())?.is_some();
            return Ok(vec![Warning::NoSecondPass { assumes_white: !knows_lags }]);
        }
        if trial.unexplained() < HARMLESS {
            return Ok(Vec::new());
        }
        let traces = self.subject.traces(pilot, treatment, self.engine)?;
        self.doubts_of_traces(pilot, treatment, &traces, Some(trial))
    }

    /// The nearest kernels of the signs given, and how far that is from `free`.
    fn signed(&self, free: &[f64], trial: &Trial) -> Result<(Vec<f64>, f64)> {
        let within = |covariance| constrain(free, covariance, &self.signs(&trial.grids), self.engine);
        let found = within(&trial.posterior.joint_covariance)?;
        // The best prior may leave no room for a sign where the others do. Their disagreement takes no
        // account of other kernels, so only a lone one may move along it.
        if found.1 > FAR && self.inputs() == 1 { within(&trial.posterior.covariance) } else { Ok(found) }
    }

    fn signs(&self, grids: &[Grid]) -> Vec<Sign> {
        self.outlines.iter().zip(grids).flat_map(|(outline, grid)| vec![outline.sign; grid.size()]).collect()
    }

    /// Moves the mean to the signs that were given. Returns the terms that this moved too far.
    pub(super) fn keep_signs(&self, trial: &mut Trial) -> Result<Vec<usize>> {
        /// As a share of the squared part of the response that the term makes.
        const MUCH: f64 = 0.01;
        if self.outlines.iter().all(|outline| outline.sign == Sign::Any) {
            return Ok(Vec::new());
        }
        let (kept, distance) = self.signed(&trial.posterior.mean, trial)?;
        let free = std::mem::replace(&mut trial.posterior.mean, kept);
        let moved = zip_with(&free, &trial.posterior.mean, |free, kept| free - kept);
        let is_far = |(term, own): &(usize, std::ops::Range<usize>)| {
            let mask: Vec<f64> = (0..free.len()).map(|l| f64::from(own.contains(&l))).collect();
            let energy = |phi: &[f64]| {
                crate::base::dense::between(&times(phi, &mask), &trial.data.gram, &times(phi, &mask))
            };
            self.outlines[*term].sign != Sign::Any
                && distance > FAR
                && energy(&moved) > (MUCH * energy(&free)).max(FAR * trial.posterior.variance)
        };
        Ok(ranges(&trial.grids).into_iter().enumerate().filter(is_far).map(|(term, _)| term).collect())
    }
}

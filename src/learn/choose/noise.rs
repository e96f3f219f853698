//! Finds what the noise is: its variance at each row, its spikes, and its correlation.

use crate::base::vector::zip_with;
use crate::base::{Error, Result};
use crate::learn::rows::{Pilot, Scope, Trace, Treatment, Weighing};
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::{Autoregression, Exponential, Filter, LagProducts, ORDER, Spikes, VarianceLaw};

/// What to assume of the noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Noise {
    /// Nothing: correlation, spikes and a variance that grows with the response are all looked for.
    #[default]
    Auto,
    /// Independent and even, with no spikes.
    White,
    /// As correlated as the residuals are, and trusted fully. Spikes are looked for.
    Correlated,
    /// Independent counts, whose variance is the prediction.
    Counts,
}

impl Noise {
    pub(crate) fn may_correlate(self) -> bool {
        matches!(self, Self::Auto | Self::Correlated)
    }
}

/// Residuals below this share of rows with a whole past are too gappy for an autoregression.
const EVEN_ENOUGH: f64 = 0.3;

impl Case<'_> {
    /// The weights and the spikes that the residuals of `trial`, and of the fits that follow from them, show.
    pub(crate) fn weighing(&self, noise: Noise, trial: &Trial) -> Result<Treatment> {
        const ROUNDS: usize = 3;
        let (mut treatment, mut pilot) = (Treatment::default(), self.pilot(trial));
        let counts = (noise == Noise::Counts).then(|| self.law_of_counts()).transpose()?;
        if noise == Noise::White || self.subject.reading.is_none() || (trial.is_exact() && counts.is_none()) {
            return Ok(treatment);
        }
        for round in 0..=ROUNDS {
            let traces = self.subject.traces(&pilot, &Treatment::default(), self.engine)?;
            let (fitted, mut residuals): (Vec<f64>, Vec<f64>) =
                traces.iter().flat_map(|trace| trace.fitted.iter().copied().zip(trace.residuals())).unzip();
            let looks_for_law = noise == Noise::Auto && !self.subject.has_sigma();
            let mut law = counts.or_else(|| looks_for_law.then(|| VarianceLaw::find(&fitted, &residuals))?);
            if round == 0 && law.is_none() && looks_for_law && self.is_pulse(0, &traces)? {
                // The rounds that follow drop it, unless their residuals bear it out.
                law = VarianceLaw::of_roughness(&zip_with(&fitted, &residuals, |fitted, left| fitted + left));
            }
            law.iter().for_each(|law| {
                residuals = zip_with(&residuals, &fitted, |residual, level| residual / law.at(level).sqrt())
            });
            let spikes =
                Spikes::measure(&residuals).filter(|spikes| counts.is_none() && spikes.are_among(&residuals));
            if law.is_none() && spikes.is_none() {
                return Ok(Treatment::default());
            }
            treatment.weighing = Some(Weighing { pilot: pilot.clone(), law, spikes });
            if round < ROUNDS {
                pilot = self.pilot(&self.trial(Scope::Sample, &trial.grids, &treatment)?);
            }
        }
        Ok(treatment)
    }

    /// A variance that is the prediction, but no less than the smallest count.
    fn law_of_counts(&self) -> Result<VarianceLaw> {
        let Some(reading) = self.subject.reading.as_ref().filter(|_| !self.subject.has_sigma()) else {
            return Err(Error::WrongCall {
                advice: "`noise=counts` weighs each row itself, so it goes with neither `sigma` nor `moments`",
            });
        };
        let values = reading.study.values(self.subject.response, &reading.survey.sample)?;
        if values.iter().any(|&value| value < 0.0) {
            return Err(Error::unusable(
                "the response is negative in places, which counts never are",
                "give it with its background, or use `noise=auto`",
            ));
        }
        let least = values.into_iter().filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
        Ok(VarianceLaw { floor: least, base: least })
    }

    /// The filter that whitens the residuals of `pilot`, or `None` if moments can't tell it.
    pub(crate) fn filter(&self, pilot: &Pilot, treatment: &Treatment, rows: u64) -> Result<Option<Filter>> {
        let is_even = |products: &LagProducts| products.rows >= EVEN_ENOUGH * rows as f64;
        if let Some(products) = self.subject.residual_products(pilot, treatment, self.engine).filter(is_even)
        {
            return Ok(Some(Filter::of(Autoregression::fit(&products))));
        }
        let Some(reading) = &self.subject.reading else { return Ok(None) };
        let traces = self.subject.traces(pilot, treatment, self.engine)?;
        let residuals: Vec<Vec<f64>> = traces.iter().map(Trace::residuals).collect();
        let with_gaps: Vec<Vec<f64>> =
            traces.iter().zip(&residuals).map(|(trace, residuals)| trace.with_gaps(residuals)).collect();
        let products = LagProducts::of(with_gaps.iter().map(Vec::as_slice), ORDER);
        if reading.survey.uneven_spacing.is_none()
            && products.rows >= EVEN_ENOUGH * residuals.iter().map(Vec::len).sum::<usize>() as f64
        {
            return Ok(Some(Filter::of(Autoregression::fit(&products))));
        }
        // Enough to know two parameters well.
        let each = (16_384 / traces.len().max(1)).max(64);
        let series: Vec<(&[f64], &[f64])> = traces
            .iter()
            .zip(&residuals)
            .map(|(trace, residuals)| {
                (&trace.places[..each.min(residuals.len())], &residuals[..each.min(residuals.len())])
            })
            .collect();
        Ok(Some(Exponential::fit(&series).map_or(Filter::White, Filter::Exponential)))
    }

    /// From a fit that took the noise for white: the filter, and the fit under it, after so many `rounds`.
    pub(crate) fn whitened(
        &self,
        white: &Trial,
        treatment: &Treatment,
        rounds: usize,
    ) -> Result<Option<(Filter, Trial)>> {
        let mut found: Option<(Filter, Trial)> = None;
        for _ in 0..if white.is_exact() || !self.subject.has_lags() { 0 } else { rounds } {
            let pilot = self
                .pilot_of(&white.tally, &white.grids, found.as_ref().map_or(white, |found| &found.1).taps())
                .0;
            match self.filter(&pilot, treatment, white.tally.rows())? {
                None | Some(Filter::White) => return Ok(None),
                Some(filter) => {
                    found = Some((
                        filter.clone(),
                        self.trial(Scope::Sample, &white.grids, &treatment.with(filter))?,
                    ))
                }
            }
        }
        Ok(found)
    }
}

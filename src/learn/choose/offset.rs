//! Weighs an offset of 0 against a free one, for a system that starts from rest.
//!
//! A tracer that is sampled only while it passes can't tell its offset from its tails, and a free offset takes part of the gain.

use crate::base::Decision;
use crate::base::dense::add_outer;
use crate::base::vector::{add_scaled, dot, scaled, times};
use crate::learn::term::Source;
use crate::learn::trial::{Case, Trial};

/// The probability that the offset is 0, from its estimate, that estimate's variance, and the response's mean square.
/// The prior odds are even, and an offset that isn't 0 is about as large as the response.
fn share_of_zero(offset: f64, variance: f64, square: f64) -> f64 {
    let wide = variance + square;
    let odds = (wide / variance).sqrt() * (0.5 * offset * offset * (wide.recip() - variance.recip())).exp();
    odds / (1.0 + odds)
}

impl Case<'_> {
    fn starts_from_rest(&self) -> bool {
        self.subject.reading.as_ref().is_some_and(|reading| {
            let inputs = &reading.study.terms[..self.inputs()];
            inputs.iter().all(|term| matches!(term.source, Source::Given(cause) if cause.is_zero_outside()))
        })
    }

    /// Moves the kernels toward those that go with no offset, as far as the evidence favours that. The band only widens.
    pub(crate) fn weigh_no_offset(&self, trial: &mut Trial) {
        let cell = trial
            .tally
            .only_run()
            .filter(|_| self.intercept && self.starts_from_rest() && !self.has_instruments());
        let Some((weight, (&level, means))) =
            cell.as_ref().and_then(|cell| Some((cell.weight, cell.mean.split_last()?)))
        else {
            return;
        };
        let (means, unit) = (times(means, &trial.units.taps), trial.units.of_term(&trial.grids, 0).0);
        let posterior = &mut trial.posterior;
        let links = self.engine.apply(posterior.covariance.view(), &means);
        let offset = level - dot(&means, &posterior.mean);
        let variance = dot(&means, &links) + posterior.variance * unit * unit / weight;
        let share = share_of_zero(offset, variance, level * level + unit * unit / weight);
        let moved = scaled(&links, share * offset / variance);
        if crate::base::vector::all_finite(&moved) {
            add_scaled(&mut posterior.mean, 1.0, &moved);
            add_outer(&mut posterior.covariance, 1.0, &moved);
            self.subject.record(Decision::new("the offset", "its probability").with(
                "an offset of 0",
                share,
                "averaged with a free one",
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::share_of_zero;

    #[test]
    fn an_offset_within_its_error_is_likely_none() {
        assert!(share_of_zero(1.0, 1.0, 1e4) > 0.95);
        assert!(share_of_zero(6.0, 1.0, 1e4) < 1e-4);
        assert!(
            (share_of_zero(0.0, 1e4, 1.0) - 0.5).abs() < 1e-3,
            "data that say nothing leave the odds even"
        );
    }
}

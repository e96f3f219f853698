//! Mixes the estimate from whitened rows with the one that takes the noise for white.
//!
//! Whitening trusts the high frequencies, where a system that isn't quite linear misleads most.
//! So the white estimate gets the share that held-out blocks clearly ask for, and otherwise a hedge.

use crate::base::dense::diagonal;
use crate::base::vector::{mean, norm, sum, sum_of, zip_with};
use crate::learn::rows::Tally;
use crate::learn::trial::{Case, Trial};

/// A share that costs little where whitening was right after all, as it moves the estimate by well under its own deviation.
pub(crate) fn hedge(white: &Trial, whitened: &Trial) -> f64 {
    const MOST: f64 = 0.25;
    const DEVIATIONS: f64 = 0.6;
    let apart =
        norm(&zip_with(&in_units_of(white, whitened), &whitened.posterior.mean, |white, own| white - own));
    (DEVIATIONS * sum(&diagonal(&whitened.posterior.covariance)).sqrt() / apart).min(MOST)
}

/// The estimate of `trial`, in the units of `other`.
pub(crate) fn in_units_of(trial: &Trial, other: &Trial) -> Vec<f64> {
    zip_with(&trial.taps(), &other.units.taps, |tap, unit| if unit == 0.0 { 0.0 } else { tap / unit })
}

pub(crate) fn mixed(white: &[f64], whitened: &[f64], white_share: f64) -> Vec<f64> {
    zip_with(white, whitened, |white, whitened| whitened + white_share * (white - whitened))
}

impl Case<'_> {
    /// The white estimate's share, if that is clear from the taps that each gives without each block of `tally`.
    pub(crate) fn white_share(
        &self,
        tally: &Tally,
        white: &[Vec<f64>],
        whitened: &[Vec<f64>],
    ) -> Option<f64> {
        /// The gain must be this share of the error, and this many of its standard errors over the blocks.
        const WORTHWHILE: f64 = 0.04;
        const STANDARD_ERRORS: f64 = 1.5;
        let errors = |share: f64| {
            self.held_out_errors(
                tally,
                &white.iter().zip(whitened).map(|(a, b)| mixed(a, b, share)).collect::<Vec<_>>(),
            )
        };
        let (none, half, all) = (errors(0.0), sum(&errors(0.5)), sum(&errors(1.0)));
        // The error is a parabola in the share.
        let curvature = 2.0 * (sum(&none) - 2.0 * half + all);
        let share = (0.5 + (sum(&none) - all) / (2.0 * curvature)).clamp(0.0, 1.0);
        let gains = zip_with(&none, &errors(share), |before, after| (before - after) / sum(&none));
        let (count, level) = (gains.len() as f64, mean(&gains));
        let standard_error = (sum_of(&gains, |gain| (gain - level).powi(2)) / (count * (count - 1.0))).sqrt();
        (sum(&gains) > WORTHWHILE && level > STANDARD_ERRORS * standard_error).then_some(share)
    }
}

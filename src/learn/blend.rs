//! Mixes the estimate from whitened rows with the one that takes the noise for white.
//!
//! Whitening trusts the high frequencies, where a system that isn't quite linear misleads most.
//! So the white estimate gets the share that held-out blocks ask for, or a little unless they are clear.

use super::trial::Case;
use crate::base::vector::{mean, sum, sum_of, zip_with};
use crate::study::Tally;

/// A share that costs little where whitening was right after all.
pub(super) const HEDGE: f64 = 1.0 / 3.0;

pub(super) fn mixed(white: &[f64], whitened: &[f64], white_share: f64) -> Vec<f64> {
    zip_with(white, whitened, |white, whitened| whitened + white_share * (white - whitened))
}

impl Case<'_> {
    /// The white estimate's share, from the taps that each gives without each block of `tally`.
    pub(super) fn white_share(&self, tally: &Tally, white: &[Vec<f64>], whitened: &[Vec<f64>]) -> f64 {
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
        if sum(&gains) > WORTHWHILE && level > STANDARD_ERRORS * standard_error {
            share
        } else if share > 0.0 {
            share.min(HEDGE)
        } else {
            0.0
        }
    }
}

//! Residuals too large for the variance that the model gives their rows.

use crate::base::vector::quantile;
use crate::model::control::{MOST_OUTLIERS, OUTLYING};
use crate::passes::residual::present;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Outliers {
    /// The median standardised residual, and the robust deviation about it.
    pub(crate) centre: f64,
    pub(crate) deviation: f64,
    /// How much of its neighbours' mean a residual is expected to have.
    pub(crate) carry: f64,
}

impl Outliers {
    /// `None` unless some of the standardised `residuals` are far out, and few enough to be no part of the noise.
    ///
    /// A response that repeats its value shows nothing of its noise there, so the deviation comes from the other rows.
    /// Rare events among zeros are then the noise's own size, and no outliers.
    pub(super) fn find(residuals: &[f64], values: &[f64]) -> Option<Self> {
        /// Shares of the normal law's sizes, and the deviations that they lie within. The second serves small counts.
        const QUANTILES: [(f64, f64); 2] = [(0.5, 0.6745), (0.85, 1.44)];
        let values: Vec<f64> =
            (0..values.len()).filter(|&row| !residuals[row].is_nan()).map(|row| values[row]).collect();
        let residuals = present(residuals);
        let centre = (residuals.len() as f64 * MOST_OUTLIERS > 2.0).then(|| quantile(&residuals, 0.5))?;
        let changed = (0..values.len()).filter(|&row| row == 0 || values[row] != values[row - 1]);
        let sizes: Vec<f64> = changed.map(|row| (residuals[row] - centre).abs()).collect();
        let deviation =
            QUANTILES.iter().map(|&(share, within)| quantile(&sizes, share) / within).fold(0.0, f64::max);
        let mut outliers = Self { centre, deviation, carry: 0.0 };

        let ordinary: Vec<f64> =
            residuals.iter().filter(|&&r| !outliers.is_large(r)).map(|r| (r - centre) / deviation).collect();
        let products: f64 = ordinary.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let correlation = (products / ordinary.iter().map(|r| r * r).sum::<f64>()).clamp(0.0, 1.0);
        outliers.carry = 2.0 * correlation / (1.0 + correlation * correlation);

        let is_far = |row: usize| outliers.size(residuals[row]) > OUTLYING[1];
        let are_few = ((residuals.len() - ordinary.len()) as f64) < MOST_OUTLIERS * residuals.len() as f64;
        (correlation.is_finite() && are_few && outliers.among(&residuals).into_iter().any(is_far))
            .then_some(outliers)
    }

    /// Where the outliers are: in runs of large residuals that begin and end with a jump. A misfit swells gradually.
    pub(super) fn among(&self, residuals: &[f64]) -> Vec<usize> {
        let large: Vec<usize> =
            (0..residuals.len()).filter(|&index| self.is_large(residuals[index])).collect();
        let is_abrupt = |run: &&[usize]| {
            let height = run.iter().map(|&index| self.size(residuals[index])).fold(0.0, f64::max);
            let jumps = |inside: usize, outside: usize| {
                let jump = residuals.get(outside).map_or(f64::NAN, |it| (residuals[inside] - it).abs());
                jump.is_nan() || jump / self.deviation > (0.3 * height).max(0.75 * OUTLYING[0])
            };
            let first = run[0];
            let last = run[run.len() - 1];
            jumps(first, first.wrapping_sub(1)) && jumps(last, last + 1)
                || run.len() <= 3 && height > 3.0 * OUTLYING[0]
        };
        large.chunk_by(|a, b| a + 1 == *b).filter(is_abrupt).flatten().copied().collect()
    }

    fn size(&self, residual: f64) -> f64 {
        (residual - self.centre).abs() / self.deviation
    }

    fn is_large(&self, residual: f64) -> bool {
        self.size(residual) > OUTLYING[0]
    }

    /// What stands in for the outlier at `index`: what its neighbours suggest, and a little of itself.
    /// Unlike a weight on its row, that leaves the rows even and their filter whole.
    pub(super) fn stand_in(&self, residuals: &[f64], index: usize) -> f64 {
        let beside = |at: usize| {
            residuals.get(at).filter(|&&r| !r.is_nan() && !self.is_large(r)).map_or(0.0, |r| r - self.centre)
        };
        let expected =
            self.centre + self.carry * f64::midpoint(beside(index.wrapping_sub(1)), beside(index + 1));
        expected + (residuals[index] - expected) * (OUTLYING[0] / self.size(residuals[index])).powi(4)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal::scrambled;

    #[test]
    fn a_spike_in_noise_is_an_outlier_and_an_event_among_zeros_is_none() {
        let events: Vec<f64> = (0..500).map(|row| f64::from(row % 40 == 7)).collect();
        let residuals: Vec<f64> =
            events.iter().zip(scrambled(500, 1.0)).map(|(event, own)| event + 0.01 * own).collect();
        assert_eq!(Outliers::find(&residuals, &residuals).unwrap().among(&residuals).len(), 13);
        assert_eq!(Outliers::find(&residuals, &events), None);
    }
}

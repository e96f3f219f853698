//! Residuals too large for the noise that the others show.

use crate::base::vector::quantile;

/// Past this many robust deviations, a residual counts for less.
const LARGE: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Spikes {
    /// The median residual, and the robust deviation about it.
    pub(crate) centre: f64,
    pub(crate) deviation: f64,
    /// How much of its neighbours' mean a residual is expected to have.
    pub(crate) carry: f64,
}

impl Spikes {
    /// What a spike would be among `residuals`, whether or not there are any.
    pub(crate) fn measure(residuals: &[f64]) -> Option<Self> {
        const FEWEST_ROWS: usize = 30;
        /// Shares of the sizes, and the deviations that they lie within. The second serves small counts.
        const QUANTILES: [(f64, f64); 2] = [(0.5, 0.6745), (0.85, 1.44)];
        let centre = (residuals.len() >= FEWEST_ROWS).then(|| quantile(residuals, 0.5))?;
        let sizes: Vec<f64> = residuals.iter().map(|residual| (residual - centre).abs()).collect();
        let deviation =
            QUANTILES.iter().map(|&(share, within)| quantile(&sizes, share) / within).fold(0.0, f64::max);
        let mut spikes = Self { centre, deviation, carry: 0.0 };
        let ordinary: Vec<f64> =
            residuals.iter().filter(|&&r| !spikes.is_large(r)).map(|r| (r - centre) / deviation).collect();
        let (products, squares) = ordinary
            .windows(2)
            .fold((0.0, 0.0), |(p, s), pair| (p + pair[0] * pair[1], s + pair[0] * pair[0]));
        let correlation = (products / squares).clamp(0.0, 1.0);
        spikes.carry = 2.0 * correlation / (1.0 + correlation * correlation);
        (deviation > 0.0 && correlation.is_finite()).then_some(spikes)
    }

    /// Whether some of `residuals` are far out, and few enough to be no part of the noise.
    pub(crate) fn are_among(&self, residuals: &[f64]) -> bool {
        const FAR_OUT: f64 = 6.0;
        const MOST: f64 = 0.08;
        let large = residuals.iter().filter(|&&residual| self.is_large(residual)).count();
        self.among(residuals).into_iter().any(|index| self.size(residuals[index]) > FAR_OUT)
            && (large as f64) < MOST * residuals.len() as f64
    }

    /// Where the spikes are: in runs of large residuals that begin and end with a jump. A misfit swells gradually.
    pub(crate) fn among(&self, residuals: &[f64]) -> Vec<usize> {
        let large: Vec<usize> =
            (0..residuals.len()).filter(|&index| self.is_large(residuals[index])).collect();
        let is_abrupt = |run: &&[usize]| {
            let height = run.iter().map(|&index| self.size(residuals[index])).fold(0.0, f64::max);
            let jumps = |inside: usize, outside: usize| {
                let jump = residuals.get(outside).map_or(f64::NAN, |it| (residuals[inside] - it).abs());
                jump.is_nan() || jump / self.deviation > (0.3 * height).max(0.75 * LARGE)
            };
            let (first, last) = (run[0], run[run.len() - 1]);
            jumps(first, first.wrapping_sub(1)) && jumps(last, last + 1)
                || run.len() <= 3 && height > 3.0 * LARGE
        };
        large.chunk_by(|a, b| a + 1 == *b).filter(is_abrupt).flatten().copied().collect()
    }

    fn size(&self, residual: f64) -> f64 {
        (residual - self.centre).abs() / self.deviation
    }

    fn is_large(&self, residual: f64) -> bool {
        self.size(residual) > LARGE
    }

    /// What stands in for the spike at `index`: what its neighbours suggest, and a little of itself.
    /// Unlike a weight on its row, that leaves the rows even and their filter whole.
    pub(crate) fn mended(&self, residuals: &[f64], index: usize) -> f64 {
        let beside = |at: usize| {
            residuals.get(at).filter(|&&r| !r.is_nan() && !self.is_large(r)).map_or(0.0, |r| r - self.centre)
        };
        let expected =
            self.centre + self.carry * f64::midpoint(beside(index.wrapping_sub(1)), beside(index + 1));
        expected + (residuals[index] - expected) * (LARGE / self.size(residuals[index])).powi(4)
    }
}

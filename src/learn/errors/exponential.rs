//! Noise that is part white and part exponentially correlated, which suits rows at any places.

use crate::base::simplex;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Exponential {
    /// The distance over which the correlation falls by e.
    pub(crate) range: f64,
    /// The correlated part's share of the variance.
    pub(crate) share: f64,
}

/// The part of a Kalman filter that is the same for every column: how uncertain its state is.
#[derive(Clone, Copy, Default)]
pub(super) struct Kalman {
    uncertainty: f64,
    /// The last gap and its decay, which even rows share.
    known: Option<(f64, f64)>,
}

pub(super) struct KalmanStep {
    pub(super) decay: f64,
    pub(super) gain: f64,
    /// The innovation's.
    pub(super) variance: f64,
}

impl Kalman {
    /// Moves on by `gap`, which is infinite at the first row.
    pub(super) fn step(&mut self, noise: &Exponential, gap: f64) -> KalmanStep {
        let decay = self
            .known
            .filter(|known| known.0 == gap)
            .map_or_else(|| (-gap / noise.range).exp(), |known| known.1);
        self.known = Some((gap, decay));
        let ahead = noise.share + decay * decay * (self.uncertainty - noise.share);
        let variance = ahead + 1.0 - noise.share;
        self.uncertainty = ahead * (1.0 - ahead / variance);
        KalmanStep { decay, gain: ahead / variance, variance }
    }
}

impl Exponential {
    const WHITE: Self = Self { range: 1.0, share: 0.0 };
    /// The likeliest for these places and residuals, if Schwarz's criterion prefers it to white noise.
    pub(crate) fn fit(series: &[(&[f64], &[f64])]) -> Option<Self> {
        const FEWEST_ROWS: f64 = 30.0;
        let rows = series.iter().map(|(places, _)| places.len() as f64).sum::<f64>();
        let spans = series.iter().filter_map(|(places, _)| Some(places.last()? - places.first()?));
        let (longest, total) =
            spans.fold((0.0_f64, 0.0), |(longest, total), span| (longest.max(span), total + span));
        if rows < FEWEST_ROWS || total <= 0.0 {
            return None;
        }
        let at = |point: &[f64]| Self {
            range: (total / rows * point[0].exp()).min(longest),
            share: (1.0 + (-point[1].min(9.0)).exp()).recip(),
        };
        let cost = |point: &[f64]| at(point).deviance(series, rows);
        let starts = [0.0, 1.5, 3.0].map(|range| [range, 1.5]);
        let start = starts.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let (best, deviance) = simplex::minimise(&start, &[0.7, 1.5], 80, 0.02, cost);
        (deviance + 2.0 * rows.ln() < Self::WHITE.deviance(series, rows)).then(|| at(&best))
    }

    fn deviance(&self, series: &[(&[f64], &[f64])], rows: f64) -> f64 {
        let (mut squares, mut logarithms, mut product) = (0.0, 0.0, 1.0_f64);
        for (places, residuals) in series {
            let (mut kalman, mut last, mut expected) = (Kalman::default(), f64::NEG_INFINITY, 0.0);
            for (&place, residual) in places.iter().zip(*residuals) {
                let step = kalman.step(self, place - std::mem::replace(&mut last, place));
                let surprise = residual - step.decay * expected;
                expected = step.decay * expected + step.gain * surprise;
                squares += surprise * surprise / step.variance;
                product *= step.variance;
                if product < 1e-200 {
                    logarithms += std::mem::replace(&mut product, 1.0).ln();
                }
            }
        }
        rows * squares.ln() + logarithms + product.ln()
    }
}

use kernlearn_core::Scalar;

use crate::base::vector::{dot, mean, norm, quantile};
use crate::data::signal::Signal;

/// How an input is sampled, and how far the operator reads from a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub(crate) step: f64,
    pub(crate) samples: usize,
    two_sided: bool,
    /// The operator takes differences of the input, and the input is a smooth curve with noise on it.
    pub(crate) amplifies_noise: bool,
}

/// Differences of noise grow with their order as white noise's do, and those of a smooth curve vanish.
fn is_smooth_with_noise(values: &[f64]) -> bool {
    const FOURTH: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    const EIGHTH: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];
    let size = |values: Vec<f64>| norm(&values) / (values.len() as f64).sqrt();
    // By the median, as noise is everywhere and a kink isn't.
    let noise = |taps: &[f64]| {
        let sizes: Vec<f64> = values
            .windows(taps.len())
            .map(|window| dot(window, taps).abs())
            .filter(|it| !it.is_nan())
            .collect();
        if sizes.len() < 64 { 0.0 } else { 1.48 * quantile(&sizes, 0.5) / norm(taps) }
    };
    let known: Vec<f64> = values.iter().copied().filter(|value| !value.is_nan()).collect();
    let level = mean(&known);
    let share = noise(&EIGHTH) / size(known.iter().map(|value| value - level).collect());
    (1e-3..0.2).contains(&share) && noise(&EIGHTH) > 0.7 * noise(&FOURTH)
}

impl Sampling {
    /// For an operator that reads `u` on one side of each point. `None` if `u` is analytic.
    pub fn one_sided<T: Scalar>(u: &Signal<T>) -> Option<Self> {
        u.samples().map(|samples| Self {
            step: samples.step(),
            samples: samples.values().len(),
            two_sided: false,
            amplifies_noise: false,
        })
    }

    /// For an operator that reads `u` on both sides of each point.
    pub fn two_sided<T: Scalar>(u: &Signal<T>) -> Option<Self> {
        // The middle, as a signal may have been extended at its ends.
        let values = u.samples()?.values();
        let middle: Vec<f64> = values[values.len() / 4..3 * values.len() / 4]
            .iter()
            .take(2048)
            .map(|value| value.widen())
            .collect();
        Self::one_sided(u).map(|sampling| Self {
            two_sided: true,
            amplifies_noise: is_smooth_with_noise(&middle),
            ..sampling
        })
    }

    /// The samples that one row spans.
    pub(crate) fn span(&self, nodes: &[f64]) -> usize {
        let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
        let reach = if self.two_sided { 2.0 * first.abs().max(last.abs()) } else { last - first };
        ((reach / self.step - 1e-6).ceil() + 1.0) as usize
    }
}

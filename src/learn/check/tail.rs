//! The part of a gain that lies past a chosen support. A slow tail can be too faint to see, and still add up.

use crate::base::vector::{largest, sum};

/// The sum of the taps that would follow these, from how the sums over the last three doublings of the lag fall.
/// Their ratio stays the same under a power law, and shrinks under an exponential.
pub(crate) fn unseen_tail(taps: &[f64]) -> f64 {
    /// A tail that falls more slowly has a warning of its own.
    const SLOWEST: f64 = 0.5;
    let peak = largest(taps);
    let falling = &taps[taps.iter().position(|tap| tap.abs() == peak).unwrap_or(0)..];
    let [early, middle, late] =
        [4, 2, 1].map(|part| sum(&falling[falling.len() / (2 * part)..falling.len() / part]));
    let (before, last) = (middle / early, late / middle);
    if !(before > 0.0 && last > 0.0) {
        return 0.0;
    }
    let next = (last * (last / before).min(1.0)).min(SLOWEST);
    late * next / (1.0 - next)
}

#[cfg(test)]
mod tests {
    use super::unseen_tail;

    #[test]
    fn a_power_law_has_a_tail_and_an_exponential_next_to_none() {
        let taps = |tap: fn(f64) -> f64| (0..100_000).map(f64::from).map(tap).collect::<Vec<_>>();
        let (power, exponential) = (taps(|s| (1.0 + s / 8.0).powf(-2.5)), taps(|s| (-s / 16.0).exp()));
        assert!((unseen_tail(&power[..128]) / power[128..].iter().sum::<f64>() - 1.0).abs() < 0.2);
        assert!(unseen_tail(&exponential[..128]) < 1e-3 * exponential.iter().sum::<f64>());
        assert_eq!(unseen_tail(&[0.0, 1.0]), 0.0);
    }
}

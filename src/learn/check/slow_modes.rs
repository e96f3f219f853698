//! Weighs a slow mode that a fit may have missed. It can be too faint to change the fit, and still hold much of the gain.

use crate::base::vector::largest;
use crate::base::{Engine, Result};
use crate::learn::result::running_sums;
use crate::learn::term::Shapes;
use crate::rule::Evidence;
use crate::solver::fit::Band;
use crate::solver::posterior::{Addition, Answer};

/// The deviations of the mode's gain under its priors, in units of the kernel's [size](SlowModes::size).
const SIZES: [f64; 3] = [0.3, 0.9, 2.7];
/// The charge in deviance for one more mode, which so has a probability of about an eighth beforehand.
const RARE: f64 = 4.0;

/// The fit as it is, and those with one more mode. There are none where that wasn't weighed.
#[derive(Default)]
pub(crate) struct SlowModes(Vec<Rival>);

/// One fit's probability, and what it adds to the mean and to the variance of the gain.
struct Rival {
    weight: f64,
    shift: f64,
    variance: f64,
}

impl SlowModes {
    /// The peak of a kernel's step response. Unlike the gain, it doesn't vanish where the taps cancel.
    pub(crate) fn size(taps: &[f64]) -> f64 {
        largest(&running_sums(taps.into()))
    }

    /// The shapes of the modes that a run of this `length` can show, the quickest no slower than the kernel's `lags`.
    /// Four to a time constant allow a slow ringing.
    pub(crate) fn shapes(lags: f64, length: f64) -> Shapes {
        let quickest = lags.min(length / 32.0).max(1.0);
        Shapes { delay: 0, times: vec![quickest, 4.0 * quickest, 16.0 * quickest], count: 4 }
    }

    /// The columns of `shapes` begin at `first`, and the gain counts in units of the kernel's `size`. They are added
    /// `beside` the fit's terms, and also `instead` of its baseline if it has one.
    pub(crate) fn weigh(
        (beside, instead): (&Addition, Option<&Addition>),
        (shapes, first): (&Shapes, usize),
        size: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let (none, shared) = (beside.before, 2.0 * ((SIZES.len() * shapes.times.len()) as f64).ln());
        let mut answers = vec![none];
        // The baseline was as unlikely as a mode, and had its prior tuned too.
        for (addition, charge) in [(beside, RARE)].into_iter().chain(instead.map(|it| (it, -RARE))) {
            for (time, scale) in (0..shapes.times.len()).flat_map(|time| SIZES.map(|scale| (time, scale))) {
                let deviations: Vec<f64> = (1..=shapes.count).map(|rank| scale / rank as f64).collect();
                let own = addition.after(first + time * shapes.count, &deviations, engine)?;
                answers.push(Answer { deviance: own.deviance + charge + shared, ..own });
            }
        }
        let weights = Evidence::weights(&answers.iter().map(|it| it.deviance).collect::<Vec<_>>(), 1.0);
        let rival = |(answer, weight): (&Answer, f64)| Rival {
            weight,
            shift: size * (answer.mean - none.mean),
            variance: size * size * (answer.variance - none.variance).max(0.0),
        };
        Ok(Self(answers.iter().zip(weights).map(rival).filter(|rival| rival.weight > 1e-6).collect()))
    }

    /// What must be added in squares to a gain's `deviation`, for its interval to hold 95 % of all the fits' answers.
    pub(crate) fn allowance(&self, deviation: f64) -> f64 {
        let holds = |reach: f64| {
            let share = |Rival { weight, shift, variance }: &Rival| {
                let width = 2.0_f64.sqrt() * deviation.hypot(variance.sqrt());
                0.5 * weight * (libm::erf((reach - shift) / width) + libm::erf((reach + shift) / width))
            };
            self.0.iter().map(share).sum::<f64>() >= 0.95
        };
        let halved = |(low, high): (f64, f64), _| {
            let middle = low.midpoint(high);
            if holds(Band::REACH * deviation.hypot(middle)) { (low, middle) } else { (middle, high) }
        };
        let enough = self.0.iter().map(|it| 2.0 * (it.shift.abs() + it.variance.sqrt())).fold(0.0, f64::max);
        (0..50).fold((0.0, enough), halved).0
    }
}

#[cfg(test)]
mod tests {
    use super::{Rival, SlowModes};

    fn allowance(rivals: &[(f64, f64, f64)]) -> f64 {
        SlowModes(rivals.iter().map(|&(weight, shift, variance)| Rival { weight, shift, variance }).collect())
            .allowance(1.0)
    }

    #[test]
    fn the_allowance_follows_the_likely_fits() {
        assert_eq!(allowance(&[]), 0.0);
        assert!((allowance(&[(1.0, 0.0, 9.0)]) - 3.0).abs() < 1e-3);
        // The interval must reach 1.645 deviations past a sure shift.
        assert!((1.96 * allowance(&[(1.0, -20.0, 0.0)]).hypot(1.0) - 21.645).abs() < 0.01);
        assert!(allowance(&[(0.999, 0.0, 0.0), (0.001, 1e3, 0.0)]) < 0.1);
    }
}

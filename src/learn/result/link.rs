//! From the sum of the terms to the mean of a count, and to the interval of a later one.

use crate::learn::input::Family;

/// Up to this mean a count's law is summed term by term.
const SMALL_COUNT: f64 = 100.0;

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Link {
    pub(crate) family: Family,
    /// The name of the exposure, or of the number of trials.
    pub(crate) size: Option<String>,
    /// A count whose family gives it the variance v has `factor` · v + `extra` · v².
    pub(crate) factor: f64,
    pub(crate) extra: f64,
}

impl Link {
    /// The ends of the 95 % interval of a count with this `mean`. `unknown` is a further variance on the link's scale.
    pub(super) fn interval(&self, mean: f64, size: f64, unknown: f64) -> [f64; 2] {
        let is_binomial = self.family == Family::Binomial;
        if mean.is_nan() || mean <= 0.0 {
            return [mean; 2];
        }
        if is_binomial && mean > 0.5 * size {
            let [lower, upper] = self.interval(size - mean, size, unknown);
            return [size - upper, size - lower];
        }
        if is_binomial {
            let own = mean * (1.0 - mean / size);
            return beta_binomial(mean, size, self.factor * own + (self.extra + unknown) * own * own);
        }
        // What is unknown acts as a log-normal factor, of which the prediction has the median.
        let unknown = unknown.min(9.0);
        let mean = mean * (0.5 * unknown).exp();
        negative_binomial(mean, self.factor * mean + (self.extra + unknown.exp_m1()) * mean * mean)
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_whole(&self) -> bool {
        self.family.has_link() && self.factor >= 0.0 && self.extra >= 0.0
    }
}

/// The quantiles 2.5 % and 97.5 % of a law that gives 0 this `chance`. `ratio` leads from one count's chance to the next.
fn quantiles(mut chance: f64, most: f64, ratio: impl Fn(f64) -> f64) -> [f64; 2] {
    let (mut count, mut total) = (0.0, chance);
    [0.025, 0.975].map(|share| {
        while total < share && count < most {
            chance *= ratio(count);
            total += chance;
            count += 1.0;
        }
        count
    })
}

fn negative_binomial(mean: f64, variance: f64) -> [f64; 2] {
    if mean > SMALL_COUNT {
        // Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
        let spread = (variance / (9.0 * mean * mean)).min(0.5);
        return [-1.96, 1.96].map(|z| (mean * (1.0 - spread + z * spread.sqrt()).max(0.0).powi(3)).floor());
    }
    let shape = mean / (variance / mean - 1.0).max(1e-9);
    let ratio = |count: f64| (count + shape) / (count + 1.0) * mean / (shape + mean);
    // By Markov's inequality the upper end lies within 40 means.
    quantiles((-shape * (mean / shape).ln_1p()).exp(), 40.0 * mean, ratio)
}

/// The `mean` is at most half of the `trials`.
fn beta_binomial(mean: f64, trials: f64, variance: f64) -> [f64; 2] {
    let own = mean * (1.0 - mean / trials);
    if mean > SMALL_COUNT {
        let odds = (mean / (trials - mean)).ln();
        return [-1.96, 1.96]
            .map(|z| (trials * Family::Binomial.mean(odds + z * variance.sqrt() / own)).round());
    }
    let correlation = ((variance / own - 1.0) / (trials - 1.0).max(1.0)).clamp(1e-9, 0.999);
    let [a, b] = [mean / trials, 1.0 - mean / trials].map(|share| share * (correlation.recip() - 1.0));
    let rising = |from: f64| libm::lgamma(from + trials) - libm::lgamma(from);
    let ratio = |count: f64| (trials - count) * (count + a) / ((count + 1.0) * (trials - count - 1.0 + b));
    quantiles((rising(b) - rising(a + b)).exp(), trials.floor().min(40.0 * mean), ratio)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The quantiles are SciPy's.
    #[test]
    fn intervals_of_counts_are_the_quantiles_of_their_laws() {
        let link = |family, factor| Link { family, size: None, factor, extra: 0.0 };
        assert_eq!(link(Family::Poisson, 1.0).interval(0.02, 1.0, 0.0), [0.0, 0.0]);
        assert_eq!(link(Family::Poisson, 1.0).interval(10.0, 1.0, 0.0), [4.0, 17.0]);
        assert_eq!(link(Family::Poisson, 3.0).interval(10.0, 1.0, 0.0), [2.0, 23.0]);
        assert_eq!(link(Family::Poisson, 1.0).interval(1000.0, 1.0, 0.0), [938.0, 1062.0]);
        assert_eq!(link(Family::Binomial, 1.0).interval(14.0, 20.0, 0.0), [10.0, 18.0]);
        assert_eq!(link(Family::Binomial, 1.0).interval(0.3, 1.0, 0.0), [0.0, 1.0]);
    }
}

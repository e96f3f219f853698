//! The law of a response about its mean, and the link from that mean to the sum of the terms.

use std::str::FromStr;

use crate::base::Error;

/// What kind of number a response is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Family {
    /// A measurement. The terms add up to its mean.
    #[default]
    Gaussian,
    /// A count. The terms add up to the logarithm of its mean, for each unit of any [exposure](super::Term::exposure).
    Poisson,
    /// The successes in one trial, or in [several](super::Term::trials). The terms add up to the log odds.
    Binomial,
}

impl FromStr for Family {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "gaussian" => Ok(Self::Gaussian),
            "poisson" => Ok(Self::Poisson),
            "binomial" => Ok(Self::Binomial),
            _ => Err(Error::invalid_option("family", name, "gaussian, poisson or binomial")),
        }
    }
}

impl Family {
    pub(crate) fn has_link(self) -> bool {
        self != Self::Gaussian
    }

    /// The mean for an exposure of 1 or for one trial, from the sum of the terms.
    pub(crate) fn mean(self, sum: f64) -> f64 {
        match self {
            Self::Gaussian => sum,
            Self::Poisson => sum.exp(),
            Self::Binomial => (1.0 + (-sum).exp()).recip(),
        }
    }

    /// The variance there. Under these links it is also the slope of the mean.
    pub(crate) fn variance(self, sum: f64) -> f64 {
        match self {
            Self::Gaussian => 1.0,
            Self::Poisson => self.mean(sum),
            Self::Binomial => self.mean(sum) * self.mean(-sum),
        }
    }

    /// The working value of a `count` and its weight, with the link made linear about the `sum` of the terms.
    /// Where that is NaN the count itself stands in, a little away from its bounds.
    pub(crate) fn working(self, count: f64, size: f64, sum: f64) -> (f64, f64) {
        /// No sound fit lies so far from a count. Newton's method would come back from there by only 1 a step.
        const FAR: [f64; 2] = [25.0, 8.0];
        let (own, above) = match self {
            Self::Binomial => (((count + 0.5) / (size - count + 0.5)).ln(), FAR[0]),
            _ => (((count + 0.1) / size).ln(), FAR[1]),
        };
        let about = if sum.is_nan() { own } else { sum.max(own - FAR[0]).min(own + above) };
        let weight = size * self.variance(about);
        (about + (count - size * self.mean(about)) / weight, weight)
    }

    /// Why a `count` can't be, and the way out.
    pub(crate) fn objection(self, count: f64, size: f64) -> Option<(String, &'static str)> {
        match self {
            _ if count < 0.0 => Some((
                format!("is {count}, and a count is never negative"),
                "mark such corrections as `missing`, or leave out `family`",
            )),
            Self::Binomial if count > size => Some((
                format!("is {count}, which is more than its number of trials, {size}"),
                "give that number with `trials`, or use `family=poisson`",
            )),
            _ if size < 0.0 && count >= 0.0 || size == 0.0 && count > 0.0 => Some((
                format!("is {count} where the exposure is {size}"),
                "give an `exposure` above 0, and not its logarithm",
            )),
            _ => None,
        }
    }
}

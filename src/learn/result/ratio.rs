//! A gain on the scale of a link, as the ratio that people publish.

use std::fmt;

use super::kernel::Kernel;
use super::learned::Learned;
use crate::base::text::Figure;
use crate::base::{Error, Result};
use crate::learn::input::Family;

/// The factor on the mean count, or on the odds, once an input has risen by `per` and all of its lags have acted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Ratio {
    /// The rise of the input.
    pub per: f64,
    /// exp(`per` · gain).
    pub estimate: f64,
    /// The lower end of its 95 % interval.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
}

impl Kernel {
    /// For counts the relative risk, and for successes the odds ratio. An integrator has none, as its effect keeps growing.
    pub fn ratio(&self) -> Option<Ratio> {
        let reach = 1.96 * self.per.abs() * self.gain_std();
        let [lower, estimate, upper] =
            [-reach, 0.0, reach].map(|shift| (self.per * self.gain() + shift).exp().min(f64::MAX));
        (self.family.has_link() && self.slope.is_none()).then_some(Ratio {
            per: self.per,
            estimate,
            lower,
            upper,
        })
    }

    pub(super) fn name_of_ratio(&self) -> &'static str {
        if self.family == Family::Binomial { "odds ratio" } else { "rel. risk" }
    }
}

impl Learned {
    /// States the [`Ratio`] of the input of this name for a rise by `change`, and not by 1.
    ///
    /// # Errors
    /// If there is no such input, the change is 0 or not finite, or no response has a link.
    pub fn per(mut self, input: &str, change: f64) -> Result<Self> {
        if self.kernels.iter().all(|kernel| !kernel.family.has_link()) {
            return Err(Error::WrongCall {
                advice: "`per` scales a relative risk or an odds ratio, so it needs `family`",
            });
        }
        if !change.is_normal() || self.kernels.iter().all(|kernel| kernel.input != input) {
            return Err(Error::invalid_option(
                "per",
                format!("{input}={change}"),
                "an input's name, and a change other than 0",
            ));
        }
        self.kernels.iter_mut().filter(|kernel| kernel.input == input).for_each(|kernel| kernel.per = change);
        Ok(self)
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A ratio near 1 needs as many digits as its interval is narrow.
        let digits = (1.0 - (self.upper - self.lower).log10().floor()).clamp(2.0, 12.0) as usize;
        let [estimate, lower, upper] = [self.estimate, self.lower, self.upper].map(|own| {
            if (0.1..100.0).contains(&own) { format!("{own:.digits$}") } else { Figure(own).to_string() }
        });
        write!(out, "{estimate} (95 %: {lower} to {upper}) for a rise of {}", Figure(self.per))
    }
}

//! The sum of a kernel's taps between two lags.

use super::learned::Learned;
use crate::base::Result;
use crate::data::time::Span;

/// The sum of the taps from one lag to another, both included, as a result states it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub(crate) struct Effect {
    pub(super) first: f64,
    pub(super) last: f64,
    pub(super) effect: f64,
    pub(super) effect_std: f64,
}

impl Learned {
    /// Has the summary and the JSON state each kernel's [effect](super::Posterior::effect) between two `lags`.
    ///
    /// # Errors
    /// If the second lag is before the first, or one has a unit and the record has none.
    pub fn with_effect(mut self, lags: [Span; 2]) -> Result<Self> {
        let [first, last] = self.reading.lags(lags, "effect")?;
        for kernel in &mut self.kernels {
            let own = kernel.posterior().effect(first, last)?;
            kernel.effects.push(Effect { first, last, effect: own.value, effect_std: own.std });
        }
        Ok(self)
    }
}

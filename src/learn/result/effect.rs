//! The sum of a kernel's taps between two lags.

use super::kernel::Effect;
use super::learned::Learned;
use crate::base::Result;
use crate::data::time::Span;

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

use super::{Prior, Regularizer, Space};
use crate::base::{Result, non_negative};

/// Another regularizer's kernel times exp(−r(s + s′)), for kernels that die away along the support.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decaying<R> {
    base: R,
    rate: f64,
}

impl<R: Regularizer> Decaying<R> {
    /// Lets the size of the kernel fall by exp(−`rate`) from one end of the support to the other.
    /// The prior of `base` must be a function of (s, s′).
    ///
    /// # Errors
    /// If the rate is negative or not finite.
    pub fn new(base: R, rate: f64) -> Result<Self> {
        Ok(Self { base, rate: non_negative("rate", rate)? })
    }
}

impl<R: Regularizer> Regularizer for Decaying<R> {
    fn prior(&self, space: &Space) -> Result<Prior> {
        let (start, rate) = (*space.grid().support().start(), self.rate / space.grid().length());
        self.base.prior(space)?.map_kernel(move |value, s, t| value * (-rate * (s + t - 2.0 * start)).exp())
    }

    fn name(&self) -> &str {
        "decaying"
    }
}

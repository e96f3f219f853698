use super::{Prior, Regularizer, Space};
use crate::base::{Result, non_negative};

/// Another regularizer's kernel times exp(−r(|s| + |s′|)), for kernels that die away from lag 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decaying<R> {
    base: R,
    rate: f64,
}

impl<R: Regularizer> Decaying<R> {
    /// Lets the size of the kernel fall by exp(−`rate`) over the length of the support.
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
        let (origin, rate) = (space.grid().origin(), self.rate / space.grid().length());
        let decay = move |s: f64, t: f64| (-rate * ((s - origin).abs() + (t - origin).abs())).exp();
        self.base.prior(space)?.map_kernel(move |value, s, t| value * decay(s, t))
    }

    fn name(&self) -> &str {
        "decaying"
    }

    fn is_tuned(&self) -> bool {
        self.base.is_tuned()
    }
}

use super::{Prior, Regularizer, Space, bandwidth_on};
use crate::base::{Result, positive};

/// The Gaussian kernel K = exp(−(s − s′)² / 2b²), for very smooth kernels.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Gaussian {
    bandwidth: Option<f64>,
}

impl Gaussian {
    /// With a bandwidth b of a tenth of the support.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets b, in the units of s.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn bandwidth(self, bandwidth: f64) -> Result<Self> {
        Ok(Self { bandwidth: Some(positive("bandwidth", bandwidth)?) })
    }
}

impl Regularizer for Gaussian {
    fn prior(&self, space: &Space) -> Result<Prior> {
        let bandwidth = bandwidth_on(space, self.bandwidth);
        Ok(Prior::stationary(move |distance| (-0.5 * (distance / bandwidth).powi(2)).exp())
            .with_cutoff(1e-11))
    }

    fn name(&self) -> &str {
        "gaussian"
    }
}

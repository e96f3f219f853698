use super::{Prior, Regularizer, Space, bandwidth_on};
use crate::base::{Result, positive};

/// The order of a [`Matern`] kernel. Below, r is |s − s′| / b times √1, √3 or √5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Smoothness {
    /// Order 1/2, K = exp(−r): continuous but rough.
    Half,
    /// Order 3/2, K = (1 + r) exp(−r): once differentiable.
    #[default]
    ThreeHalves,
    /// Order 5/2, K = (1 + r + r²/3) exp(−r): twice differentiable.
    FiveHalves,
}

/// A Matérn kernel, for kernels of limited smoothness.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Matern {
    smoothness: Smoothness,
    bandwidth: Option<f64>,
}

impl Matern {
    /// Of order 3/2, with a bandwidth b of a tenth of the support.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the order.
    #[must_use]
    pub fn smoothness(self, smoothness: Smoothness) -> Self {
        Self { smoothness, ..self }
    }

    /// Sets b, in the units of s.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn bandwidth(self, bandwidth: f64) -> Result<Self> {
        Ok(Self { bandwidth: Some(positive("bandwidth", bandwidth)?), ..self })
    }
}

impl Regularizer for Matern {
    fn prior(&self, space: &Space) -> Result<Prior> {
        let bandwidth = bandwidth_on(space, self.bandwidth);
        let (root, linear, square) = match self.smoothness {
            Smoothness::Half => (1.0, 0.0, 0.0),
            Smoothness::ThreeHalves => (3.0_f64.sqrt(), 1.0, 0.0),
            Smoothness::FiveHalves => (5.0_f64.sqrt(), 1.0, 1.0 / 3.0),
        };
        Ok(Prior::stationary(move |distance| {
            // Past the cap the exponential is 0, and the polynomial could overflow.
            let r = (root * distance / bandwidth).min(1e3);
            (1.0 + linear * r + square * r * r) * (-r).exp()
        }))
    }

    fn name(&self) -> &str {
        "matern"
    }
}

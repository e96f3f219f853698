//! Seeded series and kernels.

use std::f64::consts::TAU;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Poisson, StandardNormal};

/// The ordinary shapes of a kernel.
pub const SHAPES: [&str; 5] = ["first order", "second order", "ringing", "bump", "long tail"];

pub struct Draws(ChaCha8Rng);

impl Draws {
    pub fn new(kind: &str, seed: u64) -> Self {
        let seed = kind.bytes().fold(seed, |seed, byte| seed.wrapping_mul(131) ^ u64::from(byte));
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn count(&mut self, mean: f64) -> f64 {
        self.0.sample(Poisson::new(mean).expect("the mean is positive"))
    }

    /// Even in its logarithm.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low * (high / low).powf(self.uniform())
    }

    /// An autoregression of order 1 and unit variance.
    pub fn noise(&mut self, count: usize, carry: f64) -> Vec<f64> {
        let mut last = self.normal();
        let next = |_| {
            last = carry * last + (1.0 - carry * carry).sqrt() * self.normal();
            last
        };
        (0..count).map(next).collect()
    }

    /// An exponential of gain 1, whose time constant lies between the two given.
    pub fn decay(&mut self, shortest: f64, longest: f64) -> Vec<f64> {
        let pole = (-1.0 / self.between(shortest, longest)).exp();
        (0..(12.0 * longest) as i32).map(|lag| (1.0 - pole) * pole.powi(lag)).collect()
    }

    /// 400 taps of one of the [`SHAPES`], or of an echo, after a dead time.
    pub fn taps(&mut self, shape: &str) -> Vec<f64> {
        let time = self.between(2.0, 20.0);
        let delay = self.between(1.0, 12.0).floor() - 1.0;
        let ratio = self.between(0.15, 0.6);
        let echo = 60.0 + 10.0 * time;
        let tap = |s: f64| match shape {
            _ if s < 0.0 => 0.0,
            "first order" => (-s / time).exp(),
            "second order" => (-s / time).exp() - (-s / (ratio * time)).exp(),
            "ringing" => (-s / time).exp() * (TAU * s / (4.0 + 4.0 * ratio * time)).sin(),
            "bump" => (-((s - 2.0 * time) / (1.0 + ratio * time)).powi(2)).exp(),
            "long tail" => (1.0 + s / time).powf(-2.5),
            _ if s > echo => ratio * (-(s - echo) / 2.0).exp(),
            _ => (-s / 2.0).exp(),
        };
        (0..400).map(|lag| tap(f64::from(lag) - delay)).collect()
    }
}

/// The response to `input` from rest.
pub fn convolved(input: &[f64], taps: &[f64]) -> Vec<f64> {
    let at = |t: usize| taps.iter().zip(input[..=t].iter().rev()).map(|(tap, u)| tap * u).sum();
    (0..input.len()).map(at).collect()
}

/// `a` plus `factor` times `b`.
pub fn added(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub fn running_sums(values: &[f64]) -> Vec<f64> {
    let mut total = 0.0;
    let add = |value: &f64| {
        total += value;
        total
    };
    values.iter().map(add).collect()
}

pub fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

//! Seeded data and measures of error, shared by the tests of the library and of the command.

use proptest::test_runner::{Config, RngSeed};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn noise(count: usize, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    (0..count).map(|_| random.sample(StandardNormal)).collect()
}

/// A kernel at lags 1 to `taps` that has died out by the last.
pub fn decay(taps: usize) -> Vec<f64> {
    (1..=taps).map(|lag| lag as f64 / taps as f64).map(|s| (-7.0 * s).exp() * (15.0 * s).sin()).collect()
}

/// The response to `u` from rest, where `kernel` starts at lag 1.
pub fn convolved(u: &[f64], kernel: &[f64]) -> Vec<f64> {
    (0..u.len()).map(|i| u[..i].iter().rev().zip(kernel).map(|(u, phi)| u * phi).sum()).collect()
}

pub fn with_noise(f: &[f64], nsr: f64, seed: u64) -> Vec<f64> {
    let level = nsr * norm(f) / (f.len() as f64).sqrt();
    f.iter().zip(noise(f.len(), seed)).map(|(f, noise)| f + level * noise).collect()
}

/// White input, and its noisy response through `decay(taps)`.
pub fn white_pair(samples: usize, taps: usize, nsr: f64) -> (Vec<f64>, Vec<f64>) {
    let u = noise(samples, 1);
    let f = with_noise(&convolved(&u, &decay(taps)), nsr, 2);
    (u, f)
}

pub fn mapped(values: &[f64], map: impl Fn(f64) -> f64) -> Vec<f64> {
    values.iter().copied().map(map).collect()
}

pub fn norm(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |norm: f64, value| norm.hypot(*value))
}

/// ‖found − expected‖ / ‖expected‖.
pub fn distance(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    norm(&found.iter().zip(expected).map(|(a, b)| a - b).collect::<Vec<_>>()) / norm(expected)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64, case: impl std::fmt::Debug) {
    let distance = distance(found, expected);
    assert!(distance <= tolerance, "{case:?}: off by {distance:e}, past {tolerance:e}");
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}

//! `learn`, against the kernels that made the data.

mod answers;
mod causes;
mod contributions;
mod curves;
mod digests;
mod extremes;
mod noises;
mod operators;
mod panels;
mod posterior;
mod slow;
mod supports;
mod terms;

use kernlearn::learn::Kernel;
use kernlearn::prelude::*;

use crate::support::*;

/// Taps from lag 0 on.
fn taps(count: usize, tap: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count).map(|lag| tap(lag as f64)).collect()
}

fn ringing() -> Vec<f64> {
    taps(31, |s| (-s / 5.0).exp() * (s / 3.0 + 0.3).sin())
}

/// The response to `u` from rest.
fn filtered(u: &[f64], taps: &[f64]) -> Vec<f64> {
    convolved(&[u, &[0.0]].concat(), taps).split_off(1)
}

/// x[t] = Σ aₖ x[t − k] + noise, of unit size.
fn coloured(count: usize, coefficients: &[f64], seed: u64) -> Vec<f64> {
    let mut x = noise(count + 300, seed);
    (coefficients.len()..x.len())
        .for_each(|t| x[t] += coefficients.iter().enumerate().map(|(k, a)| a * x[t - 1 - k]).sum::<f64>());
    let size = norm(&x[300..]) / (count as f64).sqrt();
    mapped(&x[300..], |x| x / size)
}

fn added(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

fn on(support: f64, u: &[f64], f: &[f64], learner: Learner) -> Learned {
    learner.learn(&[Term::new("u", 1.0).run(u).support(0.0..=support)], &[Response::new("f").run(f)]).unwrap()
}

fn unaided(u: &[f64], f: &[f64]) -> kernlearn::Result<Learned> {
    kernlearn::learn(&[Record::sampled(1.0, u, f)?])
}

/// As [`distance`], with zeros past the end of the shorter.
fn error(kernel: &Kernel, truth: &[f64]) -> f64 {
    let [mut found, mut truth] = [kernel.taps(), truth.into()];
    let size = found.len().max(truth.len());
    [&mut found, &mut truth].into_iter().for_each(|taps| taps.resize(size, 0.0));
    distance(&found, &truth)
}

fn coverage(kernel: &Kernel, truth: &[f64]) -> f64 {
    let is_held =
        |&lag: &usize| (kernel.band().lower()[lag]..=kernel.band().upper()[lag]).contains(&truth[lag]);
    (0..truth.len()).filter(is_held).count() as f64 / truth.len() as f64
}

#[track_caller]
fn assert_warned(learned: &Learned, words: &str) {
    assert!(
        learned.warnings().iter().any(|warning| warning.to_string().contains(words)),
        "no {words:?} in {learned}"
    );
}

//! Learns an impulse response from one noisy record, and predicts with it.

use kernlearn::prelude::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

fn main() -> kernlearn::Result<()> {
    let (u, f) = measure();

    let records = [Record::sampled(0.01, u, f)?];
    let problem = Problem::new(Integral, Trapezoid::new(0.0..=1.0, 100)?)?.observe(&records)?;
    let fit = Ensemble::new().fit(&problem)?;
    println!("{fit}");

    let steady = fit.predict(&Integral, &Signal::analytic(|_| 1.0), &[0.0])?;
    println!("φ(0.25) = {:.3}", fit.model().interpolate(0.25));

    assert!(fit.grid().nodes().iter().zip(fit.phi()).all(|(&s, phi)| (phi - kernel(s)).abs() < 0.03));
    // The response to a constant is the kernel's integral, 15 / (6² + 15²).
    assert!(steady[0].is_some_and(|value: f64| (value - 15.0 / 261.0).abs() < 0.003));
    Ok(())
}

fn kernel(s: f64) -> f64 {
    (-6.0 * s).exp() * (15.0 * s).sin()
}

/// Stands in for your instrument: a random input, and its response with noise.
fn measure() -> (Vec<f64>, Vec<f64>) {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let u: Vec<f64> = (0..3000).map(|_| random.random_range(-1.0..1.0)).collect();
    let response =
        |i: usize| (0..=i.min(100)).map(|lag| 0.01 * kernel(0.01 * lag as f64) * u[i - lag]).sum::<f64>();
    let f = (0..u.len()).map(|i| response(i) + random.random_range(-0.003..0.003)).collect();
    (u, f)
}

//! The signal of a pair of electron spins, averaged over their orientations.

use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex64;

use crate::regularizer::modes::least_squares;

/// Their coupling at 1 nm, in MHz, for the g value of the free electron.
const COUPLING: f64 = 52.04;

/// The mean of cos((1 − 3z²) ωt) over z from 0 to 1, for a `time` in µs and a `distance` in nm.
pub(super) fn signal(time: f64, distance: f64) -> f64 {
    let phase = TAU * COUPLING * time.abs() / distance.powi(3);
    (Complex64::cis(phase) * fresnel(3.0 * phase)).re
}

/// A first guess of the background's rate: that of the later two thirds of a trace, in which the oscillation has died away.
pub(super) fn background(times: &[f64], signal: &[f64]) -> f64 {
    let last = times.iter().copied().fold(0.0, f64::max);
    let late = times.iter().zip(signal).filter(|(time, own)| **time > last / 3.0 && **own > 0.0);
    let (times, logarithms): (Vec<f64>, Vec<f64>) = late.map(|(time, own)| (*time, own.ln())).unzip();
    (-least_squares(vec![vec![1.0; times.len()], times], logarithms)[1]).max(0.0)
}

/// The integral of exp(−iaz²) over z from 0 to 1.
fn fresnel(a: f64) -> Complex64 {
    /// Here the power series and the asymptotic one are both good to eight digits.
    const SWITCH: f64 = 19.0;
    let (mut total, mut term) = (Complex64::ZERO, Complex64::ONE);
    if a < SWITCH {
        for n in (0..16 + 3 * a as i32).map(f64::from) {
            total += term / (2.0 * n + 1.0);
            term *= Complex64::new(0.0, -a / (n + 1.0));
        }
        return total;
    }
    for n in (0..SWITCH as i32).map(f64::from) {
        total += term;
        term *= Complex64::new(0.0, (n + 0.5) / a);
    }
    Complex64::from_polar(0.5 * (PI / a).sqrt(), -PI / 4.0)
        - Complex64::cis(-a) * total / Complex64::new(0.0, 2.0 * a)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_signal_is_its_mean_over_orientations() {
        for time in [0.0, 0.1, 0.52, 0.53, -1.0, 4.0] {
            let phase = std::f64::consts::TAU * 52.04 * time / 27.0;
            let each =
                (0..200_000).map(|k| ((1.0 - 3.0 * ((f64::from(k) + 0.5) / 2e5).powi(2)) * phase).cos());
            assert!((super::signal(time, 3.0) - each.sum::<f64>() / 2e5).abs() < 1e-7, "{time}");
        }
    }
}

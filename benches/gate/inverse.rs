//! Equations of the first kind, singular kernels, and kernels of two variables.

use std::f64::consts::{PI, TAU};
use std::time::Instant;

use kernlearn::inverse::{Equation, Measurements};
use kernlearn::learn::Surface;
use kernlearn::prelude::*;
use kernlearn::space::fields::{Fields, Movie, Radial};

use crate::draws::{Draws, added, root_mean_square};
use crate::score::Score;

fn logarithmic(first: f64, last: f64, count: u32) -> Vec<f64> {
    (0..count).map(|k| first * (last / first).powf(f64::from(k) / f64::from(count - 1))).collect()
}

/// Only the nodes at which the `truth` has a hundredth of its peak count, and the area stands for the gain.
fn inverted(
    equation: &Equation,
    data: &Measurements,
    truth: impl Fn(f64) -> f64,
) -> kernlearn::Result<Score> {
    let started = Instant::now();
    let found = kernlearn::invert(equation, data)?.kernel;
    let truth: Vec<f64> = found.nodes.iter().map(|&tau| truth(tau)).collect();
    let peak = truth.iter().copied().fold(0.0, f64::max);
    let weights: Vec<f64> = truth.iter().map(|&own| f64::from(own > 0.01 * peak)).collect();
    let area: f64 = truth.iter().zip(&found.weights).map(|(own, weight)| own * weight).sum();
    let score = Score::of_band(
        [&found.lower, &found.phi, &found.upper],
        &truth,
        &weights,
        started.elapsed().as_secs_f64(),
    );
    Ok(Score { miss: (found.area - area).abs() / found.area_std, width: found.area_std / area, ..score })
}

/// One to three peaks in ln τ, perhaps beside an offset.
pub fn decays(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let peak =
        |place: f64| [place + draws.between(0.1, 0.9), draws.between(0.2, 0.6), draws.between(0.4, 1.0)];
    let peaks: Vec<[f64; 3]> = [-4.2, -2.3, -6.0].into_iter().take(1 + seed as usize % 3).map(peak).collect();
    let truth = |tau: f64| -> f64 {
        peaks
            .iter()
            .map(|[place, width, height]| height * (-((tau.ln() - place) / width).powi(2) / 2.0).exp())
            .sum()
    };
    let (times, fine) = (logarithmic(2e-4, 3.0, 250), logarithmic((-10.0_f64).exp(), 2.0_f64.exp(), 601));
    let offset = f64::from(seed % 2 == 1) * 0.02;
    let clean: Vec<f64> = times
        .iter()
        .map(|t| offset + fine.iter().map(|&tau| 0.02 * truth(tau) * (-t / tau).exp()).sum::<f64>())
        .collect();
    let signal = added(&clean, draws.between(5e-4, 5e-3) * clean[0], &draws.noise(250, 0.0));
    inverted(&Equation::Decay, &Measurements::new(times, signal), truth)
}

/// One or two depressed arcs of an impedance, whose distribution has long feet.
pub fn arcs(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let arc =
        |time: f64| [time * draws.between(0.3, 3.0), draws.between(0.65, 0.88), draws.between(20.0, 60.0)];
    let arcs: Vec<[f64; 3]> = [0.1, 3e-4].into_iter().take(1 + seed as usize % 2).map(arc).collect();
    let truth = |tau: f64| -> f64 {
        arcs.iter()
            .map(|[time, power, size]| {
                size / TAU * (PI * power).sin() / ((power * (tau / time).ln()).cosh() + (PI * power).cos())
            })
            .sum()
    };
    let frequencies = logarithmic(1e-2, 1e6, 81);
    let noise = draws.between(0.1, 0.6);
    let [real, imaginary] = [0, 1].map(|part| {
        let of_arc = |f: f64, [time, power, size]: &[f64; 3]| {
            let (length, (sine, cosine)) = ((TAU * f * time).powf(*power), (PI * power / 2.0).sin_cos());
            size * [1.0 + length * cosine, -length * sine][part]
                / (1.0 + 2.0 * length * cosine + length * length)
        };
        let clean: Vec<f64> = frequencies
            .iter()
            .map(|&f| [10.0, 0.0][part] + arcs.iter().map(|arc| of_arc(f, arc)).sum::<f64>())
            .collect();
        added(&clean, noise, &draws.noise(81, 0.0))
    });
    inverted(&Equation::Impedance, &Measurements::new(frequencies, real).and(imaginary), truth)
}

/// A nonlocal kernel that falls by a power, and in half of the draws is tempered too. Its error is relative at each node.
pub fn singular(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    const REACH: usize = 50;
    let mut draws = Draws::new(kind, seed);
    let (power, length) = (
        draws.between(1.0, 2.8),
        if seed.is_multiple_of(2) { f64::INFINITY } else { draws.between(15.0, 60.0) },
    );
    let truth: Vec<f64> =
        (1..=REACH).map(|s| (s as f64).powf(-power) * (-(s as f64) / length).exp()).collect();
    let u = draws.noise(4000, 0.9);
    let at = |x: usize| (1..=REACH).map(|s| truth[s - 1] * (u[x + s] + u[x - s] - 2.0 * u[x])).sum();
    let clean: Vec<f64> = (REACH..u.len() - REACH).map(at).collect();
    let f =
        added(&clean, draws.between(0.003, 0.03) * root_mean_square(&clean), &draws.noise(clean.len(), 0.0));
    let term = Term::new("u", 1.0).run(&u).operator(Nonlocal).support(0.0..=REACH as f64);
    let started = Instant::now();
    let learned = Learner::new().learn(&[term], &[Response::new("f").run_from(REACH as isize, &f)])?;
    let (kernel, weights) = (learned.kernel(), truth.iter().map(|own| own.powi(-2)).collect::<Vec<_>>());
    Ok(Score::of_band(
        [kernel.band().lower(), kernel.phi(), kernel.band().upper()],
        &truth,
        &weights,
        started.elapsed().as_secs_f64(),
    ))
}

fn of_surface(found: &Surface, truth: impl Fn(f64, f64) -> f64, started: Instant) -> Score {
    let truth: Vec<f64> = found.axes[0]
        .iter()
        .flat_map(|&a| found.axes[1].iter().map(move |&b| (a, b)))
        .map(|(a, b)| truth(a, b))
        .collect();
    let peak = truth.iter().fold(0.0, |most, own| own.abs().max(most));
    let weights: Vec<f64> = truth.iter().map(|own| f64::from(own.abs() > 0.01 * peak)).collect();
    Score::of_band(
        [&found.lower, &found.phi, &found.upper],
        &truth,
        &weights,
        started.elapsed().as_secs_f64(),
    )
}

/// A point-spread function that is drawn out along any direction, with a round top or a sharp one.
pub fn blur(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    const SIDE: usize = 72;
    let mut draws = Draws::new(kind, seed);
    let ((sine, cosine), long, short) =
        (draws.between(0.1, PI).sin_cos(), draws.between(2.0, 3.5), draws.between(1.0, 2.0));
    let truth = |y: f64, x: f64| {
        (-((cosine * x + sine * y) / long).hypot((cosine * y - sine * x) / short).powi(1 + seed as i32 % 2))
            .exp()
    };
    let sharp = draws.noise(SIDE * SIDE, 0.8);
    let at = |point: usize| {
        let offsets = (-5..=5).flat_map(|y: isize| (-5..=5).map(move |x: isize| (y, x)));
        offsets
            .map(|(y, x)| {
                truth(y as f64, x as f64)
                    * sharp.get(point.wrapping_add_signed(-y * SIDE as isize - x)).unwrap_or(&0.0)
            })
            .sum()
    };
    let clean: Vec<f64> = (0..SIDE * SIDE).map(at).collect();
    let blurred =
        added(&clean, draws.between(0.05, 0.5) * root_mean_square(&clean), &draws.noise(SIDE * SIDE, 0.0));
    let (sharp, blurred) = (Movie::new([1, SIDE, SIDE], sharp)?, Movie::new([1, SIDE, SIDE], blurred)?);
    let started = Instant::now();
    let found = Fields::new(Radial::Integral).support(5.0).learn_anisotropic(&[&sharp], Some(&[&blurred]))?;
    Ok(of_surface(&found.kernel, truth, started))
}

/// High values act at once, and low ones late.
pub fn value_and_lag(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let (quick, slow) = (draws.between(0.7, 2.0), draws.between(2.0, 4.0));
    let rising = |value: f64| value.midpoint(value.hypot(0.5)) - 0.25;
    let truth = |value: f64, lag: f64| {
        rising(value) * (-lag / quick).exp() + 0.3 * rising(-value) * lag / slow * (1.0 - lag / slow).exp()
    };
    let u = draws.noise(2500, 0.7);
    let clean: Vec<f64> =
        (14..2500).map(|t| (0..=14).map(|lag| truth(u[t - lag], lag as f64)).sum()).collect();
    let f = added(&clean, draws.between(0.5, 2.0), &draws.noise(clean.len(), 0.0));
    let started = Instant::now();
    let learned = Learner::new()
        .surface("u", 0.0)
        .learn(&[Term::new("u", 1.0).run(&u).support(0.0..=14.0)], &[Response::new("f").run_from(14, &f)])?;
    Ok(of_surface(learned.surfaces()[0], truth, started))
}

//! The paper's operators, particles and fields.

use std::time::Instant;

use kernlearn::prelude::*;
use kernlearn::space::fields::{Diffusion, Fields, Radial, Simulated};
use kernlearn::space::particles::{Cell, Frame, Particles};
use kernlearn::synthetic::{Example, Simulation};

use crate::draws::{Draws, added, root_mean_square};
use crate::score::Score;

/// A decay, a bump, a ringing and a triangle, between 0 and 1.
const KERNELS: [fn(f64) -> f64; 4] = [
    |s| (-5.0 * s).exp(),
    |s| (-((s - 0.4) / 0.12).powi(2)).exp(),
    |s| (-3.0 * s).exp() * (12.0 * s).sin(),
    |s| (1.0 - s / 0.6).max(0.0),
];

pub fn operator(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let example = if kind == "nonlocal" { Example::Nonlocal } else { Example::Aggregation };
    let kernel = KERNELS[seed as usize % 4];
    let data = Simulation::new(example).records(20).points(50).kernel(kernel, &[]).generate(seed)?;
    let term = Term::recorded("u", example.operator::<f64>(), data.records()).support(0.0..=1.0);
    let started = Instant::now();
    let learned = Learner::new().learn(&[term], &[Response::recorded("f", data.records())])?;
    Ok(Score::of_kernel(learned.kernel(), data.truth(), started.elapsed().as_secs_f64()))
}

/// Noisy forces between particles that lie at random in a periodic square.
pub fn particles(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    const COUNT: usize = 40;
    const SIDE: f64 = 3.0;
    let mut draws = Draws::new(kind, seed);
    let law = |r: f64| KERNELS[seed as usize % 4](r) * (1.0 - r * r).max(0.0);
    let noise = draws.between(0.02, 0.5);
    let mut frames = Vec::new();
    for _ in 0..30 {
        let places: Vec<f64> = (0..2 * COUNT).map(|_| SIDE * draws.uniform()).collect();
        let mut forces = vec![0.0; 2 * COUNT];
        for (i, j) in (0..COUNT).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let apart = [0, 1].map(|axis| places[2 * i + axis] - places[2 * j + axis]);
            let apart = apart.map(|gap| gap - SIDE * (gap / SIDE).round());
            let r = apart[0].hypot(apart[1]);
            for axis in 0..2 {
                forces[2 * i + axis] += law(r) * apart[axis] / r;
                forces[2 * j + axis] -= law(r) * apart[axis] / r;
            }
        }
        let measured = added(&forces, noise * root_mean_square(&forces), &draws.noise(2 * COUNT, 0.0));
        frames.push(Frame::new(2, places)?.forces(measured)?.cell(Cell::orthogonal(&[SIDE; 2])?));
    }
    let started = Instant::now();
    let laws = Particles::new().support(1.0).learn(&[&frames])?;
    let found = &laws.kernels[0];
    Ok(Score::of_law(found, &found.rho, law, started.elapsed().as_secs_f64()))
}

/// A nonlocal wave, or a density that aggregates.
pub fn fields(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let operator = [Radial::Nonlocal, Radial::Aggregation][seed as usize % 2];
    let made = Simulated::new(operator, Draws::new(kind, seed).between(0.003, 0.05), seed)?;
    let fields = Fields::new(operator).order(made.order).step([made.step]).frame_step(made.frame_step);
    let fields = fields.support(made.support).outside(Outside::Periodic);
    let started = Instant::now();
    let laws = fields.diffusion(Diffusion::Given(made.diffusion)).learn(&[&made.snapshots])?;
    let found = &laws.kernels[0];
    Ok(Score::of_law(found, &found.weights, |r| made.kernel(r), started.elapsed().as_secs_f64()))
}

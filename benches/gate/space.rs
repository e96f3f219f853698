//! The paper's operators, and fields.

use std::time::Instant;

use kernlearn::prelude::*;
use kernlearn::space::fields::{Diffusion, Fields, Movie, Radial, Simulated, Snapshots};
use kernlearn::synthetic::{Example, Simulation};

use crate::draws::{Draws, added, root_mean_square};
use crate::score::Score;

/// A decay, a bump, a ringing and a triangle, between 0 and 1.
pub const KERNELS: [fn(f64) -> f64; 4] = [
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

/// A nonlocal wave or a density that aggregates, or a wave with an offset in each cell.
pub fn fields(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let operator = if kind == "fields" && seed % 2 == 1 { Radial::Aggregation } else { Radial::Nonlocal };
    let made = Simulated::new(operator, draws.between(0.003, 0.05), seed)?;
    let frames = (0..made.snapshots.shape()[0]).map(|index| made.snapshots.frame(index));
    let frames: Vec<Vec<f64>> = frames.collect::<Result<_, _>>()?;
    let size = if kind == "offsets" { draws.between(0.05, 0.5) * root_mean_square(&frames[0]) } else { 0.0 };
    let offsets = draws.noise(frames[0].len(), 0.0);
    let values = frames.iter().flat_map(|frame| added(frame, size, &offsets)).collect();
    let seen = Movie::new(made.snapshots.shape(), values)?;
    let fields = Fields::new(operator).order(made.order).step([made.step]).frame_step(made.frame_step);
    let fields = fields.support(made.support).outside(Outside::Periodic);
    let started = Instant::now();
    let laws = fields.diffusion(Diffusion::Given(made.diffusion)).learn(&[&seen])?;
    let found = &laws.kernels[0];
    Ok(Score::of_law(found, &found.weights, |r| made.kernel(r), started.elapsed().as_secs_f64())
        .clean(&laws.warnings))
}

//! The paper's operators, and fields.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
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

/// The rate at which nonlocal diffusion in so many `dimensions` changes a plane wave, with the support for the unit of length.
fn rate_of_wave(kernel: impl Fn(f64) -> f64, dimensions: i32, wavenumber: f64) -> f64 {
    let shares = || (0..200).map(|k| (f64::from(k) + 0.5) / 200.0);
    let of_shell = |r: f64| -> f64 {
        let at = |angle: f64| ((wavenumber * r * angle.cos()).cos() - 1.0) * angle.sin().powi(dimensions - 2);
        shares().map(|share| at(PI * share)).sum::<f64>() * PI / 200.0
    };
    let around = if dimensions == 2 { 2.0 } else { TAU };
    around * shares().map(|r| kernel(r) * r.powi(dimensions - 1) * of_shell(r)).sum::<f64>() / 200.0
}

/// Nonlocal diffusion in a plane or in space, solved exactly wave by wave. Hardly any cells lie at the shortest distances, so
/// the prior decides the kernel there, and all distances count alike.
pub fn diffusion(kind: &str, seed: u64) -> kernlearn::Result<Score> {
    const FRAMES: usize = 21;
    let mut draws = Draws::new(kind, seed);
    let (dimensions, side, support) = if seed % 3 == 2 { (3, 20_usize, 4.0) } else { (2, 48, 8.0) };
    let stretch = draws.between(2.0, 6.0);
    let shape = |z: f64| match seed % 4 {
        0 => (-stretch * z * z).exp() * (1.0 - z.powi(4)),
        1 => (-stretch * z).exp() * (1.0 - z.powi(6)),
        2 => 1.0 - z.powf(stretch / 2.0),
        _ => (PI * z).sin().powi(2) * (1.0 + 1.0 / stretch - z),
    };
    // The shortest waves decay by e² over the record.
    let size = -2.0 / FRAMES as f64 / rate_of_wave(shape, dimensions, 12.0);

    // Waves of one length share their rate.
    let cells = side.pow(dimensions as u32);
    let digits = |cell: usize| [cell % side, cell / side % side, cell / side / side];
    let mut shells: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
    let wavenumber = |square: usize| TAU * (square as f64).sqrt() * support / side as f64;
    for turns in (1..cells).map(digits) {
        let square = turns.iter().map(|&own| own.min(side - own).pow(2)).sum();
        if 9 * square > side * side {
            continue;
        }
        let (height, phase) =
            (draws.normal() * (-(wavenumber(square) / 10.0).powi(2)).exp(), TAU * draws.uniform());
        let wave: Vec<f64> =
            (0..side).map(|k| height * (phase + TAU * k as f64 / side as f64).cos()).collect();
        for (cell, value) in shells.entry(square).or_insert_with(|| vec![0.0; cells]).iter_mut().enumerate() {
            *value +=
                wave[digits(cell).iter().zip(turns).map(|(place, own)| place * own).sum::<usize>() % side];
        }
    }
    let mut frames = vec![vec![0.0; cells]; FRAMES];
    for (&square, shell) in &shells {
        let rate = size * rate_of_wave(shape, dimensions, wavenumber(square));
        for (time, frame) in frames.iter_mut().enumerate() {
            *frame = added(frame, (rate * time as f64).exp(), shell);
        }
    }
    let values = frames.concat();
    let noise = draws.between(1e-4, 0.05) * root_mean_square(&values);
    let grid = [&[FRAMES][..], &vec![side; dimensions as usize]].concat();
    let seen = Movie::new(grid, added(&values, noise, &draws.noise(values.len(), 0.0)))?;

    let fields = Fields::new(Radial::Nonlocal).step([1.0 / support]).support(1.0).outside(Outside::Periodic);
    let started = Instant::now();
    let found = &fields.learn(&[&seen])?.kernels[0];
    let alike = vec![1.0; found.nodes.len()];
    Ok(Score::of_law(found, &alike, |r| size * shape(r), started.elapsed().as_secs_f64()))
}

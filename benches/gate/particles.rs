//! Particles in a plane: their forces, and their tracks as a camera records them.

use std::time::Instant;

use kernlearn::Result;
use kernlearn::space::Laws;
use kernlearn::space::particles::{Cell, Frame, Frames, ParticleModel, Particles};

use crate::draws::{Draws, added, root_mean_square};
use crate::score::Score;
use crate::space::KERNELS;

/// Visits each pair that lies within a distance of 1 in a periodic square, with the unit vector from the second to the first.
fn pairs(places: &[f64], side: f64, mut visit: impl FnMut([usize; 2], f64, [f64; 2])) {
    for (i, j) in (0..places.len() / 2).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let nearest = |gap: f64| gap - side * ((gap / side + 1024.5) as i32 - 1024) as f64;
        let apart = [0, 1].map(|axis| nearest(places[2 * i + axis] - places[2 * j + axis]));
        let square = apart[0] * apart[0] + apart[1] * apart[1];
        if square < 1.0 {
            visit([i, j], square.sqrt(), apart.map(|gap| gap / square.sqrt()));
        }
    }
}

fn forces(places: &[f64], side: f64, law: impl Fn([usize; 2], f64) -> f64) -> Vec<f64> {
    let mut forces = vec![0.0; places.len()];
    pairs(places, side, |[i, j], r, direction| {
        let size = law([i, j], r);
        for axis in 0..2 {
            forces[2 * i + axis] += size * direction[axis];
            forces[2 * j + axis] -= size * direction[axis];
        }
    });
    forces
}

fn scored(
    learner: &Particles,
    runs: &[&dyn Frames],
    truth: impl Fn(f64) -> f64,
) -> Result<(Score, Laws<ParticleModel>)> {
    let started = Instant::now();
    let laws = learner.clone().support(1.0).learn(runs)?;
    let found = &laws.kernels[0];
    Ok((Score::of_law(found, &found.rho, truth, started.elapsed().as_secs_f64()), laws))
}

/// Forty particles that lie at random in a square of side 3, with the forces that `measure` gives.
fn scattered(
    count: usize,
    draws: &mut Draws,
    measure: impl Fn(&[f64], &mut Draws) -> Vec<f64>,
) -> Result<Vec<Frame>> {
    let frame = |_| {
        let places: Vec<f64> = (0..80).map(|_| 3.0 * draws.uniform()).collect();
        let measured = measure(&places, draws);
        Ok(Frame::new(2, places)?.forces(measured)?.cell(Cell::orthogonal(&[3.0; 2])?))
    };
    (0..count).map(frame).collect()
}

pub fn noisy_forces(kind: &str, seed: u64) -> Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let law = |r: f64| KERNELS[seed as usize % 4](r) * (1.0 - r * r).max(0.0);
    let noise = draws.between(0.02, 0.5);
    let frames = scattered(30, &mut draws, |places, draws| {
        let exact = forces(places, 3.0, |_, r| law(r));
        added(&exact, noise * root_mean_square(&exact), &draws.noise(exact.len(), 0.0))
    })?;
    scored(&Particles::new(), &[&frames], law).map(|(score, laws)| score.clean(&laws.warnings))
}

/// Exact forces of embedded atoms. The truth is the best pair force, which forty times as many frames give.
pub fn metal(kind: &str, seed: u64) -> Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let (binding, reach) = (draws.between(0.3, 1.0), draws.between(0.5, 1.0));
    let left = |r: f64| (1.0 - r / reach).max(0.0);
    let embedded = |places: &[f64], _: &mut Draws| {
        let mut densities = vec![0.1; places.len() / 2];
        pairs(places, 3.0, |both, r, _| both.iter().for_each(|&own| densities[own] += left(r).powi(3)));
        let pull = |both: [usize; 2]| both.iter().map(|&own| densities[own].sqrt().recip()).sum::<f64>();
        forces(places, 3.0, |both, r| 4.0 * (1.0 - r).powi(4) - binding * pull(both) * left(r).powi(2))
    };
    let best = Particles::new().support(1.0).learn(&[&scattered(800, &mut draws, embedded)?])?;
    Ok(scored(&Particles::new(), &[&scattered(20, &mut draws, embedded)?], |r| best.kernels[0].at(r))?.0)
}

/// Soft colloids with a diffusion constant of 1.
///
/// A `camera` adds blur and error, which `equilibrium` meets with that option. A `cropped` view shows a part of the square and loses
/// some positions. A `trap` holds the particles in place of a box, and with `inertia` they have a mass and a drag too.
/// At `contact` the force is steep beside the camera's error, and only the closest distances are scored.
pub fn tracks(kind: &str, seed: u64) -> Result<Score> {
    const SUBSTEPS: usize = 8;
    let mut draws = Draws::new(kind, seed);
    let (strength, well) = (draws.between(20.0, 60.0), seed % 2);
    let law = |r: f64| match kind {
        "contact" => 2.0 * strength * ((0.4 - r) / 0.08).exp(),
        _ => strength * (1.0 - r).powi(2) * if well == 1 { 2.5 * (0.6 - r) } else { 1.0 },
    };
    let (is_trapped, has_inertia) = (matches!(kind, "trap" | "inertia"), kind == "inertia");
    let (count, side) = match kind {
        "cropped" => (100, 8.0),
        _ => (36, if is_trapped { 1e3 } else { 4.8 }),
    };
    let frame_step = draws.between(0.001, 0.003) * if has_inertia { 10.0 } else { 1.0 };
    let (shutter, error) = match kind {
        "camera" | "equilibrium" => [(SUBSTEPS, 0.0), (1, 0.025), (SUBSTEPS / 2, 0.035)][seed as usize % 3],
        "contact" => (1, draws.between(0.02, 0.03)),
        _ => (1, 0.0),
    };
    let step = frame_step / SUBSTEPS as f64;
    let row = (count as f64).sqrt() as usize;
    let mut places: Vec<f64> = (0..count)
        .flat_map(|own| [own % row, own / row].map(|k| 0.8 * (k as f64 - row as f64 / 2.0)))
        .collect();
    let (mut velocities, mut frames) = (vec![0.0; 2 * count], Vec::new());
    for _ in 0..700 {
        let mut exposure = vec![0.0; 2 * count];
        for substep in 0..SUBSTEPS {
            exposure = added(&exposure, f64::from(substep < shutter) / shutter as f64, &places);
            let force = added(&forces(&places, side, |_, r| law(r)), -2.0 * f64::from(is_trapped), &places);
            let push = added(&force, (2.0 / step).sqrt(), &draws.noise(2 * count, 0.0));
            velocities =
                if has_inertia { added(&velocities, step, &added(&push, -1.0, &velocities)) } else { push };
            places = added(&places, step, &velocities);
        }
        let mut seen = added(&exposure, error, &draws.noise(2 * count, 0.0));
        for place in seen.chunks_mut(2).filter(|_| kind == "cropped") {
            place.iter_mut().for_each(|own| *own = own.rem_euclid(side));
            if place.iter().any(|own| *own > side - 1.5) || draws.uniform() < 0.01 {
                place.fill(f64::NAN);
            }
        }
        let frame = Frame::new(2, seen)?;
        frames.push(if is_trapped || kind == "cropped" {
            frame
        } else {
            frame.cell(Cell::orthogonal(&[side; 2])?)
        });
    }
    let learner = Particles::new().order(1 + usize::from(has_inertia)).frame_step(frame_step);
    let (score, laws) = scored(
        &learner.external(is_trapped).equilibrium(matches!(kind, "equilibrium" | "contact")),
        &[&frames.split_off(200)],
        law,
    )?;
    if kind == "contact" {
        let found = &laws.kernels[0];
        let closest: Vec<f64> = found.nodes.iter().map(|&r| f64::from(r < 0.5)).collect();
        return Ok(Score::of_law(found, &closest, law, score.seconds));
    }
    Ok(if kind == "camera" { score } else { score.clean(&laws.warnings) })
}

/// A crowd that spreads under strong forces and little noise, in a simulation that saves every step.
pub fn stepped(kind: &str, seed: u64) -> Result<Score> {
    let mut draws = Draws::new(kind, seed);
    let (strength, step, kick) = (draws.between(1.0, 4.0), 0.02, draws.between(2e-4, 2e-3));
    let law = |r: f64| strength * (1.0 - r).powi(2);
    let (mut places, mut frames): (Vec<f64>, _) =
        ((0..80).map(|_| 2.5 * draws.uniform()).collect(), Vec::new());
    for _ in 0..100 {
        frames.push(Frame::new(2, places.clone())?);
        places = added(&places, step, &forces(&places, 100.0, |_, r| law(r)));
        places = added(&places, kick, &draws.noise(80, 0.0));
    }
    scored(&Particles::new().order(1).frame_step(step), &[&frames], law)
        .map(|(score, laws)| score.clean(&laws.warnings))
}

/// A Brownian cloud whose law turns within a small part of its support. Splines that are too coarse for that turn fit nearly as well.
pub fn cloud(kind: &str, seed: u64) -> Result<Score> {
    const SUBSTEPS: usize = 4;
    let mut draws = Draws::new(kind, seed);
    let (range, frame_step) = (draws.between(0.12, 0.2), 0.02);
    let law = |r: f64| {
        let square = (r / range).powi(2);
        0.1 * r * ((-3.0 * square).exp() - 0.35 * (-square / 2.0).exp())
    };
    let step = frame_step / SUBSTEPS as f64;
    let mut run = || {
        let mut places = added(&[0.0; 120], range, &draws.noise(120, 0.0));
        let frame = |_| {
            for _ in 0..SUBSTEPS {
                places = added(&places, step, &forces(&places, 100.0, |_, r| law(r)));
                places = added(&places, 0.1 * range * step.sqrt(), &draws.noise(120, 0.0));
            }
            Frame::new(2, places.clone())
        };
        (0..200).map(frame).collect::<Result<Vec<_>>>()
    };
    let runs = [run()?, run()?, run()?];
    scored(&Particles::new().order(1).frame_step(frame_step), &[&runs[0], &runs[1], &runs[2]], law)
        .map(|(score, laws)| score.clean(&laws.warnings))
}

//! The pass over frames that each give their rows alone, as those with forces do.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use super::rows::{Tiles, fill};
use super::sums::{Histogram, ParticleSums};
use crate::base::{Engine, Error, Result, Stage};
use crate::space::folds::FOLDS;
use crate::space::particles::system::cell::is_known;
use crate::space::particles::system::frame::Frame;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

/// Writes the rows of a particle of a scene, which start at 0, and counts what it sees. There is one for each axis.
/// At equilibrium one more follows, and then the twins of all.
pub(crate) type Filler<'a> =
    dyn Fn(&Scene<'_>, usize, &mut [f64], &mut [Histogram]) -> Result<()> + Sync + 'a;

/// The sums of some `frames`, each of which `read` gives by its number.
pub(crate) fn sum_frames(
    frames: &[usize],
    read: &(dyn Fn(usize) -> Result<Frame> + Sync),
    basis: &Basis,
    filler: &Filler<'_>,
    engine: &Engine,
) -> Result<ParticleSums> {
    // A thread's stretch of frames lies in one or two folds, unless the frames are too few to be held out whole.
    let each = if frames.len() >= FOLDS { 2 } else { FOLDS } * basis.products() + Tiles::size(basis);
    let has_twins = usize::from(basis.is_at_equilibrium);
    basis.check_memory(
        (1 + 2 * has_twins) * (FOLDS * basis.products() + engine.threads().min(frames.len()) * each),
    )?;
    let done = AtomicU64::new(0);
    let sum = |stretch: &Range<usize>, engine: &Engine| {
        let mut tiles = Tiles::new(basis);
        for at in stretch.clone() {
            let scene = Scene::new(basis, read(frames[at])?)?;
            let frame = scene.frame();
            let count = frame.ids.len();
            let own = (frame.dimensions + has_twins) * scene.plan.width;
            let mut rows = vec![0.0; (1 + has_twins) * own];
            for particle in (0..count).filter(|&own| is_known(frame.positions[own]) && !frame.is_held(own)) {
                rows.fill(0.0);
                filler(&scene, particle, &mut rows, &mut tiles.sums.distances)?;
                // Whole frames are held out, unless there are too few.
                let fold =
                    if frames.len() >= FOLDS { at * FOLDS / frames.len() } else { particle * FOLDS / count };
                tiles.push(fold, &scene, particle, rows.split_at(own).into(), engine);
            }
            engine.report(Stage::Rows, done.fetch_add(1, Ordering::Relaxed) + 1, frames.len() as u64)?;
        }
        Ok(tiles.finish(engine))
    };
    // The stretches don't depend on the threads, so neither does the rounding.
    let count = frames.len().min(4 * FOLDS);
    let stretches: Vec<_> =
        (0..count).map(|k| frames.len() * k / count..frames.len() * (k + 1) / count).collect();
    let mut total = ParticleSums::new(basis);
    for batch in stretches.chunks(engine.threads()) {
        engine.map(batch, basis.products(), sum)?.into_iter().for_each(|part| total.add(&part, [1.0; 2]));
    }
    total.wider_basis().map_or(Ok(total), |wider| sum_frames(frames, read, &wider, filler, engine))
}

/// The sums of some frames, counted over all runs, with their forces for the response.
pub(crate) fn sum_forces(
    runs: &Runs<'_>,
    frames: &[usize],
    basis: &Basis,
    engine: &Engine,
) -> Result<ParticleSums> {
    let read = |index: usize| {
        let frame = runs.frame(runs.locate(index))?;
        if frame.forces.is_none() {
            return Err(Error::unusable(
                format!("frame {} has no forces, where the first has", index + 1),
                "give them in each, or learn from the tracks with `order`",
            ));
        }
        Ok(frame)
    };
    let filler = |scene: &Scene<'_>, particle: usize, rows: &mut [f64], seen: &mut [Histogram]| {
        let width = scene.plan.width;
        let force = scene.frame().forces.iter().flat_map(|all| all[particle]);
        rows.chunks_mut(width).zip(force).for_each(|(row, force)| row[width - 1] = force);
        fill(scene, particle, rows, seen)
    };
    sum_frames(frames, &read, basis, &filler, engine)
}

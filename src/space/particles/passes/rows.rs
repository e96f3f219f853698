//! A particle's rows, and the pass over frames that hold forces.

use super::sums::{BINS, Basis, Distances, ParticleSums};
use crate::base::{Engine, Error, Result, Stage};
use crate::space::folds::FOLDS;
use crate::space::particles::system::frame::{Frame, Vector, inner, is_known, minus};
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::neighbours::Neighbours;

/// A frame that is ready to give rows.
pub(crate) struct Scene<'a> {
    basis: &'a Basis,
    pub(crate) near: Neighbours,
    /// The place of each of the frame's names among the basis's species.
    species: Vec<usize>,
    factor: f64,
}

impl<'a> Scene<'a> {
    pub(crate) fn new(basis: &'a Basis, frame: Frame) -> Result<Self> {
        let place = |name: &String| {
            basis.species.binary_search(name).map_err(|_| {
                Error::Mismatch(format!(
                    "there is no law for the species {name}; there are {}",
                    basis.species.join(", ")
                ))
            })
        };
        let species = frame.names.iter().take(frame.kinds.len()).map(place).collect::<Result<_>>()?;
        let factor = if basis.mean_field {
            (frame.positions.iter().filter(|&&position| is_known(position)).count() as f64).recip()
        } else {
            1.0
        };
        Ok(Self { basis, near: Neighbours::new(frame, basis.cubic.end)?, species, factor })
    }

    pub(crate) fn species(&self, particle: usize) -> usize {
        self.species[self.near.frame.kinds[particle]]
    }

    /// Visits what each neighbour adds for each kind of kernel: the kind, its species, its distance, and the vector that
    /// the kernel multiplies. Returns the vectors of the particle's own terms.
    #[inline]
    pub(crate) fn visit(
        &self,
        particle: usize,
        mut add: impl FnMut(usize, usize, f64, Vector),
    ) -> Result<Vec<Vector>> {
        let velocities = self.near.frame.velocities.as_deref().filter(|_| self.basis.align);
        self.near.visit(particle, |other, distance, direction| {
            add(0, self.species(other), distance, direction.map(|entry| entry * self.factor));
            if let Some(relative) =
                velocities.map(|all| minus(all[other], all[particle])).filter(|&relative| is_known(relative))
            {
                add(1, self.species(other), distance, relative.map(|entry| entry * self.factor));
            }
        })?;
        let own = velocities.map(|all| all[particle]).into_iter();
        Ok(own
            .flat_map(|own| [own, own.map(|entry| entry / inner(own, own).sqrt().max(f64::MIN_POSITIVE))])
            .collect())
    }

    /// Fills a particle's row for each axis, but for the response, and counts its neighbours' distances.
    pub(crate) fn fill(&self, particle: usize, rows: &mut [f64], distances: &mut [Distances]) -> Result<()> {
        let (Basis { cubic, species, .. }, width, own) =
            (self.basis, self.basis.width(), self.species(particle));
        let controls = self.visit(particle, |kind, other, distance, vector| {
            let (first, heights) = cubic.heights(distance);
            let start = (kind * species.len() + other) * cubic.size() + first;
            for (row, entry) in rows.chunks_exact_mut(width).zip(vector) {
                row[start..start + 4]
                    .iter_mut()
                    .zip(heights)
                    .for_each(|(sum, height)| *sum += entry * height);
            }
            if kind == 0 {
                let Distances { ends, counts } = &mut distances[Basis::pair(own, other)];
                *ends = [ends[0].min(distance), ends[1].max(distance)];
                counts[((distance / cubic.end * BINS as f64) as usize).min(BINS - 1)] += 1.0;
            }
        })?;
        for (axis, row) in rows.chunks_exact_mut(width).enumerate() {
            controls
                .iter()
                .zip(width - 1 - controls.len()..)
                .for_each(|(vector, column)| row[column] = vector[axis]);
        }
        Ok(())
    }
}

/// Rows that wait, for each species, until there are enough for a fast product.
pub(crate) struct Tiles {
    pub(crate) sums: ParticleSums,
    waiting: Vec<Vec<f64>>,
    fold: usize,
}

impl Tiles {
    /// The rows of a species that wait at most.
    const ROWS: usize = 384;

    /// The numbers that may wait.
    pub(crate) fn size(basis: &Basis) -> usize {
        Self::ROWS * basis.width() * basis.species.len()
    }

    pub(crate) fn new(basis: &Basis) -> Self {
        Self { sums: ParticleSums::new(basis), waiting: vec![Vec::new(); basis.species.len()], fold: 0 }
    }

    /// Takes a particle's rows along the axes on which it isn't `held`, unless something in them is unknown.
    pub(crate) fn push(
        &mut self,
        (fold, species): (usize, usize),
        rows: &[f64],
        held: [bool; 3],
        engine: &Engine,
    ) {
        if fold != self.fold || self.waiting[species].len() > Self::ROWS * self.sums.basis.width() {
            self.drain(engine);
        }
        self.fold = fold;
        if crate::base::vector::all_finite(rows) {
            for (row, _) in rows.chunks(self.sums.basis.width()).zip(held).filter(|(_, is_held)| !is_held) {
                self.waiting[species].extend_from_slice(row);
            }
        }
    }

    pub(crate) fn drain(&mut self, engine: &Engine) {
        for (products, rows) in
            self.sums.products[self.fold].iter_mut().zip(&mut self.waiting).filter(|it| !it.1.is_empty())
        {
            products.add_rows(rows, self.sums.basis.width(), engine);
            rows.clear();
        }
    }
}

/// The sums of some frames, counted over all runs, with their forces for the response.
pub(crate) fn sum_forces(
    runs: &Runs<'_>,
    frames: &[usize],
    basis: &Basis,
    engine: &Engine,
) -> Result<ParticleSums> {
    // A thread's stretch of frames lies in one or two folds, unless the frames are too few to be held out whole.
    let each = if frames.len() >= FOLDS { 2 } else { FOLDS } * basis.products() + Tiles::size(basis);
    basis.check_memory(FOLDS * basis.products() + engine.threads().min(frames.len()) * each)?;
    let (mut total, done) = (ParticleSums::new(basis), std::sync::atomic::AtomicU64::new(0));
    let sum = |stretch: &std::ops::Range<usize>, engine: &Engine| {
        let mut tiles = Tiles::new(basis);
        for at in stretch.clone() {
            let scene = Scene::new(basis, runs.frame(runs.locate(frames[at]))?)?;
            let frame = &scene.near.frame;
            let forces = frame.forces.as_ref().ok_or_else(|| {
                Error::unusable(
                    format!("frame {} has no forces, where the first has", frames[at] + 1),
                    "give them in each, or learn from the tracks with `order`",
                )
            })?;
            let mut rows = vec![0.0; frame.dimensions * basis.width()];
            for particle in (0..forces.len())
                .filter(|&particle| is_known(frame.positions[particle]) && !frame.is_held(particle))
            {
                rows.fill(0.0);
                scene.fill(particle, &mut rows, &mut tiles.sums.distances)?;
                rows.chunks_mut(basis.width())
                    .zip(forces[particle])
                    .for_each(|(row, force)| row[basis.width() - 1] = force);
                // Whole frames are held out, unless there are too few.
                let fold = if frames.len() >= FOLDS {
                    at * FOLDS / frames.len()
                } else {
                    particle * FOLDS / forces.len()
                };
                tiles.push((fold, scene.species(particle)), &rows, frame.held_axes(particle), engine);
            }
            engine.report(
                Stage::Rows,
                done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) + 1,
                frames.len() as u64,
            )?;
        }
        tiles.drain(engine);
        Ok(tiles.sums)
    };
    // The stretches don't depend on the threads, so neither does the rounding.
    let count = frames.len().min(4 * FOLDS);
    let stretches: Vec<_> =
        (0..count).map(|k| frames.len() * k / count..frames.len() * (k + 1) / count).collect();
    for batch in stretches.chunks(engine.threads()) {
        engine
            .map(batch, basis.width().pow(2) * basis.species.len(), sum)?
            .iter()
            .try_for_each(|part| total.merge(part))?;
    }
    Ok(total)
}

//! A particle's rows, on their way into the sums.

use super::sums::{Histogram, ParticleSums};
use crate::base::vector::all_finite;
use crate::base::{Engine, Result};
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

/// Adds to a particle's row for each axis, but for the response, and counts the values of each kernel's variable.
pub(crate) fn fill(
    scene: &Scene<'_>,
    particle: usize,
    rows: &mut [f64],
    seen: &mut [Histogram],
) -> Result<()> {
    let plan = &scene.plan;
    let own = scene.species(particle);
    let axes = scene.frame().dimensions;
    scene.visit(
        particle,
        #[inline(always)]
        |spike| {
            let family = &plan.families[spike.family];
            let (term, start) = plan.place(family, own, spike.other);
            family.term.heights(
                spike.at,
                #[inline(always)]
                |column, height| {
                    (0..axes).for_each(|axis| {
                        rows[axis * plan.width + start + column] += height * spike.vector[axis]
                    });
                },
            );
            seen[term].add(spike.at, family.term.range());
        },
    )
}

/// Rows that wait, for each species, until there are enough for a fast product.
pub(crate) struct Tiles {
    pub(crate) sums: ParticleSums,
    /// The rows, and their twins.
    waiting: Vec<[Vec<f64>; 2]>,
    width: usize,
    fold: usize,
}

impl Tiles {
    /// The rows of a species that wait at most.
    const ROWS: usize = 192;

    /// The numbers that may wait.
    pub(crate) fn size(basis: &Basis) -> usize {
        Self::ROWS * basis.plan().width * basis.species.len()
    }

    pub(crate) fn new(basis: &Basis) -> Self {
        let waiting = vec![Default::default(); basis.species.len()];
        Self { sums: ParticleSums::new(basis), waiting, width: basis.plan().width, fold: 0 }
    }

    /// Takes a particle's rows and any twins of theirs, but for the axes on which it is held, unless something in them is unknown.
    pub(crate) fn push(
        &mut self,
        fold: usize,
        scene: &Scene<'_>,
        particle: usize,
        both: [&[f64]; 2],
        engine: &Engine,
    ) {
        let species = scene.species(particle);
        if fold != self.fold {
            (0..self.waiting.len()).for_each(|species| self.drain(species, engine));
        } else if self.waiting[species][0].len() + both[0].len() > Self::ROWS * self.width {
            self.drain(species, engine);
        }
        self.fold = fold;
        if !both.iter().all(|rows| all_finite(rows)) {
            return;
        }
        let held = scene.frame().held_axes(particle);
        for (waiting, rows) in self.waiting[species].iter_mut().zip(both) {
            let free = rows.chunks(self.width).enumerate().filter(|(axis, _)| held.get(*axis) != Some(&true));
            free.for_each(|(_, row)| waiting.extend_from_slice(row));
        }
    }

    fn drain(&mut self, species: usize, engine: &Engine) {
        let [rows, twins] = &mut self.waiting[species];
        if !rows.is_empty() {
            self.sums.products[self.fold][species].add_rows(rows, twins, self.width, engine);
            rows.clear();
            twins.clear();
        }
    }

    pub(crate) fn finish(mut self, engine: &Engine) -> ParticleSums {
        (0..self.waiting.len()).for_each(|species| self.drain(species, engine));
        self.sums
    }
}

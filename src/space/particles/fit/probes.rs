//! Columns for what the laws may have left out, against which their residuals are tested.

use std::ops::Range;

use super::pilot::Pilot;
use crate::base::Result;
use crate::model::ranges;
use crate::quadrature::Cubic;
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::cell::{Vector, along, inner, minus, plus};
use crate::space::particles::system::extent::{centre, extent};
use crate::space::particles::terms::basis::Kind;
use crate::space::particles::terms::polynomial::Polynomial;
use crate::space::particles::terms::scene::Scene;

/// In the order of their columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Probe {
    /// The prediction itself.
    Size,
    /// Coarse pair forces. The laws have taken up whatever these can, so the others count only beyond them.
    Pairs,
    Position,
    /// Forces that one species of a pair feels more than the other.
    Species,
    Triplets,
}

/// The ways in which the surroundings of two particles change the force between them.
const FORMS: usize = 4;

/// The weighted count of a particle's close neighbours, their dipole and their quadrupole.
#[derive(Clone, Copy, Default)]
struct Surroundings(f64, Vector, [Vector; 3]);

pub(super) struct Probes<'a> {
    pub(super) model: &'a ParticleModel,
    splines: Cubic,
    polynomials: Vec<Polynomial>,
    centre: Vector,
    extent: f64,
    /// The reach of a triplet: about two shells of neighbours.
    close: f64,
    columns: Vec<Range<usize>>,
}

impl<'a> Probes<'a> {
    pub(super) fn new(model: &'a ParticleModel, pilot: &Pilot) -> Self {
        let dimensions = pilot.frames[0].dimensions;
        let splines = Cubic { start: 0.0, end: model.support, cells: 12 };
        let polynomials = Polynomial::all(dimensions, if dimensions < 3 { 3 } else { 2 });
        let species = model.species.len();
        Self {
            model,
            columns: ranges([1, splines.size() + 2, polynomials.len(), species * (species - 1), 4 * FORMS]),
            splines,
            polynomials,
            centre: centre(&pilot.frames),
            extent: extent(&pilot.frames[0]).max(model.support),
            close: (2.0 * pilot.spacing()).min(model.support),
        }
    }

    pub(super) fn columns(&self, probe: Probe) -> Range<usize> {
        self.columns[probe as usize].clone()
    }

    /// With the response.
    pub(super) fn width(&self) -> usize {
        self.columns(Probe::Triplets).end + 1
    }

    /// A wide weight of a neighbour, and a narrow one.
    fn weights(&self, distance: f64) -> [f64; 2] {
        let wide = (1.0 - distance / self.close).max(0.0).powi(2);
        [wide, wide * wide]
    }

    fn surroundings(&self, scene: &Scene<'_>, particle: usize) -> Result<[Surroundings; 2]> {
        let mut both = [Surroundings::default(); 2];
        scene.near.visit(particle, |_, distance, direction| {
            for (own, weight) in
                both.iter_mut().zip(self.weights(distance)).filter(|(_, weight)| *weight > 0.0)
            {
                *own = Surroundings(
                    own.0 + weight,
                    plus(own.1, weight, direction),
                    [0, 1, 2].map(|k| plus(own.2[k], weight * direction[k], direction)),
                );
            }
        })?;
        Ok(both)
    }

    /// Writes the rows of all particles, but for the response.
    pub(super) fn fill(&self, scene: &Scene<'_>, rows: &mut [f64]) -> Result<()> {
        let (frame, width) = (scene.frame(), self.width());
        let size = self.model.sizes(scene);
        let [pairs, position, species, triplets] =
            [Probe::Pairs, Probe::Position, Probe::Species, Probe::Triplets]
                .map(|own| self.columns(own).start);
        let surroundings: Vec<_> =
            (0..frame.ids.len()).map(|own| self.surroundings(scene, own)).collect::<Result<_>>()?;
        for (particle, rows) in rows.chunks_mut(frame.dimensions * width).enumerate() {
            let mut add = |column: usize, factor: f64, vector: Vector| {
                (0..frame.dimensions).for_each(|axis| rows[axis * width + column] += factor * vector[axis]);
            };
            let place = frame.arm(self.centre, frame.positions[particle]).map(|own| 2.0 * own / self.extent);
            (position..)
                .zip(&self.polynomials)
                .for_each(|(column, own)| add(column, own.at(place)[0], along(own.axis, 1.0)));
            let own = scene.species(particle);
            scene.visit(particle, |spike| {
                let size = size(particle, &spike);
                add(0, size, spike.vector);
                if scene.plan.families[spike.family].kind != Kind::Pair {
                    return;
                }
                let (first, heights) = self.splines.heights(spike.at);
                (pairs + 2 + first..)
                    .zip(heights)
                    .for_each(|(column, height)| add(column, height, spike.vector));
                let (a, b) = (own.min(spike.other), own.max(spike.other));
                if a < b {
                    let (column, sign) = (species + b * (b - 1) + 2 * a, if own == a { 1.0 } else { -1.0 });
                    add(column, sign * size, spike.vector);
                    add(column + 1, sign * (1.0 - spike.at / self.model.support).powi(2), spike.vector);
                }
            })?;
            scene.near.visit(particle, |other, distance, direction| {
                if distance >= self.close {
                    return;
                }
                let weights = self.weights(distance);
                (pairs..).zip(weights).for_each(|(column, weight)| add(column, weight, direction));
                let both = surroundings[particle].iter().zip(&surroundings[other]);
                for (column, form) in
                    (triplets..).step_by(2).zip(both.flat_map(|(own, other)| own.forms(other, direction)))
                {
                    (column..).zip(weights).for_each(|(column, weight)| add(column, weight, form));
                }
            })?;
        }
        Ok(())
    }
}

impl Surroundings {
    /// The first is that of an embedded atom, and the others those of a potential of angles.
    fn forms(&self, other: &Self, direction: Vector) -> [Vector; FORMS] {
        let dipole = minus(self.1, other.1);
        [
            direction.map(|own| own * (self.0 + other.0)),
            dipole,
            direction.map(|own| own * inner(dipole, direction)),
            [0, 1, 2].map(|k| inner(self.2[k], direction) + inner(other.2[k], direction)),
        ]
    }
}

//! The operator of particles: what each term makes of one frame.
//!
//! The force on a particle is a sum of kernels, each at some value of its variable and times some vector. So the
//! functional g is a sum of spikes, and splines take those exactly.

use std::borrow::Cow;

use super::basis::{Basis, Kind, Plan};
use super::bonded::{laplacian, variable};
use super::neighbours::Neighbours;
use super::polynomial::Polynomial;
use crate::base::{Error, Result};
use crate::space::particles::system::cell::{Vector, along, inner, is_known, minus, plus};
use crate::space::particles::system::frame::Frame;

/// The kernel of a family at one value, times a vector.
#[derive(Clone, Copy)]
pub(crate) struct Spike {
    pub(crate) family: usize,
    /// For a pair, the species that exerts it.
    pub(crate) other: usize,
    pub(crate) at: f64,
    pub(crate) vector: Vector,
    /// That of the vector, in the particle's own position, if the basis asks for it.
    pub(crate) divergence: f64,
}

/// A frame that is ready to give rows.
pub(crate) struct Scene<'a> {
    pub(crate) plan: Plan,
    pub(crate) near: Cow<'a, Neighbours>,
    /// The place of each of the frame's names among the basis's species.
    species: Vec<usize>,
    factor: f64,
    has_divergences: bool,
    /// Of an external force.
    centre: Vector,
    ranges: Vec<[f64; 2]>,
    mixed: Vec<Polynomial>,
}

impl<'a> Scene<'a> {
    /// For a fit. A scan of distances often ends at the very support, and that pair's force must not pass for noise.
    pub(crate) fn new(basis: &'a Basis, frame: Frame) -> Result<Self> {
        Self::of(basis, Cow::Owned(Neighbours::new(frame, basis.cubic.end.next_up())?))
    }

    /// For a prediction, in which a pair at the support feels nothing, as in LAMMPS.
    pub(crate) fn predicting(basis: &'a Basis, frame: Frame) -> Result<Self> {
        Self::of(basis, Cow::Owned(Neighbours::new(frame, basis.cubic.end)?))
    }

    pub(crate) fn of(basis: &'a Basis, near: Cow<'a, Neighbours>) -> Result<Self> {
        let frame = &near.frame;
        let place = |name: &String| {
            basis.species.binary_search(name).map_err(|_| {
                Error::Mismatch(format!(
                    "there is no law for the species {name}; there are {}",
                    basis.species.join(", ")
                ))
            })
        };
        let species = frame.names.iter().take(frame.kinds.len()).map(place).collect::<Result<_>>()?;
        let known = || frame.positions.iter().filter(|&&position| is_known(position)).count();
        let factor = if basis.mean_field { (known() as f64).recip() } else { 1.0 };
        let ranges = basis.further.field_ranges();
        if !ranges.is_empty() && ranges.len() != frame.dimensions {
            return Err(Error::Mismatch(format!(
                "the external force has {} dimensions, and a frame has {}",
                ranges.len(),
                frame.dimensions
            )));
        }
        Ok(Self {
            plan: basis.plan(),
            near,
            species,
            factor,
            has_divergences: basis.is_at_equilibrium,
            centre: basis.further.centre,
            mixed: Polynomial::mixed(ranges.len()),
            ranges,
        })
    }

    #[inline]
    pub(crate) fn frame(&self) -> &Frame {
        &self.near.frame
    }

    pub(crate) fn into_frame(self) -> Frame {
        self.near.into_owned().frame
    }

    #[inline]
    pub(crate) fn species(&self, particle: usize) -> usize {
        self.species[self.frame().kinds[particle]]
    }

    /// Visits all that adds to the force on a particle.
    #[inline]
    pub(crate) fn visit(&self, particle: usize, mut add: impl FnMut(Spike)) -> Result<()> {
        self.visit_pairs(particle, &mut add)?;
        self.visit_links(particle, &mut add);
        self.visit_field(particle, &mut add);
        let frame = self.frame();
        if let Some((first, velocities)) = self.plan.first(Kind::Own).zip(frame.velocities.as_ref()) {
            let own = velocities[particle];
            let heading = own.map(|entry| entry / inner(own, own).sqrt().max(f64::MIN_POSITIVE));
            let families =
                (first..).zip(&self.plan.families[first..]).filter(|(_, own)| own.kind == Kind::Own);
            for ((family, _), vector) in families.zip([own, heading]) {
                add(Spike::alone(family, 0.0, vector));
            }
        }
        Ok(())
    }

    fn visit_field(&self, particle: usize, add: &mut impl FnMut(Spike)) {
        let frame = self.frame();
        let Some(first) = self.plan.first(Kind::External).filter(|_| is_known(frame.positions[particle]))
        else {
            return;
        };
        let place = plus(self.centre, 1.0, frame.arm(self.centre, frame.positions[particle]));
        let mut shares = [0.0; 3];
        for (axis, &[start, end]) in self.ranges.iter().enumerate() {
            add(Spike::alone(first + axis, place[axis], along(axis, 1.0)));
            shares[axis] = (2.0 * (place[axis] - start.midpoint(end)) / (end - start)).clamp(-1.0, 1.0);
        }
        let Some(family) = self.plan.first(Kind::Mixed) else { return };
        for (column, polynomial) in self.mixed.iter().enumerate() {
            let [value, slope] = polynomial.at(shares);
            let [start, end] = self.ranges[polynomial.axis];
            let spike = Spike::alone(family, column as f64, along(polynomial.axis, value));
            add(Spike { divergence: 2.0 * slope / (end - start), ..spike });
        }
    }

    fn visit_links(&self, particle: usize, add: &mut impl FnMut(Spike)) {
        let frame = self.frame();
        let Some(bonding) = &frame.bonding else { return };
        for (link, place) in bonding.of(particle) {
            let Some(first) = self.plan.first(Kind::BONDED[link.atoms.len() - 2]) else { continue };
            let position = |at: usize| frame.positions[bonding.particles[link.atoms[at]]];
            let mut arms = [[0.0; 3]; 3];
            let arms = &mut arms[..link.atoms.len() - 1];
            arms.iter_mut()
                .enumerate()
                .for_each(|(at, arm)| *arm = frame.arm(position(at), position(at + 1)));
            let (at, gradient) = variable(arms, place);
            let divergence =
                if self.has_divergences { laplacian(arms, place, frame.dimensions) } else { 0.0 };
            add(Spike { divergence, ..Spike::alone(first + link.kind, at, gradient) });
        }
    }

    #[inline]
    fn visit_pairs(&self, particle: usize, add: &mut impl FnMut(Spike)) -> Result<()> {
        let frame = self.frame();
        let aligning = self.plan.first(Kind::Alignment).zip(frame.velocities.as_ref());
        let within = self.plan.first(Kind::Intramolecular).zip(frame.molecule(particle));
        self.near.visit(particle, |other, distance, direction| {
            // Any other image of the same atom is in another molecule.
            let is_itself = || frame.is_nearest_image(particle, other, distance);
            if frame.bonding.as_ref().is_some_and(|own| own.excludes(particle, other)) && is_itself() {
                return;
            }
            let family = within.filter(|&(_, own)| frame.molecule(other) == Some(own) && is_itself());
            let push = Spike {
                family: family.map_or(0, |(family, _)| family),
                other: self.species(other),
                at: distance,
                divergence: if self.has_divergences { (frame.dimensions - 1) as f64 / distance } else { 0.0 },
                vector: direction.map(|entry| entry * self.factor),
            };
            add(push);
            if let Some((family, velocities)) = aligning {
                let relative = minus(velocities[other], velocities[particle]);
                if is_known(relative) {
                    add(Spike { family, vector: relative.map(|entry| entry * self.factor), ..push });
                }
            }
        })
    }
}

impl Spike {
    /// Of a term that has no pair of species.
    fn alone(family: usize, at: f64, vector: Vector) -> Self {
        Self { family, other: 0, at, vector, divergence: 0.0 }
    }
}

//! The pass over frames at equilibrium, which takes no differences in time.
//!
//! For a drift v, a diffusion constant D and any field b, the mean of b · v is −D times the mean of div b: Hyvärinen's (2005)
//! score matching. Over frames that lie Δt apart, the sums of these equations have a covariance of about 2D / Δt times
//! Σ b bᵀ + D Δt Σ div b div bᵀ. A particle's rows make the latter with themselves, and the equations with their twins.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::frames::sum_frames;
use super::rows::fill;
use super::sums::{Histogram, ParticleSums};
use crate::base::{Engine, Result};
use crate::space::particles::system::cell::inner;
use crate::space::particles::system::frame::Frame;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

#[derive(Clone, Copy)]
pub(crate) struct Balance {
    pub(crate) diffusion: f64,
    pub(crate) frame_step: f64,
    /// The variance that the camera adds to each coordinate. Blur makes it negative.
    pub(crate) smear: f64,
    pub(crate) dimensions: usize,
}

impl Balance {
    /// The sums of some `frames`, counted over all runs.
    ///
    /// A second smear, which is added here, shows what the camera's does to the sums, and that is taken off: the simulation and
    /// extrapolation of Cook and Stefanski (1994). It is added with both signs, so that its own noise cancels.
    pub(crate) fn sums(
        &self,
        runs: &Runs<'_>,
        frames: &[usize],
        basis: &Basis,
        engine: &Engine,
    ) -> Result<ParticleSums> {
        let sign = self.smear.signum();
        let copies = if self.smear == 0.0 {
            &[[0.0, 1.0]][..]
        } else {
            &[[0.0, 1.0 + sign], [1.0, -sign / 2.0], [-1.0, -sign / 2.0]]
        };
        let reach = runs.view.reach(basis.cubic.end);
        let mut total = ParticleSums::new(basis);
        for &[shift, weight] in copies {
            let read = |index: usize| self.shifted(runs, index, reach, shift);
            let sums = sum_frames(
                frames,
                &read,
                basis,
                &|scene, particle, rows, seen| self.fill(scene, particle, rows, seen),
                engine,
            )?;
            if sums.basis != *basis {
                return self.sums(runs, frames, &sums.basis, engine);
            }
            total.add(&sums, [(copies.len() as f64).recip(), weight]);
        }
        let noise = 2.0 * self.diffusion / self.frame_step;
        let share = self.dimensions as f64 / (self.dimensions + 1) as f64;
        total.products.iter_mut().flatten().for_each(|own| own.recount(share, noise));
        total.noise = Some(noise);
        Ok(total)
    }

    fn shifted(&self, runs: &Runs<'_>, index: usize, reach: Option<f64>, shift: f64) -> Result<Frame> {
        let place = runs.locate(index);
        let mut frame = runs.frame(place)?;
        let hidden = runs.view.complete(place, &mut frame, reach);
        // The balance holds only for a particle that moves along all axes.
        frame.held = (0..frame.ids.len()).map(|own| [frame.held_axes(own).contains(&true); 3]).collect();
        hidden.into_iter().for_each(|own| frame.held[own] = [true; 3]);
        frame.held.iter_mut().for_each(|own| own[self.dimensions..].fill(false));
        let mut random = ChaCha8Rng::seed_from_u64(index as u64);
        let deviation = shift * self.smear.abs().sqrt();
        for coordinate in frame.positions.iter_mut().flat_map(|own| &mut own[..self.dimensions]) {
            *coordinate += deviation * random.sample::<f64, _>(StandardNormal);
        }
        Ok(frame)
    }

    fn fill(
        &self,
        scene: &Scene<'_>,
        particle: usize,
        both: &mut [f64],
        seen: &mut [Histogram],
    ) -> Result<()> {
        let plan = &scene.plan;
        let (rows, twins) = both.split_at_mut(both.len() / 2);
        fill(scene, particle, rows, seen)?;
        let length = (self.diffusion * self.frame_step).sqrt();
        rows[rows.len() - 1] = -self.diffusion / length;
        twins.copy_from_slice(rows);
        let divergences = &mut rows[self.dimensions * plan.width..];
        scene.visit(particle, |spike| {
            let family = &plan.families[spike.family];
            let own = &mut divergences[plan.place(family, scene.species(particle), spike.other).1..];
            family.term.heights(spike.at, |column, height| own[column] += length * height * spike.divergence);
            // The vector is the gradient of the variable.
            family.term.slopes(spike.at, |column, slope| {
                own[column] += length * slope * inner(spike.vector, spike.vector)
            });
        })
    }
}

//! Snapshots with a known kernel, to try things on.

use std::f64::consts::TAU;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::columns::Columns;
use super::lattice::Lattice;
use super::model::Flow;
use super::operator::Radial;
use super::snapshots::Movie;
use crate::base::vector::{largest, mean, norm};
use crate::base::{Result, non_negative};
use crate::data::signal::Outside;

const CELLS: usize = 256;
/// The simulation's grid is so many times finer than the snapshots', so that a fit doesn't share its errors.
const FINER: usize = 3;

/// A field on a periodic line of 256 cells: a nonlocal wave, a density that aggregates and diffuses, or one that a blur drives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// The frames, with noise.
    pub snapshots: Movie,
    /// The size of a cell.
    pub step: f64,
    /// The time between frames.
    pub frame_step: f64,
    /// How far the kernel reaches.
    pub support: f64,
    /// The order of the derivative in time.
    pub order: usize,
    /// The diffusivity.
    pub diffusion: f64,
    operator: Radial,
}

fn kernel(operator: Radial, distance: f64) -> f64 {
    let taper = (1.0 - (distance / 0.5).powi(2)).max(0.0).powi(2);
    taper
        * match operator {
            Radial::Nonlocal => 400.0 * (1.0 + 0.5 * (14.0 * distance).cos()),
            Radial::Aggregation => 6.0 * distance,
            Radial::Integral => -3.0,
        }
}

impl Simulated {
    /// `noise` is a share of the field's deviation.
    ///
    /// # Errors
    /// If that is negative.
    pub fn new(operator: Radial, noise: f64, seed: u64) -> Result<Self> {
        let (mut random, step, support) = (ChaCha8Rng::seed_from_u64(seed), 0.02, 0.5);
        let (order, frames, frame_step, diffusion) = match operator {
            Radial::Nonlocal => (2, 201, 0.01, 0.0),
            Radial::Aggregation => (1, 61, 0.02, 0.01),
            Radial::Integral => (1, 61, 0.02, 0.0),
        };
        let waves: Vec<[f64; 3]> = (1..=40)
            .map(f64::from)
            .map(|k| {
                [k, random.sample::<f64, _>(StandardNormal) / (1.0 + k / 10.0), TAU * random.random::<f64>()]
            })
            .collect();
        let mut state: Vec<f64> = (0..FINER * CELLS)
            .map(|cell| {
                waves
                    .iter()
                    .map(|[k, size, phase]| {
                        size * (TAU * k * cell as f64 / (FINER * CELLS) as f64 + phase).cos()
                    })
                    .sum()
            })
            .collect();
        let (cells, peak) = (state.len(), largest(&state));
        state
            .iter_mut()
            .for_each(|value| *value = f64::from(operator == Radial::Aggregation) + 0.8 * *value / peak);
        let lattice = Lattice {
            shape: vec![cells],
            steps: vec![step / FINER as f64],
            outside: Some(Outside::Periodic),
        };
        let flow = Flow {
            columns: Columns::new(lattice, operator, support, 1, |distance| vec![kernel(operator, distance)]),
            diffusion,
            order,
        };
        let (steps, mut values) = (flow.steps_for(&state, frame_step)?.max(4), Vec::new());
        state.resize(order * cells, 0.0);
        for _ in 0..frames {
            values.extend(state[..cells].iter().step_by(FINER));
            flow.advance(&mut state, frame_step, steps, &vec![0.0; cells])?;
        }
        let level = mean(&values);
        let size = non_negative("nsr", noise)?
            * norm(&values.iter().map(|value| value - level).collect::<Vec<_>>())
            / (values.len() as f64).sqrt();
        values.iter_mut().for_each(|value| *value += size * random.sample::<f64, _>(StandardNormal));
        Ok(Self {
            snapshots: Movie::new([frames, CELLS], values)?,
            step,
            frame_step,
            support,
            order,
            diffusion,
            operator,
        })
    }

    /// The true kernel.
    pub fn kernel(&self, distance: f64) -> f64 {
        kernel(self.operator, distance)
    }
}

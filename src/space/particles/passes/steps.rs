//! The pass that finds how the steps of the tracks, less the drift, covary from frame to frame.

use std::collections::HashMap;

use super::scheme::Scheme;
use super::sums::Histogram;
use super::windows::{Finished, Windows};
use crate::base::vector::mean;
use crate::base::{Engine, Result};
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::cell::Vector;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

/// From 0 up to the first that no noise reaches at order 2.
const LAGS: usize = 4;
/// The deviations by which chance may move a covariance.
const CHANCE: f64 = 3.0;

pub(crate) struct Steps {
    /// Of the residuals of one coordinate, in the response's units. They are 0 where there are none.
    pub(crate) covariances: [f64; LAGS],
    /// The products behind each.
    counts: [f64; LAGS],
    /// The mean square of the prediction.
    pub(crate) explained: f64,
    pub(crate) frame_step: f64,
}

impl Steps {
    /// From at most the first `most` frames of each run. Without a `model` there is no drift.
    pub(crate) fn of(
        runs: &Runs<'_>,
        most: usize,
        basis: &Basis,
        (order, scheme): (usize, Scheme),
        model: Option<&ParticleModel>,
        engine: &Engine,
    ) -> Result<Self> {
        let filler = |scene: &Scene<'_>, rows: &mut [f64], _: &mut [Histogram]| {
            let forces = model.map(|model| model.forces(scene)).transpose()?.unwrap_or_default();
            let each = forces.iter().flat_map(|force| &force[..scene.frame().dimensions]);
            rows.chunks_mut(2).zip(each).for_each(|(row, force)| row[0] = *force);
            Ok(())
        };
        let (mut products, mut counts, mut explained) = ([0.0; LAGS], [0.0; LAGS], 0.0);
        let mut histories: HashMap<i64, ((usize, usize), [Vector; LAGS])> = HashMap::new();
        let mut take = |Finished { place, scene, particle, rows, .. }: Finished<'_>| {
            let blank = [[f64::NAN; 3]; LAGS];
            let (last, history) = histories.entry(scene.frame().ids[particle]).or_insert((place, blank));
            if (last.0, last.1 + 1) != place {
                *history = blank;
            }
            *last = place;
            history.rotate_right(1);
            for (axis, row) in
                rows.chunks(2).enumerate().filter(|(axis, _)| !scene.frame().held_axes(particle)[*axis])
            {
                history[0][axis] = row[1] - row[0];
                explained += row[0] * row[0];
                for lag in (0..LAGS).take_while(|&lag| !history[lag][axis].is_nan()) {
                    products[lag] += history[0][axis] * history[lag][axis];
                    counts[lag] += 1.0;
                }
            }
        };
        Windows { runs, basis, order, schemes: &[scheme], most, width: 2 }
            .follow(&filler, &mut take, engine)?;
        let gaps = (0..runs.runs.len()).flat_map(|run| runs.track(run).1.into_iter().take(most));
        let rates: Vec<f64> = gaps.map(f64::recip).filter(|rate| !rate.is_nan()).collect();
        Ok(Self {
            covariances: std::array::from_fn(|lag| products[lag] / f64::max(counts[lag], 1.0)),
            counts,
            explained: explained / f64::max(counts[0], 1.0),
            frame_step: mean(&rates).recip(),
        })
    }

    pub(crate) fn correlation(&self, lag: usize) -> f64 {
        self.covariances[lag] / self.covariances[0].max(f64::MIN_POSITIVE)
    }

    /// The largest correlation at this lag that chance would give.
    pub(crate) fn chance(&self, lag: usize) -> f64 {
        CHANCE
            * ((1.0 + 2.0 * self.correlation(lag - 1).powi(2) * f64::from(lag > 1)) / self.counts[lag]).sqrt()
    }

    /// The variance that a camera adds to each coordinate, or 0 if chance could give it. Blur makes it negative.
    pub(crate) fn smear(&self) -> f64 {
        if self.correlation(1).abs() > self.chance(1) {
            -self.covariances[1] * self.frame_step.powi(2)
        } else {
            0.0
        }
    }

    /// The diffusion constant and its deviation, whatever the blur and the error: Vestergaard, Blainey and Flyvbjerg (2014),
    /// doi:10.1103/PhysRevE.89.022726.
    pub(crate) fn diffusion(&self) -> [f64; 2] {
        let [own, next, ..] = self.covariances.map(|covariance| covariance * self.frame_step);
        let diffusion = own / 2.0 + next;
        [
            diffusion,
            ((6.0 * diffusion.powi(2) - 4.0 * diffusion * next + 2.0 * next.powi(2)) / self.counts[1]).sqrt(),
        ]
    }

    /// Whether there is Brownian motion beside the error of the positions, and beside what lasts over many frames.
    pub(crate) fn diffuses(&self) -> bool {
        let [diffusion, deviation] = self.diffusion();
        let lasting = 1.5 * self.covariances[2].max(0.0) * self.frame_step;
        diffusion - lasting > 2.0 * CHANCE * deviation
    }

    /// The deviation of a coordinate's error, if the `shutter` is open for this share of a frame.
    pub(crate) fn position_error(&self, shutter: f64) -> f64 {
        let blur = shutter / 3.0 * self.diffusion()[0] * self.frame_step;
        (blur - self.covariances[1] * self.frame_step.powi(2)).max(0.0).sqrt()
    }
}

//! Where a kernel is largest, and how soon it has halved from there.

use super::kernel::Kernel;
use super::posterior::{Measure, Posterior};
use crate::base::vector::norm;

/// A kernel's largest value, whatever its sign.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Peak {
    /// φ there.
    pub height: Measure,
    /// Its lag.
    pub time: Measure,
    /// The time from there until φ has first fallen to half, unless it never does.
    pub half_life: Option<Measure>,
}

/// The height, the lag and the half-life of a kernel that is straight between its knots. One that never halves has the last
/// knot stand in, and the flag unset.
fn figures(knots: &[f64], phi: &[f64]) -> ([f64; 3], bool) {
    let top = (0..phi.len()).rev().max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())).unwrap_or(0);
    let halved = (top + 1..phi.len()).find(|&knot| phi[knot] / phi[top] <= 0.5).map(|knot| {
        let share = (phi[knot - 1] - 0.5 * phi[top]) / (phi[knot - 1] - phi[knot]);
        knots[knot - 1] + share * (knots[knot] - knots[knot - 1])
    });
    ([phi[top], knots[top], halved.unwrap_or(knots[knots.len() - 1]) - knots[top]], halved.is_some())
}

impl Kernel {
    /// The peak, unless the input is idle or an integrator's. Each deviation is how far draws from the posterior stray.
    pub fn peak(&self) -> Option<Peak> {
        const DRAWS: usize = 200;
        let posterior = (!self.is_idle && self.slope.is_none()).then(|| self.posterior())?;
        let Posterior { knots, mean, weights, .. } = &posterior;
        let (own, halves) = figures(knots, mean);
        let drawn: Vec<[f64; 3]> =
            posterior.draws_at_knots(DRAWS, 0).map(|draw| figures(knots, &draw).0).collect();
        let [height, time, half_life] = [0, 1, 2].map(|k| {
            let misses: Vec<f64> = drawn.iter().map(|draw| draw[k] - own[k]).collect();
            Measure { value: own[k], std: norm(&misses) / (DRAWS as f64).sqrt() }
        });
        // The true peak may lie anywhere in its node's cell.
        let cell = weights[self.nodes().partition_point(|&node| node < time.value).min(weights.len() - 1)];
        let time = Measure { std: time.std.hypot(cell / 12_f64.sqrt()), ..time };
        Some(Peak { height, time, half_life: halves.then_some(half_life) })
    }
}

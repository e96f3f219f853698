//! How much of a kernel matters. The model's own support reaches past the record.

use super::fitted::FittedKernel;
use crate::base::vector::{dot, largest, sum, times};
use crate::model::control::NEGLIGIBLE_END;

impl FittedKernel<'_> {
    /// Whether it is clearly not 0 somewhere past this `lag`.
    pub(super) fn goes_on_after(&self, lag: f64) -> bool {
        let later = self.term.grid.nodes().partition_point(|&node| node <= lag);
        self.phi
            .iter()
            .zip(self.spread.deviations_at_knots())
            .skip(later)
            .any(|(phi, deviation)| phi.abs() > 4.0 * deviation)
    }

    /// The knot after which neither the kernel nor its band matters. A support that was given is shown whole.
    pub(crate) fn last_shown(&self) -> usize {
        const FEWEST: usize = 8;
        let grid = &self.term.grid;
        let last = grid.size() - 1;
        if self.term.specification.grid.is_some()
            || !self.term.fills && grid.size() > crate::limits::LEARNED_NODES
        {
            return last;
        }
        let [of_size, of_error, of_gain] = NEGLIGIBLE_END;
        let weights = grid.weights();
        let deviations = self.spread.deviations_at_knots();
        let energy = |values: &[f64]| dot(&times(values, values), weights);
        let taps = times(&self.phi, weights);
        let least_square = of_size.powi(2) * (energy(&self.phi) + energy(&deviations)) / weights[0];
        let least_energy = (of_error.powi(2) * energy(&deviations)).max(1e-12 * energy(&self.phi));
        let least_gain = (of_gain * self.spread.deviation(grid.fine().weights()))
            .max(1e-6 * largest(&taps).max(sum(&taps).abs()));
        let mut energy_after = 0.0;
        let mut gain_after = 0.0;
        let matters = |&knot: &usize| {
            energy_after += taps[knot] * self.phi[knot];
            gain_after += taps[knot];
            self.phi[knot].powi(2) + deviations[knot].powi(2) > least_square
                || energy_after > least_energy
                || gain_after.abs() > least_gain
        };
        (0..=last).rev().find(matters).map_or(0, |knot| knot + 1).max(FEWEST).min(last)
    }
}

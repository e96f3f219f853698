//! How far a later response may lie from its prediction.

use super::outcome::{Outcome, Variance};
use crate::base::vector::mean;
use crate::passes::residual::VarianceLaw;

/// The deviation of a prediction's error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Interval {
    /// Where the law, if there is one, is 1.
    std: f64,
    /// The floor and the base of a variance that grows with the response.
    law: Option<[f64; 2]>,
}

impl Interval {
    pub(super) fn of(outcome: &Outcome) -> Self {
        let worse_held_out = outcome
            .held_out_percent
            .map_or(1.0, |held_out| (100.0 - held_out) / (100.0 - outcome.fit_percent));
        // A baseline isn't predicted, and goes on wandering from a level that is itself off the mean.
        let wander = outcome.baseline.as_ref().map_or(0.0, |baseline| 1.5 * baseline.std);
        let std = (outcome.noise_std * worse_held_out.clamp(1.0, 100.0)).hypot(wander).max(outcome.noise_std);
        let law = match outcome.noise.variance {
            Variance::Growing { floor, base } => Some([floor, base]),
            _ => None,
        };
        let unit = Self { std: 1.0, law: law.filter(|_| !outcome.compared.is_empty()) };
        let variances: Vec<f64> =
            outcome.compared.iter().map(|row| unit.std_at(row.predicted).powi(2)).collect();
        Self { std: if unit.law.is_some() { std / mean(&variances).sqrt() } else { std }, ..unit }
    }

    pub(super) fn std_at(&self, level: f64) -> f64 {
        self.std * self.law.map_or(1.0, |[floor, base]| VarianceLaw { floor, base }.at(level).sqrt())
    }
}

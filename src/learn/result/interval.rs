//! How far a later response may lie from its prediction.

use super::outcome::{Outcome, Variance};
use crate::base::vector::{dot, largest, mean, quantile};
use crate::passes::residual::VarianceLaw;

/// The deviation of a prediction's error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Interval {
    /// Where the law, if there is one, is 1. Under a link it is on that scale, and leaves out the noise of the counts.
    std: f64,
    /// The floor and the base of a variance that grows with the response.
    law: Option<[f64; 2]>,
    /// Whether what a prediction leaves out is added to it. Release 0.3 saved intervals without that.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "std::ops::Not::not"))]
    mixes: bool,
}

impl Interval {
    pub(super) fn of(outcome: &Outcome) -> Self {
        let worse_held_out = outcome
            .held_out_percent
            .map_or(1.0, |held_out| (100.0 - held_out) / (100.0 - outcome.fit_percent));
        // A baseline isn't predicted, and goes on wandering from a level that is itself off the mean.
        let wander = 1.5 * outcome.unpredicted_std;
        if outcome.link.is_some() {
            return Self { std: wander, law: None, mixes: true };
        }
        let std = (outcome.noise_std * worse_held_out.clamp(1.0, 100.0)).hypot(wander).max(outcome.noise_std);
        let law = match outcome.noise.variance {
            Variance::Growing { floor, base } => Some([floor, base]),
            _ => None,
        };
        let unit = Self { std: 1.0, mixes: true, law: law.filter(|_| !outcome.compared.is_empty()) };
        let variances: Vec<f64> =
            outcome.compared.iter().map(|row| unit.std_at(row.predicted).powi(2)).collect();
        Self { std: if unit.law.is_some() { std / mean(&variances).sqrt() } else { std }, ..unit }
    }

    /// The lower and upper ends about each `predicted` value. Each of `unknown` lists what one part that the prediction
    /// leaves out may be, so the error is a mixture of normal laws.
    pub(super) fn around(&self, predicted: &[f64], unknown: impl Iterator<Item = Vec<f64>>) -> [Vec<f64>; 2] {
        const MOST_SHIFTS: usize = 200;
        let mut shifts = vec![0.0];
        for part in unknown.filter(|part| self.mixes && !part.is_empty()) {
            shifts = shifts.iter().flat_map(|shift| part.iter().map(move |own| shift + own)).collect();
            if shifts.len() > MOST_SHIFTS {
                shifts = (0..MOST_SHIFTS)
                    .map(|k| quantile(&shifts, (k as f64 + 0.5) / MOST_SHIFTS as f64))
                    .collect();
            }
        }
        [-1.0, 1.0].map(|side| {
            let shifts = crate::base::vector::scaled(&shifts, side);
            let mut known = (f64::NAN, f64::NAN);
            let end = |&value: &f64| {
                let std = self.std_at(value);
                if std != known.0 {
                    known = (std, upper_end(&shifts, std));
                }
                value + side * known.1
            };
            predicted.iter().map(end).collect()
        })
    }

    /// The variance of the error, with the same `unknown` parts.
    pub(super) fn variance(&self, unknown: impl Iterator<Item = Vec<f64>>) -> f64 {
        let squares =
            unknown.filter(|part| !part.is_empty()).map(|part| dot(&part, &part) / part.len() as f64);
        self.std.powi(2) + squares.sum::<f64>()
    }

    fn std_at(&self, level: f64) -> f64 {
        self.std * self.law.map_or(1.0, |[floor, base]| VarianceLaw { floor, base }.at(level).sqrt())
    }
}

/// What a normal error of this deviation, plus any one of the `shifts`, passes in 2.5 % of the cases.
fn upper_end(shifts: &[f64], std: f64) -> f64 {
    if let [shift] = shifts {
        return shift + 1.96 * std;
    }
    let passing = |end: f64| {
        shifts
            .iter()
            .map(|shift| 0.5 * libm::erfc((end - shift) / std / std::f64::consts::SQRT_2))
            .sum::<f64>()
    };
    let mut high = largest(shifts) + 2.0 * std;
    let mut low = -high;
    for _ in 0..30 {
        let middle = low.midpoint(high);
        *(if passing(middle) > 0.025 * shifts.len() as f64 { &mut low } else { &mut high }) = middle;
    }
    high
}

//! The reasons to doubt an inversion, in the words of that field.

use super::distribution::Distribution;
use crate::base::Warning;
use crate::base::text::Figure;
use crate::base::vector::{dot, largest, norm, zip_with};

/// If neighbouring `residuals` are clearly alike.
pub(super) fn of_residuals(residuals: &[f64]) -> Option<Warning> {
    /// Below this, the band would be too narrow by less than a third.
    const MATTERS: f64 = 0.3;
    let correlation = dot(&residuals[1..], residuals) / dot(residuals, residuals);
    (correlation > MATTERS.max(4.0 / (residuals.len() as f64).sqrt())).then(|| Warning::Reading {
        finding: format!("Neighbouring residuals have a correlation of {correlation:.2}, so they aren't independent noise, and the band is too narrow."),
        advice: "Either the data were smoothed, or the model lacks something. Look at the residuals in `report`.",
    })
}

impl Distribution {
    /// If the band is as wide as φ is large.
    pub(super) fn vagueness(&self) -> Option<Warning> {
        const VAGUE: f64 = 0.6;
        let share =
            norm(&zip_with(&self.upper, &self.lower, |upper, lower| upper - lower)) / 3.92 / norm(&self.phi);
        (share > VAGUE).then(|| {
            Warning::Other(format!(
                "The data leave the shape of φ uncertain by {:.0} % of its size, and the prior decides much of it. Quote the areas and the places of its peaks, and not their widths.",
                100.0 * share.min(9.99)
            ))
        })
    }

    /// For a distribution that should lie within its support: each end at which it clearly doesn't fall off.
    pub(super) fn open_ends(&self) -> impl Iterator<Item = Warning> {
        const HIGH: f64 = 0.1;
        let least = |node: usize| self.lower[node].max(-self.upper[node]);
        [0, self.nodes.len() - 1].into_iter().filter(move |&node| least(node) > HIGH * largest(&self.phi)).map(|node| Warning::Reading {
            finding: format!(
                "φ doesn't fall off at {} = {}, where its support ends, so the area and the mean leave out what lies beyond.",
                self.variable,
                Figure(self.nodes[node])
            ),
            advice: "Widen `support` if the data reach further.",
        })
    }
}

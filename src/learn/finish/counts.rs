//! What a result says of a response of counts.

use super::finishing::Finishing;
use crate::base::vector::{largest, mean};
use crate::learn::errors::Noise;
use crate::learn::result::{Link, Outcome};

impl Finishing<'_, '_> {
    /// Adds the link and the dispersion, or a note where counts were fitted without a link.
    pub(super) fn add_counts(&self, outcome: &mut Outcome, notes: &mut Vec<String>) {
        let family = self.fitter.family();
        if !family.has_link() {
            notes.extend(self.note_on_counts(outcome));
            return;
        }
        let mut squares = Vec::new();
        for trace in &self.traces {
            let square = |(&[count, size], &sum): (&[f64; 2], &f64)| {
                let (value, weight) = family.working(count, size, sum);
                weight * (value - sum).powi(2)
            };
            squares.extend(trace.counts.iter().zip(&trace.fitted).map(square));
        }
        let rows = outcome.rows as f64;
        let free_rows = rows - self.fitted.degrees_of_freedom - outcome.offsets.len() as f64;
        outcome.dispersion = Some(mean(&squares) * rows / free_rows.max(1.0)).filter(|own| own.is_finite());
        let factor = outcome.noise_std.powi(2).max(1.0);
        outcome.link = Some(Link {
            family,
            size: self
                .fitter
                .source
                .rows
                .as_ref()
                .and_then(|rows| rows.data.size)
                .map(|size| size.name().into()),
            factor,
            extra: factor * self.fitted.errors.weights.extra.unwrap_or(0.0),
        });
    }

    /// A converter gives whole numbers too, but with far less noise than a count of that size has.
    fn note_on_counts(&self, outcome: &Outcome) -> Option<String> {
        let values: Vec<f64> = outcome.compared.iter().map(|row| row.measured).collect();
        let are_counts = values.iter().all(|&value| value >= 0.0 && value.fract() == 0.0)
            && outcome.noise_std.powi(2) > 0.1 * mean(&values)
            && self.fitter.options.noise != Noise::Counts;
        let (family, ratio) =
            if largest(&values) > 1.0 { ("poisson", "relative risks") } else { ("binomial", "odds ratios") };
        are_counts.then(|| {
            format!(
                "{} looks like counts, and its model is linear. For {ratio}, give --family {family}, or family=\"{family}\" in Python.",
                outcome.name
            )
        })
    }
}

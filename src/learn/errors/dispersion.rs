//! Variances that differ between rows for a reason that the data must show.

use crate::base::vector::{mean, sum_of, zip_with};
use crate::model::control::CLEAR_EVIDENCE;

/// The variance of some `squares` over their mean. It is 2 under the normal law, and far more for rare events.
fn relative_variance(squares: &[f64]) -> f64 {
    let level = mean(squares);
    (sum_of(squares, |square| (square / level - 1.0).powi(2)) / squares.len() as f64).max(2.0)
}

/// The variance on the link's scale that large counts have beyond their family's, if Pearson's `residuals` show one.
/// `scales` are the roots of the rows' weights.
pub(super) fn extra_variance(scales: &[f64], residuals: &[f64]) -> Option<f64> {
    let usable = scales.iter().zip(residuals).filter(|(_, residual)| !residual.is_nan());
    let (weights, squares): (Vec<f64>, Vec<f64>) = usable.map(|(scale, r)| (scale * scale, r * r)).unzip();
    let under = |extra: f64| zip_with(&squares, &weights, |square, weight| square / (1.0 + extra * weight));
    let deviance = |extra: f64| {
        squares.len() as f64 * mean(&under(extra)).ln() + sum_of(&weights, |weight| (extra * weight).ln_1p())
    };
    let tried = (-4..8).map(|power| 2_f64.powi(power) / mean(&weights)).map(|extra| (extra, deviance(extra)));
    let (extra, least) = tried.min_by(|a, b| a.1.total_cmp(&b.1))?;
    ((deviance(0.0) - least) * 2.0 / relative_variance(&under(extra)) > CLEAR_EVIDENCE).then_some(extra)
}

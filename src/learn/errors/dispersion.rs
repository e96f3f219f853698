//! Variances that differ between rows for a reason that the data must show.

use crate::base::vector::{dot, mean, scaled, sum, sum_of, times, zip_with};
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
        let level = mean(&under(extra));
        let dispersion = level.max(1.0);
        squares.len() as f64 * (dispersion.ln() + level / dispersion)
            + sum_of(&weights, |weight| (extra * weight).ln_1p())
    };
    let tried = (-4..8).map(|power| 2_f64.powi(power) / mean(&weights)).map(|extra| (extra, deviance(extra)));
    let (extra, least) = tried.min_by(|a, b| a.1.total_cmp(&b.1))?;
    ((deviance(0.0) - least) * 2.0 / relative_variance(&under(extra)) > CLEAR_EVIDENCE).then_some(extra)
}

/// A factor on the variance of each run, from its `residuals`. None counts as under `least`. Empty unless the runs clearly differ.
///
/// Their logarithms are shrunk towards their mean, as DerSimonian and Laird (1986) do, so a short run keeps a factor near 1.
pub(super) fn of_runs(residuals: &[Vec<f64>], least: f64) -> Vec<f64> {
    let variances: Vec<f64> = residuals.iter().map(|own| dot(own, own) / (own.len() as f64 - 1.0)).collect();
    let known: Vec<usize> =
        (0..residuals.len()).filter(|&run| residuals[run].len() > 2 && variances[run] > 0.0).collect();
    if known.len() < 2 {
        return Vec::new();
    }
    let standard: Vec<f64> =
        known.iter().flat_map(|&run| scaled(&residuals[run], variances[run].sqrt().recip())).collect();
    // Correlated rows tell less of a variance than their number says.
    let carry = (dot(&standard[1..], &standard[..standard.len() - 1]) / dot(&standard, &standard)).powi(2);
    let of_a_row = relative_variance(&times(&standard, &standard)) * (1.0 + carry) / (1.0 - carry);
    let precisions: Vec<f64> =
        known.iter().map(|&run| (residuals[run].len() - 2) as f64 / of_a_row).collect();
    let logarithms: Vec<f64> = known.iter().map(|&run| variances[run].max(least).ln()).collect();

    let total = sum(&precisions);
    let level = dot(&precisions, &logarithms) / total;
    let free = (known.len() - 1) as f64;
    let excess =
        sum(&zip_with(&precisions, &logarithms, |precision, own| precision * (own - level).powi(2))) - free;
    if excess.is_nan() || excess < CLEAR_EVIDENCE + (CLEAR_EVIDENCE * 2.0 * free).sqrt() {
        return Vec::new();
    }
    let spread = excess / (total - dot(&precisions, &precisions) / total);
    let mut factors = vec![1.0; residuals.len()];
    for ((&run, precision), own) in known.iter().zip(precisions).zip(logarithms) {
        factors[run] = ((own - level) * spread / (spread + precision.recip())).exp();
    }
    factors
}

//! Noise whose variance grows with the level of the response, as that of counts does.

use crate::base::vector::{all_finite, dot, mean, quantile, zip_with};

/// A variance in proportion to `base` + (level − `floor`), and to `base` below the floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VarianceLaw {
    pub(crate) floor: f64,
    pub(crate) base: f64,
}

impl VarianceLaw {
    pub(crate) fn at(&self, level: f64) -> f64 {
        self.base + (level - self.floor).max(0.0)
    }

    /// The law that the roughness of a response shows. It serves for the response to a pulse, which is
    /// smooth, and of which a free kernel fits the very noise.
    pub(crate) fn of_roughness(values: &[f64]) -> Option<Self> {
        const FOURTH_DIFFERENCE: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
        /// Roughness under this share of the level is the response's own curvature, or rounding.
        const SMOOTH: f64 = 1e-3;
        let windows = || values.windows(FOURTH_DIFFERENCE.len()).filter(|window| all_finite(window));
        let levels: Vec<f64> = windows().map(mean).collect();
        let roughness: Vec<f64> = windows().map(|window| dot(window, &FOURTH_DIFFERENCE)).collect();
        let law = Self::find(&levels, &roughness)?;
        let shares = zip_with(&roughness, &levels, |roughness, level| roughness.abs() / law.at(level));
        (quantile(&shares, 0.5) > SMOOTH).then_some(law)
    }

    /// The law of these residuals, if it explains them much better than one variance does.
    pub(crate) fn find(fitted: &[f64], residuals: &[f64]) -> Option<Self> {
        Self::find_by(deviance, fitted, residuals)
    }

    /// The same under another `deviance` of squared residuals.
    pub(crate) fn find_by(deviance: fn(&[f64]) -> f64, fitted: &[f64], residuals: &[f64]) -> Option<Self> {
        /// The fall in deviance that is asked for each row, and in all.
        const FOR_EACH_ROW: f64 = 0.3;
        const IN_ALL: f64 = 30.0;
        /// More rows would only take longer.
        const ROWS: usize = 4096;
        let rows: Vec<(f64, f64)> = fitted
            .iter()
            .copied()
            .zip(residuals.iter().copied())
            .filter(|row| !(row.0 + row.1).is_nan())
            .collect();
        let (levels, residuals): (Vec<f64>, Vec<f64>) =
            rows.iter().step_by(rows.len().div_ceil(ROWS).max(1)).copied().unzip();
        let floor = (levels.len() as f64 > IN_ALL).then(|| quantile(&levels, 0.02))?;
        let span = quantile(&levels, 1.0) - floor;
        let score = |law: &Self| {
            deviance(&zip_with(&levels, &residuals, |level, r| r * r / law.at(level)))
                + mean(&levels.iter().map(|&level| law.at(level).ln()).collect::<Vec<_>>())
        };

        let even = score(&Self { floor: f64::INFINITY, base: span });
        let mut best: Option<(f64, Self)> = None;
        // From nearly even to nearly proportional, for as long as that helps.
        for law in (0..20).map(|halvings| Self { floor, base: span * 0.5_f64.powi(halvings) }) {
            match score(&law) {
                lower if lower < best.map_or(even, |(score, _)| score) => best = Some((lower, law)),
                _ => break,
            }
        }
        let needed = FOR_EACH_ROW.max(IN_ALL / levels.len() as f64);
        best.filter(|(score, _)| even - score > needed).map(|(_, law)| law)
    }
}

/// The deviance a row of squared residuals, at their best scale under Student's law with four
/// degrees of freedom. Unlike the normal law's, a few spikes hardly move it.
pub(crate) fn deviance(squares: &[f64]) -> f64 {
    const FREEDOM: f64 = 4.0;
    let over_rows = |term: &dyn Fn(f64) -> f64| {
        squares.iter().map(|&square| term(square)).sum::<f64>() / squares.len() as f64
    };
    let mut variance = 2.0 * quantile(squares, 0.5);
    for _ in 0..8 {
        variance = over_rows(&|square| (FREEDOM + 1.0) * square / (FREEDOM + square / variance));
    }
    variance.ln() + (FREEDOM + 1.0) * over_rows(&|square| (square / variance / FREEDOM).ln_1p())
}

use super::{Choice, ParameterRule};
use crate::base::Result;
use crate::rule::spectrum::Spectrum;

/// The largest marginal likelihood, reading K as a Gaussian prior and the noise as white.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Evidence;

impl Evidence {
    /// Each model's share of the evidence raised to 1 / `temperature`, from their `deviances`.
    pub(crate) fn weights(deviances: &[f64], temperature: f64) -> Vec<f64> {
        let best = deviances.iter().copied().fold(f64::INFINITY, f64::min);
        let odds: Vec<f64> = deviances.iter().map(|own| ((best - own) / (2.0 * temperature)).exp()).collect();
        let total: f64 = odds.iter().sum();
        odds.iter().map(|odds| odds / total).collect()
    }

    /// N log Q + Σ log(1 + e/λ): minus twice the log of the evidence, up to a constant that is
    /// the same for each prior.
    pub fn deviance(spectrum: &Spectrum, lambda: f64) -> f64 {
        // Relative to fᵀf, so that the units of f take no digits.
        let energy = spectrum.filtered(lambda, |_, _| 1.0) + spectrum.remainder();
        spectrum.rows() * (spectrum.penalised_residual(lambda) / energy).ln()
            + spectrum.trace(|e| (e / lambda).ln_1p())
    }
}

impl ParameterRule for Evidence {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        Ok(Choice::minimise_widely(spectrum, |lambda| Self::deviance(spectrum, lambda)))
    }

    fn name(&self) -> &str {
        "evidence"
    }
}

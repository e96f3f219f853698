use super::{Choice, ParameterRule, gcv};
use crate::base::{Result, positive};
use crate::rule::spectrum::Spectrum;

/// Weighted GCV: the least ‖Aφ − f‖² / (N − ω df)².
///
/// In the hybrid solver this is the paper's rule: it sees the projected problem alone, and adapts ω
/// as Chung, Nagy and O'Leary (2008) do. It over-smooths well-conditioned data.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct WeightedGcv {
    omega: Option<f64>,
}

impl WeightedGcv {
    /// With ω = 1 for Tikhonov, and an adaptive ω in the hybrid solver.
    pub fn new() -> Self {
        Self::default()
    }

    /// Fixes ω.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn omega(self, omega: f64) -> Result<Self> {
        Ok(Self { omega: Some(positive("omega", omega)?) })
    }
}

impl ParameterRule for WeightedGcv {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        Ok(gcv::search(spectrum, self.omega.unwrap_or(1.0)))
    }

    fn name(&self) -> &str {
        "wgcv"
    }

    fn choose_projected(&self, spectrum: &Spectrum, earlier: &[Spectrum]) -> Result<Choice> {
        let steps = earlier.iter().chain([spectrum]);
        let omega = self
            .omega
            .unwrap_or_else(|| steps.map(adaptive_weight).sum::<f64>() / (earlier.len() + 1) as f64);
        let projection = spectrum.projection();
        let range = projection.smallest()..=projection.largest();
        let choice = Choice::minimise(range, |lambda| gcv::criterion(&projection, omega, lambda));
        // Early steps regularise by themselves, so an end of the range is an ordinary outcome.
        Ok(Choice::new(choice.lambda).with_curve(choice.curve))
    }

    fn needs_traces(&self) -> bool {
        false
    }
}

/// The ω, at most 1, for which the criterion is stationary at the smallest eigenvalue.
fn adaptive_weight(spectrum: &Spectrum) -> f64 {
    let (projection, lambda) = (spectrum.projection(), spectrum.smallest());
    let growth = projection.filtered(lambda, |kept, lost| kept * lost * lost);
    let spread = projection.trace(|e| e / (e + lambda) * (lambda / (e + lambda)));
    let residual = projection.residual_norm(lambda).powi(2);
    (projection.rows() * growth / (projection.degrees_of_freedom(lambda) * growth + residual * spread))
        .min(1.0)
}

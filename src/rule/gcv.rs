use super::{Choice, ParameterRule};
use crate::base::Result;
use crate::rule::spectrum::Spectrum;

/// Generalised cross-validation: the least ‖Aφ − f‖² / (N − df)².
///
/// It searches between the extreme eigenvalues, and on down if it ends at the smallest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gcv;

impl ParameterRule for Gcv {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        Ok(search(spectrum, 1.0))
    }

    fn name(&self) -> &str {
        "gcv"
    }
}

/// GCV with each degree of freedom counted 1.4 times, which spares it GCV's outliers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ModifiedGcv;

impl ModifiedGcv {
    pub(super) fn criterion(spectrum: &Spectrum, lambda: f64) -> f64 {
        criterion(spectrum, 1.4, lambda)
    }
}

impl ParameterRule for ModifiedGcv {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        Ok(Choice::minimise_widely(spectrum, |lambda| Self::criterion(spectrum, lambda)))
    }

    fn name(&self) -> &str {
        "modified-gcv"
    }
}

pub(super) fn criterion(spectrum: &Spectrum, weight: f64, lambda: f64) -> f64 {
    let free = spectrum.rows() - weight * spectrum.degrees_of_freedom(lambda);
    if free > 0.0 { (spectrum.residual_norm(lambda) / free).powi(2) } else { f64::INFINITY }
}

pub(super) fn search(spectrum: &Spectrum, weight: f64) -> Choice {
    let criterion = |lambda| criterion(spectrum, weight, lambda);
    let choice = Choice::minimise(spectrum.smallest()..=spectrum.largest(), criterion);
    // On well-conditioned data the optimum lies outside the eigenvalues.
    if choice.warnings.is_empty() { choice } else { Choice::minimise_widely(spectrum, criterion) }
}

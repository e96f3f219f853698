use super::choice::bisect;
use super::{Choice, ParameterRule};
use crate::base::{Error, Result, Warning, positive};
use crate::rule::spectrum::Spectrum;

/// The discrepancy principle: a residual as large as the noise. Its curve is the residual norm.
///
/// Given the noise's norm, ‖Aφ − f‖ = 1.001 ‖noise‖. Given σ or nothing, σ√N is too rough a norm,
/// so only the residual within the range of Σ is held against it: ‖Aφ − f‖² − r₀² = 1.2² σ² · rank.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Discrepancy(Noise);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Noise {
    #[default]
    Estimated,
    Std(f64),
    Norm(f64),
}

impl Discrepancy {
    /// Estimates σ² as r₀² / (N − rank).
    pub fn new() -> Self {
        Self::default()
    }

    /// For noise of this standard deviation.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn noise_std(std: f64) -> Result<Self> {
        Ok(Self(Noise::Std(positive("noise-std", std)?)))
    }

    /// For noise of this 2-norm over the rows used.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn noise_norm(norm: f64) -> Result<Self> {
        Ok(Self(Noise::Norm(positive("noise-norm", norm)?)))
    }

    /// The residual norm to aim for, where the noise's norm alone decides it.
    pub(crate) fn known_target(&self) -> Option<f64> {
        if let Noise::Norm(norm) = self.0 { Some(1.001 * norm) } else { None }
    }

    /// The residual norm to aim for, given the least squared residual that `rank` directions reach.
    pub(crate) fn target(&self, least: f64, rank: f64, rows: f64) -> Result<f64> {
        let std = match self.0 {
            Noise::Norm(_) => return Ok(self.known_target().unwrap_or_default()),
            Noise::Std(std) => std,
            Noise::Estimated if rows > rank => (least / (rows - rank)).sqrt(),
            Noise::Estimated => {
                return Err(Error::Unsupported(
                    "the noise can't be estimated, as the kernel could fit every row; give its norm or its \
                     standard deviation, or use another rule"
                        .into(),
                ));
            }
        };
        Ok(least.sqrt().hypot(1.2 * std * rank.sqrt()))
    }

    /// The warning for a `target` that no estimate meets.
    pub(crate) fn out_of_reach(&self, target: f64, residual_norm: f64) -> Warning {
        let noise_norm = if let Noise::Norm(norm) = self.0 { norm } else { target };
        Warning::NoiseOutOfReach { noise_norm, residual_norm }
    }
}

impl ParameterRule for Discrepancy {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        let target =
            self.target(spectrum.remainder(), spectrum.eigenvalues().len() as f64, spectrum.rows())?;
        let (low, high) = (1e-12 * spectrum.smallest(), 1e12 * spectrum.largest());
        let residual = |lambda| spectrum.residual_norm(lambda);
        let unmet = |lambda| Choice::new(lambda).with_warning(self.out_of_reach(target, residual(lambda)));
        let choice = if target < residual(low) {
            unmet(low)
        } else if target > residual(high) {
            unmet(high)
        } else {
            Choice::new(bisect(low, high, 60, |lambda| residual(lambda) < target).0)
        };
        Ok(choice.with_residual_curve(spectrum))
    }

    fn name(&self) -> &str {
        "discrepancy"
    }

    fn needs_traces(&self) -> bool {
        false
    }
}

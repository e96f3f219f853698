//! Statistics of what a fit leaves over, which the warnings and the noise models rest on.

mod autoregression;
mod lead;
mod variance;

pub(crate) use autoregression::{Autoregression, Products as LagProducts};
pub(crate) use lead::{CrossCorrelation, Innovations, chance_bound, is_one_event, is_pulse};
pub(crate) use variance::{VarianceLaw, deviance as robust_deviance};

use crate::base::vector::{dot, sum};

/// Neighbouring rows of one record. A row that isn't used has NaN.
#[derive(Debug)]
pub struct Stretch {
    pub(crate) fitted: Vec<f64>,
    pub(crate) residuals: Vec<f64>,
    /// For a convolution, the input at each row's shortest lag.
    pub(crate) input: Option<Vec<f64>>,
}

/// The values that aren't missing.
pub(crate) fn present(values: &[f64]) -> Vec<f64> {
    values.iter().copied().filter(|value| !value.is_nan()).collect()
}

/// The correlation of each residual with the next that is present.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbours {
    pub(crate) correlation: f64,
    pub(crate) pairs: f64,
}

impl Neighbours {
    pub(crate) fn of<'a>(stretches: impl Iterator<Item = &'a [f64]>) -> Option<Self> {
        let (mut count, mut total, mut squares, mut pairs, mut products) = (0.0, 0.0, 0.0, 0.0, 0.0);
        for residuals in stretches.map(present).filter(|residuals| !residuals.is_empty()) {
            count += residuals.len() as f64;
            total += sum(&residuals);
            squares += dot(&residuals, &residuals);
            pairs += (residuals.len() - 1) as f64;
            products += dot(&residuals[1..], &residuals);
        }
        let level = (total / count).powi(2);
        let correlation = (products / pairs - level) / (squares / count - level);
        correlation.is_finite().then_some(Self { correlation: correlation.clamp(-1.0, 1.0), pairs })
    }
}

use super::{Choice, ParameterRule};
use crate::base::{Result, non_negative};
use crate::rule::spectrum::Spectrum;

/// A λ of your own. Its curve is the residual norm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fixed(f64);

impl Fixed {
    /// Uses `lambda`, where 0 gives least squares.
    ///
    /// # Errors
    /// If it is negative or not finite.
    pub fn new(lambda: f64) -> Result<Self> {
        non_negative("lambda", lambda).map(Self)
    }
}

impl ParameterRule for Fixed {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        Ok(Choice::new(self.0).with_residual_curve(spectrum))
    }

    fn name(&self) -> &str {
        "fixed"
    }

    fn needs_traces(&self) -> bool {
        false
    }
}

//! What the passes ask of the rows of any term.

use crate::base::{Engine, Result};
use crate::sums::Stencil;

/// Some neighbouring rows of one term, counted from 0.
pub(crate) trait Loaded {
    /// The stencil and the series that it slides along, if the rows have that structure.
    fn sliding(&self) -> Option<&(Stencil, Vec<f64>)> {
        None
    }

    /// Whether correlations would give the sums of these rows with no great loss of digits.
    fn keeps_digits(&self) -> bool {
        true
    }

    /// The series whose correlations give those sums, each with its stencil.
    fn series(&self) -> Option<Vec<(Stencil, &[f64])>> {
        None
    }
    /// Writes each of `rows` at the start of every `stride` values of `out`.
    fn fill(&self, rows: &[usize], out: &mut [f64], stride: usize);
    /// The response to these `taps`, or NaN, at least where `wanted` isn't NaN.
    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>>;
}

//! What the passes ask of the rows of any term.

use crate::base::vector::add_scaled;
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

/// The sum of some `rows` of this `size`, each times its weight. A weight of NaN leaves its row out.
pub(crate) fn weighted_sums(rows: &dyn Loaded, size: usize, weights: &[f64]) -> Vec<f64> {
    const TILE: usize = 256;
    let used: Vec<usize> = (0..weights.len()).filter(|&row| !weights[row].is_nan()).collect();
    let (mut sums, mut tile) = (vec![0.0; size], vec![0.0; TILE * size]);
    for some in used.chunks(TILE).filter(|_| size > 0) {
        rows.fill(some, &mut tile[..some.len() * size], size);
        some.iter()
            .zip(tile.chunks(size))
            .for_each(|(&row, entries)| add_scaled(&mut sums, weights[row], entries));
    }
    sums
}

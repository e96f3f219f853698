//! What the passes ask of the rows of any term.

use crate::base::vector::{dot, update};
use crate::base::{Engine, Result};
use crate::sums::Stencil;

/// Some neighbouring rows of one term, counted from 0.
pub(crate) trait Loaded: Send + Sync {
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

    /// Writes its columns at some increasing `rows` into `out`, one column after another. A row that is unknown has a NaN.
    fn fill(&self, rows: &[usize], out: &mut [f64]);

    /// The response to these `taps`, or NaN, at least where `wanted` isn't NaN.
    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>>;
}

/// The sum of some `rows` of this `size`, each times its weight. A weight of NaN leaves its row out.
pub(crate) fn weighted_sums(rows: &dyn Loaded, size: usize, weights: &[f64]) -> Vec<f64> {
    const TILE: usize = 256;
    let used: Vec<usize> = (0..weights.len()).filter(|&row| !weights[row].is_nan()).collect();
    let (mut sums, mut tile) = (vec![0.0; size], vec![0.0; TILE * size]);
    for some in used.chunks(TILE).filter(|_| size > 0) {
        rows.fill(some, &mut tile[..some.len() * size]);
        let weights: Vec<f64> = some.iter().map(|&row| weights[row]).collect();
        sums.iter_mut().zip(tile.chunks(some.len())).for_each(|(sum, column)| *sum += dot(&weights, column));
    }
    sums
}

/// The `values` at some increasing `rows`.
pub(crate) fn gather(values: &[f64], rows: &[usize], out: &mut [f64]) {
    match rows {
        [first, .., last] if last + 1 == first + rows.len() => out.copy_from_slice(&values[*first..=*last]),
        _ => out.iter_mut().zip(rows).for_each(|(entry, &row)| *entry = values[row]),
    }
}

/// Multiplies some `columns`, which are given at these `rows`, by the `factors` of those rows.
pub(crate) fn scale_rows(columns: &mut [f64], rows: &[usize], factors: &[f64]) {
    let mut own = vec![0.0; rows.len()];
    gather(factors, rows, &mut own);
    columns.chunks_mut(rows.len()).for_each(|column| update(column, &own, |entry, factor| entry * factor));
}

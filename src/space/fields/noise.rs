//! How noisy snapshots are.

use super::lattice::Lattice;
use super::snapshots::Snapshots;
use super::weak::read;
use crate::base::Result;
use crate::base::vector::{add_scaled, mean, norm};
use crate::passes::residual::present;

/// The eighth difference, which leaves next to nothing of what is smooth.
const DIFFERENCE: [f64; 9] = [1.0, -8.0, 28.0, -56.0, 70.0, -56.0, 28.0, -8.0, 1.0];

fn size(values: &[f64]) -> Option<f64> {
    let values = present(values);
    (!values.is_empty()).then(|| norm(&values) / (values.len() as f64).sqrt())
}

/// The deviation of white noise on a run, as a share of the field's own. A field that is rough in space may be
/// smooth in time, or the other way round, so the lesser estimate counts.
pub(super) fn share_of_noise(run: &dyn Snapshots, lattice: &Lattice, has_time: bool) -> Result<f64> {
    let (middle, frames) = (read(run, run.shape()[0] / 2)?, run.shape()[0]);
    let mut sizes =
        vec![size(&lattice.filtered(&middle, &lattice.shape, lattice.shape.len() - 1, &DIFFERENCE, 1))];
    if has_time && frames >= DIFFERENCE.len() {
        let mut total = vec![0.0; middle.len()];
        (frames - DIFFERENCE.len()..)
            .zip(DIFFERENCE)
            .try_for_each(|(index, tap)| read(run, index).map(|u| add_scaled(&mut total, tap, &u)))?;
        sizes.push(size(&total));
    }
    let level = mean(&present(&middle));
    let own = size(&middle.iter().map(|value| value - level).collect::<Vec<_>>()).unwrap_or(0.0);
    Ok(sizes
        .into_iter()
        .flatten()
        .reduce(f64::min)
        .map_or(0.0, |least| least / norm(&DIFFERENCE) / own.max(f64::MIN_POSITIVE)))
}

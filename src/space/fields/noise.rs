//! How noisy snapshots are.

use super::lattice::Lattice;
use super::snapshots::Snapshots;
use super::weak::read;
use crate::base::vector::{add_scaled, mean, norm};
use crate::base::{Result, Warning};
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

/// A doubt if the noise lasts from frame to frame, so that the even and the odd frames share it.
///
/// What is rough in space is taken in fourth differences over frames that lie 1, 2 and 3 apart. White noise gives each the same
/// variance. That of lasting noise grows steadily or levels off, and that of the field itself grows ever faster.
pub(super) fn lasting_noise(run: &dyn Snapshots, lattice: &Lattice) -> Result<Option<Warning>> {
    const FOURTH: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    /// The growth from 1 to 2 frames under autoregressive noise of about 0.2.
    const MATTERS: f64 = 1.25;
    const FRAMES: usize = 24;
    let frames = run.shape()[0];
    let rough = |index: usize| {
        read(run, index)
            .map(|u| lattice.filtered(&u, &lattice.shape, lattice.shape.len() - 1, &DIFFERENCE, 1))
    };
    // A stretch of each frame is enough.
    let some = |index: usize| rough(index).map(|own| middle(&own, 1 << 16));
    let last: Vec<Vec<f64>> = (frames.saturating_sub(FRAMES)..frames).map(some).collect::<Result<_>>()?;
    let differences = [1, 2, 3].map(|apart| {
        let of_window = |window: &[Vec<f64>]| {
            let mut total = vec![0.0; window[0].len()];
            window.iter().step_by(apart).zip(FOURTH).for_each(|(own, tap)| add_scaled(&mut total, tap, own));
            present(&total)
        };
        last.windows(4 * apart + 1).flat_map(of_window).collect::<Vec<f64>>()
    });
    let [first, second, third] =
        differences.each_ref().map(|own| size(own).map_or(f64::NAN, |size| size * size));
    // The filters leave about one value in twelve independent.
    let chance = 4.0 * (2.0 * 12.0 / differences[1].len() as f64).sqrt();
    // The field's own second rise is 25 times its first, and that of any autoregressive noise about as large as its first.
    let lasts = second > first * MATTERS.max(1.0 + chance) && third - second < 5.0 * (second - first);
    Ok(lasts.then(|| Warning::Other("The noise is correlated from one frame to the next, so the even and the odd frames share it, and the kernel may be biased beyond its band. Use frames that lie further apart than the noise lasts, and don't smooth them in time.".into())))
}

/// At most so many values, from the middle.
fn middle(values: &[f64], most: usize) -> Vec<f64> {
    values[values.len().saturating_sub(most) / 2..].iter().take(most).copied().collect()
}

//! Where the particles lie.

use super::cell::{Vector, is_known, length, minus};
use super::frame::Frame;
use crate::base::vector::mean;

/// The least and the greatest of each coordinate, with these `corners` so far.
pub(crate) fn widened(corners: [Vector; 2], frame: &Frame) -> [Vector; 2] {
    frame.positions.iter().filter(|&&own| is_known(own)).fold(corners, |[least, most], own| {
        [[0, 1, 2].map(|k| least[k].min(own[k])), [0, 1, 2].map(|k| most[k].max(own[k]))]
    })
}

/// Those of no particles.
pub(crate) const NO_CORNERS: [Vector; 2] = [[f64::MAX; 3], [f64::MIN; 3]];

/// The distance between the corners of the space that the particles fill.
pub(crate) fn extent(frame: &Frame) -> f64 {
    let [least, most] = widened(NO_CORNERS, frame);
    length(minus(most, least))
}

/// The mean of all positions.
pub(crate) fn centre(frames: &[Frame]) -> Vector {
    let known = || frames.iter().flat_map(|frame| &frame.positions).filter(|&&own| is_known(own));
    [0, 1, 2].map(|k| mean(&known().map(|own| own[k]).collect::<Vec<_>>()))
}

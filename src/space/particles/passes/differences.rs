//! The plainest differences in time, at one frame.

use crate::base::Result;
use crate::space::particles::system::cell::Vector;
use crate::space::particles::system::frame::Frame;
use crate::space::particles::system::runs::Runs;

/// The mean velocity of each particle over the gap to the frame before, and over that to the frame after, each with
/// its gap. A velocity is NaN where the other frame lacks the particle.
fn velocities_beside(
    runs: &Runs<'_>,
    place: (usize, usize),
    frame: &Frame,
) -> Result<[(Vec<Vector>, f64); 2]> {
    let over = |other: Option<(Frame, f64)>, sign: f64| match other {
        Some((other, gap)) => (
            frame
                .moves_since(&other)
                .into_iter()
                .map(|(moved, _)| moved.map(|own| sign * own / gap))
                .collect(),
            gap,
        ),
        None => (vec![[f64::NAN; 3]; frame.ids.len()], f64::NAN),
    };
    let [before, after] = runs.beside(place)?;
    Ok([over(before, 1.0), over(after, -1.0)])
}

/// A frame with its velocities, if they `are_needed`: its own, or central differences.
pub(crate) fn with_velocities(runs: &Runs<'_>, place: (usize, usize), are_needed: bool) -> Result<Frame> {
    let mut frame = runs.frame(place)?;
    if are_needed && frame.velocities.is_none() {
        let [(behind, before), (ahead, after)] = velocities_beside(runs, place, &frame)?;
        let central = |(behind, ahead): (Vector, Vector)| {
            [0, 1, 2].map(|k| (after * behind[k] + before * ahead[k]) / (before + after))
        };
        frame.velocities = Some(behind.into_iter().zip(ahead).map(central).collect());
    }
    Ok(frame)
}

/// What the plainest differences give for each particle of a frame. NaN where the frames beside it lack it.
pub(crate) fn differences(
    runs: &Runs<'_>,
    place: (usize, usize),
    frame: &Frame,
    order: usize,
) -> Result<Vec<Vector>> {
    let [(behind, before), (ahead, after)] = velocities_beside(runs, place, frame)?;
    let acceleration = |(behind, ahead): (Vector, &Vector)| {
        [0, 1, 2].map(|k| (ahead[k] - behind[k]) / before.midpoint(after))
    };
    Ok(if order == 1 { ahead } else { behind.into_iter().zip(&ahead).map(acceleration).collect() })
}

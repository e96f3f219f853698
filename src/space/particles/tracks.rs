//! Rows from trajectories: each is the equation of motion, summed over a window of frames.

use super::frame::{Frame, Vector, is_known};
use super::rows::{Runs, Scene, Tiles};
use super::sums::{Basis, Distances, ParticleSums};
use crate::base::vector::add_scaled;
use crate::base::{Engine, Result, Stage};
use crate::space::folds::FOLDS;
use crate::space::stencil::{bump, convolved};

/// Σ `moves`ₖ (xₖ − xₖ₋₁) = Σ `forces`ₖ Fₖ over the frames of a window, where time counts in frames.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scheme {
    pub(super) name: String,
    /// The first is 0.
    moves: Vec<f64>,
    forces: Vec<f64>,
    stride: usize,
}

impl Scheme {
    fn new(name: &str, moves: &[f64], forces: &[f64]) -> Self {
        Self { name: name.into(), moves: moves.into(), forces: forces.into(), stride: 1 }
    }

    /// The plainest differences. Of first order they look forward, as Brownian motion needs.
    pub(super) fn plain(order: usize) -> Self {
        if order == 1 {
            Self::new("forward differences", &[0.0, 1.0], &[1.0, 0.0])
        } else {
            Self::new("central differences", &[0.0, -1.0, 1.0], &[0.0, 1.0, 0.0])
        }
    }

    /// Of fourth order: Simpson's rule, or Numerov's.
    pub(super) fn accurate(order: usize) -> Self {
        if order == 1 {
            Self::new("Simpson's rule", &[0.0, 0.5, 0.5], &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0])
        } else {
            Self::new("Numerov's rule", &[0.0, -1.0, 1.0], &[1.0 / 12.0, 10.0 / 12.0, 1.0 / 12.0])
        }
    }

    /// The force is taken a frame early, so that it shares no noise with the step.
    pub(super) fn lagged() -> Self {
        Self::new(
            "forward differences, against the force a frame earlier",
            &[0.0, 0.0, 1.0],
            &[1.0, 0.0, 0.0],
        )
    }

    /// Averaged under a bump of so many frames, which takes the derivative off the positions' noise.
    pub(super) fn under_bump(&self, frames: usize) -> Self {
        let bump = bump(frames, 2);
        Self {
            name: format!("a bump of {frames} frames"),
            moves: convolved(&self.moves, &bump),
            forces: convolved(&self.forces, &bump),
            stride: frames.div_ceil(3),
        }
    }

    pub(super) fn frames(&self) -> usize {
        self.moves.len()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Motion {
    pub(super) order: usize,
    pub(super) step: f64,
}

/// A frame with the velocities that alignment needs: its own, or central differences.
pub(super) fn with_velocities(
    runs: Runs<'_>,
    (run, index): (usize, usize),
    step: f64,
    align: bool,
) -> Result<Frame> {
    let mut frame = runs.frame((run, index))?;
    if align && frame.velocities.is_none() {
        let beside = |other: Option<usize>| -> Result<Vec<Vector>> {
            let other = other
                .filter(|&other| other < runs.runs[run].count())
                .map(|other| runs.frame((run, other)))
                .transpose()?;
            Ok(other.map_or(vec![[f64::NAN; 3]; frame.ids.len()], |other| {
                frame.moves_since(&other).into_iter().map(|it| it.0).collect()
            }))
        };
        let (behind, ahead) = (beside(index.checked_sub(1))?, beside(Some(index + 1))?);
        frame.velocities = Some(
            behind
                .iter()
                .zip(ahead)
                .map(|(behind, ahead)| [0, 1, 2].map(|k| (behind[k] - ahead[k]) / (2.0 * step)))
                .collect(),
        );
    }
    Ok(frame)
}

/// The rows of a window so far, in the order of the latest frame's particles.
struct Window {
    start: usize,
    rows: Vec<f64>,
}

/// The sums under each scheme, of at most the first `most` frames of each run.
pub(super) fn sum_tracks(
    runs: Runs<'_>,
    most: usize,
    basis: &Basis,
    (motion, schemes): (Motion, &[Scheme]),
    engine: &Engine,
) -> Result<Vec<ParticleSums>> {
    let (mut tiles, mut distances): (Vec<Tiles>, _) =
        (schemes.iter().map(|_| Tiles::new(basis)).collect(), Distances::none(basis));
    let (total, mut done, width) =
        (runs.runs.iter().map(|run| run.count().min(most)).sum::<usize>(), 0, basis.width());
    let prepare = |&place: &(usize, usize), _: &Engine| {
        let scene = Scene::new(basis, with_velocities(runs, place, motion.step, basis.align)?)?;
        let (frame, mut distances) = (&scene.near.frame, Distances::none(basis));
        let mut rows = vec![0.0; frame.ids.len() * frame.dimensions * width];
        rows.chunks_mut(frame.dimensions * width)
            .enumerate()
            .try_for_each(|(particle, rows)| scene.fill(particle, rows, &mut distances))?;
        Ok((scene, rows, distances))
    };
    for (run, frames) in runs.runs.iter().map(|run| run.count().min(most)).enumerate() {
        let (mut open, mut last): (Vec<Vec<Window>>, Option<Frame>) =
            (schemes.iter().map(|_| Vec::new()).collect(), None);
        for batch in (0..frames).map(|index| (run, index)).collect::<Vec<_>>().chunks(engine.threads()) {
            for (&(_, index), (scene, rows, seen)) in batch.iter().zip(engine.map(batch, 1 << 20, prepare)?) {
                let (frame, fold) = (&scene.near.frame, done * FOLDS / total);
                let (each, moves) =
                    (frame.dimensions * width, frame.moves_since(last.as_ref().unwrap_or(frame)));
                let is_reordered = last.as_ref().is_some_and(|last| last.ids != frame.ids);
                for ((scheme, open), tiles) in schemes.iter().zip(&mut open).zip(&mut tiles) {
                    for window in open.iter_mut() {
                        if is_reordered {
                            window.rows = moves
                                .iter()
                                .flat_map(|(_, before)| {
                                    before
                                        .and_then(|before| {
                                            window.rows.get(before * each..(before + 1) * each)
                                        })
                                        .map_or(vec![f64::NAN; each], <[f64]>::to_vec)
                                })
                                .collect();
                        }
                        let weight =
                            scheme.moves[index - window.start] / motion.step.powi(motion.order as i32);
                        let steps = moves.iter().flat_map(|(step, _)| &step[..frame.dimensions]);
                        window
                            .rows
                            .chunks_mut(width)
                            .zip(steps)
                            .for_each(|(row, step)| row[width - 1] += weight * step);
                    }
                    open.extend(
                        (index.is_multiple_of(scheme.stride) && index + scheme.frames() <= frames)
                            .then(|| Window { start: index, rows: vec![0.0; rows.len()] }),
                    );
                    for window in open.iter_mut().filter(|window| scheme.forces[index - window.start] != 0.0)
                    {
                        add_scaled(&mut window.rows, scheme.forces[index - window.start], &rows);
                    }
                    for window in open.extract_if(.., |window| window.start + scheme.frames() == index + 1) {
                        for (particle, rows) in
                            window.rows.chunks(each).enumerate().filter(|it| is_known(frame.positions[it.0]))
                        {
                            tiles.push((fold, scene.species(particle)), rows, engine);
                        }
                    }
                }
                Distances::merge(&mut distances, &seen);
                (last, done) = (Some(scene.near.frame), done + 1);
                engine.report(Stage::Rows, done as u64, total as u64)?;
            }
        }
    }
    let finish = |mut tiles: Tiles| {
        tiles.drain(engine);
        tiles.sums.distances.clone_from(&distances);
        tiles.sums
    };
    Ok(tiles.into_iter().map(finish).collect())
}

/// What the plainest differences give for each particle of a frame. NaN where the frames beside it lack it.
pub(super) fn differences(
    runs: Runs<'_>,
    (run, index): (usize, usize),
    frame: &Frame,
    Motion { order, step }: Motion,
) -> Result<Vec<Vector>> {
    if index + 1 >= runs.runs[run].count() || index + 1 < order {
        return Ok(vec![[f64::NAN; 3]; frame.ids.len()]);
    }
    let ahead = frame.moves_since(&runs.frame((run, index + 1))?);
    let behind = if order == 2 {
        frame.moves_since(&runs.frame((run, index - 1))?)
    } else {
        vec![([0.0; 3], None); ahead.len()]
    };
    Ok(ahead
        .iter()
        .zip(behind)
        .map(|((ahead, _), (behind, _))| [0, 1, 2].map(|k| -(ahead[k] + behind[k]) / step.powi(order as i32)))
        .collect())
}

/// The schemes that suit a noise, and its name. `correlation` is that of the plainest differences' residuals from one frame to the next.
///
/// Noise on the positions makes it −1/2 in a velocity and −2/3 in an acceleration. Brownian motion makes it 0, and
/// an error of the differences or of the model makes it positive.
pub(super) fn schemes_for(order: usize, correlation: f64, frames: usize) -> (Vec<Scheme>, &'static str) {
    let (plain, accurate) = (Scheme::plain(order), Scheme::accurate(order));
    let bumps = [3, 6, 12, 24, 48]
        .into_iter()
        .filter(|bump| *bump == 3 || 2 * bump <= frames)
        .map(|bump| accurate.under_bump(bump));
    let (mut schemes, noise) = match (order, correlation) {
        (1, ..-0.4) | (2, ..-0.1) => (bumps.collect(), "noise on the positions"),
        (1, ..-0.08) => (vec![Scheme::lagged()], "Brownian motion with noise on the positions"),
        (1, ..0.3) => (vec![plain], "Brownian motion"),
        (2, ..0.35) => (vec![plain], "a random force"),
        _ => (vec![plain, accurate], "smooth motion"),
    };
    schemes.retain(|scheme| scheme.frames() <= frames);
    (if schemes.is_empty() { vec![Scheme::plain(order)] } else { schemes }, noise)
}

#[cfg(test)]
mod tests {
    use super::{Scheme, schemes_for};

    #[test]
    fn each_scheme_is_exact_for_steady_motion() {
        for order in [1, 2] {
            for scheme in
                [Scheme::plain(order), Scheme::accurate(order), Scheme::accurate(order).under_bump(7)]
            {
                let position = |k: usize| (k as f64).powi(order as i32) / order as f64;
                let moved: f64 =
                    (1..scheme.frames()).map(|k| scheme.moves[k] * (position(k) - position(k - 1))).sum();
                assert!(
                    (moved - 1.0).abs() < 1e-12 && (scheme.forces.iter().sum::<f64>() - 1.0).abs() < 1e-12,
                    "{scheme:?}"
                );
            }
        }
    }

    #[test]
    fn brownian_motion_gets_forward_differences_and_noisy_positions_get_bumps() {
        assert_eq!(schemes_for(1, 0.01, 100).0, [Scheme::plain(1)]);
        assert!(schemes_for(1, -0.5, 100).0.iter().all(|scheme| scheme.name.contains("bump")));
    }
}

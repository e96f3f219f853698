//! Rows from trajectories: each is the equation of motion, summed over a window of frames.

use super::rows::{Tiles, fill};
use super::sums::{Histogram, ParticleSums};
use crate::base::vector::{add_scaled, all_finite};
use crate::base::{Engine, Result, Stage, memory};
use crate::space::folds::FOLDS;
use crate::space::particles::system::cell::{Vector, is_known};
use crate::space::particles::system::frame::Frame;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;
use crate::space::stencil::{bump, convolved};

/// Σ `moves`ₖ (xₖ − xₖ₋₁) = Σ `forces`ₖ Fₖ over the frames of a window, where time counts in frames.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scheme {
    pub(crate) name: String,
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
    pub(crate) fn plain(order: usize) -> Self {
        if order == 1 {
            Self::new("forward differences", &[0.0, 1.0], &[1.0, 0.0])
        } else {
            Self::new("central differences", &[0.0, -1.0, 1.0], &[0.0, 1.0, 0.0])
        }
    }

    /// Of fourth order: Simpson's rule, or Numerov's.
    pub(crate) fn accurate(order: usize) -> Self {
        if order == 1 {
            Self::new("Simpson's rule", &[0.0, 0.5, 0.5], &[1.0 / 6.0, 4.0 / 6.0, 1.0 / 6.0])
        } else {
            Self::new("Numerov's rule", &[0.0, -1.0, 1.0], &[1.0 / 12.0, 10.0 / 12.0, 1.0 / 12.0])
        }
    }

    /// The force is taken a frame early, so that it shares no noise with the step.
    pub(crate) fn lagged() -> Self {
        Self::new(
            "forward differences, against the force a frame earlier",
            &[0.0, 0.0, 1.0],
            &[1.0, 0.0, 0.0],
        )
    }

    /// Averaged under a bump of so many frames, which takes the derivative off the positions' noise.
    pub(crate) fn under_bump(&self, frames: usize) -> Self {
        let bump = bump(frames, 2);
        Self {
            name: format!("a bump of {frames} frames"),
            moves: convolved(&self.moves, &bump),
            forces: convolved(&self.forces, &bump),
            stride: frames.div_ceil(3),
        }
    }

    pub(crate) fn frames(&self) -> usize {
        self.moves.len()
    }

    /// The weight of the move into each frame of a window with these `gaps` in time. Steady motion stays exact where they are uneven.
    fn weights(&self, order: usize, gaps: &[f64]) -> Vec<f64> {
        let middles = gaps.iter().scan(0.0, |time, gap| {
            *time += gap;
            Some(*time - gap / 2.0)
        });
        let span =
            if order == 1 { 1.0 } else { middles.zip(&self.moves[1..]).map(|(time, own)| time * own).sum() };
        std::iter::once(0.0)
            .chain(self.moves[1..].iter().zip(gaps).map(|(own, gap)| own / (gap * span)))
            .collect()
    }
}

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

/// The rows of a window so far, in the order of the latest frame's particles.
struct Window {
    start: usize,
    /// Of the move into each of its frames.
    weights: Vec<f64>,
    rows: Vec<f64>,
}

/// Each scheme has its own sums, and each open window and each thread the rows of a whole frame.
fn check_memory(runs: &Runs<'_>, basis: &Basis, schemes: &[Scheme], engine: &Engine) -> Result<()> {
    basis.check_memory(schemes.len() * (FOLDS * basis.products() + Tiles::size(basis)))?;
    let frame = runs.frame(runs.locate(runs.count() / 2))?;
    let windows: usize = schemes.iter().map(|scheme| scheme.frames().div_ceil(scheme.stride)).sum();
    memory::check(
        (windows + engine.threads() + 1) * frame.ids.len() * frame.dimensions * basis.plan().width,
        || format!("following {} particles", frame.ids.len()),
        "give a part of the scene or the forces, use fewer `threads`, or allow more memory",
    )
}

/// The sums under each scheme, of at most the first `most` frames of each run.
pub(crate) fn sum_tracks(
    runs: &Runs<'_>,
    most: usize,
    basis: &Basis,
    order: usize,
    schemes: &[Scheme],
    engine: &Engine,
) -> Result<Vec<ParticleSums>> {
    check_memory(runs, basis, schemes, engine)?;
    let (mut tiles, mut distances): (Vec<Tiles>, _) =
        (schemes.iter().map(|_| Tiles::new(basis)).collect(), Histogram::empty(basis));
    let (total, mut done, width) =
        (runs.runs.iter().map(|run| run.count().min(most)).sum::<usize>(), 0, basis.plan().width);
    let prepare = |&place: &(usize, usize), _: &Engine| {
        let scene = Scene::new(basis, with_velocities(runs, place, !basis.controls().is_empty())?)?;
        let (frame, mut distances) = (&scene.near.frame, Histogram::empty(basis));
        let mut rows = vec![0.0; frame.ids.len() * frame.dimensions * width];
        rows.chunks_mut(frame.dimensions * width)
            .enumerate()
            .filter(|(particle, _)| !frame.is_held(*particle))
            .try_for_each(|(particle, rows)| fill(&scene, particle, rows, &mut distances))?;
        Ok((scene, rows, distances))
    };
    for run in 0..runs.runs.len() {
        let (mut kept, gaps) = runs.track(run);
        kept.truncate(most);
        let (frames, mut places) = (kept.len(), 0_usize..);
        let (mut open, mut last): (Vec<Vec<Window>>, Option<Frame>) =
            (schemes.iter().map(|_| Vec::new()).collect(), None);
        for batch in kept.iter().map(|&index| (run, index)).collect::<Vec<_>>().chunks(engine.threads()) {
            for ((scene, rows, seen), index) in
                engine.map(batch, 1 << 20, prepare)?.into_iter().zip(&mut places)
            {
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
                        let weight = window.weights[index - window.start];
                        let steps = moves.iter().flat_map(|(step, _)| &step[..frame.dimensions]);
                        window
                            .rows
                            .chunks_mut(width)
                            .zip(steps)
                            .for_each(|(row, step)| row[width - 1] += weight * step);
                    }
                    if index.is_multiple_of(scheme.stride) && index + scheme.frames() <= frames {
                        let weights = scheme.weights(order, &gaps[index..index + scheme.frames() - 1]);
                        // A break in the run makes them NaN.
                        open.extend(all_finite(&weights).then(|| Window {
                            start: index,
                            weights,
                            rows: vec![0.0; rows.len()],
                        }));
                    }
                    for window in open.iter_mut().filter(|window| scheme.forces[index - window.start] != 0.0)
                    {
                        add_scaled(&mut window.rows, scheme.forces[index - window.start], &rows);
                    }
                    for window in open.extract_if(.., |window| window.start + scheme.frames() == index + 1) {
                        for (particle, rows) in
                            window.rows.chunks(each).enumerate().filter(|it| is_known(frame.positions[it.0]))
                        {
                            tiles.push(
                                fold,
                                scene.species(particle),
                                rows,
                                frame.held_axes(particle),
                                engine,
                            );
                        }
                    }
                }
                Histogram::merge(&mut distances, &seen);
                (last, done) = (Some(scene.into_frame()), done + 1);
                engine.report(Stage::Rows, done as u64, total as u64)?;
            }
        }
    }
    let finish = |mut tiles: Tiles| {
        tiles.sums.distances.clone_from(&distances);
        tiles.finish(engine)
    };
    let sums: Vec<ParticleSums> = tiles.into_iter().map(finish).collect();
    sums[0].wider_basis().map_or(Ok(sums), |wider| sum_tracks(runs, most, &wider, order, schemes, engine))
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

/// The schemes that suit a noise, and its name. `correlation` is that of the plainest differences' residuals from one frame to the next.
///
/// Noise on the positions makes it −1/2 in a velocity and −2/3 in an acceleration. Brownian motion makes it 0, and
/// an error of the differences or of the model makes it positive.
pub(crate) fn schemes_for(order: usize, correlation: f64, frames: usize) -> (Vec<Scheme>, &'static str) {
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
                for unevenness in [0.0, 0.3] {
                    let time = |k: usize| 0.1 * (k as f64 + unevenness * (k as f64).sin());
                    let position = |k: usize| time(k).powi(order as i32) / order as f64;
                    let gaps: Vec<f64> = (1..scheme.frames()).map(|k| time(k) - time(k - 1)).collect();
                    let weights = scheme.weights(order, &gaps);
                    let moved: f64 =
                        (1..scheme.frames()).map(|k| weights[k] * (position(k) - position(k - 1))).sum();
                    assert!(
                        (moved - 1.0).abs() < 1e-12
                            && (scheme.forces.iter().sum::<f64>() - 1.0).abs() < 1e-12,
                        "{scheme:?}"
                    );
                }
            }
        }
    }

    #[test]
    fn brownian_motion_gets_forward_differences_and_noisy_positions_get_bumps() {
        assert_eq!(schemes_for(1, 0.01, 100).0, [Scheme::plain(1)]);
        assert!(schemes_for(1, -0.5, 100).0.iter().all(|scheme| scheme.name.contains("bump")));
    }
}

//! Follows each particle through the frames, and sums its rows over each window of a scheme.

use super::differences::with_velocities;
use super::scheme::Scheme;
use super::sums::Histogram;
use crate::base::vector::{add_scaled, all_finite};
use crate::base::{Engine, Result, Stage, memory};
use crate::space::folds::FOLDS;
use crate::space::particles::system::cell::Vector;
use crate::space::particles::system::frame::Frame;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::Basis;
use crate::space::particles::terms::scene::Scene;

/// Writes the rows of all particles of a scene, which start at 0, and counts what they see.
pub(crate) type SceneFiller<'a> = dyn Fn(&Scene<'_>, &mut [f64], &mut [Histogram]) -> Result<()> + Sync + 'a;

pub(crate) struct Windows<'a> {
    pub(crate) runs: &'a Runs<'a>,
    pub(crate) basis: &'a Basis,
    pub(crate) order: usize,
    pub(crate) schemes: &'a [Scheme],
    /// The frames of each run that are read at most.
    pub(crate) most: usize,
    /// Of a row, with its response.
    pub(crate) width: usize,
}

/// One particle's rows at the end of a window, one for each axis. All their numbers are known.
pub(crate) struct Finished<'a> {
    pub(crate) scheme: usize,
    pub(crate) fold: usize,
    /// The run, and the place of the last frame in its track.
    pub(crate) place: (usize, usize),
    pub(crate) scene: &'a Scene<'a>,
    pub(crate) particle: usize,
    pub(crate) rows: &'a [f64],
    /// With the same response. They are empty if the scheme has none.
    pub(crate) instruments: &'a [f64],
}

/// The rows of a window so far, in the order of the latest frame's particles.
struct Window {
    start: usize,
    /// Of the move into each of its frames.
    weights: Vec<f64>,
    rows: Vec<f64>,
    instruments: Vec<f64>,
}

/// A frame, as the windows take it in.
struct Arrival<'a> {
    index: usize,
    frame: &'a Frame,
    rows: &'a [f64],
    /// The particles that may have neighbours which aren't seen.
    hidden: &'a [usize],
    /// How far each particle has come, and its place in the last frame.
    moves: Vec<(Vector, Option<usize>)>,
    is_reordered: bool,
}

impl Windows<'_> {
    /// Hands `take` the rows of each window. Returns what the `filler` has counted.
    pub(crate) fn follow(
        &self,
        filler: &SceneFiller<'_>,
        take: &mut dyn FnMut(Finished<'_>),
        engine: &Engine,
    ) -> Result<Vec<Histogram>> {
        let Self { runs, basis, most, width, .. } = *self;
        self.check_memory(engine)?;
        let reach = runs.view.reach(basis.cubic.end);
        let prepare = |&place: &(usize, usize), _: &Engine| {
            let mut frame = with_velocities(runs, place, !basis.controls().is_empty())?;
            let hidden = runs.view.complete(place, &mut frame, reach);
            let mut rows = vec![0.0; frame.ids.len() * frame.dimensions * width];
            let (scene, mut seen) = (Scene::new(basis, frame)?, Histogram::empty(basis));
            filler(&scene, &mut rows, &mut seen)?;
            Ok((scene, rows, hidden, seen))
        };
        let total: usize = runs.runs.iter().map(|run| run.count().min(most)).sum();
        let (mut all_seen, mut done) = (Histogram::empty(basis), 0);
        for run in 0..runs.runs.len() {
            let (kept, mut gaps) = runs.track(run);
            gaps.truncate(most.saturating_sub(1));
            let places: Vec<_> = kept.iter().take(most).map(|&index| (run, index)).collect();
            let mut open: Vec<Vec<Window>> = self.schemes.iter().map(|_| Vec::new()).collect();
            let (mut last, mut indexes) = (None::<Frame>, 0_usize..);
            for batch in places.chunks(engine.threads()) {
                for ((scene, rows, hidden, seen), index) in
                    engine.map(batch, 1 << 20, prepare)?.into_iter().zip(&mut indexes)
                {
                    let frame = scene.frame();
                    let earlier = last.as_ref().unwrap_or(frame);
                    let arrival = Arrival {
                        index,
                        frame,
                        rows: &rows,
                        hidden: &hidden,
                        moves: frame.moves_since(earlier),
                        is_reordered: earlier.ids != frame.ids,
                    };
                    let (each, fold) = (frame.dimensions * width, done * FOLDS / total);
                    for (scheme, open) in open.iter_mut().enumerate() {
                        let Some(window) = self.advance(&self.schemes[scheme], open, &arrival, &gaps) else {
                            continue;
                        };
                        for (particle, rows) in window.rows.chunks(each).enumerate() {
                            let instruments = window
                                .instruments
                                .get(particle * each..(particle + 1) * each)
                                .unwrap_or_default();
                            if !frame.is_held(particle) && all_finite(rows) && all_finite(instruments) {
                                take(Finished {
                                    scheme,
                                    fold,
                                    place: (run, index),
                                    scene: &scene,
                                    particle,
                                    rows,
                                    instruments,
                                });
                            }
                        }
                    }
                    Histogram::merge(&mut all_seen, &seen);
                    (last, done) = (Some(scene.into_frame()), done + 1);
                    engine.report(Stage::Rows, done as u64, total as u64)?;
                }
            }
        }
        Ok(all_seen)
    }

    /// Adds a frame to the windows that are `open`, and returns the one that ends with it.
    fn advance(
        &self,
        scheme: &Scheme,
        open: &mut Vec<Window>,
        arrival: &Arrival<'_>,
        gaps: &[f64],
    ) -> Option<Window> {
        let Arrival { index, frame, rows, hidden, .. } = *arrival;
        let (width, each) = (self.width, frame.dimensions * self.width);
        for window in open.iter_mut() {
            if arrival.is_reordered {
                window.rows = arrival.reordered(&window.rows, each);
                if scheme.has_instruments {
                    window.instruments = arrival.reordered(&window.instruments, each);
                }
            }
            for (particle, (rows, (step, _))) in window.rows.chunks_mut(each).zip(&arrival.moves).enumerate()
            {
                let weight = window.weights[index - window.start]
                    * if self.order == 2 { frame.mass(particle) } else { 1.0 };
                rows.chunks_mut(width).zip(step).for_each(|(row, step)| row[width - 1] += weight * step);
            }
        }
        if let Some(gaps) =
            gaps.get(index..index + scheme.frames() - 1).filter(|_| index.is_multiple_of(scheme.stride))
        {
            let weights = scheme.weights(self.order, gaps);
            // A break in the run makes them NaN.
            open.extend(all_finite(&weights).then(|| Window {
                start: index,
                weights,
                rows: vec![0.0; rows.len()],
                instruments: if scheme.has_instruments { rows.to_vec() } else { Vec::new() },
            }));
        }
        for window in open.iter_mut() {
            let weight = scheme.forces[index - window.start];
            if weight != 0.0 {
                add_scaled(&mut window.rows, weight, rows);
            }
            // A choice by any later position would favour the random steps that lead away from what isn't seen.
            if if scheme.has_instruments { index == window.start } else { weight != 0.0 } {
                hidden.iter().for_each(|particle| window.rows[particle * each] = f64::NAN);
            }
        }
        let mut window = open.extract_if(.., |window| window.start + scheme.frames() == index + 1).next()?;
        window
            .instruments
            .chunks_mut(width)
            .zip(window.rows.chunks(width))
            .for_each(|(own, row)| own[width - 1] = row[width - 1]);
        Some(window)
    }

    /// Each open window and each thread holds the rows of a whole frame.
    fn check_memory(&self, engine: &Engine) -> Result<()> {
        let frame = self.runs.frame(self.runs.locate(self.runs.count() / 2))?;
        let each = |own: &Scheme| own.frames().div_ceil(own.stride) * (1 + usize::from(own.has_instruments));
        let windows: usize = self.schemes.iter().map(each).sum();
        memory::check(
            (windows + engine.threads() + 1) * frame.ids.len() * frame.dimensions * self.width,
            || format!("following {} particles", frame.ids.len()),
            "give a part of the scene or the forces, use fewer `threads`, or allow more memory",
        )
    }
}

impl Arrival<'_> {
    /// From the order of the last frame to that of this one. A particle has `each` numbers, which are NaN if it is new.
    fn reordered(&self, rows: &[f64], each: usize) -> Vec<f64> {
        let mut reordered = vec![f64::NAN; self.moves.len() * each];
        for (own, (_, before)) in reordered.chunks_mut(each).zip(&self.moves) {
            before
                .and_then(|at| rows.get(at * each..(at + 1) * each))
                .into_iter()
                .for_each(|rows| own.copy_from_slice(rows));
        }
        reordered
    }
}

//! The runs as the learner sees them: in their box, with their held particles, and on their clocks.

use std::collections::HashMap;

use super::cell::Cell;
use super::clock::Spacing;
use super::frame::{Frame, Frames};
use super::preparation::Preparation;
use super::view::View;
use crate::base::{Engine, Result};

/// For each id, the axes along which it is held.
type Held = HashMap<i64, [bool; 3]>;

pub(crate) struct Runs<'a> {
    pub(crate) runs: &'a [&'a dyn Frames],
    /// The box of the frames that have none.
    pub(crate) cell: Option<&'a Cell>,
    /// The frame step that a user gave, which overrides any times.
    pub(crate) given_step: Option<f64>,
    /// That of runs without times.
    pub(crate) default_step: f64,
    /// For each run, the particles whose force is 0 throughout.
    pub(crate) unforced: Vec<Held>,
    pub(crate) preparation: Preparation,
    pub(crate) view: View,
}

impl<'a> Runs<'a> {
    pub(crate) fn new(runs: &'a [&'a dyn Frames], cell: Option<&'a Cell>, given_step: Option<f64>) -> Self {
        Self {
            runs,
            cell,
            given_step,
            default_step: 1.0,
            unforced: Vec::new(),
            preparation: Preparation::default(),
            view: View::default(),
        }
    }

    /// Programs write a force of exactly 0 for a particle that they hold. Its true force is unknown.
    pub(crate) fn holding_the_unforced(self) -> Result<Self> {
        Ok(Self { unforced: self.runs.iter().map(|&run| unforced(run)).collect::<Result<_>>()?, ..self })
    }

    /// What the tracks show of the positions that aren't seen.
    pub(crate) fn scanned(&self, engine: &Engine) -> Result<View> {
        let tracks: Vec<_> = (0..self.runs.len()).map(|run| self.track(run)).collect();
        View::of(&tracks, &|place| self.frame(place), engine)
    }

    pub(crate) fn frame(&self, place: (usize, usize)) -> Result<Frame> {
        self.preparation.apply(self.as_recorded(place)?)
    }

    /// A frame before its preparation.
    pub(crate) fn as_recorded(&self, (run, index): (usize, usize)) -> Result<Frame> {
        let mut frame = Frame::or_in(self.runs[run].frame(index)?, self.cell).into_owned();
        if let Some(unforced) = self.unforced.get(run).filter(|unforced| !unforced.is_empty()) {
            let held = |(particle, id): (usize, &i64)| {
                [0, 1, 2].map(|axis| {
                    frame.held_axes(particle)[axis] || unforced.get(id).is_some_and(|own| own[axis])
                })
            };
            frame.held = frame.ids.iter().enumerate().map(held).collect();
        }
        Ok(frame)
    }

    pub(crate) fn count(&self) -> usize {
        self.runs.iter().map(|run| run.count()).sum()
    }

    /// The run and the place in it of a frame that is counted over all runs.
    pub(crate) fn locate(&self, mut index: usize) -> (usize, usize) {
        let mut run = 0;
        while index >= self.runs[run].count() {
            (index, run) = (index - self.runs[run].count(), run + 1);
        }
        (run, index)
    }

    pub(crate) fn spacing(&self, run: usize) -> Option<&'a Spacing> {
        self.runs[run].description()?.clock.spacing(self.given_step.is_some())
    }

    /// The frame step that the times of a run give, unless it is overridden.
    pub(crate) fn own_step(&self, run: usize) -> Option<f64> {
        self.spacing(run)?.step.filter(|_| self.given_step.is_none())
    }

    pub(crate) fn step(&self, run: usize) -> f64 {
        self.given_step.or(self.own_step(run)).unwrap_or(self.default_step)
    }

    /// The frames of a run that take part in its tracks, and the time from each to the next, or NaN across a break.
    pub(crate) fn track(&self, run: usize) -> (Vec<usize>, Vec<f64>) {
        let (count, step) = (self.runs[run].count(), self.step(run));
        match self.spacing(run) {
            Some(Spacing { kept, gaps, .. }) => (kept.clone(), gaps.iter().map(|gap| gap * step).collect()),
            None => ((0..count).collect(), vec![step; count.saturating_sub(1)]),
        }
    }

    /// The most frames of a run that follow each other without a break.
    pub(crate) fn longest_stretch(&self, run: usize) -> usize {
        let (kept, gaps) = self.track(run);
        gaps.split(|gap| gap.is_nan()).map(|stretch| stretch.len() + 1).max().unwrap_or(0).min(kept.len())
    }

    /// The frames just before and just after one, each with the time to it, unless a break lies between.
    pub(crate) fn beside(&self, (run, index): (usize, usize)) -> Result<[Option<(Frame, f64)>; 2]> {
        let places = match self.spacing(run) {
            None => [index.checked_sub(1), Some(index + 1).filter(|&next| next < self.runs[run].count())]
                .map(|own| Some((own?, 1.0))),
            Some(Spacing { kept, gaps, .. }) => kept.binary_search(&index).map_or([None; 2], |at| {
                [
                    at.checked_sub(1).map(|before| (kept[before], gaps[before])),
                    gaps.get(at).map(|&gap| (kept[at + 1], gap)),
                ]
            }),
        };
        let [before, after] = places.map(|place| {
            let (other, gap) = place.filter(|place| !place.1.is_nan())?;
            Some(self.frame((run, other)).map(|frame| (frame, gap * self.step(run))))
        });
        Ok([before.transpose()?, after.transpose()?])
    }
}

/// The particles whose force along some axis is exactly 0 in every frame. There are none if no force is anything else.
fn unforced(run: &dyn Frames) -> Result<Held> {
    let (mut held, mut has_begun, mut has_force) = (Held::new(), false, false);
    for index in 0..run.count() {
        let frame = run.frame(index)?;
        let Some(forces) = &frame.forces else { break };
        for (id, force) in frame.ids.iter().zip(forces) {
            let is_zero = [0, 1, 2].map(|axis| axis < frame.dimensions && force[axis] == 0.0);
            has_force |= force.iter().any(|own| own.abs() > 0.0);
            if !has_begun && is_zero.contains(&true) {
                held.insert(*id, is_zero);
            } else if let Some(axes) = held.get_mut(id) {
                *axes = [0, 1, 2].map(|axis| axes[axis] && is_zero[axis]);
            }
        }
        held.retain(|_, axes| axes.contains(&true));
        has_begun |= !forces.is_empty();
        if has_begun && held.is_empty() {
            break;
        }
    }
    Ok(if has_force { held } else { Held::new() })
}

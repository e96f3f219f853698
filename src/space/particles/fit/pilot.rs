//! A few frames from all over the runs, on which the first choices are made.

use crate::base::vector::quantile;
use crate::base::{Error, Result};
use crate::space::particles::system::cell::{is_known, length};
use crate::space::particles::system::frame::{Frame, check_species, spread_over};
use crate::space::particles::system::runs::Runs;

pub(super) struct Pilot {
    /// Each has particles.
    pub(super) frames: Vec<Frame>,
    /// The same, before their atoms became beads.
    pub(super) atoms: Vec<Frame>,
}

impl Pilot {
    pub(super) fn of(runs: &Runs<'_>) -> Result<Self> {
        let mut own = Self { frames: Vec::new(), atoms: Vec::new() };
        for (tried, index) in spread_over(runs.count(), 5).into_iter().chain(0..runs.count()).enumerate() {
            // Past the first five, only to find one that isn't empty.
            if tried >= runs.count().min(5) && !own.frames.is_empty() {
                break;
            }
            let frame = runs.as_recorded(runs.locate(index))?;
            if !frame.ids.is_empty() {
                own.frames.push(runs.preparation.apply(frame.clone())?);
                own.atoms.push(runs.preparation.of_atoms(frame)?.0);
            }
        }
        if own.frames.is_empty() {
            return Err(Error::unusable(
                "there is no frame with particles",
                "check that the file is the right one",
            ));
        }
        runs.preparation.check_masses(&own.atoms).map(|()| own)
    }

    /// Runs `work` with the species of these frames, and again with all of them if another frame has more.
    pub(super) fn with_species<R>(
        &self,
        runs: &Runs<'_>,
        work: impl Fn(Vec<String>) -> Result<R>,
    ) -> Result<R> {
        let species = species_of(self.frames.iter().cloned().map(Ok))?;
        match work(species.clone()) {
            Err(error @ Error::Mismatch(_)) => {
                match species_of((0..runs.count()).map(|index| runs.frame(runs.locate(index))))? {
                    all if all == species => Err(error),
                    all => work(all),
                }
            }
            done => done,
        }
    }

    /// How many frames hold about so many `particles` in all.
    pub(super) fn frames_for(&self, particles: usize) -> usize {
        particles.div_ceil(self.frames.iter().map(|frame| frame.ids.len()).max().unwrap_or(1))
    }

    /// The usual distance from a particle to its nearest neighbour. It is huge if most have none.
    pub(super) fn spacing(&self) -> f64 {
        let of_frame = |frame: &Frame| -> Vec<f64> {
            let some = spread_over(frame.ids.len(), 20)
                .into_iter()
                .map(|own| frame.positions[own])
                .filter(|&own| is_known(own));
            let nearest = |own| {
                frame
                    .positions
                    .iter()
                    .map(|&other| length(frame.arm(own, other)))
                    .filter(|&r| r > 0.0)
                    .fold(f64::MAX, f64::min)
            };
            some.map(nearest).collect()
        };
        let all: Vec<f64> = self.frames.iter().flat_map(of_frame).collect();
        if all.is_empty() { f64::MAX } else { quantile(&all, 0.5) }
    }
}

fn species_of(frames: impl Iterator<Item = Result<Frame>>) -> Result<Vec<String>> {
    let mut names = std::collections::BTreeSet::new();
    for frame in frames {
        let frame = frame?;
        names.extend(frame.names.into_iter().take(frame.kinds.len()));
        check_species(names.len())?;
    }
    Ok(names.into_iter().collect())
}

//! Tells a user how the runs were read: their provenance, what was assumed, and what is in doubt.

use super::description::Description;
use super::frame::Frame;
use super::preparation::{System, check_bonds};
use super::runs::Runs;
use crate::base::text::{Figure, counted, listed};
use crate::base::{Error, Result, Warning};
use crate::space::provenance::Provenance;

#[derive(Default)]
pub(crate) struct Account {
    pub(crate) read: Vec<Provenance>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<Warning>,
}

fn descriptions<'a>(runs: &Runs<'a>) -> impl Iterator<Item = &'a Description> {
    runs.runs.iter().filter_map(|run| run.description())
}

/// Refuses to take a run for tracks if it may hold forces that weren't read.
pub(crate) fn check_unread_forces(runs: &Runs<'_>) -> Result<()> {
    let Some(own) = descriptions(runs).find(|own| !own.unread_forces.is_empty()) else { return Ok(()) };
    let error = Error::unusable(
        format!("it isn't clear whether the force is in {}", own.unread_forces.join(" or ")),
        "name its column with `column=force=NAME`, or learn from the tracks with `order`",
    );
    Err(own.provenance.file.iter().fold(error, Error::within))
}

impl Account {
    /// `follows` says whether the particles are followed from frame to frame.
    pub(crate) fn of(runs: &Runs<'_>, follows: bool) -> Result<Self> {
        let mut own = Self::default();
        for (index, run) in runs.runs.iter().enumerate() {
            let mut frames = (0..run.count()).map(|frame| runs.frame((index, frame)));
            let Some(first) =
                frames.find(|frame| !frame.as_ref().is_ok_and(|own| own.ids.is_empty())).transpose()?
            else {
                continue;
            };
            own.add_held(&first);
            check_bonds(&first)?;
            let Some(description) = run.description() else { continue };
            own.read.push(Provenance {
                frames: run.count(),
                dimensions: first.dimensions,
                edges: first.cell.as_ref().map(|cell| cell.edges),
                periodic: first.cell.as_ref().map_or([false; 3], |cell| cell.is_periodic),
                ..description.provenance.clone()
            });
            own.notes.extend(description.notes.iter().cloned());
            own.warnings.extend(description.warnings.iter().cloned());
            if runs.cell.is_some_and(|given| first.cell != first.clone().cell(given.clone()).cell) {
                own.warn(
                    "The frames have a box of their own, which was used in place of the one that was given."
                        .into(),
                    "Leave out `box`.",
                );
            }
            if description.lacks_names && runs.preparation.system.topology.is_none() {
                own.warn(
                    "The file has no names, so all atoms were taken for one species.".into(),
                    "Give its .gro file as the `topology`.",
                );
            }
            if follows {
                own.add_tracks(runs, index, description, &first)?;
            }
        }
        if follows {
            own.add_time(runs)?;
        }
        let Self { read, notes, warnings } = own;
        Ok(Self { read, notes: distinct(notes), warnings: distinct(warnings) })
    }

    /// An error of the fit, with any doubt about the reading that may be its cause.
    pub(crate) fn explain(&self, error: Error) -> Error {
        match (error, self.warnings.iter().find(|warning| matches!(warning, Warning::Reading { .. }))) {
            (Error::Unusable { cause, .. }, Some(Warning::Reading { finding, advice })) => {
                Error::unusable(format!("{cause}. {}", finding.trim_end_matches('.')), advice)
            }
            (error, _) => error,
        }
    }

    fn warn(&mut self, finding: String, advice: &'static str) {
        self.warnings.push(Warning::Reading { finding, advice });
    }

    /// What became of the topology and the beads, as one frame of `atoms` shows.
    pub(crate) fn add_system(&mut self, system: &System, atoms: &Frame, prepared: &Frame) {
        let impropers =
            system.topology.as_ref().filter(|_| prepared.bonding.is_some()).map_or(0, |own| own.impropers);
        self.warnings.extend((impropers > 0).then(|| {
            Warning::Other(format!("The topology has {}, which get no kernel. Their forces stay in the residuals, and may bias the other laws.", counted(impropers, "improper")))
        }));
        let Some(beads) = &system.beads else { return };
        let used: usize = if beads.listed.is_empty() {
            atoms.ids.len()
        } else {
            beads.listed.iter().map(|bead| bead.atoms.len()).sum()
        };
        self.notes.push(format!(
            "{used} of {} make {}.",
            counted(atoms.ids.len(), "atom"),
            counted(prepared.ids.len(), "bead")
        ));
        self.notes.extend((atoms.bonding.is_some()).then(|| {
            "The topology is that of the atoms, so it gave only their types, molecules and masses. One of the beads would give their bonds.".into()
        }));
        if atoms.masses.is_empty() && atoms.names.len() > 1 {
            self.warn(
                "There are no masses, so each bead lies at the plain mean of its atoms.".into(),
                "Give them with `mass`.",
            );
        }
    }

    pub(crate) fn add_masses(&mut self, order: usize, frame: &Frame) {
        if order == 2 && frame.masses.is_empty() {
            self.notes.push("There are no masses, so the laws are the forces between masses of 1.".into());
        }
    }

    fn add_held(&mut self, frame: &Frame) {
        let whole = (0..frame.ids.len()).filter(|&particle| frame.is_held(particle)).count();
        let part = (0..frame.ids.len()).filter(|&particle| frame.held_axes(particle).contains(&true)).count()
            - whole;
        for (count, how) in [(whole, ""), (part, " along some axes")].into_iter().filter(|it| it.0 > 0) {
            self.notes.push(format!(
                "{} of {} gave no rows{how}, being held or having a force of exactly 0 in every frame. They still push the others.",
                count,
                counted(frame.ids.len(), "particle")
            ));
        }
    }

    fn add_tracks(
        &mut self,
        runs: &Runs<'_>,
        run: usize,
        description: &Description,
        first: &Frame,
    ) -> Result<()> {
        self.warnings.extend(description.of_tracks.iter().cloned());
        if let Some(spacing) = runs.spacing(run) {
            self.notes.extend(spacing.notes.iter().cloned());
            self.warnings.extend(spacing.warnings.iter().filter(|_| runs.own_step(run).is_none()).cloned());
        }
        if description.clock.stands_still() {
            self.notes.push(
                "The frames' own numbers or times never grow, so the frames were taken to be evenly spaced."
                    .into(),
            );
        }
        if !description.unread_forces.is_empty() {
            let finding = format!(
                "The law comes from the tracks, and any force in {} was ignored.",
                listed(&description.unread_forces)
            );
            self.warn(finding, "To fit that force, name it with `column=force=NAME` and leave out `order`.");
        }
        if let Some(step) =
            description.stated_step.filter(|_| runs.given_step.is_none() && runs.own_step(run).is_none())
        {
            self.notes.push(format!(
                "A remark in the file gives its frame rate. To count in seconds, give a frame step of {}.",
                Figure(step)
            ));
        }
        if !description.provenance.columns.contains_key("id") {
            let finding =
                "There are no ids, so the particles were matched from frame to frame by their order.";
            let keeps_count = runs.frame((run, runs.runs[run].count() - 1))?.ids.len() == first.ids.len();
            if description.may_reorder || !keeps_count {
                self.warn(
                    finding.into(),
                    "If that order changes, name the column of ids with `column=id=NAME`.",
                );
            } else {
                self.notes.push(finding.into());
            }
        }
        Ok(())
    }

    fn add_time(&mut self, runs: &Runs<'_>) -> Result<()> {
        let timed: Vec<f64> = (0..runs.runs.len()).filter_map(|run| runs.own_step(run)).collect();
        let moving = runs.runs.iter().filter(|run| run.count() > 1).count();
        match timed[..] {
            [step, ..] if timed.len() == moving => {
                self.notes.push(format!("The times of the frames give a frame step of {}.", Figure(step)))
            }
            [_, ..] => {
                return Err(Error::unusable(
                    "only some of the runs give the times of their frames",
                    "give `frame-step` for all",
                ));
            }
            [] if runs.given_step.is_none() => self.notes.push("Time counts in frames.".into()),
            [] => {}
        }
        let closest = distinct(descriptions(runs).filter_map(|own| own.clock.closest_steps()).collect());
        if let ([first, second, ..], []) = (&closest[..], &timed[..]) {
            let finding = format!(
                "The closest frames are {first} steps apart in one run and {second} in another, and both were taken for one frame step."
            );
            self.warn(
                finding,
                "If those times differ, write each frame's time into the files, and leave out `frame-step`.",
            );
        }
        Ok(())
    }
}

fn distinct<T: PartialEq>(all: Vec<T>) -> Vec<T> {
    let mut kept = Vec::new();
    all.into_iter().for_each(|own| kept.extend((!kept.contains(&own)).then_some(own)));
    kept
}

//! The choices that a user makes, and the passes that they lead to.

use std::sync::Arc;

use super::cutoff::chosen;
use super::equilibrium::Equilibrium;
use super::laws::laws;
use super::motion::Motion;
use super::pilot::Pilot;
use super::residuals::Residuals;
use crate::base::text::Figure;
use crate::base::{Engine, Error, Result, engine_options, positive};
use crate::space::folds::FOLDS;
use crate::space::particles::passes::frames::sum_forces;
use crate::space::particles::passes::rows::fill;
use crate::space::particles::passes::scheme::Scheme;
use crate::space::particles::passes::sums::{Histogram, ParticleSums};
use crate::space::particles::passes::tracks::sum_tracks;
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::account::{Account, check_unread_forces};
use crate::space::particles::system::beads::Beads;
use crate::space::particles::system::cell::Cell;
use crate::space::particles::system::extent::centre;
use crate::space::particles::system::frame::{Frame, Frames, spread_over};
use crate::space::particles::system::preparation::{Preparation, System};
use crate::space::particles::system::runs::Runs;
use crate::space::particles::system::topology::Topology;
use crate::space::particles::terms::basis::{Basis, Further, Single};
use crate::space::particles::terms::scene::Scene;
use crate::space::result::Laws;

/// Learns the force between particles. By default it fits the forces that the frames hold, and chooses the cutoff.
#[derive(Clone, Debug, Default)]
pub struct Particles {
    support: Option<f64>,
    order: Option<usize>,
    frame_step: Option<f64>,
    mean_field: bool,
    align: bool,
    nonreciprocal: bool,
    external: bool,
    equilibrium: bool,
    shutter: Option<f64>,
    cell: Option<Cell>,
    system: System,
    engine: Engine,
}

impl Particles {
    /// With the defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The cutoff, in the units of the positions.
    #[must_use]
    pub fn support(self, support: f64) -> Self {
        Self { support: Some(support), ..self }
    }

    /// Learns from the tracks: at order 1 the sum over the neighbours is the velocity, and at order 2 the acceleration.
    #[must_use]
    pub fn order(self, order: usize) -> Self {
        Self { order: Some(order), ..self }
    }

    /// The time between the closest frames, or in a table that of one frame number. By default the frames' own times give
    /// it, and without those it is 1.
    #[must_use]
    pub fn frame_step(self, step: f64) -> Self {
        Self { frame_step: Some(step), ..self }
    }

    /// Divides the sum by the number of particles.
    #[must_use]
    pub fn mean_field(self, mean_field: bool) -> Self {
        Self { mean_field, ..self }
    }

    /// Adds a kernel ψ(r) (vⱼ − vᵢ), and terms in each particle's own velocity and heading. It implies order 2.
    #[must_use]
    pub fn align(self, align: bool) -> Self {
        Self { align, ..self }
    }

    /// Gives each ordered pair of species its own kernel, as for predator and prey.
    #[must_use]
    pub fn nonreciprocal(self, nonreciprocal: bool) -> Self {
        Self { nonreciprocal, ..self }
    }

    /// Adds a force that depends on the position, as that of a trap does, and at order 2 a drag.
    #[must_use]
    pub fn external(self, external: bool) -> Self {
        Self { external, ..self }
    }

    /// Takes the particles to be at equilibrium, and learns from how they are arranged, with no differences in time. It implies
    /// order 1.
    #[must_use]
    pub fn equilibrium(self, equilibrium: bool) -> Self {
        Self { equilibrium, ..self }
    }

    /// The share of the time between frames for which the camera's shutter is open. With it, the error of the positions is reported.
    #[must_use]
    pub fn shutter(self, share: f64) -> Self {
        Self { shutter: Some(share), ..self }
    }

    /// The box of frames that have none.
    #[must_use]
    pub fn cell(self, cell: Cell) -> Self {
        Self { cell: Some(cell), ..self }
    }

    /// Gives each type of bond, angle and dihedral a kernel. With [`beads`](Self::beads), it describes the atoms if it has as many as
    /// the frames, and otherwise the beads.
    #[must_use]
    pub fn topology(mut self, topology: Topology) -> Self {
        self.system.topology = Some(Arc::new(topology));
        self
    }

    /// Leaves pairs up to so many bonds apart out of the pair force. By default those are the pairs that a bond, an angle or a
    /// dihedral links.
    #[must_use]
    pub fn exclude(mut self, bonds: usize) -> Self {
        self.system.exclude = Some(bonds);
        self
    }

    /// Learns the laws of beads, each of which stands for some atoms.
    #[must_use]
    pub fn beads(mut self, beads: Beads) -> Self {
        self.system.beads = Some(Arc::new(beads));
        self
    }

    /// The mass of one species, or of all that have no other, in place of what the frames say. It serves at order 2, and for beads.
    #[must_use]
    pub fn mass(mut self, species: Option<&str>, mass: f64) -> Self {
        match species {
            Some(name) => drop(self.system.masses.insert(name.into(), mass)),
            None => self.system.mass = Some(mass),
        }
        self
    }

    engine_options!(engine);

    fn runs<'a>(&'a self, runs: &'a [&'a dyn Frames]) -> Result<Runs<'a>> {
        let step = self.frame_step.map(|step| positive("frame-step", step)).transpose()?;
        Runs { preparation: Preparation::new(&self.system)?, ..Runs::new(runs, self.cell.as_ref(), step) }
            .holding_the_unforced()
    }

    /// The terms that the options and the `pilot` call for. Their cutoff is still to be set.
    fn basis(&self, pilot: &[Frame], species: Vec<String>) -> Result<Basis> {
        let is_bonded = pilot[0].bonding.is_some();
        let topology = self.system.topology.iter().filter(|_| is_bonded);
        let mut singles: Vec<Single> = topology.flat_map(|own| Single::of_links(own)).collect();
        singles.extend(Single::of_axes(if self.external { pilot[0].dimensions } else { 0 }));
        singles.sort_by_key(|own| own.kind);
        let further = Further {
            nonreciprocal: self.nonreciprocal,
            intramolecular: !is_bonded && pilot.iter().any(Frame::has_molecules),
            singles,
            centre: if self.external { centre(pilot) } else { [0.0; 3] },
            drag: self.external && self.order == Some(2),
        };
        // A cutoff that takes in no neighbours, as only the other variables are looked at.
        let basis = Basis {
            mean_field: self.mean_field,
            align: self.align,
            further,
            is_at_equilibrium: self.equilibrium,
            ..Basis::new(species, 1e-100)
        };
        let mut seen = Histogram::empty(&basis);
        for frame in pilot.iter().filter(|_| !basis.further.singles.is_empty()) {
            let scene = Scene::new(&basis, frame.clone())?;
            let mut rows = vec![0.0; frame.dimensions * scene.plan.width];
            (0..frame.ids.len()).try_for_each(|particle| fill(&scene, particle, &mut rows, &mut seen))?;
        }
        Ok(basis.covering(seen.iter().map(|own| own.ends)))
    }

    /// The sums of frames with forces, which merge with those of other frames.
    ///
    /// # Errors
    /// Without a support, for tracks, or for bad data.
    pub fn sums(&self, runs: &[&dyn Frames]) -> Result<ParticleSums> {
        let (Some(support), None, false) = (self.support, self.order, self.align || self.equilibrium) else {
            return Err(Error::WrongCall {
                advice: "parts need a `support` and frames with forces; tracks are learned whole",
            });
        };
        self.check_options(0)?;
        let runs = &self.runs(runs)?;
        check_unread_forces(runs)?;
        let (pilot, all): (_, Vec<usize>) = (Pilot::of(runs)?, (0..runs.count()).collect());
        pilot.with_species(runs, |species| {
            let basis = self.basis(&pilot.frames, species)?;
            if !basis.further.singles.is_empty() {
                return Err(Error::WrongCall { advice: "parts can't hold the bonds of a `topology` or the force of `external=on`, whose ranges only all frames tell; learn from those whole" });
            }
            sum_forces(runs, &all, &basis.reaching(positive("support", support)?, 192), &self.engine)
        })
    }

    /// The laws from sums.
    ///
    /// # Errors
    /// If they are damaged, or no two particles ever came within the support.
    pub fn learn_sums(&self, sums: &ParticleSums) -> Result<Laws<ParticleModel>> {
        sums.check().and_then(|()| laws(sums, 0, &self.engine))
    }

    /// The laws from frames, which are read as they are needed. Each of `runs` is one trajectory.
    ///
    /// # Errors
    /// For bad data or options, or past a limit.
    pub fn learn(&self, runs: &[&dyn Frames]) -> Result<Laws<ParticleModel>> {
        let mut runs = self.runs(runs)?;
        let pilot = Pilot::of(&runs)?;
        let order = self.order_of(&runs, &pilot.frames[0])?;
        self.check_options(order)?;
        let mut account = Account::of(&runs, order > 0)?;
        account.add_system(&self.system, &pilot.atoms[0], &pilot.frames[0]);
        account.add_masses(order, &pilot.frames[0]);
        let steps =
            |species| Equilibrium::of(&self.motion(&runs, &pilot, order), &Basis::new(species, 1e-100));
        let equilibrium = self.equilibrium.then(|| pilot.with_species(&runs, steps)).transpose()?;
        if equilibrium.map_or(order > 0, |own| own.has_steps) {
            let view = runs.scanned(&self.engine)?;
            runs.view = if self.mean_field { view.without_blind_spots() } else { view };
        }
        if self.equilibrium && self.external && (runs.view.is_cropped() || pilot.frames[0].cell.is_some()) {
            return Err(Error::WrongCall {
                advice: "`equilibrium=on` can learn the force of `external=on` only where that holds all particles within the view, with no `box`; leave out one of them",
            });
        }
        let runs = &runs;
        let motion = self.motion(runs, &pilot, order);
        let learn = |species| self.laws(&motion, equilibrium, &self.basis(&pilot.frames, species)?);
        let mut laws = pilot.with_species(runs, learn).map_err(|error| account.explain(error))?;
        let (notes, doubt) = runs.view.account(laws.model.support);
        account.notes.extend(notes);
        account.warnings.extend(doubt);
        laws.model.read_as(runs, &pilot.frames);
        if !laws.model.masses.is_empty() {
            laws.response = "mass × acceleration".into();
        }
        laws.read = account.read;
        laws.notes.splice(..0, account.notes);
        laws.warnings.splice(..0, account.warnings);
        laws.notes.extend((order > 0 && self.order.is_none() && !self.equilibrium).then(|| {
            format!(
                "There are no forces, so the sum over the neighbours was taken to be the {}.",
                laws.response
            )
        }));
        // Forces in kT have nothing to be held against.
        for index in
            spread_over(runs.count(), if equilibrium.is_none_or(|own| own.has_steps) { 3 } else { 0 })
        {
            let ([predicted, measured], frame) = laws.model.compare(runs, runs.locate(index))?;
            let pairs = measured
                .iter()
                .zip(&predicted)
                .flat_map(|(measured, predicted)| (0..frame.dimensions).map(|k| (measured[k], predicted[k])));
            laws.compared.extend(pairs.filter(|pair| (pair.0 + pair.1).is_finite()).take(500));
        }
        Ok(laws)
    }

    fn motion<'a>(&'a self, runs: &'a Runs<'a>, pilot: &'a Pilot, order: usize) -> Motion<'a> {
        Motion { runs, pilot, order, shutter: self.shutter, engine: &self.engine }
    }

    /// The cutoff of the `basis` is still to be set.
    fn laws(
        &self,
        motion: &Motion<'_>,
        equilibrium: Option<Equilibrium>,
        basis: &Basis,
    ) -> Result<Laws<ParticleModel>> {
        let Motion { runs, pilot, order, engine, .. } = *motion;
        let coarsely = |support: f64| {
            let basis = basis.reaching(support, 48);
            let some = |particles: usize| spread_over(runs.count(), pilot.frames_for(particles).max(20));
            let plain = Scheme::plain(order);
            match equilibrium {
                Some(own) => Ok(vec![own.balance.sums(runs, &some(100_000), &basis, engine)?]),
                None if order == 0 => Ok(vec![sum_forces(runs, &some(20_000), &basis, engine)?]),
                None => sum_tracks(
                    runs,
                    200,
                    &basis,
                    order,
                    &[plain.under_bump(8), plain.under_bump(24), plain],
                    engine,
                ),
            }
        };
        let (support, decision) = match self.support {
            Some(given) => (positive("support", given)?, None),
            None => chosen(&pilot.frames, (self.mean_field, order == 0), &coarsely, engine)
                .map(|(own, decision)| (own, Some(decision)))?,
        };
        let basis = &basis.reaching(support, if order == 0 { 192 } else { 96 });
        // Before the frames are read, which may take long.
        basis.check_memory(FOLDS * basis.products() + basis.to_solve())?;
        let mut laws = match equilibrium {
            Some(own) => own.learn(motion, basis)?,
            None if order > 0 => motion.learn(basis)?,
            None => {
                let mut laws = laws(
                    &sum_forces(runs, &(0..runs.count()).collect::<Vec<_>>(), basis, engine)?,
                    0,
                    engine,
                )?;
                let found =
                    Residuals::of_forces(runs, pilot, &laws.model, engine)?.warnings(false, engine)?;
                laws.warnings.extend(found);
                laws
            }
        };
        laws.notes.extend(
            decision.is_some().then(|| format!("The cutoff, {}, was chosen from the data.", Figure(support))),
        );
        laws.decisions.splice(..0, decision);
        Ok(laws)
    }

    /// Refuses what has no meaning at this `order`.
    fn check_options(&self, order: usize) -> Result<()> {
        if let Some(share) = self.shutter.filter(|share| !(0.0..=1.0).contains(share)) {
            return Err(Error::invalid_option(
                "shutter",
                share,
                "a share of the time between frames, from 0 to 1",
            ));
        }
        let conflicts = [
            (
                self.shutter.is_some() && order != 1,
                "`shutter` describes a camera's Brownian tracks, so it needs `order=1`",
            ),
            (
                self.system.has_masses() && order != 2 && self.system.beads.is_none(),
                "`mass` serves only with `order=2`, or to weigh `beads`",
            ),
            (
                self.equilibrium && order != 1,
                "`equilibrium=on` gives the drift of `order=1`, so it doesn't go with `order=2` or `align=on`",
            ),
            (
                self.equilibrium && self.nonreciprocal,
                "forces at equilibrium are reciprocal, so `equilibrium=on` doesn't go with `nonreciprocal=on`",
            ),
            (
                self.equilibrium && self.mean_field,
                "`equilibrium=on` needs forces that end at a cutoff, so it doesn't go with `mean-field=on`",
            ),
        ];
        conflicts.into_iter().find(|own| own.0).map_or(Ok(()), |(_, advice)| Err(Error::WrongCall { advice }))
    }

    /// That of the derivative in time, or 0 to fit the forces.
    fn order_of(&self, runs: &Runs<'_>, frame: &Frame) -> Result<usize> {
        let order = match self.order {
            Some(1) if self.align => {
                return Err(Error::WrongCall { advice: "`align` changes a velocity, so it needs `order=2`" });
            }
            Some(order @ (1 | 2)) => order,
            Some(other) => return Err(Error::invalid_option("order", other, "1 or 2")),
            None if self.align => 2,
            None if self.equilibrium => 1,
            None if frame.forces.is_some() => return Ok(0),
            None => check_unread_forces(runs).map(|()| 1)?,
        };
        let needed = order + 2 * usize::from(self.align || self.external && order == 2);
        if !self.equilibrium && (0..runs.runs.len()).all(|run| runs.longest_stretch(run) <= needed) {
            return Err(Error::unusable(
                format!("no run has enough frames in a row for a derivative of order {order}"),
                "give more frames, or the forces",
            ));
        }
        Ok(order)
    }
}

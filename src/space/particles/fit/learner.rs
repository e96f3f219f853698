//! The choices that a user makes, and the passes that they lead to.

use std::sync::Arc;

use super::cutoff::{generous, last_that_matters};
use super::laws::{laws, solve};
use crate::base::text::Figure;
use crate::base::{Decision, Engine, Error, Result, Warning, engine_options, positive};
use crate::space::folds::FOLDS;
use crate::space::particles::passes::frames::sum_forces;
use crate::space::particles::passes::rows::fill;
use crate::space::particles::passes::sums::{Histogram, ParticleSums};
use crate::space::particles::passes::tracks::{Scheme, schemes_for, sum_tracks};
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::account::{Account, check_unread_forces};
use crate::space::particles::system::beads::Beads;
use crate::space::particles::system::cell::{Cell, inner, is_known, minus};
use crate::space::particles::system::extent::{centre, extent};
use crate::space::particles::system::frame::{Frame, Frames, check_species, spread_over};
use crate::space::particles::system::preparation::{Preparation, System};
use crate::space::particles::system::runs::Runs;
use crate::space::particles::system::topology::Topology;
use crate::space::particles::terms::basis::{Basis, Further, Single};
use crate::space::particles::terms::scene::Scene;
use crate::space::result::{Law, Laws};

/// The frames on which the first choices are made.
const PILOT_FRAMES: usize = 20;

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

    /// Some frames from all over the runs, and their species.
    fn pilot(runs: &Runs<'_>) -> Result<(Vec<Frame>, Vec<String>)> {
        let mut frames = Vec::new();
        for (tried, index) in spread_over(runs.count(), 5).into_iter().chain(0..runs.count()).enumerate() {
            // Past the first five, only to find one that isn't empty.
            if tried >= runs.count().min(5) && !frames.is_empty() {
                break;
            }
            frames.extend(Some(runs.frame(runs.locate(index))?).filter(|frame| !frame.ids.is_empty()));
        }
        if frames.is_empty() {
            return Err(Error::unusable(
                "there is no frame with particles",
                "check that the file is the right one",
            ));
        }
        let species = species_of(frames.iter().cloned().map(Ok))?;
        Ok((frames, species))
    }

    /// Runs `work` with the species of the pilot, and again with all of them if a frame has another.
    fn with_species<R>(
        runs: &Runs<'_>,
        species: Vec<String>,
        work: impl Fn(Vec<String>) -> Result<R>,
    ) -> Result<R> {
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
        let basis =
            Basis { mean_field: self.mean_field, align: self.align, further, ..Basis::new(species, 1e-100) };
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
        let (Some(support), None, false) = (self.support, self.order, self.align) else {
            return Err(Error::WrongCall {
                advice: "parts need a `support` and frames with forces; tracks are learned whole",
            });
        };
        let runs = &self.runs(runs)?;
        check_unread_forces(runs)?;
        let all: Vec<usize> = (0..runs.count()).collect();
        let (pilot, species) = Self::pilot(runs)?;
        Self::with_species(runs, species, |species| {
            sum_forces(
                runs,
                &all,
                &self.basis(&pilot, species)?.reaching(positive("support", support)?, 192),
                &self.engine,
            )
        })
    }

    /// The laws from sums.
    ///
    /// # Errors
    /// If they are damaged, or no two particles ever came within the support.
    pub fn learn_sums(&self, sums: &ParticleSums) -> Result<Laws<ParticleModel>> {
        sums.check().and_then(|()| self.solved(sums, 0))
    }

    /// The laws from frames, which are read as they are needed. Each of `runs` is one trajectory.
    ///
    /// # Errors
    /// For bad data or options, or past a limit.
    pub fn learn(&self, runs: &[&dyn Frames]) -> Result<Laws<ParticleModel>> {
        let runs = &self.runs(runs)?;
        let (pilot, species) = Self::pilot(runs)?;
        let order = self.order_of(runs, &pilot[0])?;
        let mut account = Account::of(runs, order > 0)?;
        let atoms = [runs.preparation.of_atoms(runs.as_recorded(runs.locate(runs.count() / 2))?)?.0];
        runs.preparation.check_masses(&atoms)?;
        account.add_system(&self.system, &atoms[0], &pilot[0]);
        let mut laws = Self::with_species(runs, species, |species| {
            let basis = self.basis(&pilot, species)?;
            let (support, decision) = self.support.map_or_else(
                || self.choose_support(runs, &pilot, &basis, order),
                |given| Ok((positive("support", given)?, None)),
            )?;
            let basis = basis.reaching(support, if order == 0 { 192 } else { 96 });
            // Before the frames are read, which may take long.
            basis.check_memory(FOLDS * basis.products() + basis.to_solve())?;
            let mut laws = if order == 0 {
                self.solved(
                    &sum_forces(runs, &(0..runs.count()).collect::<Vec<_>>(), &basis, &self.engine)?,
                    order,
                )?
            } else {
                self.of_tracks(runs, &basis, order)?
            };
            laws.notes.extend(
                decision
                    .is_some()
                    .then(|| format!("The cutoff, {}, was chosen from the data.", Figure(support))),
            );

            laws.decisions.splice(..0, decision);
            Ok(laws)
        })
        .map_err(|error| account.explain(error))?;
        laws.model.read_as(runs, &pilot);
        laws.read = account.read;
        laws.notes.splice(..0, account.notes);
        laws.warnings.splice(..0, account.warnings);
        laws.notes.extend((order > 0 && self.order.is_none()).then(|| {
            format!(
                "There are no forces, so the sum over the neighbours was taken to be the {}.",
                laws.response
            )
        }));
        for index in spread_over(runs.count(), 3) {
            let ([predicted, measured], frame) = laws.model.compare(runs, runs.locate(index))?;
            let pairs = measured
                .iter()
                .zip(&predicted)
                .flat_map(|(measured, predicted)| (0..frame.dimensions).map(|k| (measured[k], predicted[k])));
            laws.compared.extend(pairs.filter(|pair| (pair.0 + pair.1).is_finite()).take(500));
        }
        Ok(laws)
    }

    fn solved(&self, sums: &ParticleSums, order: usize) -> Result<Laws<ParticleModel>> {
        Ok(laws(sums, &solve(sums, &sums.layout(), sums, &self.engine)?, order)?)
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
            None if frame.forces.is_some() => return Ok(0),
            None => check_unread_forces(runs).map(|()| 1)?,
        };
        if (0..runs.runs.len()).all(|run| runs.longest_stretch(run) <= order + 2 * usize::from(self.align)) {
            return Err(Error::unusable(
                format!("no run has enough frames in a row for a derivative of order {order}"),
                "give more frames, or the forces",
            ));
        }
        Ok(order)
    }

    /// Fits a generous cutoff coarsely, on some of the frames, and widens it while the kernels reach its end.
    fn choose_support(
        &self,
        runs: &Runs<'_>,
        pilot: &[Frame],
        basis: &Basis,
        order: usize,
    ) -> Result<(f64, Option<Decision>)> {
        let (mut tried, mut decision) = (
            generous(pilot, self.mean_field)?,
            Decision::new("the cutoff", "the last distance that matters"),
        );
        if self.mean_field {
            return Ok((
                tried,
                Some(decision.with("all pairs", tried, "chosen, as a mean field has no cutoff")),
            ));
        }
        let farthest = if pilot[0].cell.is_some() {
            2.0 * tried
        } else {
            1.05 * pilot.iter().map(extent).fold(0.0, f64::max)
        };
        loop {
            let basis = basis.reaching(tried, 48);
            let sums = if order == 0 {
                sum_forces(
                    runs,
                    &spread_over(runs.count(), PILOT_FRAMES.max(20_000 / pilot[0].ids.len().max(1))),
                    &basis,
                    &self.engine,
                )
                .map(|sums| vec![sums])?
            } else {
                let schemes = [
                    Scheme::plain(order),
                    Scheme::plain(order).under_bump(8),
                    Scheme::plain(order).under_bump(24),
                ];
                sum_tracks(runs, 200, &basis, order, &schemes, &self.engine)?
            };
            let needed = sums
                .iter()
                .filter(|sums| sums.rows() > 0)
                .try_fold(0.0, |most, sums| last_that_matters(sums, &self.engine).map(|own| own.max(most)))?;
            let needed = if needed > 0.0 { needed } else { tried };
            decision = decision.with(format!("a cutoff of {}", Figure(tried)), needed, "fitted coarsely");
            if needed < tried || tried >= farthest {
                return Ok((needed.min(tried), Some(decision)));
            }
            tried = (1.45 * tried).min(farthest);
        }
    }

    /// Finds what kind of noise the tracks have, and takes the scheme for it that leaves the narrowest band.
    fn of_tracks(&self, runs: &Runs<'_>, basis: &Basis, order: usize) -> Result<Laws<ParticleModel>> {
        let frames = (0..runs.runs.len()).map(|run| runs.longest_stretch(run)).max().unwrap_or(0);
        let pilot = |most: usize| {
            let sums = sum_tracks(runs, most, basis, order, &[Scheme::plain(order)], &self.engine)?;
            correlation(&self.solved(&sums[0], order)?.model, runs, most)
        };
        // A scene may fill only after its first frames.
        let correlation = match pilot(2 * PILOT_FRAMES) {
            Err(Error::Unusable { .. }) => pilot(usize::MAX),
            found => found,
        }?;
        let (schemes, noise) = schemes_for(order, correlation, frames);
        let sums = sum_tracks(runs, usize::MAX, basis, order, &schemes, &self.engine)?;
        let mut found: Vec<(&Scheme, Laws<ParticleModel>)> = Vec::new();
        for (scheme, sums) in schemes.iter().zip(&sums) {
            match self.solved(sums, order) {
                Err(Error::Unusable { .. }) if !found.is_empty() => {}
                laws => found.push((scheme, laws?)),
            }
        }
        let width = |law: &Law| {
            (0..law.phi.len())
                .map(|l| (law.upper[l] - law.lower[l]).powi(2) * law.rho[l] * law.weights[l])
                .sum::<f64>()
        };
        let scored: Vec<_> = found
            .iter()
            .map(|(scheme, laws)| (scheme.name.clone(), laws.kernels.iter().map(width).sum::<f64>().sqrt()))
            .collect();
        let (chosen, decision) =
            Decision::new("the differences in time", "the width of the band").simplest(&scored, 0.0);
        let (scheme, mut laws) = found.swap_remove(chosen);
        laws.notes
            .push(format!("The tracks show {noise}, so the {} was taken by {}.", laws.response, scheme.name));
        laws.decisions.extend([
            Decision::new("the noise", "the residuals' correlation from frame to frame").with(
                noise,
                correlation,
                "it gives this much",
            ),
            decision,
        ]);
        // What isn't noise is a cause that the laws leave out.
        let explained = 1.0 - (1.0 - laws.fit_percent / 100.0).powi(2);
        laws.warnings.extend((explained < 0.5).then(|| Warning::Reading {
            finding: format!("The laws explain only {:.1} % of the variance of the {}. The rest is noise, or causes that they leave out.", 100.0 * explained, laws.response),
            advice: if self.align { "Read the bands." } else { "For animals and cells, try `align=on`." },
        }));
        Ok(laws)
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

/// The correlation of a model's residuals from one frame to the next, over at most the first `most` frames of the longest run.
fn correlation(model: &ParticleModel, runs: &Runs<'_>, most: usize) -> Result<f64> {
    let run = (0..runs.runs.len()).max_by_key(|&run| runs.runs[run].count()).unwrap_or(0);
    let mut last: Option<(Frame, Vec<[f64; 3]>)> = None;
    let mut sums = [0.0; 2];
    for index in runs.track(run).0.into_iter().take(most) {
        let ([predicted, measured], frame) = model.compare(runs, (run, index))?;
        let left: Vec<_> = measured
            .into_iter()
            .zip(predicted)
            .map(|(measured, predicted)| minus(measured, predicted))
            .collect();
        if let Some((earlier, before)) = &last {
            let pairs = frame
                .moves_since(earlier)
                .into_iter()
                .zip(&left)
                .filter_map(|((_, place), &own)| Some((before[place?], own)));
            for (before, own) in pairs.filter(|pair| is_known(pair.0) && is_known(pair.1)) {
                sums =
                    [sums[0] + inner(before, own), sums[1] + inner(before, before).midpoint(inner(own, own))];
            }
        }
        last = Some((frame, left));
    }
    Ok(if sums[1] > 0.0 { sums[0] / sums[1] } else { 0.0 })
}

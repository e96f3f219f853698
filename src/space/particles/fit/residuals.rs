//! Tests of the residuals against position, species and close triplets.

use kernlearn_core::View;

use super::pilot::Pilot;
use super::probes::{Probe, Probes};
use crate::base::vector::all_finite;
use crate::base::{Engine, Result, Warning};
use crate::space::folds::{FOLDS, Fold, Folds};
use crate::space::least_squares::{LeastSquares, is_chance};
use crate::space::particles::passes::scheme::Scheme;
use crate::space::particles::passes::windows::{Finished, Windows};
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::frame::spread_over;
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::scene::Scene;
use crate::space::solve::Reduced;

/// The particles whose forces are tested. They have far less noise than steps have.
const FORCES: usize = 4000;
/// A cause matters from this share of the prediction's energy on: a hundredth of its size.
const MATTERS: f64 = 1e-4;

pub(super) struct Residuals<'a> {
    probes: Probes<'a>,
    /// Of the probes, with the residual for a response. Only the lower triangles are kept up.
    folds: Vec<Fold>,
    waiting: Vec<f64>,
    fold: usize,
    /// Whether the response is an acceleration that no mass has made a force.
    lacks_masses: bool,
}

impl<'a> Residuals<'a> {
    fn new(model: &'a ParticleModel, pilot: &Pilot, lacks_masses: bool) -> Self {
        let probes = Probes::new(model, pilot);
        Self {
            folds: vec![Fold::new(probes.width()); FOLDS],
            probes,
            waiting: Vec::new(),
            fold: 0,
            lacks_masses,
        }
    }

    pub(super) fn of_forces(
        runs: &Runs<'_>,
        pilot: &Pilot,
        model: &'a ParticleModel,
        engine: &Engine,
    ) -> Result<Self> {
        let (mut own, basis) = (Self::new(model, pilot, false), model.basis());
        let (frames, width) = (spread_over(runs.count(), pilot.frames_for(FORCES)), own.probes.width());
        for (at, &index) in frames.iter().enumerate() {
            let scene = Scene::new(&basis, runs.frame(runs.locate(index))?)?;
            let frame = scene.frame();
            let mut rows = vec![0.0; frame.ids.len() * frame.dimensions * width];
            own.probes.fill(&scene, &mut rows)?;
            for (particle, (rows, force)) in
                rows.chunks_mut(frame.dimensions * width).zip(frame.forces.iter().flatten()).enumerate()
            {
                rows.chunks_mut(width).zip(force).for_each(|(row, force)| row[width - 1] = *force);
                let fold = (at * frame.ids.len() + particle) * FOLDS / (frames.len() * frame.ids.len());
                own.push(fold, frame.held_axes(particle), rows, rows, engine);
            }
            engine.check_cancelled()?;
        }
        own.drain(engine);
        Ok(own)
    }

    /// Under the scheme that gave the laws, from at most the first `most` frames of each run.
    pub(super) fn of_tracks(
        runs: &Runs<'_>,
        pilot: &Pilot,
        model: &'a ParticleModel,
        (order, scheme): (usize, Scheme),
        most: usize,
        engine: &Engine,
    ) -> Result<Self> {
        let probes = Probes::new(model, pilot);
        let mut own = Self::new(model, pilot, order == 2 && pilot.frames[0].masses.is_empty());
        let mut take = |Finished { fold, scene, particle, rows, instruments, .. }: Finished<'_>| {
            own.push(
                fold,
                scene.frame().held_axes(particle),
                if instruments.is_empty() { rows } else { instruments },
                rows,
                engine,
            );
        };
        let windows =
            Windows { runs, basis: &model.basis(), order, schemes: &[scheme], most, width: probes.width() };
        windows.follow(&|scene, rows, _| probes.fill(scene, rows), &mut take, engine)?;
        own.drain(engine);
        Ok(own)
    }

    /// Takes a particle's `probes`, with the residuals of its `rows`.
    fn push(&mut self, fold: usize, held: [bool; 3], probes: &[f64], rows: &[f64], engine: &Engine) {
        let width = self.probes.width();
        if fold != self.fold || self.waiting.len() > 256 * width {
            self.drain(engine);
        }
        self.fold = fold;
        for ((probes, row), is_held) in probes.chunks(width).zip(rows.chunks(width)).zip(held) {
            if !is_held && all_finite(row) {
                self.waiting.extend(probes[..width - 1].iter().chain(&[row[width - 1] - row[0]]));
            }
        }
    }

    fn drain(&mut self, engine: &Engine) {
        let (width, fold) = (self.probes.width(), &mut self.folds[self.fold]);
        if !self.waiting.is_empty() {
            engine.gram_update(
                &mut fold.plain,
                View::new(&self.waiting, width, self.waiting.len() / width).transposed(),
            );
            fold.rows += (self.waiting.len() / width) as f64;
            self.waiting.clear();
        }
    }

    /// The clearest cause is named first, and each further one must add to those before it.
    pub(super) fn warnings(mut self, is_at_equilibrium: bool, engine: &Engine) -> Result<Vec<Warning>> {
        self.folds.iter_mut().for_each(|fold| fold.plain.mirror_lower());
        let over = |probes: &[Probe]| {
            let columns =
                probes.iter().flat_map(|&own| self.probes.columns(own)).chain([self.probes.width() - 1]);
            columns.map(|column| vec![(column, 1.0)]).collect()
        };
        let all = Reduced {
            folds: &self.folds,
            columns: over(&[Probe::Size, Probe::Pairs, Probe::Position, Probe::Species, Probe::Triplets]),
        };
        let total = all.total();
        let (explained, free) = (total.plain[(0, 0)], total.rows - all.columns.len() as f64);
        if free < all.columns.len() as f64
            || explained == 0.0
            || total.plain[(all.columns.len() - 1, all.columns.len() - 1)] <= MATTERS * explained
        {
            return Ok(Vec::new());
        }
        let worth = all.worth(&total, None, engine)?;
        let misfit = |probes: &[Probe]| {
            LeastSquares::new(&self.folds.sums(&over(probes), &|_| true).plain, engine).map(|fit| fit.misfit)
        };
        // In variances of the noise for each column, unless it is chance or doesn't matter.
        let clarity = |probe: Probe, gained: f64| {
            let (added, own) =
                (self.probes.columns(probe).len() as f64, gained / (worth.variance * worth.dispersion));
            (added > 0.0 && gained > MATTERS * explained && !is_chance(own, added, free))
                .then_some(own / added)
        };
        let further = &self.probes.model.further;
        let untaken = [
            (Probe::Position, further.field_ranges().is_empty()),
            (Probe::Species, !further.nonreciprocal),
            (Probe::Triplets, true),
        ];
        let mut left: Vec<Probe> = untaken.into_iter().filter(|own| own.1).map(|own| own.0).collect();
        let mut taken = vec![Probe::Size, Probe::Pairs];
        let mut warnings = Vec::new();
        loop {
            let (before, mut found) = (misfit(&taken)?, Vec::new());
            for &probe in &left {
                let gained = before - misfit(&[&taken[..], &[probe]].concat())?;
                found.extend(clarity(probe, gained).map(|own| (own, probe)));
            }
            let Some((_, probe)) = found.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            warnings.push(self.warning(probe));
            taken.push(probe);
            left.retain(|&own| own != probe);
        }
        let of_size = total.plain[(0, all.columns.len() - 1)].powi(2) / explained;
        warnings.extend(
            (is_at_equilibrium && clarity(Probe::Size, of_size).is_some()).then(|| self.warning(Probe::Size)),
        );
        Ok(warnings)
    }

    fn warning(&self, probe: Probe) -> Warning {
        let of_species = "The residuals show that one species of a pair feels the force more than the other does, so the laws are only a compromise.";
        let (finding, advice) = match probe {
            Probe::Position => (
                "The residuals depend on where a particle is, as in a trap, near a wall or in a flow, and that biases the laws.",
                "Give that a term with `external=on`.",
            ),
            Probe::Species if self.lacks_masses => (
                of_species,
                "If their masses differ, give those with `mass`, and otherwise try `nonreciprocal=on`.",
            ),
            Probe::Species => (of_species, "Give each its own kernel with `nonreciprocal=on`."),
            Probe::Triplets => (
                "The residuals depend on how close triplets are arranged, so the force isn't a sum over the pairs within the cutoff. The laws are the best such sum, and their bands show its precision, not its accuracy.",
                if self.probes.model.system.topology.is_some() {
                    "Expect another law at another density."
                } else {
                    "If the particles are bound into molecules, give their `topology`."
                },
            ),
            Probe::Size | Probe::Pairs => (
                "The particles don't drift as the laws say that their arrangement gives, so they may not be at equilibrium.",
                "Leave out `equilibrium`, or the frames before the system has settled.",
            ),
        };
        Warning::Reading { finding: finding.into(), advice }
    }
}

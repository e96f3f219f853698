//! Laws that predict.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::base::vector::mean;
use crate::base::{Error, Result, Score, Warning, limits};
use crate::space::particles::passes::differences::{differences, with_velocities};
use crate::space::particles::system::account::Account;
use crate::space::particles::system::cell::{Cell, Vector, is_known, plus};
use crate::space::particles::system::frame::{Frame, Frames};
use crate::space::particles::system::preparation::{Preparation, System};
use crate::space::particles::system::runs::Runs;
use crate::space::particles::system::topology::Topology;
use crate::space::particles::terms::basis::{Basis, Family, Further, Kind, Single};
use crate::space::particles::terms::polynomial::Polynomial;
use crate::space::particles::terms::scene::{Scene, Spike};
use crate::space::result::{Heading, Law};
use crate::space::solved::Solved;

const FORMAT: &str = "kernlearn-particles";

/// The laws between particles, ready to predict. With the `serde` feature it is saved in a versioned format.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ParticleModel {
    #[cfg_attr(feature = "serde", serde(flatten))]
    heading: Heading,
    /// Sorted.
    pub(crate) species: Vec<String>,
    pub(crate) support: f64,
    /// 0 for forces.
    order: usize,
    frame_step: f64,
    /// Whether that step came from the times of the frames, as it then does in a prediction.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "std::ops::Not::not"))]
    reads_times: bool,
    /// The columns that a user named, by their roles.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "BTreeMap::is_empty"))]
    pub(crate) columns: BTreeMap<String, String>,
    pub(crate) mean_field: bool,
    /// The coefficients of a particle's own velocity and heading, as far as it has those terms.
    own_terms: Vec<f64>,
    /// Those of the external force's polynomials.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    mixed: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Further::is_none"))]
    pub(crate) further: Further,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "System::is_plain"))]
    pub(crate) system: System,
    /// The mean mass of each species, if the laws are forces that were learned from accelerations.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub(crate) masses: Vec<f64>,
    pub(crate) kernels: Vec<Law>,
}

/// What a model predicts for one frame.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PredictedFrame {
    /// The frame's own number or time, or else its place from 1.
    pub frame: String,
    /// Each particle's id, as its file has it.
    pub ids: Vec<String>,
    /// The number of coordinates of each particle.
    pub dimensions: usize,
    /// For each particle and axis. A value is NaN where it is unknown.
    pub values: Vec<f64>,
}

impl ParticleModel {
    pub(crate) fn new(basis: &Basis, order: usize, kernels: Vec<Law>, solved: &Solved) -> Self {
        Self {
            heading: Heading::new(FORMAT, !basis.further.is_none()),
            species: basis.species.clone(),
            support: basis.cubic.end,
            order,
            frame_step: 1.0,
            reads_times: false,
            columns: BTreeMap::new(),
            mean_field: basis.mean_field,
            own_terms: solved.controls().map(|[coefficient, _]| coefficient).collect(),
            mixed: solved.ranked(),
            further: basis.further.clone(),
            system: System::default(),
            masses: Vec::new(),
            kernels,
        }
    }

    /// Remembers how the runs that it was learned from were read, and the masses in some of their `frames`.
    pub(crate) fn read_as(&mut self, runs: &Runs<'_>, frames: &[Frame]) {
        self.system = runs.preparation.system.clone();
        if self.order == 2 && frames.iter().all(|frame| !frame.masses.is_empty()) {
            let of_species = |name: &String| {
                let each = frames.iter().flat_map(|frame| {
                    (0..frame.ids.len()).map(move |own| (frame.name(own), frame.mass(own)))
                });
                let masses: Vec<f64> = each.filter(|(own, _)| own == name).map(|(_, mass)| mass).collect();
                if masses.is_empty() { 1.0 } else { mean(&masses) }
            };
            self.masses = self.species.iter().map(of_species).collect();
        }
        self.heading = Heading::new(
            FORMAT,
            !(self.further.is_none() && self.system.is_plain() && self.masses.is_empty()),
        );
        let own_step = (0..runs.runs.len()).find_map(|run| runs.own_step(run)).filter(|_| self.order > 0);
        self.frame_step = own_step.or(runs.given_step).unwrap_or(1.0);
        self.reads_times = own_step.is_some();
        self.columns = runs
            .runs
            .iter()
            .find_map(|run| run.description())
            .map(|own| own.named.clone())
            .unwrap_or_default();
    }

    /// The same laws for another system, whose `topology` has the same types.
    ///
    /// # Errors
    /// If the model has no topology, or other types of bonds, angles or dihedrals.
    pub fn with_topology(mut self, topology: Topology) -> Result<Self> {
        if self.system.topology.is_none()
            || Single::of_links(&topology).map(|own| (own.kind, own.label)).ne(self.bonded())
        {
            return Err(Error::unusable(
                "the model wasn't learned with these types of bonds, angles and dihedrals",
                "give a `topology` with the types of the one that it was learned with, or leave it out",
            ));
        }
        self.system.topology = Some(Arc::new(topology));
        Ok(self)
    }

    fn bonded(&self) -> impl Iterator<Item = (Kind, String)> {
        let singles = self.further.singles.iter().filter(|own| Kind::BONDED.contains(&own.kind));
        singles.map(|own| (own.kind, own.label.clone()))
    }

    /// The kernels.
    pub fn kernels(&self) -> &[Law] {
        &self.kernels
    }

    /// What the model predicts: `force`, `velocity` or `acceleration`.
    pub fn response(&self) -> &'static str {
        ["force", "velocity", "acceleration"][self.order.min(2)]
    }

    /// Checks a model that was read from a file.
    ///
    /// # Errors
    /// If it is damaged, or of a later release.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let has_species = (1..=limits::SPECIES).contains(&self.species.len()) && self.species.is_sorted();
        let links = self
            .system
            .topology
            .iter()
            .flat_map(|own| Single::of_links(own))
            .map(|own| (own.kind, own.label));
        let axes = self.further.field_ranges().len();
        let has_terms = self.own_terms.len() == self.basis().controls().len()
            && axes <= 3
            && self.mixed.len() == Polynomial::mixed(axes).len()
            && self
                .further
                .singles
                .iter()
                .all(|own| own.kind == Kind::External || Kind::BONDED.contains(&own.kind))
            && [0, self.species.len()].contains(&self.masses.len())
            && self.further.singles.is_sorted_by_key(|own| own.kind)
            && (self.bonded().next().is_none() || links.eq(self.bonded()));
        self.heading.check(
            FORMAT,
            has_species
                && has_terms
                && self.order <= 2
                && self.frame_step > 0.0
                && self.kernels.iter().all(Law::is_whole),
        )
    }

    /// For one frame of a run, the prediction for each particle and axis, and the same as it was measured. A value is
    /// NaN where it is unknown. `cell` is the box of frames that have none.
    ///
    /// # Errors
    /// If the frame can't be read, or holds a species that the model doesn't know.
    pub fn predict(&self, run: &dyn Frames, index: usize, cell: Option<&Cell>) -> Result<[Vec<f64>; 2]> {
        let (vectors, frame) = self.compare(&self.runs(&[run], cell)?, (0, index))?;
        Ok(vectors.map(|vectors| flat(&vectors, &frame)))
    }

    /// Hands `each` the prediction for one frame after another. Returns its score, and the doubts about the run.
    ///
    /// # Errors
    /// As for [`predict`](Self::predict), or if `each` fails.
    pub fn predict_run(
        &self,
        run: &dyn Frames,
        cell: Option<&Cell>,
        mut each: impl FnMut(PredictedFrame) -> Result<()>,
    ) -> Result<(Score, Vec<Warning>)> {
        let (all, description, mut score) = ([run], run.description(), Score::default());
        let runs = self.runs(&all, cell)?.holding_the_unforced()?;
        let warnings = Account::of(&runs, self.order > 0)?.warnings;
        for index in 0..run.count() {
            let (vectors, frame) = self.compare(&runs, (0, index))?;
            let [values, measured] = vectors.map(|vectors| flat(&vectors, &frame));
            score.add(&measured, &values);
            let label = |&id: &i64| {
                description
                    .filter(|_| self.system.beads.is_none())
                    .map_or_else(|| id.to_string(), |own| own.id_label(id))
            };
            each(PredictedFrame {
                frame: description
                    .and_then(|own| own.clock.label(index))
                    .unwrap_or_else(|| (index + 1).to_string()),
                ids: frame.ids.iter().map(label).collect(),
                dimensions: frame.dimensions,
                values,
            })?;
        }
        Ok((score, warnings))
    }

    fn runs<'a>(&self, runs: &'a [&'a dyn Frames], cell: Option<&'a Cell>) -> Result<Runs<'a>> {
        Ok(Runs {
            preparation: Preparation::new(&self.system)?,
            default_step: self.frame_step,
            ..Runs::new(runs, cell, (!self.reads_times).then_some(self.frame_step))
        })
    }

    pub(crate) fn basis(&self) -> Basis {
        Basis {
            mean_field: self.mean_field,
            align: self.own_terms.len() == 2,
            further: self.further.clone(),
            ..Basis::new(self.species.clone(), self.support)
        }
    }

    /// The law of a term, unless its data never reached it.
    pub(crate) fn law(&self, family: &Family, pair: Option<[usize; 2]>) -> Option<&Law> {
        let [kind, operator] = family.kind.names()?;
        self.kernels.iter().find(|law| {
            law.kind.as_deref().unwrap_or("pair") == kind
                && law.operator == operator
                && law.pair.as_ref().map(<[String; 2]>::each_ref)
                    == pair.map(|pair| pair.map(|own| &self.species[own]))
                && law.label.as_deref().unwrap_or_default() == family.label
        })
    }

    /// What multiplies each spike of a particle of this scene.
    pub(crate) fn sizes<'a>(&'a self, scene: &'a Scene<'_>) -> impl Fn(usize, &Spike) -> f64 {
        let plan = &scene.plan;
        let laws: Vec<Option<&Law>> = plan.terms().map(|(family, pair)| self.law(family, pair)).collect();
        move |particle, spike| {
            let family = &plan.families[spike.family];
            match family.kind {
                Kind::Own => self.own_terms[spike.family - plan.first(Kind::Own).unwrap_or(0)],
                Kind::Mixed => self.mixed[spike.at as usize],
                _ => laws[plan.place(family, scene.species(particle), spike.other).0]
                    .map_or(0.0, |law| law.at(spike.at)),
            }
        }
    }

    /// The sum of the laws for each particle of a scene.
    pub(crate) fn forces(&self, scene: &Scene<'_>) -> Result<Vec<Vector>> {
        let size = self.sizes(scene);
        let force = |(particle, &position): (usize, &Vector)| {
            let mut total = [if is_known(position) { 0.0 } else { f64::NAN }; 3];
            scene.visit(particle, |spike| total = plus(total, size(particle, &spike), spike.vector))?;
            Ok(total)
        };
        scene.frame().positions.iter().enumerate().map(force).collect()
    }

    pub(crate) fn compare(
        &self,
        runs: &Runs<'_>,
        place: (usize, usize),
    ) -> Result<([Vec<Vector>; 2], Frame)> {
        self.check()?;
        let basis = self.basis();
        let scene = Scene::predicting(&basis, with_velocities(runs, place, !basis.controls().is_empty())?)?;
        let frame = scene.frame();
        let mut predicted = self.forces(&scene)?;
        for (particle, force) in predicted.iter_mut().enumerate().filter(|_| !self.masses.is_empty()) {
            let mass = frame.masses.get(particle).unwrap_or(&self.masses[scene.species(particle)]);
            *force = force.map(|own| own / mass);
        }
        let mut measured = match self.order {
            0 => frame.forces.clone().unwrap_or(vec![[f64::NAN; 3]; frame.ids.len()]),
            order => differences(runs, place, frame, order)?,
        };
        for (vector, held) in measured.iter_mut().zip(&frame.held) {
            *vector = [0, 1, 2]
                .map(|axis| if held[axis] && axis < frame.dimensions { f64::NAN } else { vector[axis] });
        }
        Ok(([predicted, measured], scene.into_frame()))
    }
}

fn flat(vectors: &[Vector], frame: &Frame) -> Vec<f64> {
    vectors.iter().flat_map(|vector| &vector[..frame.dimensions]).copied().collect()
}

//! Laws that predict.

use std::collections::BTreeMap;

use crate::base::{Result, Score, Warning, limits};
use crate::space::particles::passes::tracks::{differences, with_velocities};
use crate::space::particles::system::account::Account;
use crate::space::particles::system::cell::{Cell, Vector, is_known};
use crate::space::particles::system::frame::{Frame, Frames};
use crate::space::particles::system::runs::Runs;
use crate::space::particles::terms::basis::{Basis, Family, Further, Kind};
use crate::space::particles::terms::scene::Scene;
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
    /// The coefficients of a particle's own velocity and heading, where particles align.
    own_terms: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Further::is_none"))]
    pub(crate) further: Further,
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
            further: basis.further.clone(),
            kernels,
        }
    }

    /// Remembers how the runs that it was learned from were read.
    pub(crate) fn read_as(&mut self, runs: &Runs<'_>) {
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
    pub fn check(&self) -> Result<()> {
        let has_species = (1..=limits::SPECIES).contains(&self.species.len()) && self.species.is_sorted();
        self.heading.check(
            FORMAT,
            has_species && self.order <= 2 && self.frame_step > 0.0 && self.kernels.iter().all(Law::is_whole),
        )
    }

    /// For one frame of a run, the prediction for each particle and axis, and the same as it was measured. A value is
    /// NaN where it is unknown. `cell` is the box of frames that have none.
    ///
    /// # Errors
    /// If the frame can't be read, or holds a species that the model doesn't know.
    pub fn predict(&self, run: &dyn Frames, index: usize, cell: Option<&Cell>) -> Result<[Vec<f64>; 2]> {
        let (vectors, frame) = self.compare(&self.runs(&[run], cell), (0, index))?;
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
        let runs = self.runs(&all, cell).holding_the_unforced()?;
        let warnings = Account::of(&runs, self.order > 0)?.warnings;
        for index in 0..run.count() {
            let (vectors, frame) = self.compare(&runs, (0, index))?;
            let [values, measured] = vectors.map(|vectors| flat(&vectors, &frame));
            score.add(&measured, &values);
            let label = |&id: &i64| description.map_or_else(|| id.to_string(), |own| own.id_label(id));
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

    fn runs<'a>(&self, runs: &'a [&'a dyn Frames], cell: Option<&'a Cell>) -> Runs<'a> {
        Runs {
            default_step: self.frame_step,
            ..Runs::new(runs, cell, (!self.reads_times).then_some(self.frame_step))
        }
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

    /// What the laws give for each particle of a scene.
    pub(crate) fn predicted(&self, scene: &Scene<'_>) -> Result<Vec<Vector>> {
        let plan = &scene.plan;
        let frame = scene.frame();
        let laws: Vec<Option<&Law>> = plan.terms().map(|(family, pair)| self.law(family, pair)).collect();
        let predict = |particle: usize| {
            let mut total = [if is_known(frame.positions[particle]) { 0.0 } else { f64::NAN }; 3];
            scene.visit(particle, |spike| {
                let family = &plan.families[spike.family];
                let size = match family.kind {
                    Kind::Own => self.own_terms[spike.family - plan.first(Kind::Own).unwrap_or(0)],
                    _ => laws[plan.place(family, scene.species(particle), spike.other).0]
                        .map_or(0.0, |law| law.at(spike.at)),
                };
                (0..3).for_each(|axis| total[axis] += size * spike.vector[axis]);
            })?;
            Ok(total)
        };
        (0..frame.ids.len()).map(predict).collect()
    }

    pub(crate) fn compare(
        &self,
        runs: &Runs<'_>,
        place: (usize, usize),
    ) -> Result<([Vec<Vector>; 2], Frame)> {
        self.check()?;
        let basis = self.basis();
        let scene = Scene::new(&basis, with_velocities(runs, place, !basis.controls().is_empty())?)?;
        let frame = scene.frame();
        let predicted = self.predicted(&scene)?;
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

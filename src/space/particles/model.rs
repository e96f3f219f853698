//! Laws that predict.

use super::frame::{Cell, Frames, Vector, is_known};
use super::rows::{Runs, Scene};
use super::sums::Basis;
use super::tracks::{Motion, differences, with_velocities};
use crate::base::{Result, limits};
use crate::space::result::{Heading, Law};

const FORMAT: &str = "kernlearn-particles";

/// The laws between particles, ready to predict. With the `serde` feature it is saved in a versioned format.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ParticleModel {
    #[cfg_attr(feature = "serde", serde(flatten))]
    heading: Heading,
    /// Sorted.
    pub(super) species: Vec<String>,
    pub(super) support: f64,
    /// 0 for forces.
    order: usize,
    frame_step: f64,
    pub(super) mean_field: bool,
    /// The coefficients of a particle's own velocity and heading, where particles align.
    own_terms: Vec<f64>,
    pub(super) kernels: Vec<Law>,
}

impl ParticleModel {
    pub(super) fn new(
        basis: &Basis,
        Motion { order, step }: Motion,
        kernels: Vec<Law>,
        own_terms: Vec<f64>,
    ) -> Self {
        Self {
            heading: Heading::new(FORMAT),
            species: basis.species.clone(),
            support: basis.cubic.end,
            order,
            frame_step: step,
            mean_field: basis.mean_field,
            own_terms,
            kernels,
        }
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
        let (vectors, frame) = self.compare(Runs { runs: &[run], cell }, (0, index))?;
        Ok(vectors
            .map(|vectors| vectors.iter().flat_map(|vector| &vector[..frame.dimensions]).copied().collect()))
    }

    pub(super) fn compare(
        &self,
        runs: Runs<'_>,
        place: (usize, usize),
    ) -> Result<([Vec<Vector>; 2], super::frame::Frame)> {
        self.check()?;
        let basis =
            Basis::new(self.species.clone(), self.support, 24, (self.mean_field, !self.own_terms.is_empty()));
        let scene = Scene::new(&basis, with_velocities(runs, place, self.frame_step, basis.align)?)?;
        let law = |operator: &str, [a, b]: [usize; 2]| {
            self.kernels.iter().find(|law| {
                law.operator == operator
                    && law
                        .pair
                        .as_ref()
                        .is_some_and(|pair| pair[0] == self.species[a] && pair[1] == self.species[b])
            })
        };
        let laws = ["force", "alignment"]
            .map(|operator| basis.pairs().into_iter().map(|pair| law(operator, pair)).collect::<Vec<_>>());
        let frame = &scene.near.frame;
        let predict = |particle: usize| {
            let (mut total, own) = (
                [if is_known(frame.positions[particle]) { 0.0 } else { f64::NAN }; 3],
                scene.species(particle),
            );
            let mut add = |size: f64, vector: Vector| (0..3).for_each(|k| total[k] += size * vector[k]);
            let terms = scene.visit(particle, |kind, other, distance, vector| {
                add(laws[kind][Basis::pair(own, other)].map_or(0.0, |law| law.at(distance)), vector)
            })?;
            self.own_terms.iter().zip(terms).for_each(|(&size, vector)| add(size, vector));
            Ok(total)
        };
        let predicted = (0..frame.ids.len()).map(predict).collect::<Result<_>>()?;
        let measured = match self.order {
            0 => frame.forces.clone().unwrap_or(vec![[f64::NAN; 3]; frame.ids.len()]),
            order => differences(runs, place, frame, Motion { order, step: self.frame_step })?,
        };
        Ok(([predicted, measured], scene.near.frame))
    }
}

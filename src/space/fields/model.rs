//! A field's law, run forward in time.

use super::columns::Columns;
use super::lattice::Lattice;
use super::operator::Radial;
use super::snapshots::Snapshots;
use super::weak::read;
use crate::base::vector::{add_scaled, norm, scaled, zip_with};
use crate::base::{Engine, Error, Result, limits};
use crate::data::signal::Outside;
use crate::passes::residual::present;
use crate::space::result::{Heading, Law};

const FORMAT: &str = "kernlearn-fields";
const OUTSIDES: [(&str, Outside); 3] =
    [("zero", Outside::Zero), ("hold", Outside::Hold), ("periodic", Outside::Periodic)];

/// The law of a field, ready to predict. With the `serde` feature it is saved in a versioned format.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct FieldModel {
    #[cfg_attr(feature = "serde", serde(flatten))]
    heading: Heading,
    operator: Radial,
    /// 0 for a response.
    order: usize,
    steps: Vec<f64>,
    frame_step: f64,
    diffusion: f64,
    outside: Option<String>,
    kernels: [Law; 1],
}

/// The right side of a law on one grid.
pub(super) struct Flow {
    pub(super) columns: Columns,
    pub(super) diffusion: f64,
    pub(super) order: usize,
}

impl Flow {
    fn of(&self, u: &[f64]) -> Result<Vec<f64>> {
        let mut rate = self.columns.of(u, &Engine::default())?.remove(0);
        if self.diffusion != 0.0 {
            add_scaled(&mut rate, self.diffusion, &self.columns.lattice.laplacian(u));
        }
        Ok(rate)
    }

    /// How many steps of Runge and Kutta's method keep a time stable, from the growth of the quickest disturbance.
    pub(super) fn steps_for(&self, u: &[f64], time: f64) -> Result<usize> {
        let (base, size) = (self.of(u)?, 1e-6 * norm(&present(u)).max(f64::MIN_POSITIVE));
        let (mut probe, mut growth): (Vec<f64>, _) =
            ((0..u.len()).map(|cell| ((cell * cell % 10_007) as f64).sin()).collect(), 0.0);
        for _ in 0..10 {
            let unit = size / norm(&probe).max(f64::MIN_POSITIVE);
            probe = zip_with(
                &self.of(&zip_with(u, &probe, |u, probe| u + unit * probe))?,
                &base,
                |moved, own| if (moved - own).is_nan() { 0.0 } else { moved - own },
            );
            growth = norm(&probe) / size;
        }
        Ok((1.5 * time * growth.powf((self.order as f64).recip())).clamp(1.0, 2000.0).ceil() as usize)
    }

    /// Moves a state on: the field, and at order 2 its rate after it. Where the law is unknown, the field changes by `given`.
    pub(super) fn advance(&self, state: &mut [f64], time: f64, steps: usize, given: &[f64]) -> Result<()> {
        let (cells, step) = (given.len(), time / steps as f64);
        let slope = |state: &[f64]| -> Result<Vec<f64>> {
            let law = self.of(&state[..cells])?;
            let first = (0..cells).map(|cell| {
                if law[cell].is_nan() {
                    given[cell]
                } else if self.order == 1 {
                    law[cell]
                } else {
                    state[cells + cell]
                }
            });
            Ok(first
                .chain(law.iter().map(|&rate| if rate.is_nan() { 0.0 } else { rate }))
                .take(state.len())
                .collect())
        };
        for _ in 0..steps {
            let (start, mut last) = (state.to_vec(), vec![0.0; state.len()]);
            for (ahead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                last = slope(&zip_with(&start, &last, |start, last| start + ahead * step * last))?;
                add_scaled(state, weight * step / 6.0, &last);
            }
        }
        Ok(())
    }
}

impl FieldModel {
    pub(super) fn new(
        operator: Radial,
        lattice: &Lattice,
        (order, frame_step): (usize, f64),
        diffusion: f64,
        law: Law,
    ) -> Self {
        let outside = OUTSIDES.iter().find(|it| Some(it.1) == lattice.outside).map(|it| it.0.into());
        Self {
            heading: Heading::new(FORMAT, false),
            operator,
            order,
            steps: lattice.steps.clone(),
            frame_step,
            diffusion,
            outside,
            kernels: [law],
        }
    }

    /// The kernel, as a list of one.
    pub fn kernels(&self) -> &[Law] {
        &self.kernels
    }

    /// Whether it gives a response for each frame, and doesn't run forward.
    #[doc(hidden)]
    pub fn is_of_pairs(&self) -> bool {
        self.order == 0
    }

    /// Checks a model that was read from a file.
    ///
    /// # Errors
    /// If it is damaged, or of a later release.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        self.heading.check(
            FORMAT,
            self.order <= 2
                && self.kernels[0].is_whole()
                && self.steps.iter().chain([&self.frame_step]).all(|&step| step > 0.0),
        )
    }

    /// Runs the law forward from the frame `start`, and hands over each of so many `frames` after it, with its index.
    /// For a model of pairs it hands over the response of each frame from `start` on.
    ///
    /// Cells whose surroundings are unknown follow the run's own later frames, as far as it has them. At order 2 the
    /// first rate of change comes from the frames after `start`.
    ///
    /// # Errors
    /// If the run has other dimensions than the model, lacks those frames, or the field grows without bound.
    pub fn predict(
        &self,
        run: &dyn Snapshots,
        start: usize,
        frames: usize,
        mut take: impl FnMut(usize, &[f64]) -> Result<()>,
    ) -> Result<()> {
        self.check()?;
        let (shape, law) = (run.shape(), &self.kernels[0]);
        let lattice = Lattice {
            shape: shape.get(1..).unwrap_or_default().into(),
            steps: self.steps.clone(),
            outside: OUTSIDES.iter().find(|it| Some(it.0) == self.outside.as_deref()).map(|it| it.1),
        };
        if shape.len() != self.steps.len() + 1
            || start + self.order.max(1) > shape[0]
            || !(1..=limits::CELLS).contains(&lattice.size())
        {
            return Err(Error::Mismatch(format!(
                "the model needs frames × {} axes of space, with {} from frame {} on, and the data have the shape {shape:?}",
                self.steps.len(),
                crate::base::text::counted(self.order.max(1), "frame"),
                start + 1
            )));
        }
        let support = law.nodes[law.nodes.len() - 1];
        super::lattice::check_support(&lattice, support)?;
        let flow = Flow {
            columns: Columns::new(lattice, self.operator, support, 1, |distance| vec![law.at(distance)]),
            diffusion: self.diffusion,
            order: self.order,
        };
        if self.is_of_pairs() {
            return (start..shape[0])
                .take(frames)
                .try_for_each(|index| take(index, &flow.of(&read(run, index)?)?));
        }
        let mut state = read(run, start)?;
        let (cells, steps, mut last) = (state.len(), flow.steps_for(&state, self.frame_step)?, state.clone());
        if self.order == 2 {
            // Taylor's series, with the law's own acceleration, over a few frames so that noise counts for less.
            let (ahead, pull) = ((shape[0] - 1 - start).min(2), flow.of(&state)?);
            let (time, later) = (ahead as f64 * self.frame_step, read(run, start + ahead)?);
            let (later_pull, known) =
                (flow.of(&later)?, |value: f64| if value.is_nan() { 0.0 } else { value });
            state.extend((0..cells).map(|cell| {
                known((later[cell] - last[cell]) / time)
                    - known(time * (pull[cell] / 3.0 + later_pull[cell] / 6.0))
            }));
        }
        for index in (start + 1..).take(frames) {
            let next = if index < shape[0] { read(run, index)? } else { last.clone() };
            let given =
                zip_with(&next, &last, |next, last| if (next - last).is_nan() { 0.0 } else { next - last });
            flow.advance(&mut state, self.frame_step, steps, &scaled(&given, self.frame_step.recip()))?;
            if state.iter().any(|value| value.abs() > 1e100) {
                return Err(Error::unusable(
                    format!("the predicted field grows without bound by frame {}", index + 1),
                    "predict fewer frames, or from a frame with less noise",
                ));
            }
            take(index, &state[..cells])?;
            last = next;
        }
        Ok(())
    }
}

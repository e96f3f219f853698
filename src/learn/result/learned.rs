use std::sync::Arc;

use super::interval::Interval;
use super::kernel::Kernel;
use super::outcome::Outcome;
use super::predictor::{Predicted, Predictor};
use super::reading::Reading;
use super::surface::Surface;
use crate::base::{Error, Warning};

/// The kernels that [`learn`](crate::learn()) found. It displays as a summary.
///
/// With the `serde` feature it serialises as the command's JSON. To keep it, save its [`predictor`](Self::predictor).
#[derive(Clone, Debug)]
pub struct Learned {
    pub(crate) kernels: Vec<Kernel>,
    pub(crate) outcomes: Vec<Outcome>,
    /// Each with its place among all responses.
    pub(crate) failures: Vec<(usize, String, Arc<Error>)>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) notes: Vec<String>,
    pub(crate) reading: Reading,
}

impl Learned {
    /// For each response that could be fitted, a kernel for each input, in the order given.
    pub fn kernels(&self) -> &[Kernel] {
        &self.kernels
    }

    /// The first kernel, which is often the only one.
    pub fn kernel(&self) -> &Kernel {
        &self.kernels[0]
    }

    /// The effects by value and lag that [were asked for](crate::learn::Learner::surface), response after response.
    pub fn surfaces(&self) -> Vec<&Surface> {
        self.outcomes.iter().flat_map(|outcome| &outcome.surfaces).collect()
    }

    /// How each response was fitted, but for the [`failures`](Self::failures). There is at least one.
    pub fn responses(&self) -> &[Outcome] {
        &self.outcomes
    }

    /// The responses that couldn't be fitted, and why. Each has a warning too.
    pub fn failures(&self) -> impl Iterator<Item = (&str, &Error)> {
        self.failures.iter().map(|(_, name, error)| (name.as_str(), &**error))
    }

    /// The spacing of the inputs, if they were sampled.
    pub fn step(&self) -> Option<f64> {
        self.kernels.iter().find_map(|kernel| kernel.model.step())
    }

    /// The reasons to doubt the result.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What was done to the data before they came here.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Adds what the reading of the data gave rise to, such as the notes of a [`Join`](crate::data::time::Join).
    #[must_use]
    #[doc(hidden)]
    pub fn with_remarks(
        mut self,
        notes: impl IntoIterator<Item = String>,
        warnings: impl IntoIterator<Item = Warning>,
    ) -> Self {
        self.notes.extend(notes);
        self.warnings.splice(..0, warnings);
        self
    }

    /// Records how the data were read, so that the saved model reads later data alike.
    #[must_use]
    #[doc(hidden)]
    pub fn read_as(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    /// Each choice that was made from the data: what was tried, its score, and why it won or lost.
    pub fn explanation(&self) -> String {
        let of_response = |outcome: &Outcome| {
            let choices: Vec<String> = outcome.decisions.iter().map(ToString::to_string).collect();
            format!("Choices for {}\n\n{}", outcome.name, choices.join("\n"))
        };
        self.outcomes.iter().map(of_response).collect::<Vec<_>>().join("\n\n")
    }

    /// The part that predicts, and that can be saved.
    pub fn predictor(&self) -> Predictor {
        let predicted = |(outcome, kernels): (&Outcome, &[Kernel])| Predicted {
            name: outcome.name.clone(),
            offset: outcome.offset,
            offsets: outcome.offsets.clone(),
            controls: outcome.controls.clone(),
            seasons: outcome.seasons.clone(),
            nonlinear: outcome.stages.clone(),
            dynamics: None,
            history: outcome.history.clone(),
            link: outcome.link.clone(),
            bends: outcome.bends.clone(),
            knows_run: false,
            interval: Some(Interval::of(outcome)),
            kernels: kernels
                .iter()
                .map(|kernel| crate::solver::fit::Model { offset: 0.0, ..kernel.model.clone() })
                .collect(),
        };
        Predictor {
            inputs: self.kernels[..self.inputs()].iter().map(|kernel| kernel.input.clone()).collect(),
            responses: self.by_response().map(predicted).collect(),
            reading: self.reading.clone(),
            warnings: self.warnings.iter().map(Warning::to_string).collect(),
        }
    }

    pub(crate) fn inputs(&self) -> usize {
        self.kernels.len() / self.outcomes.len()
    }

    pub(crate) fn by_response(&self) -> impl Iterator<Item = (&Outcome, &[Kernel])> {
        self.outcomes.iter().zip(self.kernels.chunks(self.inputs()))
    }
}

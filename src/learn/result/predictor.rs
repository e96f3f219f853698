use std::ops::Range;

use crate::base::vector::{add_scaled, first_infinite};
use crate::base::{Error, Result};
use crate::learn::term::Term;
use crate::solver::fit::Model;

/// Kernels from several inputs to several responses, ready to predict.
///
/// With the `serde` feature it is saved in a versioned format that every later release reads,
/// and it reads a saved [`Model`] too.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictor {
    pub(crate) inputs: Vec<String>,
    pub(crate) responses: Vec<Predicted>,
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Predicted {
    pub(crate) name: String,
    /// For a new run.
    pub(crate) offset: f64,
    pub(crate) offsets: Vec<f64>,
    /// For each input, with no offset.
    pub(crate) kernels: Vec<Model>,
}

impl Predictor {
    /// The names of the inputs. A model of `fit` has one, `u`.
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// The names of the responses. A model of `fit` has one, `f`.
    pub fn responses(&self) -> impl Iterator<Item = &str> {
        self.responses.iter().map(|response| response.name.as_str())
    }

    /// The kernels of the response with this index, one for each input, with no offset.
    ///
    /// # Panics
    /// If there is no such response.
    pub fn kernels(&self, response: usize) -> &[Model] {
        &self.responses[response].kernels
    }

    /// The constant that a prediction of that response adds: the mean of those of the runs.
    ///
    /// # Panics
    /// If there is no such response.
    pub fn offset(&self, response: usize) -> f64 {
        self.responses[response].offset
    }

    /// The spacing of the inputs that were fitted, if they were sampled.
    pub fn step(&self) -> Option<f64> {
        self.responses[0].kernels.iter().find_map(Model::step)
    }

    /// The warnings of the fit, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Predicts with the offsets of one of the runs that were fitted, counted from 0.
    ///
    /// # Errors
    /// If there was no such run.
    pub fn for_run(mut self, run: usize) -> Result<Self> {
        for response in &mut self.responses {
            response.offset = *response.offsets.get(run).ok_or_else(|| {
                Error::invalid_option("run", "past the last", "one of the runs that were fitted")
            })?;
        }
        Ok(self)
    }

    /// Each response at some `rows` of a `run` of the `terms`, which are found by their names. A
    /// value is NaN where a kernel reaches outside its input or touches a missing value.
    ///
    /// # Errors
    /// If an input has no term, or its term has another operator or no such run.
    pub fn predict(&self, terms: &[Term<'_>], run: usize, rows: Range<isize>) -> Result<Vec<Vec<f64>>> {
        let find = |name: &String| {
            let term =
                terms.iter().find(|term| term.name() == name || (terms.len(), self.inputs.len()) == (1, 1));
            term.ok_or_else(|| {
                Error::Mismatch(format!(
                    "no input is named {name}; the model needs {}",
                    self.inputs.join(", ")
                ))
            })
        };
        let terms: Vec<&Term<'_>> = self.inputs.iter().map(find).collect::<Result<_>>()?;
        let predict = |response: &Predicted| {
            let mut totals = vec![response.offset; rows.len()];
            for (kernel, term) in response.kernels.iter().zip(&terms) {
                add_scaled(&mut totals, 1.0, &term.respond(kernel, run, rows.clone())?);
            }
            first_infinite(&totals).map_or(Ok(totals), |_| Err(Error::OutOfRange))
        };
        self.responses.iter().map(predict).collect()
    }
}

impl From<Model> for Predictor {
    fn from(model: Model) -> Self {
        let (offset, warnings) = (model.offset, model.warnings.clone());
        let kernels = vec![Model { offset: 0.0, warnings: Vec::new(), ..model }];
        Self {
            inputs: vec!["u".into()],
            responses: vec![Predicted { name: "f".into(), offset, offsets: vec![offset], kernels }],
            warnings,
        }
    }
}

use std::ops::Range;

use super::interval::Interval;
use super::others::{Control, Season};
use super::reading::Reading;
use crate::base::vector::{add_scaled, first_infinite};
use crate::base::{Error, Result};
use crate::data::time::Timeline;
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
    pub(crate) reading: Reading,
}

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Predicted {
    pub(crate) name: String,
    /// For a new run.
    pub(crate) offset: f64,
    pub(crate) offsets: Vec<f64>,
    /// For each input, with no offset.
    pub(crate) kernels: Vec<Model>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub(crate) controls: Vec<Control>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub(crate) seasons: Vec<Season>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) interval: Option<Interval>,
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

    /// How the record was read, which is how later data are read too.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }

    /// The names of the controls that a prediction needs.
    pub fn controls(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.responses[0].controls.iter().map(Control::term).collect();
        names.dedup();
        names
    }

    /// What a prediction from these terms leaves out or assumes.
    pub fn notes(&self, terms: &[Term<'_>]) -> Vec<String> {
        let mut seasons = self.responses.iter().flat_map(|response| &response.seasons);
        let lacks_times = seasons.any(|season| timeline_for(season, terms, 0).is_none());
        lacks_times.then(|| "The seasons were left out, as the inputs have no times of the kind that the model was fitted on.".into()).into_iter().collect()
    }

    /// The lower and upper ends of the 95 % interval around each predicted value of a response.
    ///
    /// It holds the noise, the error on held-out blocks and the wander of a baseline.
    pub fn interval(&self, response: usize, predicted: &[f64]) -> Result<[Vec<f64>; 2]> {
        let Some(interval) = self.responses[response].interval else {
            return Err(Error::unusable(
                "the model doesn't hold the size of its errors, which an interval needs",
                "make it again with `learn`",
            ));
        };
        Ok([-1.96, 1.96]
            .map(|side| predicted.iter().map(|&value| value + side * interval.std_at(value)).collect()))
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
        let is_lone =
            self.inputs.len() == 1 && terms.iter().filter(|term| !term.role().is_table()).count() == 1;
        let find = |name: &String| {
            let term = terms.iter().find(|term| !term.role().is_table() && (term.name() == name || is_lone));
            term.ok_or_else(|| {
                Error::Mismatch(format!(
                    "no input is named {name}; the model needs {}",
                    self.inputs.join(", ")
                ))
            })
        };
        let inputs: Vec<&Term<'_>> = self.inputs.iter().map(find).collect::<Result<_>>()?;
        let predict = |response: &Predicted| {
            let mut totals = vec![response.offset; rows.len()];
            for (kernel, term) in response.kernels.iter().zip(&inputs) {
                add_scaled(&mut totals, 1.0, &term.respond(kernel, run, rows.clone())?);
            }
            for columns in response.controls.chunk_by(|a, b| a.term() == b.term()) {
                add_scaled(&mut totals, 1.0, &of_control(columns, terms, run, rows.clone())?);
            }
            for (season, timeline) in
                response.seasons.iter().filter_map(|season| Some((season, timeline_for(season, terms, run)?)))
            {
                totals
                    .iter_mut()
                    .zip(rows.clone())
                    .for_each(|(total, row)| *total += season.at(timeline.time(row)));
            }
            first_infinite(&totals).map_or(Ok(totals), |_| Err(Error::OutOfRange))
        };
        self.responses.iter().map(predict).collect()
    }
}

fn timeline_for<'a>(season: &Season, terms: &'a [Term<'_>], run: usize) -> Option<&'a Timeline> {
    terms
        .iter()
        .find_map(|term| term.timelines.get(run))
        .filter(|timeline| timeline.is_dated() == season.dated)
}

/// What one control adds. It has one column, or one for each level but the first.
fn of_control(columns: &[Control], terms: &[Term<'_>], run: usize, rows: Range<isize>) -> Result<Vec<f64>> {
    let name = columns[0].term();
    let Some(term) = terms.iter().find(|term| term.role().is_table() && term.name() == name) else {
        return Err(Error::unusable(format!("the model needs the control {name}"), "give it as `control`"));
    };
    let centre: f64 = columns.iter().map(|column| column.coefficient * column.mean).sum();
    let effect = |value: f64| {
        if value.is_nan() || columns[0].level.is_none() && term.level(value).is_none() {
            return Ok(columns[0].coefficient * value - centre);
        }
        let level = Some(term.level(value).map_or_else(|| value.to_string(), String::from));
        let known = columns.iter().find(|column| column.level == level).map(|column| column.coefficient);
        let known = known.or((columns[0].reference == level).then_some(0.0));
        known.map(|effect| effect - centre).ok_or_else(|| {
            Error::Mismatch(format!(
                "the model never saw {name}={}; leave those rows out, or fit again with them",
                level.unwrap_or_default()
            ))
        })
    };
    term.values(run, rows)?.into_iter().map(effect).collect()
}

impl From<Model> for Predictor {
    fn from(model: Model) -> Self {
        let (offset, warnings) = (model.offset, model.warnings.clone());
        let kernels = vec![Model { offset: 0.0, warnings: Vec::new(), ..model }];
        Self {
            inputs: vec!["u".into()],
            responses: vec![Predicted {
                name: "f".into(),
                offset,
                offsets: vec![offset],
                kernels,
                ..Predicted::default()
            }],
            warnings,
            reading: Reading::default(),
        }
    }
}

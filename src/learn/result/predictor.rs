use std::ops::Range;
use std::sync::Arc;

use super::bends::Bends;
use super::curves::Stages;
use super::dynamics::Dynamics;
use super::history::History;
use super::interval::Interval;
use super::link::Link;
use super::others::{Control, Season};
use super::reading::Reading;
use crate::base::vector::{add_scaled, first_infinite, zip_with};
use crate::base::{Error, Result, Warning};
use crate::data::time::Timeline;
use crate::learn::input::{Family, Term};
use crate::learn::nonlinear::Stage;
use crate::operator::Integral;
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
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) dynamics: Option<Dynamics>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) nonlinear: Option<Stages>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) history: Option<History>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub(crate) link: Option<Link>,
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Vec::is_empty"))]
    pub(crate) bends: Vec<Bends>,
    /// Whether the offset is that of one of the runs.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) knows_run: bool,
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

    /// The name of the exposure or of the number of trials, if a prediction needs one.
    #[doc(hidden)]
    pub fn size(&self) -> Option<&str> {
        self.responses[0].link.as_ref()?.size.as_deref()
    }

    /// The exposure or the number of trials at some `rows`. A control of that name serves too.
    fn sizes(&self, terms: &[Term<'_>], run: usize, rows: Range<isize>) -> Result<Vec<f64>> {
        let given = terms.iter().find(|term| term.size_of.is_some());
        let named = || terms.iter().find(|term| term.role().is_table() && Some(term.name()) == self.size());
        match (self.size(), given.or_else(named)) {
            (None, None) => Ok(vec![1.0; rows.len()]),
            (Some(_), Some(term)) => Ok(term
                .values(run, rows)?
                .into_iter()
                .map(|size| if size < 0.0 { f64::NAN } else { size })
                .collect()),
            (Some(name), None) => {
                Err(Error::unusable(format!("the model needs {name}"), "give it as `exposure` or `trials`"))
            }
            (None, Some(_)) => Err(Error::WrongCall {
                advice: "the model was fitted with no `exposure` and no `trials`, so leave those out",
            }),
        }
    }

    /// What a prediction from these terms leaves out or assumes. `knows_start` says that a [`transient`](Self::transient) is added.
    pub fn notes(&self, terms: &[Term<'_>], knows_start: bool) -> Vec<String> {
        let mut seasons = self.responses.iter().flat_map(|response| &response.seasons);
        let lacks_times = seasons.any(|season| timeline_for(season, terms, 0).is_none());
        let mut notes = Vec::from_iter(lacks_times.then(|| "The seasons were left out, as the inputs have no times of the kind that the model was fitted on.".into()));
        let lacks_history = terms.iter().any(|term| {
            !term.role().is_table() && term.cause().runs() > 0 && term.cause().known(0).is_some()
        });
        if lacks_history && self.responses.iter().any(|response| response.nonlinear.is_some()) {
            notes.push("Before its record and in its gaps, each input was taken to be at its usual level, so the first rows are less exact.".into());
        }
        if self.is_slow() && !knows_start && lacks_history {
            notes.push("The system is slow, and was taken to be at rest at the start, with each input at its usual level. Gaps in an input were taken as that level too.".into());
        }
        notes
    }

    /// Whether the system is so slow that its state at the start matters for long. Predictions then assume one.
    pub fn is_slow(&self) -> bool {
        self.responses.iter().any(|response| response.dynamics.is_some() || response.history.is_some())
    }

    /// What to add to the prediction of a response at some `rows`, so that it starts from the state that
    /// the first measurements show. `missed` holds those less their predictions, from row 0 on.
    ///
    /// # Errors
    /// Unless the model is a linear convolution that `learn` made.
    pub fn transient(&self, response: usize, missed: &[f64], rows: Range<usize>) -> Result<Vec<f64>> {
        let Predicted { dynamics, history, kernels, interval, nonlinear, link, .. } =
            &self.responses[response];
        if link.is_some() {
            return Err(Error::WrongCall {
                advice: "`start-from` doesn't go with a model that has a `family`",
            });
        }
        if let Some(dynamics) = dynamics {
            return Ok(dynamics.transient(missed, rows));
        }
        if !self.is_slow()
            && (interval.is_none()
                || nonlinear.is_some()
                || kernels.iter().any(|it| it.operator() != Integral::NAME))
        {
            return Err(Error::WrongCall {
                advice: "`start-from` goes only with a linear convolution from learn, which has a state; this model needs only its inputs",
            });
        }
        Ok(History::transient(history.as_ref(), kernels, missed, rows))
    }

    /// The lower and upper ends of the 95 % interval around each predicted value of a response.
    ///
    /// It holds the noise, the error on held-out folds, the wander of a baseline, and the differences between the runs'
    /// offsets unless one was [chosen](Self::for_run).
    ///
    /// # Errors
    /// If the model doesn't hold the size of its errors, or has a number of trials, which takes a
    /// [`Prediction`](crate::learn::record::Prediction).
    pub fn interval(&self, response: usize, predicted: &[f64]) -> Result<[Vec<f64>; 2]> {
        self.interval_beside(response, predicted, &[], None)
    }

    /// The same for the prediction of some `rows` of a `run` from these `terms`. It also holds the seasons that they have no times for.
    pub(crate) fn interval_at(
        &self,
        terms: &[Term<'_>],
        (run, rows): (usize, Range<isize>),
        response: usize,
        predicted: &[f64],
    ) -> Result<[Vec<f64>; 2]> {
        let sizes = self.sizes(terms, run, rows)?;
        self.interval_beside(response, predicted, &self.left_out(terms, response), Some(&sizes))
    }

    fn left_out(&self, terms: &[Term<'_>], response: usize) -> Vec<&Season> {
        self.responses[response]
            .seasons
            .iter()
            .filter(|season| timeline_for(season, terms, 0).is_none())
            .collect()
    }

    fn interval_beside(
        &self,
        response: usize,
        predicted: &[f64],
        left_out: &[&Season],
        sizes: Option<&[f64]>,
    ) -> Result<[Vec<f64>; 2]> {
        let Predicted { interval, offset, offsets, knows_run, link, .. } = &self.responses[response];
        let interval = interval.ok_or_else(|| {
            Error::unusable(
                "the model doesn't hold the size of its errors, which an interval needs",
                "make it again with `learn`",
            )
        })?;
        let of_runs =
            offsets.iter().filter(|_| !knows_run && offsets.len() > 1).map(|own| own - offset).collect();
        let phases =
            |season: &&Season| (0..24).map(|k| season.at(season.period * f64::from(k) / 24.0)).collect();
        let unknown = std::iter::once(of_runs).chain(left_out.iter().map(phases));
        let Some(link) = link else { return Ok(interval.around(predicted, unknown)) };
        if link.family == Family::Binomial && link.size.is_some() && sizes.is_none() {
            return Err(Error::Unsupported(
                "this interval depends on each row's trials; take it from a record::Prediction".into(),
            ));
        }
        let unknown = interval.variance(unknown);
        let ends = |(row, &mean): (usize, &f64)| {
            link.interval(mean, sizes.map_or(1.0, |sizes| sizes[row]), unknown).into()
        };
        Ok(predicted.iter().enumerate().map(ends).unzip::<f64, f64, _, _>().into())
    }

    /// Predicts with the offsets of one of the runs that were fitted, counted from 0.
    ///
    /// # Errors
    /// If there was no such run.
    pub fn for_run(mut self, run: usize) -> Result<Self> {
        for response in &mut self.responses {
            response.knows_run = true;
            response.offset = *response.offsets.get(run).ok_or_else(|| {
                Error::invalid_option("run", "past the last", "one of the runs that were fitted")
            })?;
        }
        Ok(self)
    }

    /// Each response at some `rows` of a `run` of the `terms`, which are found by their names. For counts it is their mean. A
    /// value is NaN where a kernel reaches outside its input or touches a missing value.
    ///
    /// # Errors
    /// If an input has no term, or its term has another operator or no such run.
    pub fn predict(&self, terms: &[Term<'_>], run: usize, rows: Range<isize>) -> Result<Vec<Vec<f64>>> {
        self.predict_with_warnings(terms, run, rows, &mut Vec::new())
    }

    /// Gives a model that was read from a file the code of a stage of your own.
    #[must_use]
    pub fn stage(mut self, stage: impl Stage + 'static) -> Self {
        let code: Arc<dyn Stage> = Arc::new(stage);
        let stages = self
            .responses
            .iter_mut()
            .flat_map(|response| &mut response.nonlinear)
            .flat_map(|it| &mut it.stages);
        stages
            .filter(|placed| placed.name == code.name())
            .for_each(|placed| placed.code = Some(Arc::clone(&code)));
        self
    }

    /// As [`predict`](Self::predict), and adds a warning for each curve that is used beyond the range that it saw.
    ///
    /// # Errors
    /// As for `predict`.
    pub fn predict_with_warnings(
        &self,
        terms: &[Term<'_>],
        run: usize,
        rows: Range<isize>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Vec<f64>>> {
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
        let sizes = self.sizes(terms, run, rows.clone())?;
        let predict = |response: &Predicted| {
            let mut totals = vec![response.offset; rows.len()];
            if let Some(stages) = &response.nonlinear {
                let (made, doubts) = stages.respond(&response.kernels, &inputs, run, rows.clone())?;
                add_scaled(&mut totals, 1.0, &made);
                doubts
                    .into_iter()
                    .for_each(|doubt| warnings.extend((!warnings.contains(&doubt)).then_some(doubt)));
            }
            for (input, (kernel, term)) in
                response.kernels.iter().zip(&inputs).enumerate().filter(|_| response.nonlinear.is_none())
            {
                let made = match (&response.dynamics, &response.history) {
                    (Some(dynamics), _) => {
                        dynamics.respond((input, term), kernel.gain(), run, rows.clone())?
                    }
                    (_, Some(history)) => history.respond(input, kernel, term, run, rows.clone())?,
                    _ => term.respond(kernel, run, rows.clone())?,
                };
                add_scaled(&mut totals, 1.0, &made);
            }
            for bends in &response.bends {
                add_scaled(
                    &mut totals,
                    1.0,
                    &bends.respond(&response.kernels[bends.input], inputs[bends.input], run, rows.clone())?,
                );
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
            if let Some(link) = &response.link {
                totals = zip_with(&totals, &sizes, |sum, size| size * link.family.mean(sum));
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
        let text = term.level(value).map_or_else(|| value.to_string(), String::from);
        let level = Some(text.clone());
        let known = columns.iter().find(|column| column.level == level).map(|column| column.coefficient);
        let known = known.or((columns[0].reference == level).then_some(0.0));
        known.map(|effect| effect - centre).ok_or_else(|| {
            Error::Mismatch(format!(
                "the model never saw {name}={text}; leave those rows out, or fit again with them"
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

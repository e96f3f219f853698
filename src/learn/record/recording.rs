use std::ops::Range;
use std::sync::Arc;

use super::axis::Axis;
use super::column::{Column, Kind, Times};
use super::events::{absent, code};
use super::names::matched;
use crate::base::text::Figure;
use crate::base::vector::mean;
use crate::base::{Error, Result, Warning};
use crate::data::signal::Outside;
use crate::data::time::{Between, Note, NoteKind, Timeline};
use crate::learn::input::response::periods;
use crate::learn::input::{Response, Term};
use crate::learn::result::{Predictor, Reading};

/// Series on one grid for each run. Every run has the same columns, in the same order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Recording<'a> {
    /// There is at least one.
    pub runs: Vec<Run<'a>>,
    /// The time between two points.
    pub step: f64,
    /// What was done to the data.
    pub notes: Vec<Note>,
    /// What a model of these data should remember; see [`Learned::read_as`](crate::learn::Learned::read_as).
    pub reading: Reading,
    pub(super) outside: Option<Outside>,
}

/// The columns of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run<'a> {
    /// Its group in a long table.
    pub label: Option<String>,
    /// The measured inputs, and then the events.
    pub inputs: Vec<Column<'a>>,
    /// One for each measured input, or none.
    pub derivatives: Vec<Column<'a>>,
    /// The controls, the instruments, and any exposure or number of trials.
    pub others: Vec<Column<'a>>,
    /// The responses. A total has become the mean over its period.
    pub responses: Vec<Column<'a>>,
    /// One for each response, or none.
    pub sigmas: Vec<Column<'a>>,
    pub(super) codes: Vec<Column<'a>>,
    axis: Option<Axis>,
}

impl<'a> Recording<'a> {
    /// A term for each input, and then one for each of the [others](Run::others).
    pub fn terms(&self) -> Vec<Term<'a>> {
        let input = |(index, input): (usize, &Column<'a>)| {
            let term = self.runs.iter().fold(Term::new(&input.name, self.step), |term, run| {
                let term = term.run_from(run.inputs[index].first, Arc::clone(&run.inputs[index].series));
                let term = run.timeline().cloned().into_iter().fold(term, Term::timeline);
                run.derivatives
                    .get(index)
                    .into_iter()
                    .fold(term, |term, it| term.derivative(Arc::clone(&it.series)))
            });
            self.outside.into_iter().fold(term, Term::outside)
        };
        let other = |(index, other): (usize, &Column<'a>)| {
            let term = match other.kind {
                Kind::Instrument => {
                    self.outside.into_iter().fold(Term::instrument(&other.name, self.step), Term::outside)
                }
                Kind::Exposure => Term::exposure(&other.name),
                Kind::Trials => Term::trials(&other.name),
                _ => Term::levels(&other.name, other.labels.clone()),
            };
            self.runs.iter().fold(term, |term, run| {
                term.run_from(run.others[index].first, Arc::clone(&run.others[index].series))
            })
        };
        self.runs[0]
            .inputs
            .iter()
            .enumerate()
            .map(input)
            .chain(self.runs[0].others.iter().enumerate().map(other))
            .collect()
    }

    /// The responses.
    pub fn responses(&self) -> Vec<Response<'a>> {
        let response = |(index, first): (usize, &Column<'a>)| {
            let response = self.runs.iter().fold(Response::new(&first.name), |response, run| {
                let response =
                    response.run_from(run.responses[index].first, Arc::clone(&run.responses[index].series));
                let response =
                    run.responses[index].shifts.clone().into_iter().fold(response, Response::shifts);
                run.sigmas
                    .get(index)
                    .into_iter()
                    .fold(response, |response, sigma| response.sigma(Arc::clone(&sigma.series)))
            });
            if self.is_averaged(&first.name) { response.averaged() } else { response }
        };
        self.runs[0].responses.iter().enumerate().map(response).collect()
    }

    /// Whether each value of the response of this name is a mean over the points since the value before.
    #[doc(hidden)]
    pub fn is_averaged(&self, response: &str) -> bool {
        is_averaged(&self.reading, response)
    }

    /// A response at some points, and its prediction there. A total or a mean is held against the
    /// prediction's mean over its period.
    pub fn compared(
        &self,
        response: &Column<'_>,
        points: Range<isize>,
        predicted: &[f64],
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        compared(&self.reading, response, points, predicted)
    }

    /// Keeps the inputs of `model`, in its order and under its names. Those that no name claims go by their order.
    ///
    /// # Errors
    /// If an input of the model isn't there, or one is there that the model doesn't have.
    #[doc(hidden)]
    pub fn keep_inputs(&mut self, model: &Predictor, warnings: &mut Vec<Warning>) -> Result<()> {
        let wanted: Vec<&str> = model.inputs().iter().map(String::as_str).collect();
        for (index, run) in self.runs.iter_mut().enumerate() {
            let (events, mut inputs): (Vec<_>, Vec<_>) =
                run.inputs.iter().cloned().partition(|it| it.kind == Kind::Events);
            // A lone column of codes may go by any name.
            let column_of = |name: &str| {
                run.codes.iter().find(|codes| {
                    model
                        .reading
                        .codes_of(name)
                        .is_some_and(|column| column == codes.name || run.codes.len() == 1)
                })
            };
            let is_for = |event: &Column<'_>, name: &str| {
                column_of(name).is_some_and(|codes| codes.origin == event.origin)
                    && code(name) == code(&event.name)
            };
            for (name, codes) in wanted.iter().filter_map(|&name| Some((name, column_of(name)?))) {
                inputs.push(events.iter().find(|event| is_for(event, name)).map_or_else(
                    || absent(name, codes),
                    |event| Column { name: name.into(), ..event.clone() },
                ));
            }
            let unknown = events.iter().filter(|event| !wanted.iter().any(|name| is_for(event, name)));
            let mut doubts: Vec<_> = unknown
                .map(|event| {
                    Warning::Other(format!("The model knows no event {}, so it was left out.", event.name))
                })
                .collect();
            let found = matched(&wanted, &inputs, "input", &mut doubts)?;
            if let Some(missing) = found.iter().position(Option::is_none) {
                return Err(Error::Mismatch(format!(
                    "the input {} isn't given; the model needs {}",
                    wanted[missing],
                    wanted.join(", ")
                )));
            }
            let found: Vec<Column<'a>> = found.into_iter().flatten().collect();
            let derivative = |input: &Column<'a>| {
                run.derivatives
                    .get(inputs.iter().position(|it| Arc::ptr_eq(&it.series, &input.series))?)
                    .cloned()
            };
            run.derivatives = found.iter().map_while(derivative).collect();
            run.inputs = found;
            warnings.extend(doubts.into_iter().filter(|_| index == 0));
        }
        // Inputs that had to be put on the model's grid may be in other units of time.
        warnings.extend(
            self.notes
                .iter()
                .filter(|note| note.kind == NoteKind::Resampled)
                .map(|note| Warning::Other(note.to_string())),
        );
        if let Some(fitted) = model.step().filter(|fitted| (self.step / fitted - 1.0).abs() > 1e-6) {
            let (fitted, given) = (Figure(fitted), Figure(self.step));
            warnings.push(Warning::Other(format!(
                "The model was fitted with a step of {fitted}, and the input has {given}. Check the units."
            )));
        }
        Ok(())
    }
}

fn is_averaged(reading: &Reading, response: &str) -> bool {
    matches!(reading.between.get(response), Some(Between::Total | Between::Mean))
}

pub(super) fn compared(
    reading: &Reading,
    response: &Column<'_>,
    points: Range<isize>,
    predicted: &[f64],
) -> Result<(Vec<f64>, Vec<f64>)> {
    let (measured, mut means) = (response.at(points)?, predicted.to_vec());
    for period in if is_averaged(reading, &response.name) { periods(0, &measured) } else { Vec::new() } {
        means[period.end as usize - 1] = if period.start < 0 {
            f64::NAN
        } else {
            mean(&predicted[period.start as usize..period.end as usize])
        };
    }
    Ok((measured, means))
}

impl<'a> Run<'a> {
    pub(super) fn of(label: Option<String>, columns: Vec<Column<'a>>, axis: Option<Axis>) -> Result<Self> {
        let of_kinds = |kinds: &[Kind]| -> Vec<Column<'a>> {
            columns
                .iter()
                .filter(|column| kinds.contains(&column.kind))
                .map(|column| Column { times: None, ..column.clone() })
                .collect()
        };
        let [inputs, codes, derivatives, responses, mut sigmas] =
            [Kind::Input, Kind::Events, Kind::Derivative, Kind::Response, Kind::Sigma]
                .map(|kind| of_kinds(&[kind]));
        if sigmas.len() == 1 {
            sigmas.resize(responses.len(), sigmas[0].clone());
        }
        // A join leaves out the missing values at a column's ends.
        let beside =
            |option: &'static str, own: Vec<Column<'a>>, others: &[Column<'a>]| -> Result<Vec<Column<'a>>> {
                if !own.is_empty() && own.len() != others.len() {
                    return Err(Error::invalid_option(
                        option,
                        format!("{} columns for {}", own.len(), others.len()),
                        "one column for each series",
                    ));
                }
                let aligned = |(mut own, other): (Column<'a>, &Column<'a>)| {
                    if axis.is_some() && own.points() != other.points() {
                        own.replace(other.first, own.at(other.points())?);
                    }
                    Ok(Column { first: other.first, ..own })
                };
                own.into_iter().zip(others).map(aligned).collect()
            };
        let (derivatives, sigmas) =
            (beside("derivative", derivatives, &inputs)?, beside("sigma", sigmas, &responses)?);
        Ok(Self {
            label,
            inputs,
            derivatives,
            others: of_kinds(&[Kind::Control, Kind::Instrument, Kind::Exposure, Kind::Trials]),
            responses,
            sigmas,
            codes,
            axis,
        })
    }

    /// Where its points lie in time, if it had times.
    pub fn timeline(&self) -> Option<&Timeline> {
        self.axis.as_ref().map(|axis| &axis.timeline)
    }

    /// The point nearest to each of `times`, or `isize::MIN` for a missing one. `None` if the run had no times.
    ///
    /// # Errors
    /// If the times can't be read, or are dates where the run's weren't.
    pub fn points(&self, times: &Times<'_>) -> Result<Option<Vec<isize>>> {
        self.axis.as_ref().map(|axis| axis.points(times)).transpose()
    }

    /// The column, if one was given, of each response of `model`.
    ///
    /// # Errors
    /// If a response is there that the model doesn't have.
    #[doc(hidden)]
    pub fn responses_of(
        &self,
        model: &Predictor,
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<Option<Column<'a>>>> {
        matched(&model.responses().collect::<Vec<_>>(), &self.responses, "response", warnings)
    }
}

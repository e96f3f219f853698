use std::sync::Arc;

use kernlearn::prelude::*;

use super::channel::Channel;
use super::events::{absent, by_code, code};
use super::grid::{Clock, Placing};
use super::names::{make_distinct, matched};
use super::sources::{Column, Kind, Remarks, Sources};
use crate::failure::{Result, misuse, refuse};
use crate::formats::{Hints, TimeScale};
use crate::options::{OperatorName, RecordingOptions};

/// What is asked of a recording, beside its options.
pub struct Wishes<'a> {
    pub sigma: &'a [String],
    pub hints: &'a Hints,
    pub operator: OperatorName,
    /// The step of a model, which holds unless the options give another.
    pub step: Option<f64>,
}

/// Every run has the same channels, in the same order.
pub struct Recording {
    pub runs: Vec<Run>,
    pub step: f64,
    pub notes: Vec<String>,
    operator: OperatorName,
    outside: Option<Outside>,
}

pub struct Run {
    /// Measured inputs, and then events.
    pub inputs: Vec<Channel>,
    pub responses: Vec<Channel>,
    pub clock: Option<Clock>,
    codes: Vec<Channel>,
    derivatives: Vec<Channel>,
    sigmas: Vec<Channel>,
}

impl Recording {
    /// Any doubts go to `warnings`, even if it fails.
    pub fn read(options: &RecordingOptions, wishes: &Wishes<'_>, warnings: &mut Vec<String>) -> Result<Self> {
        let mut remarks = Remarks::default();
        let recording = Self::assemble(options, wishes, &mut remarks);
        for warning in remarks.warnings {
            warnings.extend(Some(warning).filter(|warning| !warnings.contains(warning)));
        }
        recording.map(|recording| Self { notes: remarks.notes, ..recording })
    }

    fn assemble(
        options: &RecordingOptions,
        &Wishes { sigma, hints, operator, step }: &Wishes<'_>,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        if options.input.is_empty() && options.events.is_empty() {
            misuse!("no input is given; pass --input or --events, or see --help");
        }
        if !options.derivative.is_empty() && operator != OperatorName::Aggregation {
            misuse!("--derivative has no effect here; only the aggregation operator reads it");
        }
        let mut placing = Placing {
            step: options.step.or(step),
            response_offset: options.response_offset,
            centres: operator != OperatorName::Integral,
            knows_outside: options.outside.is_some(),
        };
        let (mut runs, mut events): (Vec<Run>, Vec<Vec<Channel>>) = Default::default();
        for file in options.files.iter().map(Some).chain(options.files.is_empty().then_some(None)) {
            for mut columns in (Sources { options, sigma, hints, file }).read(remarks)? {
                let clock = placing.place(&mut columns, remarks)?;
                placing.step = placing.step.or(clock.map(|clock| clock.step));
                events.push(of_kind(&columns, Kind::Event));
                runs.push(Run::of(&columns, clock)?);
            }
        }
        if let Some(other) = remarks.steps.iter().find(|&&step| step != remarks.steps[0]) {
            refuse!(
                "the sound is sampled at {:.0} and at {:.0} Hz; resample one of the files",
                remarks.steps[0].recip(),
                other.recip()
            );
        }
        if runs.iter().any(|run| {
            (run.inputs.len(), run.responses.len()) != (runs[0].inputs.len(), runs[0].responses.len())
        }) {
            refuse!("the files differ in their number of inputs or responses; give each run the same");
        }
        let mut all: Vec<Channel> = events.concat();
        all.sort_by(|a, b| a.origin.cmp(&b.origin).then_with(|| by_code(&a.name, &b.name)));
        all.dedup_by(|a, b| a.origin == b.origin && code(&a.name) == code(&b.name));
        for (run, own) in runs.iter_mut().zip(&events) {
            let find = |event: &Channel| {
                let found = own
                    .iter()
                    .find(|it| it.origin == event.origin && code(&it.name) == code(&event.name))
                    .cloned();
                found.or_else(|| {
                    Some(absent(&event.name, run.codes.iter().find(|codes| codes.origin == event.origin)?))
                })
            };
            run.inputs.extend(all.iter().filter_map(find));
            [&mut run.inputs, &mut run.responses].into_iter().for_each(|channels| make_distinct(channels));
        }
        if let Some(clock) = runs[0].clock.filter(|clock| matches!(clock.scale, TimeScale::Dates { .. })) {
            remarks.note(format!("Times count in days, from {}.", clock.show(0)));
        }
        let step = options.step.or(remarks.steps.first().copied()).or(placing.step).unwrap_or(1.0);
        Ok(Self { runs, step, notes: Vec::new(), operator, outside: options.outside.map(Into::into) })
    }

    pub fn terms(&self) -> Vec<Term<'static>> {
        let term = |(index, input): (usize, &Channel)| {
            let term = self
                .outside
                .into_iter()
                .fold(Term::new(&input.name, self.step).operator(self.operator.operator()), Term::outside);
            self.runs.iter().fold(term, |term, run| {
                let term = term.run_from(run.inputs[index].first, Arc::clone(&run.inputs[index].series));
                run.derivatives
                    .get(index)
                    .into_iter()
                    .fold(term, |term, derivative| term.derivative(Arc::clone(&derivative.series)))
            })
        };
        self.runs[0].inputs.iter().enumerate().map(term).collect()
    }

    pub fn responses(&self) -> Vec<Response<'static>> {
        let response = |(index, first): (usize, &Channel)| {
            self.runs.iter().fold(Response::new(&first.name), |response, run| {
                let response =
                    response.run_from(run.responses[index].first, Arc::clone(&run.responses[index].series));
                run.sigmas
                    .get(index)
                    .into_iter()
                    .fold(response, |response, sigma| response.sigma(Arc::clone(&sigma.series)))
            })
        };
        self.runs[0].responses.iter().enumerate().map(response).collect()
    }

    /// The option that each input came from.
    pub fn origins(&self) -> Vec<usize> {
        self.runs[0].inputs.iter().map(|input| input.origin).collect()
    }

    /// Gives the channels of these options, by their index, the names that the user wrote before them.
    pub fn rename(&mut self, inputs: &[Option<String>], responses: &[Option<String>]) {
        for run in &mut self.runs {
            for (channels, names) in [(&mut run.inputs, inputs), (&mut run.responses, responses)] {
                channels.iter_mut().for_each(|channel| {
                    names
                        .get(channel.origin)
                        .into_iter()
                        .flatten()
                        .for_each(|name| channel.name.clone_from(name))
                });
            }
        }
    }

    /// Keeps the inputs with the `wanted` names of a model, in that order.
    pub fn keep_inputs(&mut self, wanted: &[&str], warnings: &mut Vec<String>) -> Result<()> {
        for (index, run) in self.runs.iter_mut().enumerate() {
            let is_event = |channel: &Channel| run.codes.iter().any(|codes| codes.origin == channel.origin);
            let (events, mut inputs): (Vec<Channel>, Vec<Channel>) =
                run.inputs.iter().cloned().partition(is_event);
            // A lone column of codes may go by any name.
            let column_of = |name: &str| {
                run.codes.iter().find(|codes| {
                    name.split_once('=')
                        .is_some_and(|(column, _)| column == codes.name || run.codes.len() == 1)
                })
            };
            let is_for = |event: &Channel, name: &str| {
                column_of(name).is_some_and(|codes| codes.origin == event.origin)
                    && code(name) == code(&event.name)
            };
            for (name, codes) in wanted.iter().filter_map(|&name| Some((name, column_of(name)?))) {
                inputs.push(events.iter().find(|event| is_for(event, name)).map_or_else(
                    || absent(name, codes),
                    |event| Channel { name: name.into(), ..event.clone() },
                ));
            }
            let mut doubts: Vec<String> = events
                .iter()
                .filter(|event| !wanted.iter().any(|name| is_for(event, name)))
                .map(|event| format!("The model knows no event {}, so it was left out.", event.name))
                .collect();
            let found = matched(wanted, &inputs, "input", &mut doubts)?;
            if let Some(missing) = found.iter().position(Option::is_none) {
                refuse!("the input {} isn't given; the model needs {}", wanted[missing], wanted.join(", "));
            }
            let found: Vec<Channel> = found.into_iter().flatten().collect();
            let derivative = |input: &Channel| {
                run.derivatives
                    .get(inputs.iter().position(|it| Arc::ptr_eq(&it.series, &input.series))?)
                    .cloned()
            };
            run.derivatives = found.iter().map_while(derivative).collect();
            run.inputs = found;
            warnings.extend(doubts.into_iter().filter(|_| index == 0));
        }
        Ok(())
    }
}

fn of_kind(columns: &[Column], kind: Kind) -> Vec<Channel> {
    columns.iter().filter(|column| column.kind == kind).map(|column| column.channel.clone()).collect()
}

impl Run {
    fn of(columns: &[Column], clock: Option<Clock>) -> Result<Self> {
        let [inputs, codes, derivatives, responses, mut sigmas] =
            [Kind::Input, Kind::Codes, Kind::Derivative, Kind::Response, Kind::Sigma]
                .map(|kind| of_kind(columns, kind));
        if sigmas.len() == 1 {
            sigmas.resize(responses.len(), sigmas[0].clone());
        }
        // A join leaves out the missing values at a column's ends.
        let beside = |option: &str, own: Vec<Channel>, others: &[Channel]| -> Result<Vec<Channel>> {
            if !own.is_empty() && own.len() != others.len() {
                misuse!("--{option} gives {} columns, where {} are needed", own.len(), others.len());
            }
            let aligned = |(mut own, other): (Channel, &Channel)| {
                if clock.is_some() && own.points() != other.points() {
                    own.replace(other.first, own.at(other.points())?);
                }
                Ok(own)
            };
            own.into_iter().zip(others).map(aligned).collect()
        };
        Ok(Self {
            derivatives: beside("derivative", derivatives, &inputs)?,
            sigmas: beside("sigma", sigmas, &responses)?,
            inputs,
            responses,
            clock,
            codes,
        })
    }

    /// The channel, if one was given, of each of the `wanted` responses of a model.
    pub fn responses_named(
        &self,
        wanted: &[&str],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Option<Channel>>> {
        matched(wanted, &self.responses, "response", warnings)
    }
}

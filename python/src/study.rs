//! Python's description of the data, as the library's terms and responses.

use std::sync::Arc;

use kernlearn::Result;
use kernlearn::learn::{Family, Series, Sign};
use kernlearn::method::Method;
use kernlearn::operator::Sampling;
use kernlearn::prelude::*;
use kernlearn::time::Timeline;
use pyo3::prelude::*;

use crate::callbacks::{Covariance, Functional, Run, outside};
use crate::column::{Column, Track};
use crate::errors::{chosen, raised};
use crate::host::{self, Host};

/// `kernlearn._study.Channel`: an input or a response, with the derivative or the sigma of each run.
#[derive(FromPyObject)]
struct Channel<'py> {
    name: String,
    runs: Vec<(Column<'py>, Option<Column<'py>>)>,
}

/// `kernlearn._study.Cause`.
#[derive(FromPyObject)]
struct Cause<'py> {
    channel: Channel<'py>,
    operator: String,
    functional: Option<Py<PyAny>>,
    columns: Option<usize>,
    support: Option<(f64, f64)>,
    sign: String,
    outside: Option<String>,
    priors: Vec<(String, Py<PyAny>)>,
    role: String,
    levels: Vec<String>,
}

/// `kernlearn._study.Study`.
#[derive(FromPyObject)]
struct Described<'py> {
    step: f64,
    causes: Vec<Cause<'py>>,
    responses: Vec<Channel<'py>>,
    rows: Vec<usize>,
    timelines: Vec<String>,
    averaged: Vec<bool>,
    shifts: Vec<Vec<Option<Vec<f64>>>>,
    family: String,
}

pub type Runs<'a> = Vec<(Track<'a>, Option<Track<'a>>)>;

/// An input that any thread can read.
pub struct Input<'a> {
    name: String,
    pub runs: Runs<'a>,
    pub method: Method,
    /// An operator of the user's, with a record for each run.
    pub own: Option<(Functional, Vec<Record<Run>>)>,
    /// The nodes of a design matrix.
    pub design: Option<Design>,
    pub support: Option<(f64, f64)>,
    sign: Sign,
    pub outside: Option<Outside>,
    pub priors: Vec<Arc<dyn Regularizer>>,
    role: String,
    levels: Vec<String>,
    timelines: Vec<Timeline>,
}

/// A user's operator that acts along lags: a convolution of what Python has made of the input, under its own name.
struct AlongLags(String);

impl Operator for AlongLags {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        u.at(x - s)
    }

    fn name(&self) -> &str {
        &self.0
    }

    fn acts_along_lags(&self) -> bool {
        true
    }
}

pub struct Study<'a> {
    pub step: f64,
    pub inputs: Vec<Input<'a>>,
    pub responses: Vec<(String, Runs<'a>)>,
    averaged: Vec<bool>,
    shifts: Vec<Vec<Option<Vec<f64>>>>,
    family: Family,
}

/// Runs `work` on the study that Python has `described`.
pub fn with_study<R: Send + 'static>(
    described: Bound<'_, PyAny>,
    threads: usize,
    work: impl FnOnce(&Study<'_>, &Host) -> Result<R> + Send + 'static,
) -> PyResult<R> {
    let (py, described) = (described.py(), described.unbind());
    host::run(py, threads, move |py, host| {
        let described: Described<'_> = described.bind(py).extract()?;
        let inputs = described
            .causes
            .iter()
            .map(|cause| cause.input(py, host, &described))
            .collect::<Result<_>>()
            .map_err(raised)?;
        let responses = described.responses.iter().map(|it| (it.name.clone(), it.tracks(py, host))).collect();
        let family = described.family.parse().map_err(raised)?;
        let study = Study {
            step: described.step,
            inputs,
            responses,
            averaged: described.averaged.clone(),
            shifts: described.shifts.clone(),
            family,
        };
        host.compute(py, || work(&study, host))
    })
}

pub fn sign(name: &str) -> Result<Sign> {
    chosen("sign", name, "any, positive or negative", &[Sign::Any, Sign::Positive, Sign::Negative])
}

pub fn priors(py: Python<'_>, functions: &[(String, Py<PyAny>)], host: &Host) -> Vec<Arc<dyn Regularizer>> {
    let prior = |(name, function): &(String, Py<PyAny>)| {
        Arc::new(Covariance {
            name: name.clone(),
            function: Arc::new(function.clone_ref(py)),
            host: host.clone(),
        }) as _
    };
    functions.iter().map(prior).collect()
}

impl Channel<'_> {
    fn tracks(&self, py: Python<'_>, host: &Host) -> Runs<'_> {
        self.runs
            .iter()
            .map(|(own, beside)| (own.track(py, host), beside.as_ref().map(|it| it.track(py, host))))
            .collect()
    }
}

impl Cause<'_> {
    fn input(&self, py: Python<'_>, host: &Host, study: &Described<'_>) -> Result<Input<'_>> {
        let (step, mut method) = (study.step, Method::default());
        let record = |(run, &rows): (usize, &usize)| {
            // The function holds the input, and may read any of it; this only tells the step.
            let sampling = Sampling::one_sided(&Signal::sampled(0.0, step, vec![0.0; rows])?)
                .filter(|_| self.columns.is_none());
            Record::new(
                (run, sampling),
                (0..rows).map(|row| row as f64 * step).collect::<Vec<_>>(),
                vec![0.0; rows],
            )
        };
        let own = |function: &Py<PyAny>| {
            let operator = Functional {
                name: self.operator.clone(),
                function: Arc::new(function.clone_ref(py)),
                host: host.clone(),
            };
            study
                .rows
                .iter()
                .enumerate()
                .map(record)
                .collect::<Result<_>>()
                .map(|records| (operator, records))
        };
        // A user's operator gets the nodes that the nonlocal one does.
        method.operator =
            Some(if self.functional.is_some() { "nonlocal".into() } else { self.operator.clone() });
        Ok(Input {
            name: self.channel.name.clone(),
            runs: self.channel.tracks(py, host),
            method,
            own: self.functional.as_ref().map(own).transpose()?,
            design: self.columns.map(|columns| Design::new(columns, step)).transpose()?,
            support: self.support,
            sign: sign(&self.sign)?,
            outside: outside(self.outside.as_deref())?,
            priors: priors(py, &self.priors, host),
            role: self.role.clone(),
            levels: self.levels.clone(),
            timelines: study
                .timelines
                .iter()
                .map(|text| serde_json::from_str(text).map_err(kernlearn::Error::other))
                .collect::<Result<_>>()?,
        })
    }
}

impl Input<'_> {
    fn term(&self, step: f64) -> Result<Term<'_>> {
        let mut term = match &self.own {
            Some((operator, records)) => Term::recorded(&self.name, operator, records),
            None => {
                let term = match self.role.as_str() {
                    "control" => Term::levels(&self.name, self.levels.clone()),
                    "exposure" => Term::exposure(&self.name),
                    "trials" => Term::trials(&self.name),
                    "instrument" => Term::instrument(&self.name, step),
                    "along lags" => Term::new(&self.name, step)
                        .operator(AlongLags(self.method.operator.clone().unwrap_or_default())),
                    _ => Term::new(&self.name, step).operator(self.method.operator()?),
                };
                let mut term = self
                    .timelines
                    .iter()
                    .cloned()
                    .fold(self.outside.into_iter().fold(term, Term::outside), Term::timeline);
                for (input, derivative) in &self.runs {
                    term = derivative.iter().fold(term.run_from(input.first, input), Term::derivative);
                }
                term
            }
        };
        term = self.support.into_iter().fold(term, |term, (start, end)| term.support(start..=end));
        term = self.priors.iter().cloned().fold(term, Term::candidate);
        self.design.iter().try_fold(term.sign(self.sign), Term::quadrature)
    }
}

impl Study<'_> {
    pub fn terms(&self) -> Result<Vec<Term<'_>>> {
        self.inputs.iter().map(|input| input.term(self.step)).collect()
    }

    pub fn responses(&self) -> Vec<Response<'_>> {
        let mut responses = Vec::new();
        for (index, (name, runs)) in self.responses.iter().enumerate() {
            let response = if self.averaged.get(index) == Some(&true) {
                Response::new(name).averaged()
            } else {
                Response::new(name)
            };
            let each = runs.iter().enumerate();
            responses.push(each.fold(response.family(self.family), |response, (run, (values, sigma))| {
                let response = sigma.iter().fold(response.run_from(values.first, values), Response::sigma);
                self.shifts
                    .get(run)
                    .and_then(|own| own.get(index)?.as_ref())
                    .into_iter()
                    .fold(response, Response::shifts)
            }));
        }
        responses
    }

    /// The rows that each run of the first response spans.
    pub fn spans(&self) -> impl Iterator<Item = std::ops::Range<isize>> {
        self.responses[0].1.iter().map(|(values, _)| values.first..values.first + values.samples() as isize)
    }
}

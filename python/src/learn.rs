//! `learn`: of data here, of data on a cluster, or of their moments.

use std::sync::Arc;

use kernlearn::Result;
use kernlearn::learn::cluster::{self, Cluster, Job};
use kernlearn::learn::{Baseline, Digest, Learned, Learner, Noise, Seasons, Term};
use kernlearn::method::Method;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::chosen;
use crate::found::{Found, Remarks};
use crate::host::{self, Host};
use crate::study::{sign, with_study};

/// The options of `learn` that aren't about the record.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    noise: String,
    intercept: bool,
    contributions: bool,
    /// None for those that the evidence wants.
    seasons: Option<Vec<f64>>,
    baseline: String,
    nonlinear: String,
    regularizer: Option<String>,
    rule: Option<String>,
    per: Vec<(String, f64)>,
    effect: Vec<[f64; 2]>,
    surface: Vec<(String, f64)>,
    /// How the record was read, as JSON.
    reading: String,
}

impl Choices {
    fn found(&self, learned: Learned, remarks: Remarks) -> Result<Found> {
        let learned =
            self.per.iter().try_fold(learned, |learned, (input, change)| learned.per(input, *change))?;
        let learned = self
            .effect
            .iter()
            .try_fold(learned, |learned, lags| learned.with_effect(lags.map(Into::into)))?;
        Ok(Found::learned(learned, remarks))
    }

    fn method(&self) -> Method {
        let mut method = Method::default();
        (method.regularizer, method.rule) = (self.regularizer.clone(), self.rule.clone());
        method
    }
}

fn learner(choices: &Choices, host: &Host) -> Result<Learner> {
    let baseline =
        chosen("baseline", &choices.baseline, "auto or constant", &[Baseline::Auto, Baseline::Constant])?;
    let learner = choices
        .method()
        .learner()?
        .baseline(baseline)
        .season(choices.seasons.clone().map_or(Seasons::Auto, Seasons::Periods));
    let noise = chosen(
        "noise",
        &choices.noise,
        "auto, white, correlated or counts",
        &[Noise::Auto, Noise::White, Noise::Correlated, Noise::Counts],
    )?;
    let learner = choices
        .surface
        .iter()
        .fold(learner, |learner, (input, reference)| learner.surface(input, *reference));
    Ok(learner
        .nonlinear(choices.nonlinear.parse()?)
        .noise(noise)
        .intercept(choices.intercept)
        .contributions(choices.contributions)
        .on_progress(host.monitor()))
}

pub fn file_of(digest: &Digest) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    digest.write_to(&mut bytes).map(|()| bytes)
}

/// The fields of a [`Cluster`].
type Elsewhere = (Vec<Vec<isize>>, Py<PyAny>, Py<PyAny>);

fn cluster((edges, expect, dispatch): Elsewhere, host: &Host) -> Cluster {
    let (function, line) = (Arc::new(expect), host.clone());
    let expect = move |rows: Vec<(usize, isize, isize)>| {
        let function = Arc::clone(&function);
        line.ask(move |py| function.bind(py).call1((rows,)).map(drop))
    };
    let (function, line) = (Arc::new(dispatch), host.clone());
    let dispatch =
        move |plan: Vec<u8>, reach: usize, jobs: Vec<Job>| {
            let function = Arc::clone(&function);
            Digest::read_from(&*line.ask(move |py| {
                Ok(function.bind(py).call1((plan, reach, jobs))?.extract::<PyBackedBytes>()?)
            })?)
        };
    Cluster { edges, expect: Arc::new(expect), dispatch: Arc::new(dispatch) }
}

#[pyfunction]
pub fn learn(
    study: Bound<'_, PyAny>,
    choices: Choices,
    remarks: Remarks,
    elsewhere: Option<Elsewhere>,
    threads: usize,
) -> PyResult<Found> {
    with_study(study, threads, move |study, host| {
        let learner = elsewhere
            .map(|it| cluster(it, host))
            .into_iter()
            .fold(learner(&choices, host)?, Learner::cluster);
        let terms: Vec<Term<'_>> =
            study.terms()?.into_iter().map(|term| choices.method().term(term)).collect::<Result<_>>()?;
        let reading = serde_json::from_str(&choices.reading).map_err(kernlearn::Error::other)?;
        choices.found(learner.learn(&terms, &study.responses())?.read_as(reading), remarks)
    })
}

/// A worker's share of a pass.
#[pyfunction]
pub fn sum_job(study: Bound<'_, PyAny>, plan: PyBackedBytes, job: Job) -> PyResult<Vec<u8>> {
    with_study(study, 1, move |study, _| {
        file_of(&cluster::sum(&plan, job, &study.terms()?, &study.responses())?)
    })
}

/// The moment file of `summarize --for learn`.
#[pyfunction]
pub fn digest(study: Bound<'_, PyAny>, seasons: Vec<f64>) -> PyResult<Vec<u8>> {
    with_study(study, 0, |study, host| {
        file_of(
            &Learner::new()
                .season(Seasons::Periods(seasons))
                .on_progress(host.monitor())
                .digest(&study.terms()?, &study.responses())?,
        )
    })
}

#[pyfunction]
pub fn learn_moments(
    py: Python<'_>,
    file: PyBackedBytes,
    choices: Choices,
    signs: Vec<String>,
    threads: usize,
) -> PyResult<Found> {
    host::run(py, threads, move |py, host| {
        host.compute(py, || {
            let signed = |digest: Digest, (input, name): (usize, &String)| {
                sign(name).map(|sign| digest.sign(input, sign))
            };
            let digest = signs.iter().enumerate().try_fold(Digest::read_from(&*file)?, signed)?;
            choices.found(learner(&choices, host)?.learn_digest(&digest)?, Remarks::default())
        })
    })
}

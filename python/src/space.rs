//! Particles and fields, whose frames Python hands over one at a time.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use kernlearn::space::fields::{Diffusion, FieldModel, Fields, Snapshots};
use kernlearn::space::particles::{Cell, Frame, Frames, LongTable, ParticleModel, ParticleSums, Particles};
use kernlearn::{Error, Result};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::callbacks::outside;
use crate::errors::raised;
use crate::found::{Found, json};
use crate::host::{self, Host};

fn stored<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Damaged(format!("the file can't be read: {error}")))
}

struct Numbers(Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Numbers {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(given.extract::<PyReadonlyArray1<'py, f64>>()?.as_array().to_vec()))
    }
}

#[derive(FromPyObject)]
struct GivenFrame {
    dimensions: usize,
    positions: Numbers,
    forces: Option<Numbers>,
    velocities: Option<Numbers>,
    species: Option<Vec<String>>,
    cell: Option<([[f64; 3]; 3], [bool; 3])>,
}

/// A run, as a function of the frame's index.
struct Asked {
    shape: Vec<usize>,
    function: Arc<Py<PyAny>>,
    host: Host,
}

impl Asked {
    fn new((shape, function): (Vec<usize>, Py<PyAny>), host: &Host) -> Self {
        Self { shape, function: Arc::new(function), host: host.clone() }
    }
}

impl Snapshots for Asked {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn frame(&self, index: usize) -> Result<Vec<f64>> {
        let function = Arc::clone(&self.function);
        self.host.ask(move |py| Ok(function.bind(py).call1((index,))?.extract::<Numbers>()?.0))
    }
}

impl Frames for Asked {
    fn count(&self) -> usize {
        self.shape[0]
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        let function = Arc::clone(&self.function);
        let given: GivenFrame = self.host.ask(move |py| function.bind(py).call1((index,))?.extract())?;
        let mut frame = Frame::new(given.dimensions, given.positions.0)?;
        frame = given.forces.into_iter().try_fold(frame, |frame, own| frame.forces(own.0))?;
        frame = given.velocities.into_iter().try_fold(frame, |frame, own| frame.velocities(own.0))?;
        frame = given.species.into_iter().try_fold(frame, |frame, own| frame.species(&own))?;
        given
            .cell
            .into_iter()
            .try_fold(frame, |frame, (edges, is_periodic)| Ok(frame.cell(Cell::new(edges, is_periodic)?)))
            .map(Cow::Owned)
    }
}

#[derive(FromPyObject)]
pub enum Run {
    Asked(Vec<usize>, Py<PyAny>),
    /// Each column by its name in lower case: as numbers if it holds those, and as codes with their labels.
    #[pyo3(transparent)]
    Table(Columns),
}

#[derive(FromPyObject)]
#[pyo3(transparent)]
pub struct Columns(HashMap<String, (Option<Numbers>, Numbers, Vec<String>)>);

impl Run {
    fn frames(self, host: &Host) -> Result<Box<dyn Frames + Send>> {
        Ok(match self {
            Self::Asked(shape, function) => Box::new(Asked::new((shape, function), host)),
            Self::Table(Columns(mut columns)) => {
                Box::new(LongTable::new(|name, is_text| match columns.remove(name) {
                    Some((_, codes, labels)) if is_text => Ok(Some((codes.0, labels))),
                    Some((None, ..)) => Err(Error::Mismatch(format!("the column {name} must hold numbers"))),
                    found => Ok(found.and_then(|(numbers, ..)| Some((numbers?.0, Vec::new())))),
                })?)
            }
        })
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct OfParticles {
    support: Option<f64>,
    order: Option<usize>,
    frame_step: Option<f64>,
    mean_field: bool,
    align: bool,
    edges: Option<[[f64; 3]; 3]>,
    threads: usize,
}

impl OfParticles {
    fn cell(&self) -> Result<Option<Cell>> {
        self.edges.map(|edges| Cell::new(edges, [true; 3])).transpose()
    }

    fn run<R: Send + 'static>(
        self,
        py: Python<'_>,
        runs: Vec<Run>,
        work: impl FnOnce(&Self, Particles, &[&dyn Frames]) -> Result<R> + Send + 'static,
    ) -> PyResult<R> {
        host::run(py, self.threads, move |py, host| {
            host.compute(py, || {
                let mut learner = Particles::new()
                    .mean_field(self.mean_field)
                    .align(self.align)
                    .on_progress(host.monitor());
                learner = self.support.into_iter().fold(learner, Particles::support);
                learner = self.order.into_iter().fold(learner, Particles::order);
                learner = self.frame_step.into_iter().fold(learner, Particles::frame_step);
                let runs: Vec<_> = runs.into_iter().map(|run| run.frames(host)).collect::<Result<_>>()?;
                work(
                    &self,
                    self.cell()?.into_iter().fold(learner, Particles::cell),
                    &runs.iter().map(|run| &**run as &dyn Frames).collect::<Vec<_>>(),
                )
            })
        })
    }
}

#[pyfunction]
pub fn learn_particles(py: Python<'_>, runs: Vec<Run>, options: OfParticles) -> PyResult<Found> {
    options.run(py, runs, |_, learner, runs| Found::laws(&learner.learn(runs)?))
}

/// The sums of some runs and of other `parts`, together.
#[pyfunction]
pub fn sum_particles(
    py: Python<'_>,
    runs: Vec<Run>,
    parts: Vec<String>,
    options: OfParticles,
) -> PyResult<String> {
    options.run(py, runs, move |_, learner, runs| {
        let mut all = (!runs.is_empty())
            .then(|| learner.sums(runs))
            .into_iter()
            .chain(parts.iter().map(|part| stored::<ParticleSums>(part)));
        let mut total = all.next().ok_or_else(|| Error::Mismatch("there are no frames".into()))??;
        all.try_for_each(|part| total.merge(&part?))?;
        json(&total)
    })
}

#[pyfunction]
pub fn learn_particle_sums(py: Python<'_>, sums: String, options: OfParticles) -> PyResult<Found> {
    options.run(py, Vec::new(), move |_, learner, _| Found::laws(&learner.learn_sums(&stored(&sums)?)?))
}

/// For each frame of one run, its dimensions and its predictions.
#[pyfunction]
pub fn predict_particles(
    py: Python<'_>,
    model: String,
    run: Run,
    options: OfParticles,
) -> PyResult<Vec<(usize, Bound<'_, PyArray1<f64>>)>> {
    let frames = options.run(py, vec![run], move |options, _, runs| {
        let (model, cell) = (stored::<ParticleModel>(&model)?, options.cell()?);
        let predict =
            |index| Ok((runs[0].frame(index)?.dimensions(), model.predict(runs[0], index, cell.as_ref())?));
        (0..runs[0].count()).map(predict).collect::<Result<Vec<_>>>()
    })?;
    Ok(frames
        .into_iter()
        .map(|(dimensions, [predicted, _])| (dimensions, predicted.into_pyarray(py)))
        .collect())
}

#[pyfunction]
pub fn pair_table(model: &str, name: &str) -> PyResult<String> {
    stored::<ParticleModel>(model).and_then(|model| model.check().map(|()| model.table(name))).map_err(raised)
}

/// Raises unless a saved model is whole.
#[pyfunction]
pub fn check_laws(model: &str, is_of_particles: bool) -> PyResult<()> {
    if is_of_particles {
        stored::<ParticleModel>(model).and_then(|it| it.check())
    } else {
        stored::<FieldModel>(model).and_then(|it| it.check())
    }
    .map_err(raised)
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct OfFields {
    operator: String,
    order: usize,
    step: Vec<f64>,
    frame_step: f64,
    support: Option<f64>,
    outside: Option<String>,
    diffusion: Option<f64>,
    threads: usize,
}

type Movie = (Vec<usize>, Py<PyAny>);

#[pyfunction]
pub fn learn_fields(
    py: Python<'_>,
    runs: Vec<Movie>,
    responses: Vec<Movie>,
    options: OfFields,
) -> PyResult<Found> {
    host::run(py, options.threads, move |py, host| {
        host.compute(py, || {
            let mut learner = Fields::new(options.operator.parse()?)
                .order(options.order)
                .step(options.step)
                .frame_step(options.frame_step);
            learner = options
                .support
                .into_iter()
                .fold(learner, Fields::support)
                .diffusion(options.diffusion.map_or(Diffusion::Auto, Diffusion::Given));
            learner = outside(options.outside.as_deref())?
                .into_iter()
                .fold(learner, Fields::outside)
                .on_progress(host.monitor());
            let asked = [runs, responses]
                .map(|runs| runs.into_iter().map(|run| Asked::new(run, host)).collect::<Vec<_>>());
            let [runs, responses] =
                asked.each_ref().map(|runs| runs.iter().map(|run| run as &dyn Snapshots).collect::<Vec<_>>());
            Found::laws(&if responses.is_empty() {
                learner.learn(&runs)
            } else {
                learner.learn_pairs(&runs, &responses)
            }?)
        })
    })
}

#[pyfunction]
pub fn predict_field(
    py: Python<'_>,
    model: String,
    run: Movie,
    start: usize,
    frames: usize,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    let values = host::run(py, 0, move |py, host| {
        host.compute(py, || {
            let (mut values, monitor) = (Vec::new(), host.is_wanted());
            stored::<FieldModel>(&model)?.predict(&Asked::new(run, host), start, frames, |_, frame| {
                values.extend_from_slice(frame);
                monitor().then_some(()).ok_or(Error::Cancelled)
            })?;
            Ok(values)
        })
    })?;
    Ok(values.into_pyarray(py))
}

//! Learning and predicting for particles and fields.

use std::collections::BTreeMap;

use kernlearn::files::Hints;
use kernlearn::space::fields::{Diffusion, FieldModel, Fields, Snapshots};
use kernlearn::space::particles::sources::Named;
use kernlearn::space::particles::{
    Cell, Frames, ParticleModel, ParticleReader, ParticleSums, Particles, Topology,
};
use kernlearn::{Error, Result, Spelling};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::callbacks::outside;
use crate::errors::raised;
use crate::found::{Found, json};
use crate::frames::{Asked, GivenBeads, GivenTopology, Movie, Run};
use crate::host;

fn stored<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Damaged(format!("the file can't be read: {error}")))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct OfParticles {
    support: Option<f64>,
    order: Option<usize>,
    frame_step: Option<f64>,
    mean_field: bool,
    align: bool,
    nonreciprocal: bool,
    external: bool,
    equilibrium: bool,
    shutter: Option<f64>,
    topology: Option<GivenTopology>,
    exclude: Option<usize>,
    beads: Option<GivenBeads>,
    /// Each with its species, or with none for all others.
    mass: Vec<(Option<String>, f64)>,
    edges: Option<[[f64; 3]; 3]>,
    columns: BTreeMap<String, String>,
    /// The columns that a model was learned from.
    remembered: BTreeMap<String, String>,
    delimiter: Option<String>,
    decimal: Option<String>,
    transpose: bool,
    threads: usize,
}

impl OfParticles {
    fn cell(&self) -> Result<Option<Cell>> {
        self.edges.map(|edges| Cell::new(edges, [true; 3])).transpose()
    }

    fn reading(&self) -> Result<(Named, Hints)> {
        let mut named = Named::default();
        self.columns.iter().try_for_each(|(role, name)| named.add(role, name))?;
        named.remember(&self.remembered);
        let hints = Hints {
            delimiter: self.delimiter.as_deref().map(str::parse).transpose()?,
            decimal: self.decimal.as_deref().map(str::parse).transpose()?,
            transpose: self.transpose,
            ..Hints::default()
        };
        Ok((named, hints))
    }

    fn topology(&self) -> Result<Option<Topology>> {
        self.topology.as_ref().map(GivenTopology::open).transpose()
    }

    fn learner(&mut self, reader: &ParticleReader) -> Result<Particles> {
        let mut learner = Particles::new()
            .mean_field(self.mean_field)
            .align(self.align)
            .nonreciprocal(self.nonreciprocal)
            .external(self.external)
            .equilibrium(self.equilibrium);
        learner = self.support.into_iter().fold(learner, Particles::support);
        learner = self.order.into_iter().fold(learner, Particles::order);
        learner = self.frame_step.into_iter().fold(learner, Particles::frame_step);
        learner = self.shutter.into_iter().fold(learner, Particles::shutter);
        learner = self.exclude.into_iter().fold(learner, Particles::exclude);
        learner = self
            .mass
            .iter()
            .fold(learner, |learner, (species, mass)| learner.mass(species.as_deref(), *mass));
        learner = self.topology()?.into_iter().fold(learner, Particles::topology);
        learner = self
            .beads
            .take()
            .map(|own| own.open(reader))
            .transpose()?
            .into_iter()
            .fold(learner, Particles::beads);
        Ok(self.cell()?.into_iter().fold(learner, Particles::cell))
    }

    fn run<R: Send + 'static>(
        mut self,
        py: Python<'_>,
        runs: Vec<Run>,
        work: impl FnOnce(&Self, Particles, &[&dyn Frames]) -> Result<R> + Send + 'static,
    ) -> PyResult<R> {
        host::run(py, self.threads, move |py, host| {
            host.compute(py, || {
                let (named, hints) = self.reading()?;
                let learner = self
                    .learner(&ParticleReader::with(named.clone(), hints.clone()))?
                    .on_progress(host.monitor());
                let runs: Vec<_> =
                    runs.into_iter().map(|run| run.open(&named, &hints, host)).collect::<Result<_>>()?;
                work(&self, learner, &runs.iter().map(|run| run as &dyn Frames).collect::<Vec<_>>())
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

/// A frame's name, its ids, its dimensions and its values.
type Predicted<'py> = (String, Vec<String>, usize, Bound<'py, PyArray1<f64>>);

/// The prediction for each frame of one run, its fit in per cent, and its warnings.
#[pyfunction]
pub fn predict_particles(
    py: Python<'_>,
    model: String,
    run: Run,
    options: OfParticles,
) -> PyResult<(Vec<Predicted<'_>>, Option<f64>, Vec<String>)> {
    let (frames, (score, warnings)) = options.run(py, vec![run], move |options, _, runs| {
        let mut frames = Vec::new();
        let model =
            options.topology()?.into_iter().try_fold(stored(&model)?, ParticleModel::with_topology)?;
        let outcome = model.predict_run(runs[0], options.cell()?.as_ref(), |frame| {
            frames.push(frame);
            Ok(())
        })?;
        Ok((frames, outcome))
    })?;
    let frames =
        frames.into_iter().map(|own| (own.frame, own.ids, own.dimensions, own.values.into_pyarray(py)));
    Ok((
        frames.collect(),
        score.percent(),
        warnings.iter().map(|own| own.spelled(Spelling::Keywords)).collect(),
    ))
}

/// The table, and a warning of what it leaves out.
#[pyfunction]
pub fn pair_table(model: &str, name: &str) -> PyResult<(String, Vec<String>)> {
    let table = |model: ParticleModel| {
        let warning = model.check().and_then(|()| model.check_table())?;
        Ok((model.table(name), warning.iter().map(|own| own.spelled(Spelling::Keywords)).collect()))
    };
    stored(model).and_then(table).map_err(raised)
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
    anisotropic: bool,
    threads: usize,
}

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
            if options.anisotropic {
                let found =
                    learner.learn_anisotropic(&runs, Some(&responses[..]).filter(|own| !own.is_empty()))?;
                return Found::inverted(&found, "[]".into(), kernlearn::report::Report::of_surface(&found)?);
            }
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

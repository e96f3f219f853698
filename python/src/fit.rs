//! `fit`, of data or of their moments.

use std::sync::Arc;

use kernlearn::method::Method;
use kernlearn::prelude::*;
use kernlearn::solver::Data;
use kernlearn::{Error, Result, Source};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::found::Found;
use crate::host::{self, Host};
use crate::pieces::{Pieces, weighed};
use crate::study::{Study, priors, with_study};

/// The keywords of `kernlearn.fit` that name a method.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Options {
    intercept: bool,
    quadrature: Option<String>,
    nodes: Option<usize>,
    regularizer: Option<String>,
    bandwidth: Option<f64>,
    smoothness: Option<String>,
    measure: Option<String>,
    solver: Option<String>,
    rule: Option<String>,
    lambda_: Option<f64>,
    omega: Option<f64>,
    noise_norm: Option<f64>,
    noise_std: Option<f64>,
    iterations: Option<usize>,
    max_iterations: Option<usize>,
}

impl Options {
    fn method(self, mut method: Method) -> Method {
        (method.quadrature, method.nodes, method.measure) = (self.quadrature, self.nodes, self.measure);
        (method.regularizer, method.bandwidth, method.smoothness) =
            (self.regularizer, self.bandwidth, self.smoothness);
        (method.solver, method.iterations, method.max_iterations) =
            (self.solver, self.iterations, self.max_iterations);
        (method.rule, method.lambda, method.omega) = (self.rule, self.lambda_, self.omega);
        (method.noise_norm, method.noise_std) = (self.noise_norm, self.noise_std);
        method
    }
}

fn solve(
    data: &dyn Data,
    nodes: usize,
    method: &Method,
    priors: &[Arc<dyn Regularizer>],
    host: &Host,
) -> Result<Fit> {
    match priors.first() {
        Some(prior) => method.solver_under(Arc::clone(prior), nodes, host.monitor()),
        None => method.solver(nodes, host.monitor()),
    }?
    .fit(data)
}

/// A problem of any operator.
trait Posed: Data {
    fn moments(&self) -> Result<&Moments>;
}

impl<O: Operator> Posed for Problem<'_, O> {
    fn moments(&self) -> Result<&Moments> {
        self.moments()
    }
}

type Compare<'a> = &'a dyn Fn(&Model) -> Result<Vec<(f64, f64)>>;

/// The first responses of `records`, each beside its prediction.
fn compare<O: Operator>(
    model: &Model,
    operator: &O,
    records: &[Record<O::Input, O::Point>],
) -> Result<Vec<(f64, f64)>> {
    const MOST: usize = 100_000;
    let mut compared = Vec::new();
    for record in records {
        let points = &record.points()[..record.points().len().min(MOST - compared.len())];
        let pairs = record.response().iter().zip(model.predict(operator, record.input(), points)?);
        compared.extend(
            pairs
                .filter_map(|(&measured, predicted)| Some((measured, predicted?)))
                .filter(|pair| !pair.0.is_nan()),
        );
    }
    Ok(compared)
}

fn with_problem<R>(
    study: &Study<'_>,
    grid: &Grid,
    intercept: bool,
    host: &Host,
    work: impl FnOnce(&dyn Posed, Compare<'_>) -> Result<R>,
) -> Result<R> {
    let input = &study.inputs[0];
    if let Some((operator, shells)) = &input.own {
        let record = |((shell, rows), response): ((&Record<_>, std::ops::Range<isize>), _)| {
            let points: Vec<f64> = rows.clone().map(|row| row as f64 * study.step).collect();
            weighed(response, rows, |values| Record::new(*shell.input(), points, values))
        };
        let records: Vec<_> =
            shells.iter().zip(study.spans()).zip(&study.responses[0].1).map(record).collect::<Result<_>>()?;
        let problem = Problem::new(operator, grid)?.intercept(intercept).on_progress(host.monitor());
        return work(&problem.observe(&records)?, &|model| compare(model, operator, &records));
    }
    let (operator, pieces) = (input.method.operator()?, Pieces::new(study, grid));
    let is_small = pieces.rows() <= 1 << 19;
    let held: Vec<Record> = (0..if is_small { pieces.pieces() } else { 1 })
        .map(|index| pieces.piece(index))
        .collect::<Result<_>>()?;
    let problem = Problem::new(operator, grid)?.intercept(intercept).on_progress(host.monitor());
    let problem = if is_small { problem.observe(&held) } else { problem.observe_source(&pieces) }?;
    work(&problem, &|model| compare(model, &operator, &held))
}

fn grid(study: &Study<'_>, method: &Method, warnings: &mut Vec<Warning>) -> Result<Grid> {
    match (&study.inputs[0].design, study.inputs[0].support) {
        (Some(design), _) => design.grid(),
        (_, Some((start, end))) => method.grid(start..=end, study.step, warnings),
        _ => Err(Error::invalid_option(
            "support",
            "None",
            "given: how far the kernel reaches, in the units of the step",
        )),
    }
}

#[pyfunction]
pub fn fit(
    study: Bound<'_, PyAny>,
    options: Options,
    warnings: Vec<String>,
    threads: usize,
) -> PyResult<Found> {
    with_study(study, threads, move |study, host| {
        let (intercept, method) = (options.intercept, options.method(study.inputs[0].method.clone()));
        let mut warnings: Vec<Warning> = warnings.into_iter().map(Warning::Other).collect();
        let grid = grid(study, &method, &mut warnings)?;
        with_problem(study, &grid, intercept, host, |problem, compare| {
            let fit = solve(problem, grid.size(), &method, &study.inputs[0].priors, host)?;
            let compared = compare(fit.model())?;
            Ok(Found::fit(fit.with_remarks(warnings), compared))
        })
    })
}

/// The moment file of `summarize`.
#[pyfunction]
pub fn moments(study: Bound<'_, PyAny>, options: Options, threads: usize) -> PyResult<Vec<u8>> {
    with_study(study, threads, move |study, host| {
        let (intercept, method, mut bytes) =
            (options.intercept, options.method(study.inputs[0].method.clone()), Vec::new());
        with_problem(study, &grid(study, &method, &mut Vec::new())?, intercept, host, |problem, _| {
            problem.moments()?.write_to(&mut bytes)
        })?;
        Ok(bytes)
    })
}

#[pyfunction]
pub fn fit_moments(
    py: Python<'_>,
    file: PyBackedBytes,
    options: Options,
    own: Vec<(String, Py<PyAny>)>,
    threads: usize,
) -> PyResult<Found> {
    host::run(py, threads, move |py, host| {
        let priors = priors(py, &own, host);
        host.compute(py, || {
            let moments = Moments::read_from(&*file)?;
            Ok(Found::fit(
                solve(&moments, moments.grid().size(), &options.method(Method::default()), &priors, host)?,
                Vec::new(),
            ))
        })
    })
}

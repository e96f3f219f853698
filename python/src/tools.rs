//! Joining series on their times, and the paper's examples.

use kernlearn::Samples;
use kernlearn::synthetic::{Example, Simulation};
use kernlearn::time::{Join, Placed};
use numpy::{PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;

use crate::errors::{chosen, raised};
use crate::host::run_here;

type Array<'py, T = f64> = Bound<'py, PyArray1<T>>;
type Timed<'py> = (String, PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, f64>);
type Joined<'py> = (f64, Vec<(isize, Array<'py>)>, Vec<Array<'py, isize>>, Vec<String>);

/// The step, the placed inputs and then responses, the points nearest to each list of `located` times, and the notes.
#[pyfunction]
pub fn join<'py>(
    py: Python<'py>,
    inputs: Vec<Timed<'py>>,
    responses: Vec<Timed<'py>>,
    located: Vec<PyReadonlyArray1<'py, f64>>,
    step: Option<f64>,
) -> PyResult<Joined<'py>> {
    let mut join = step.into_iter().fold(Join::new(), Join::step);
    for (name, times, values) in &inputs {
        join = join.input(name, times.as_slice()?, values.as_slice()?);
    }
    for (name, times, values) in &responses {
        join = join.response(name, times.as_slice()?, values.as_slice()?);
    }
    let joined = py.detach(|| join.place()).map_err(raised)?;
    let placed = joined
        .inputs()
        .iter()
        .chain(joined.responses())
        .map(|placed: &Placed| (placed.first(), placed.values().to_pyarray(py)));
    let points = located.iter().map(|times| times.as_array().map(|&time| joined.point(time)).to_pyarray(py));
    Ok((joined.step(), placed.collect(), points.collect(), joined.notes().into()))
}

type Simulated<'py> = (Vec<[Array<'py>; 3]>, Array<'py>, Array<'py>, f64);

/// The input, its derivative and the response of each record; the nodes; the true kernel; the noise's deviation.
#[pyfunction]
pub fn simulate<'py>(
    py: Python<'py>,
    example: &str,
    records: usize,
    points: usize,
    nsr: f64,
    seed: u64,
) -> PyResult<Simulated<'py>> {
    let data = run_here(py, || {
        let example = chosen(
            "example",
            example,
            "integral, nonlocal or aggregation",
            &[Example::Integral, Example::Nonlocal, Example::Aggregation],
        )?;
        Simulation::new(example).records(records).points(points).nsr(nsr).generate(seed)
    })?;
    let records = data.records().iter().map(|record| {
        let samples = record.input().samples();
        [
            samples.map_or(&[][..], Samples::values),
            samples.map_or(&[], Samples::derivative),
            record.response(),
        ]
        .map(|values| values.to_pyarray(py))
    });
    Ok((records.collect(), data.grid().nodes().to_pyarray(py), data.truth().to_pyarray(py), data.noise_std()))
}

//! The paper's examples.

use kernlearn::Samples;
use kernlearn::synthetic::{Example, Simulation};
use numpy::{PyArray1, ToPyArray};
use pyo3::prelude::*;

use crate::errors::chosen;
use crate::host::run_here;

type Array<'py> = Bound<'py, PyArray1<f64>>;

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

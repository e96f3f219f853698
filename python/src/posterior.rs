//! A kernel's posterior. Python keeps it as text, so that a result can be pickled.

use kernlearn::learn::Posterior;
use kernlearn::{Error, Result};
use numpy::PyArray2;
use pyo3::prelude::*;

use crate::host::run_here;

fn opened(posterior: &str) -> Result<Posterior> {
    serde_json::from_str(posterior).map_err(Error::other)
}

#[pyfunction]
pub fn linear(py: Python<'_>, posterior: &str, coefficients: Vec<f64>) -> PyResult<(f64, f64)> {
    run_here(py, || opened(posterior)?.linear(&coefficients).map(|own| (own.value, own.std)))
}

#[pyfunction]
pub fn effect(py: Python<'_>, posterior: &str, first: f64, last: f64) -> PyResult<(f64, f64)> {
    run_here(py, || opened(posterior)?.effect(first, last).map(|own| (own.value, own.std)))
}

#[pyfunction]
pub fn draws<'py>(
    py: Python<'py>,
    posterior: &str,
    count: usize,
    seed: u64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    Ok(PyArray2::from_vec2(py, &run_here(py, || opened(posterior)?.draws(count, seed))?)?)
}

#[pyfunction]
pub fn covariance<'py>(py: Python<'py>, posterior: &str) -> PyResult<Bound<'py, PyArray2<f64>>> {
    Ok(PyArray2::from_vec2(py, &run_here(py, || opened(posterior)?.covariance())?)?)
}

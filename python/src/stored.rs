//! Saved models and moment files, which Python keeps as they are.

use kernlearn::learn::{Digest, Predictor};
use kernlearn::{Error, Moments, Result};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::raised;
use crate::found::json;
use crate::host::run_here;
use crate::learn::file_of;
use crate::study::with_study;

fn predictor(model: &str) -> Result<Predictor> {
    serde_json::from_str(model).map_err(|error| Error::Damaged(format!("the model can't be read: {error}")))
}

/// The inputs, the responses and the warnings of a model file, and the kernels of each response, as JSON.
#[pyfunction]
pub fn open_model(model: &str) -> PyResult<String> {
    let open = |predictor: Predictor| {
        let responses: Vec<_> = predictor
            .responses()
            .enumerate()
            .map(|(index, name)| (name, predictor.offset(index), predictor.kernels(index)))
            .collect();
        json(&(predictor.inputs(), responses, predictor.warnings()))
    };
    predictor(model).and_then(open).map_err(raised)
}

/// For each run, each response at its `rows`. `fitted` is the run of the fit whose offsets to use.
#[pyfunction]
pub fn predict<'py>(
    study: Bound<'py, PyAny>,
    model: String,
    rows: Vec<(isize, isize)>,
    fitted: Option<usize>,
) -> PyResult<Vec<Vec<Bound<'py, PyArray1<f64>>>>> {
    let py = study.py();
    let runs: Vec<Vec<Vec<f64>>> = with_study(study, 0, move |study, _| {
        let (predictor, terms) =
            (fitted.into_iter().try_fold(predictor(&model)?, Predictor::for_run)?, study.terms()?);
        rows.into_iter()
            .enumerate()
            .map(|(run, (start, end))| predictor.predict(&terms, run, start..end))
            .collect()
    })?;
    Ok(runs.into_iter().map(|run| run.into_iter().map(|values| values.into_pyarray(py)).collect()).collect())
}

/// The sum of at least one moment file. It stays of `fit`'s kind if all are.
#[pyfunction]
pub fn merge(py: Python<'_>, files: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    run_here(py, || {
        if let Ok(mut parts) =
            files.iter().map(|file| Moments::read_from(&**file)).collect::<Result<Vec<_>>>()
        {
            let (mut total, mut bytes) = (parts.remove(0), Vec::new());
            parts.iter().try_for_each(|part| total.merge(part))?;
            return total.write_to(&mut bytes).map(|()| bytes);
        }
        let mut total = Digest::read_from(&*files[0])?;
        files[1..].iter().try_for_each(|file| total.merge(&Digest::read_from(&**file)?))?;
        file_of(&total)
    })
}

/// A sentence, the names of the inputs, and the rows that were summed and dropped.
#[pyfunction]
pub fn describe_moments(file: &[u8]) -> PyResult<(String, Vec<String>, (u64, u64))> {
    let digest = Digest::read_from(file).map_err(raised)?;
    Ok((digest.to_string(), digest.inputs().map(String::from).collect(), digest.rows()))
}

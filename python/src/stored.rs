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

pub fn predictor(model: &str) -> Result<Predictor> {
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
    runs: Vec<Wanted>,
    fitted: Option<usize>,
    has_interval: bool,
) -> PyResult<(Vec<Vec<Values<'py>>>, Vec<String>)> {
    let py = study.py();
    let (runs, remarks) = with_study(study, 0, move |study, _| {
        let (predictor, terms) =
            (fitted.into_iter().try_fold(predictor(&model)?, Predictor::for_run)?, study.terms()?);
        let (mut remarks, mut warnings, mut all) =
            (predictor.notes(&terms, runs.iter().any(|run| !run.2.is_empty())), Vec::new(), Vec::new());
        for (run, (start, end, first)) in runs.into_iter().enumerate() {
            let mut columns = Vec::new();
            for (response, mut values) in predictor
                .predict_with_warnings(&terms, run, start..end, &mut warnings)?
                .into_iter()
                .enumerate()
            {
                if let Some(measured) = first.get(response) {
                    let missed: Vec<f64> = measured
                        .iter()
                        .zip(&values)
                        .map(|(measured, predicted)| measured - predicted)
                        .collect();
                    predictor
                        .transient(response, &missed, 0..values.len())?
                        .into_iter()
                        .zip(&mut values)
                        .for_each(|(added, value)| *value += added);
                }
                let ends =
                    has_interval.then(|| predictor.interval_from(&terms, response, &values)).transpose()?;
                columns.extend([values].into_iter().chain(ends.into_iter().flatten()));
            }
            all.push(columns);
        }
        remarks.extend(warnings.iter().map(ToString::to_string));
        Ok((all, remarks))
    })?;
    Ok((
        runs.into_iter().map(|run| run.into_iter().map(|values| values.into_pyarray(py)).collect()).collect(),
        remarks,
    ))
}

type Values<'py> = Bound<'py, PyArray1<f64>>;

/// The first row of a run, the one after its last, and the first measurements of each response if they give the start.
type Wanted = (isize, isize, Vec<Vec<f64>>);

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

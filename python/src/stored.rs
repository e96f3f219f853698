//! Saved models and moment files, which Python keeps as they are.

use kernlearn::learn::record::{Column, Kind, Prediction};
use kernlearn::learn::{Digest, Predictor};
use kernlearn::{Error, Moments, Result, Score, Spelling};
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

/// The columns of each run at its rows, their headers, the fit of each response in per cent, and the remarks.
type Predicted<'py> = (Vec<Vec<Values<'py>>>, Vec<String>, Vec<Option<f64>>, Vec<String>);

/// `fitted` is the run of the fit whose offsets to use. The study's responses are scored.
#[pyfunction]
pub fn predict<'py>(
    study: Bound<'py, PyAny>,
    model: String,
    runs: Vec<Wanted>,
    fitted: Option<usize>,
    has_interval: bool,
) -> PyResult<Predicted<'py>> {
    let py = study.py();
    let (runs, headers, percents, remarks) = with_study(study, 0, move |study, _| {
        let predictor = fitted.into_iter().try_fold(predictor(&model)?, Predictor::for_run)?;
        let terms = study.terms()?;
        let mut prediction = Prediction::new(&predictor, &terms).interval(has_interval);
        let (headers, mut all) = (prediction.headers(), Vec::new());
        for (run, (first, end, start)) in runs.into_iter().enumerate() {
            let measured = |name: &str| {
                let track = study.responses.iter().find(|own| own.0 == name)?.1[run].0.clone();
                let (first, mut column) = (track.first, Column::new(Kind::Response, name, track));
                column.first = first;
                Some(column)
            };
            let measured: Vec<_> = predictor.responses().map(measured).collect();
            let mut columns = vec![Vec::new(); headers.len()];
            prediction.run(run, first..end, &measured, &start, |more| {
                columns.iter_mut().zip(more).for_each(|(own, more)| own.extend(more));
                Ok(())
            })?;
            all.push(columns);
        }
        let mut remarks = prediction.notes();
        remarks.extend(prediction.warnings().iter().map(|warning| warning.spelled(Spelling::Keywords)));
        // A chunk that is too short has always given NaN here, which `map_overlap` relies on.
        remarks.extend(prediction.check().err().map(|error| error.spelled(Spelling::Keywords)));
        Ok((all, headers, prediction.scores().iter().map(Score::percent).collect(), remarks))
    })?;
    let runs = runs.into_iter().map(|run| run.into_iter().map(|values| values.into_pyarray(py)).collect());
    Ok((runs.collect(), headers, percents, remarks))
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

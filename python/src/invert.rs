//! `invert`.

use kernlearn::inverse::{Equation, Inversion, Measurements};
use kernlearn::{Error, Matrix, Result};
use numpy::PyReadonlyArray2;
use pyo3::prelude::*;

use crate::errors::raised;
use crate::found::{Found, json};
use crate::host;
use crate::study::sign;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    model: Option<String>,
    /// The columns of a table, or else x and then each series.
    columns: Vec<Vec<f64>>,
    is_table: bool,
    sigma: Option<Vec<f64>>,
    nodes: Option<Vec<f64>>,
    support: Option<[f64; 2]>,
    sign: Option<String>,
    intercept: Option<bool>,
    threads: usize,
}

impl Choices {
    fn inversion(&self) -> Result<Inversion> {
        let mut inversion =
            self.sign.as_deref().map(sign).transpose()?.into_iter().fold(Inversion::new(), Inversion::sign);
        inversion = self.nodes.clone().into_iter().fold(inversion, Inversion::nodes);
        inversion =
            self.support.map(|[start, end]| start..=end).into_iter().fold(inversion, Inversion::support);
        Ok(self.intercept.into_iter().fold(inversion, Inversion::intercept))
    }

    fn measurements(&self, equation: &Equation) -> Result<Measurements> {
        let data = match &self.columns[..] {
            [at, first, rest @ ..] if !self.is_table => {
                rest.iter().cloned().fold(Measurements::new(&at[..], &first[..]), Measurements::and)
            }
            columns => Measurements::of_table(equation, columns.into())?,
        };
        Ok(self.sigma.clone().into_iter().fold(data, Measurements::sigma))
    }
}

/// The nodes at which a function K is to be read.
#[pyfunction]
pub fn nodes_of(choices: Choices) -> PyResult<Vec<f64>> {
    let grid = choices
        .inversion()
        .and_then(|own| own.grid(&Equation::function(|_, _| 0.0), &Measurements::new([], [])));
    grid.map(|grid| grid.nodes().into()).map_err(raised)
}

#[pyfunction]
pub fn invert(
    py: Python<'_>,
    choices: Choices,
    matrix: Option<PyReadonlyArray2<'_, f64>>,
) -> PyResult<Found> {
    let matrix = matrix
        .as_ref()
        .map(|own| own.as_array())
        .map(|own| Matrix::from_fn(own.nrows(), own.ncols(), |i, j| own[(i, j)]));
    host::run(py, choices.threads, move |py, host| {
        host.compute(py, || {
            let equation = match (&choices.model, matrix) {
                (Some(name), None) => name.parse()?,
                (None, Some(matrix)) => Equation::Matrix(matrix),
                _ => {
                    return Err(Error::invalid_option("model", "both or neither", "given, or else a matrix"));
                }
            };
            let inversion = choices.inversion()?.on_progress(host.monitor());
            let inverted = inversion.invert(&equation, &choices.measurements(&equation)?)?;
            Found::inverted(
                &inverted,
                json(&inverted.kernel.draws())?,
                kernlearn::report::Report::of_inverted(&inverted)?,
            )
        })
    })
}

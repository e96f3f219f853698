//! An operator and a regularizer that are Python's functions.

use std::sync::Arc;

use kernlearn::operator::{Block, Sampling};
use kernlearn::prelude::*;
use numpy::{
    AllowTypeChange, IntoPyArray, PyArrayDyn, PyArrayLikeDyn, PyReadonlyArray1, PyReadonlyArray2, ToPyArray,
};
use pyo3::prelude::*;

use crate::errors::{chosen, raised};
use crate::host::Host;

/// It calls `function(run, points, nodes)` for a matrix with a row for each point.
pub struct Functional {
    pub name: String,
    pub function: Arc<Py<PyAny>>,
    pub host: Host,
}

/// The number of a run, and how its input is sampled.
pub type Run = (usize, Option<Sampling>);

fn matrix(returned: &Bound<'_, PyAny>) -> PyResult<Matrix> {
    let array = returned.extract::<PyReadonlyArray2<'_, f64>>()?;
    let view = array.as_array();
    Ok(Matrix::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)]))
}

impl Functional {
    /// `None` once the call has been abandoned.
    fn at(&self, run: usize, points: &[f64], nodes: &[f64]) -> Option<Matrix> {
        let (function, points, nodes) = (Arc::clone(&self.function), points.to_vec(), nodes.to_vec());
        self.host
            .ask(move |py| {
                matrix(&function.bind(py).call1((run, points.into_pyarray(py), nodes.into_pyarray(py)))?)
            })
            .ok()
    }
}

impl Operator for Functional {
    type Input = Run;
    type Point = f64;

    fn functional(&self, run: &Run, x: &f64, s: f64) -> f64 {
        self.at(run.0, &[*x], &[s]).map_or(f64::NAN, |g| g[(0, 0)])
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn fill_block(&self, run: &Run, points: &[f64], nodes: &[f64], block: &mut Block<'_>) {
        match self.at(run.0, points, nodes) {
            Some(g) => {
                (0..nodes.len()).for_each(|node| block.column_mut(node).copy_from_slice(g.column(node)))
            }
            None => (0..nodes.len()).for_each(|node| block.column_mut(node).fill(f64::NAN)),
        }
    }

    fn sampling(&self, run: &Run) -> Option<Sampling> {
        run.1
    }
}

/// It calls `function(nodes)` for the prior's matrix.
pub struct Covariance {
    pub name: String,
    pub function: Arc<Py<PyAny>>,
    pub host: Host,
}

impl Regularizer for Covariance {
    fn prior(&self, space: &Space) -> kernlearn::Result<Prior> {
        let (function, nodes) = (Arc::clone(&self.function), space.grid().nodes().to_vec());
        self.host
            .ask(move |py| matrix(&function.bind(py).call1((nodes.into_pyarray(py),))?))
            .map(Prior::matrix)
    }

    fn name(&self) -> &str {
        &self.name
    }
}

pub fn outside(name: Option<&str>) -> kernlearn::Result<Option<Outside>> {
    name.map(|name| {
        chosen("outside", name, "zero, hold or periodic", &[Outside::Zero, Outside::Hold, Outside::Periodic])
    })
    .transpose()
}

/// An input as an operator of your own sees it: `u(x)` interpolates its samples, and is NaN outside them.
#[pyclass(frozen, module = "kernlearn")]
#[derive(Debug)]
pub struct Input(Signal);

type Places<'py> = PyArrayLikeDyn<'py, f64, AllowTypeChange>;

#[pymethods]
impl Input {
    #[new]
    fn new(
        samples: PyReadonlyArray1<'_, f64>,
        start: f64,
        step: f64,
        derivative: Option<PyReadonlyArray1<'_, f64>>,
        beyond: Option<(String, f64)>,
    ) -> PyResult<Self> {
        let signal = || {
            let signal = Signal::sampled(start, step, samples.as_array().to_vec())?;
            let signal = derivative
                .iter()
                .try_fold(signal, |signal, it| signal.with_derivative(it.as_array().to_vec()))?;
            let (name, reach) = beyond.unzip();
            outside(name.as_deref())?
                .zip(reach)
                .into_iter()
                .try_fold(signal, |signal, (outside, reach)| signal.extended(outside, reach))
        };
        signal().map(Self).map_err(raised)
    }

    /// u at each of `x`.
    fn __call__<'py>(&self, py: Python<'py>, x: Places<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        x.as_array().map(|&x| self.0.at(x)).to_pyarray(py)
    }

    /// u′ at each of `x`.
    fn derivative<'py>(&self, py: Python<'py>, x: Places<'py>) -> Bound<'py, PyArrayDyn<f64>> {
        x.as_array().map(|&x| self.0.derivative_at(x)).to_pyarray(py)
    }
}

//! NumPy's arrays as the library's series, with no copy.

use std::ops::Range;
use std::sync::Arc;

use kernlearn::learn::Series;
use kernlearn::{Error, Result};
use numpy::PyReadonlyArray1;
use numpy::ndarray::{ArrayView1, Axis, Slice};
use pyo3::prelude::*;

use crate::host::Host;

#[derive(FromPyObject)]
pub enum Array<'py> {
    Double(PyReadonlyArray1<'py, f64>),
    Single(PyReadonlyArray1<'py, f32>),
}

#[derive(Clone)]
enum View<'a> {
    Double(ArrayView1<'a, f64>),
    Single(ArrayView1<'a, f32>),
}

/// `kernlearn._study.Column`.
#[derive(FromPyObject)]
pub struct Column<'py> {
    first: isize,
    samples: usize,
    segments: Vec<(usize, Array<'py>)>,
    fetch: Option<Py<PyAny>>,
}

/// A column that any thread can read.
#[derive(Clone)]
pub struct Track<'a> {
    pub first: isize,
    samples: usize,
    segments: Vec<(usize, View<'a>)>,
    fetch: Option<(Arc<Py<PyAny>>, Host)>,
}

impl Column<'_> {
    pub fn track(&self, py: Python<'_>, host: &Host) -> Track<'_> {
        let segments = self.segments.iter().map(|(start, array)| match array {
            Array::Double(array) => (*start, View::Double(array.as_array())),
            Array::Single(array) => (*start, View::Single(array.as_array())),
        });
        let fetch = self.fetch.as_ref().map(|fetch| (Arc::new(fetch.clone_ref(py)), host.clone()));
        Track { first: self.first, samples: self.samples, segments: segments.collect(), fetch }
    }
}

/// Appends up to `count` values from `start` on.
fn append<T: Copy + Into<f64>>(values: &mut Vec<f64>, view: &ArrayView1<'_, T>, start: usize, count: usize) {
    let part = view.slice_axis(Axis(0), Slice::from(start.min(view.len())..view.len().min(start + count)));
    match part.as_slice() {
        Some(part) => values.extend(part.iter().map(|&value| value.into())),
        None => values.extend(part.iter().map(|&value| value.into())),
    }
}

impl Series for Track<'_> {
    fn samples(&self) -> usize {
        self.samples
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        if let Some((fetch, host)) = self.fetch.as_ref().filter(|_| !samples.is_empty()) {
            let fetch = Arc::clone(fetch);
            return host.ask(move |py| {
                Ok(fetch
                    .bind(py)
                    .call1((samples.start, samples.end))?
                    .extract::<PyReadonlyArray1<'_, f64>>()?
                    .as_array()
                    .to_vec())
            });
        }
        let mut values = Vec::with_capacity(samples.len());
        for (start, view) in &self.segments {
            let left = samples.len() - values.len();
            match (view, (samples.start + values.len()).checked_sub(*start)) {
                (View::Double(view), Some(skipped)) => append(&mut values, view, skipped, left),
                (View::Single(view), Some(skipped)) => append(&mut values, view, skipped, left),
                (_, None) => break,
            }
        }
        if values.len() == samples.len() {
            Ok(values)
        } else {
            Err(Error::other(format!("the samples {samples:?} aren't at hand")))
        }
    }
}

use std::ops::Range;
use std::sync::Arc;

use kernlearn::learn::Series;

use crate::formats::Array;

/// One series of one run.
#[derive(Clone)]
pub struct Channel {
    pub name: String,
    /// What to call it if others have that name too.
    pub(super) fuller_name: String,
    /// The index of the option that named it, among those that name its kind.
    pub origin: usize,
    pub series: Arc<dyn Series>,
    /// The point of the run's grid at which it starts.
    pub first: isize,
}

impl Channel {
    pub fn points(&self) -> Range<isize> {
        self.first..self.first + self.series.samples() as isize
    }

    pub(super) fn values(&self) -> kernlearn::Result<Vec<f64>> {
        self.series.read(0..self.series.samples())
    }

    /// The values at `points`, with NaN where it has none.
    pub fn at(&self, points: Range<isize>) -> kernlearn::Result<Vec<f64>> {
        let [start, end] = [points.start, points.end]
            .map(|end| (end - self.first).clamp(0, self.series.samples() as isize) as usize);
        let mut values = vec![f64::NAN; (self.first - points.start).clamp(0, points.len() as isize) as usize];
        values.extend(self.series.read(start..end)?);
        values.resize(points.len(), f64::NAN);
        Ok(values)
    }

    pub(super) fn replace(&mut self, first: isize, values: Vec<f64>) {
        (self.first, self.series) = (first, Arc::new(values));
    }
}

/// A row of an array, which stays in its file.
pub(super) struct Stored {
    pub(super) array: Array,
    pub(super) row: usize,
}

impl Series for Stored {
    fn samples(&self) -> usize {
        self.array.columns()
    }

    fn read(&self, samples: Range<usize>) -> kernlearn::Result<Vec<f64>> {
        self.array.read(self.row, samples).map_err(kernlearn::Error::other)
    }
}

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::base::{Error, Result};
use crate::data::time::Scale;
use crate::learn::input::Series;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// An input.
    Input,
    /// Codes, of which each but 0 or a missing one becomes an input.
    Events,
    /// A control. With labels, its values number its levels from 1.
    Control,
    /// An instrument.
    Instrument,
    /// The derivative of an input.
    Derivative,
    /// A response.
    Response,
    /// The standard deviation of a response, up to a factor.
    Sigma,
    /// A population or a time at risk, for counts.
    Exposure,
    /// The number of trials, for successes.
    Trials,
}

/// Gives the name and the values of each other column of a table.
pub type Others<'a> = Arc<dyn Fn() -> Vec<(String, Vec<f64>)> + Send + Sync + 'a>;

/// A column of times.
#[derive(Clone)]
#[non_exhaustive]
pub struct Times<'a> {
    /// NaN marks a row without one.
    pub values: Arc<dyn Series + 'a>,
    /// What they count.
    pub scale: Scale,
    /// For dates that count in UTC: the days by which the zone of each is ahead. Days and months are those of that zone.
    pub zones: Option<Arc<dyn Series + 'a>>,
    /// Lets an error name the column that tells the rows of one time apart.
    pub others: Option<Others<'a>>,
}

impl<'a> Times<'a> {
    /// Times on any scale.
    pub fn new(values: impl Series + 'a, scale: Scale) -> Self {
        Self { values: Arc::new(values), scale, zones: None, others: None }
    }

    /// Times that are plain numbers.
    pub fn numbers(values: impl Series + 'a) -> Self {
        Self::new(values, Scale::Numbers)
    }

    /// Some of the times, on `scale`. `name` serves in the error.
    pub(super) fn read(&self, rows: Range<usize>, scale: Scale, name: &str) -> Result<Vec<f64>> {
        let Some((factor, shift)) = self.scale.conversion(scale) else {
            let cause =
                format!("the times of {name} can't be matched with the others, as only some are dates");
            return Err(Error::unusable(cause, "write all alike, or ignore them with `step`"));
        };
        let mut values = self.values.read(rows)?;
        values.iter_mut().for_each(|time| *time = *time * factor + shift);
        Ok(values)
    }
}

/// One series of one run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Column<'a> {
    /// What it holds.
    pub kind: Kind,
    /// Its name.
    pub name: String,
    /// What to call it if others have that name too.
    pub fuller_name: String,
    /// A number of the caller's, such as that of the option that named it. The inputs of a column of events share its number.
    pub origin: usize,
    /// Its values.
    pub series: Arc<dyn Series + 'a>,
    /// The point of the run's grid at which it starts, once it is placed.
    pub first: isize,
    /// The time of each value, until it is placed.
    pub times: Option<Times<'a>>,
    /// The name of each code or level, from 1 on.
    pub labels: Vec<String>,
    /// How long each event lasts, in the units of its times.
    pub durations: Option<Arc<dyn Series + 'a>>,
    /// For a long table: the run of each row, numbered from 1, and the name of each run.
    pub groups: Option<(Arc<dyn Series + 'a>, Vec<String>)>,
    /// Once a response is placed: its [shifts](crate::learn::Response::shifts), if it is used at its own times.
    pub shifts: Option<Arc<dyn Series + 'a>>,
    pub(super) is_list: bool,
}

impl<'a> Column<'a> {
    /// A column without times.
    pub fn new(kind: Kind, name: impl Into<String>, series: impl Series + 'a) -> Self {
        let name = name.into();
        Self {
            kind,
            fuller_name: name.clone(),
            name,
            origin: 0,
            series: Arc::new(series),
            first: 0,
            times: None,
            labels: Vec::new(),
            durations: None,
            groups: None,
            shifts: None,
            is_list: false,
        }
    }

    /// An input or a response that is a list of the `times` of events, such as spikes. They are counted into the grid.
    pub fn of_events(kind: Kind, name: impl Into<String>, times: Times<'a>) -> Self {
        Self { is_list: true, ..Self::new(kind, name, vec![1.0; times.values.samples()]).times(times) }
    }

    /// Gives the time of each value.
    #[must_use]
    pub fn times(self, times: Times<'a>) -> Self {
        Self { times: Some(times), ..self }
    }

    /// The points of the grid that it covers.
    pub fn points(&self) -> Range<isize> {
        self.first..self.first + self.series.samples() as isize
    }

    /// The values at `points`, with NaN where it has none.
    ///
    /// # Errors
    /// If the series can't be read.
    pub fn at(&self, points: Range<isize>) -> Result<Vec<f64>> {
        let [start, end] = [points.start, points.end]
            .map(|end| (end - self.first).clamp(0, self.series.samples() as isize) as usize);
        let mut values = vec![f64::NAN; (self.first - points.start).clamp(0, points.len() as isize) as usize];
        values.extend(self.series.read(start..end)?);
        values.resize(points.len(), f64::NAN);
        Ok(values)
    }

    pub(super) fn values(&self) -> Result<Vec<f64>> {
        self.series.read(0..self.series.samples())
    }

    pub(super) fn replace(&mut self, first: isize, values: Vec<f64>) {
        (self.first, self.series) = (first, Arc::new(values));
    }

    /// The same column, with each value put through `change` as it is read.
    pub(super) fn mapped(&self, change: impl Fn(f64) -> f64 + Send + Sync + 'a) -> Self {
        Self { series: Arc::new(Mapped(Arc::clone(&self.series), change)), ..self.clone() }
    }

    pub(super) fn is_measured(&self) -> bool {
        matches!(self.kind, Kind::Response | Kind::Sigma)
    }
}

struct Mapped<'a, F>(Arc<dyn Series + 'a>, F);

impl<F: Fn(f64) -> f64 + Send + Sync> Series for Mapped<'_, F> {
    fn samples(&self) -> usize {
        self.0.samples()
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        Ok(self.0.read(samples)?.into_iter().map(&self.1).collect())
    }
}

/// The rows of a series, in pieces of modest size.
pub(super) fn pieces(samples: usize) -> impl Iterator<Item = Range<usize>> {
    (0..samples).step_by(1 << 16).map(move |start| start..samples.min(start + (1 << 16)))
}

impl fmt::Debug for Times<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Times").field("scale", &self.scale).finish_non_exhaustive()
    }
}

impl fmt::Debug for Column<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Column")
            .field("kind", &self.kind)
            .field("name", &self.name)
            .field("points", &self.points())
            .finish_non_exhaustive()
    }
}

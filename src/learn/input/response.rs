use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Scalar;

use super::family::Family;
use super::series::{Series, Track};
use crate::base::vector::{quantile, zip_with};
use crate::base::{Error, Result};
use crate::passes::problem::Record;

/// What was measured, in each run. NaN marks a missing value, so a response may be sparse.
#[derive(Clone)]
pub struct Response<'a> {
    pub(crate) name: String,
    pub(crate) runs: Vec<Run<'a>>,
    pub(crate) is_averaged: bool,
    pub(crate) family: Family,
}

#[derive(Clone)]
pub(crate) struct Run<'a> {
    pub(crate) values: Track<'a>,
    sigma: Option<Track<'a>>,
    /// How many steps after its point each value was measured.
    pub(crate) shifts: Option<Track<'a>>,
    /// Where the rows of a record lie, if that is on a line.
    pub(crate) points: Option<&'a [f64]>,
}

impl<'a> Response<'a> {
    /// A response with no runs yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), runs: Vec::new(), is_averaged: false, family: Family::Gaussian }
    }

    /// The responses of `records`, a run each, with their weights. It goes with [`Term::recorded`](super::Term::recorded).
    pub fn recorded<I: 'a, P: 'static, T: Scalar>(
        name: impl Into<String>,
        records: impl IntoIterator<Item = &'a Record<I, P, T>>,
    ) -> Self {
        records.into_iter().fold(Self::new(name), |response, record| {
            let mut response = response.run(record.response());
            if let Some(weights) = record.weights() {
                response = response.sigma(
                    weights
                        .iter()
                        .map(|&weight| if weight > 0.0 { weight.sqrt().recip() } else { f64::NAN })
                        .collect::<Vec<_>>(),
                );
            }
            let points = record.any_points().downcast_ref::<Vec<f64>>();
            response.runs.last_mut().into_iter().for_each(|run| {
                run.points = points.map(Vec::as_slice).filter(|points| points.is_sorted_by(|a, b| a < b))
            });
            response
        })
    }

    /// Adds the next run, which starts at point 0 of that run's grid.
    #[must_use]
    pub fn run(self, values: impl Series + 'a) -> Self {
        self.run_from(0, values)
    }

    /// Adds the next run, which starts at the point `first`.
    #[must_use]
    pub fn run_from(mut self, first: isize, values: impl Series + 'a) -> Self {
        self.runs.push(Run {
            values: Track { series: Arc::new(values), first },
            sigma: None,
            shifts: None,
            points: None,
        });
        self
    }

    /// The standard deviation, up to a factor, of each value of the run that was added last.
    #[must_use]
    pub fn sigma(mut self, sigma: impl Series + 'a) -> Self {
        if let Some(run) = self.runs.last_mut() {
            run.sigma = Some(Track { series: Arc::new(sigma), first: run.values.first });
        }
        self
    }

    /// For each value of the run that was added last, the share of a step by which it was measured after its point, from −1 to 1.
    /// The model is read there, on the line to the neighbouring point.
    #[must_use]
    #[doc(hidden)]
    pub fn shifts(mut self, shifts: impl Series + 'a) -> Self {
        if let Some(run) = self.runs.last_mut() {
            run.shifts = Some(Track { series: Arc::new(shifts), first: run.values.first });
        }
        self
    }

    /// Says that each value is the mean over the points since the value before, as a weekly mean of days is.
    #[must_use]
    pub fn averaged(self) -> Self {
        Self { is_averaged: true, ..self }
    }

    /// Says that the values are counts or successes. The kernels are then on the scale of that family's link.
    #[must_use]
    pub fn family(self, family: Family) -> Self {
        Self { family, ..self }
    }

    /// The points that each value among `rows` is the mean over.
    pub(crate) fn periods(&self, run: usize, rows: Range<isize>) -> Result<Vec<Range<isize>>> {
        let all = self.runs[run].values.points();
        let periods = periods(all.start, &self.read(run, all)?);
        Ok(periods.into_iter().filter(|period| rows.contains(&(period.end - 1))).collect())
    }

    pub(crate) fn has_sigma(&self) -> bool {
        self.runs.iter().any(|run| run.sigma.is_some())
    }

    pub(crate) fn has_shifts(&self) -> bool {
        self.runs.iter().any(|run| run.shifts.is_some())
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_averaged && self.family.has_link() {
            return Err(Error::WrongCall {
                advice: "`family` takes a count for each step, and no total or mean over several; give the inputs on the counts' own `step`",
            });
        }
        if self.has_shifts() && (self.is_averaged || self.runs.iter().any(|run| run.points.is_some())) {
            return Err(Error::Mismatch(format!(
                "{} has shifts, which neither a mean over a period nor a record's own points can have",
                self.name
            )));
        }
        let fits = |run: &Run<'_>| {
            run.sigma.iter().chain(&run.shifts).all(|own| own.points() == run.values.points())
        };
        if self.runs.iter().all(fits) {
            Ok(())
        } else {
            Err(Error::Mismatch(format!("{} and its sigma or shifts must be equally long", self.name)))
        }
    }

    pub(crate) fn read(&self, run: usize, rows: Range<isize>) -> Result<Vec<f64>> {
        self.runs[run].values.read(rows, None, &self.name)
    }

    /// 1/σ, or NaN, where the `values` of these rows aren't missing.
    pub(crate) fn scales(&self, run: usize, rows: Range<isize>, values: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(sigma) = &self.runs[run].sigma else { return Ok(None) };
        let sigma = sigma.read(rows.clone(), None, "sigma")?;
        if let Some(row) = (0..values.len()).find(|&row| sigma[row] <= 0.0 && !values[row].is_nan()) {
            let cause = format!(
                "the sigma of {} is {} at sample {}",
                self.name,
                sigma[row],
                rows.start - self.runs[run].values.first + row as isize
            );
            return Err(Error::unusable(
                cause,
                "each must be positive, or missing to leave its row out; for counts, use `noise=counts`",
            ));
        }
        Ok(Some(sigma.iter().map(|sigma| sigma.recip()).collect()))
    }

    /// Tells a run from others by its extent and some of its values, so that its parts find each other.
    pub(crate) fn fingerprint(&self, run: usize) -> Result<u64> {
        const READ: isize = 256;
        let rows = self.runs[run].values.points();
        let mut hasher = crc32fast::Hasher::new();
        for start in [rows.start, rows.start.midpoint(rows.end), rows.end - READ] {
            crate::passes::residual::present(&self.read(run, start..start + READ)?)
                .iter()
                .for_each(|value| hasher.update(&value.to_le_bytes()));
        }
        Ok((rows.len() as u64) << 32 | u64::from(hasher.finalize()))
    }

    /// The usual distance between the points of records, if they aren't all evenly spaced.
    pub(crate) fn uneven_spacing(&self) -> Option<f64> {
        let each = self.runs.iter().map(|run| {
            run.points
                .filter(|points| points.len() > 1)
                .map(|points| zip_with(&points[1..], points, |next, x| next - x))
        });
        let gaps = each.collect::<Option<Vec<_>>>()?;
        let is_even = |gaps: &Vec<f64>| gaps.iter().all(|gap| (gap / gaps[0] - 1.0).abs() < 0.01);
        (!gaps.iter().all(is_even)).then(|| quantile(&gaps.concat(), 0.5))
    }
}

impl fmt::Debug for Response<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Response").field("name", &self.name).field("runs", &self.runs.len()).finish()
    }
}

/// For each value that is present, the points since the one before. The first period, and any that is far
/// longer than is usual, as after a missing value, is given the usual length.
pub(crate) fn periods(first: isize, values: &[f64]) -> Vec<Range<isize>> {
    let ends: Vec<f64> =
        (first + 1..).zip(values).filter(|(_, value)| !value.is_nan()).map(|(end, _)| end as f64).collect();
    let lengths = zip_with(ends.get(1..).unwrap_or_default(), &ends, |next, own| next - own);
    let usual = if lengths.is_empty() { 1.0 } else { quantile(&lengths, 0.5) };
    let is_regular = lengths.iter().filter(|&&length| (length / usual - 1.0).abs() < 0.15).count() * 4
        >= 3 * lengths.len();
    let lengths = std::iter::once(usual).chain(
        lengths.into_iter().map(|length| if is_regular && length > 1.7 * usual { usual } else { length }),
    );
    ends.iter().zip(lengths).map(|(&end, length)| (end - length) as isize..end as isize).collect()
}

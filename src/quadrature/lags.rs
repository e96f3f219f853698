use std::ops::RangeInclusive;

use super::Grid;
use crate::base::text::Figure;
use crate::base::{Error, Result, Warning, positive};

/// A support in whole steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lags {
    pub(crate) first: isize,
    pub(crate) last: isize,
}

impl Lags {
    /// Rounds the ends to the grid, with a warning unless they lie on it.
    pub(crate) fn on(support: RangeInclusive<f64>, step: f64, warnings: &mut Vec<Warning>) -> Result<Self> {
        let ((start, end), step) = (support.into_inner(), positive("step", step)?);
        let written = |start: String, end: String| if start == "0" { end } else { format!("{start}..{end}") };
        let given = written(start.to_string(), end.to_string());
        let [first, last] = [start, end].map(|end| (end / step).round());
        if !(last - first >= 1.0 && first.abs().max(last.abs()) < 1e17) {
            let given = format!("{given}, which is shorter than the step, {}", Figure(step));
            return Err(Error::invalid_option("support", given, "finite, and in the units of the step"));
        }
        let is_off = |end: f64, steps: f64| (end / step - steps).abs() > 1e-9 * steps.abs() + 1e-4;
        if is_off(start, first) || is_off(end, last) {
            let rounded = written(Figure(first * step).to_string(), Figure(last * step).to_string());
            warnings.push(Warning::Other(format!(
                "The support {given} is off the grid, and was rounded to {rounded}."
            )));
        }
        Ok(Self { first: first as isize, last: last as isize })
    }

    pub(crate) fn steps(self) -> usize {
        self.last.abs_diff(self.first)
    }

    /// A node at each lag, of weight `step`.
    pub(crate) fn grid(self, step: f64) -> Result<Grid> {
        Grid::check_size(self.steps() + 1)?;
        let nodes: Vec<f64> = (self.first..=self.last).map(|lag| lag as f64 * step).collect();
        Grid::new(nodes, vec![step; self.steps() + 1])
    }

    /// The lags that `grid` reaches.
    pub(crate) fn of(grid: &Grid, step: f64) -> Self {
        let lag = |s: &f64| (s / step).round() as isize;
        Self { first: lag(grid.support().start()), last: lag(grid.support().end()) }
    }

    pub(crate) fn support(self, step: f64) -> RangeInclusive<f64> {
        self.first as f64 * step..=self.last as f64 * step
    }
}

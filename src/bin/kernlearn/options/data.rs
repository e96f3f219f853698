use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::{Args, ValueEnum};
use kernlearn::files::{Hints, Location, Reader, Role};
use kernlearn::method::Method;
use kernlearn::prelude::*;
use kernlearn::synthetic::Example;

use super::files::FileOptions;
use super::support::Support;
use super::values::{count, positive, spelling};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum OperatorName {
    /// g = u(x − s): an impulse response
    #[default]
    Integral,
    /// g = u(x + s) + u(x − s) − 2u(x): nonlocal diffusion or peridynamics
    Nonlocal,
    /// g = ∂x[u(x − s) u(x)] − ∂x[u(x + s) u(x)]: an interaction law
    Aggregation,
}

impl OperatorName {
    pub fn example(self) -> Example {
        match self {
            Self::Integral => Example::Integral,
            Self::Nonlocal => Example::Nonlocal,
            Self::Aggregation => Example::Aggregation,
        }
    }

    pub fn operator(self) -> &'static dyn Operator<Input = Signal, Point = f64> {
        self.example().operator()
    }
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum QuadratureName {
    Right,
    Left,
    Trapezoid,
    Simpson,
    Midpoint,
    Gauss,
    /// Cubic B-splines, summed over each sample
    Splines,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum OutsideName {
    /// Zero, as before a pulse
    Zero,
    /// Its end values, as in a step test from rest
    Hold,
    /// The record again
    Periodic,
}

impl From<OutsideName> for Outside {
    fn from(name: OutsideName) -> Self {
        match name {
            OutsideName::Zero => Self::Zero,
            OutsideName::Hold => Self::Hold,
            OutsideName::Periodic => Self::Periodic,
        }
    }
}

/// Where the records are.
#[derive(Debug, Args)]
#[command(next_help_heading = "Data")]
pub struct SeriesOptions {
    /// The input u: FILE, or FILE:NAME for a column (its header or number) or a variable
    #[arg(long, value_name = "SOURCE")]
    pub input: Option<Location>,
    /// The response f
    #[arg(long, value_name = "SOURCE")]
    pub response: Option<Location>,
    /// u′ for the aggregation operator [default: fourth-order differences of u]
    #[arg(long, value_name = "SOURCE")]
    pub derivative: Option<Location>,
    /// In place of --input: a ready matrix g, with a row for each response
    #[arg(long, value_name = "SOURCE", conflicts_with_all = ["input", "derivative", "time", "response_offset", "outside"])]
    pub design: Option<Location>,
    /// The spacing of the samples [default: 1, or the model's]
    #[arg(long, value_name = "H", value_parser = positive)]
    pub step: Option<f64>,
    /// In place of --step: a column of times, or of dates counted in days; gaps become missing values
    #[arg(long, value_name = "SOURCE", conflicts_with = "step")]
    pub time: Option<Location>,
    /// Response sample 0 sits at input sample K [default: by the files' dates, or centred]
    #[arg(long, value_name = "K", requires = "response")]
    pub response_offset: Option<i32>,
    /// What the input is outside its record [default: unknown, so such rows are dropped]
    #[arg(long)]
    pub outside: Option<OutsideName>,
}

impl SeriesOptions {
    fn sources(&self) -> Vec<&Location> {
        [&self.input, &self.response, &self.derivative, &self.design, &self.time]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn paths(&self) -> Vec<&Path> {
        self.sources().into_iter().map(Location::path).collect()
    }

    pub fn reader<'a>(&'a self, hints: &'a Hints) -> Reader<'a> {
        let role = |location: &Location| {
            if self.time.as_ref() == Some(location) { Role::Times } else { Role::Numbers }
        };
        let mut planned: Vec<_> =
            self.sources().into_iter().map(|location| (location.clone(), role(location))).collect();
        let [input, response] =
            [&self.input, &self.response].map(|location| location.as_ref().map(Location::table));
        planned.extend(input.clone().map(|table| (table, Role::Glance)));
        if let Some((input, response)) = input.zip(response).filter(|(input, response)| input != response) {
            planned.extend([(input, Role::Clock), (response, Role::Clock)]);
        }
        Reader::new(hints, planned, self.design.as_ref())
    }
}

/// The records, and the problem that they pose.
#[derive(Debug, Args)]
#[command(next_help_heading = "Data")]
pub struct DataOptions {
    /// What the kernel acts through [default: integral]
    #[arg(long, conflicts_with = "design")]
    pub operator: Option<OperatorName>,
    #[command(flatten)]
    pub series: SeriesOptions,
    /// The kernel lives on [0, S], or with A..B on [A, B], in the units of the step
    #[arg(long, value_name = "S", allow_hyphen_values = true, conflicts_with = "design")]
    pub support: Option<Support>,
    /// The rule for the integral over s [default: trapezoid for integral, else right]
    #[arg(long, conflicts_with = "design")]
    quadrature: Option<QuadratureName>,
    /// Use N cells, coarser than the grid: of hat functions, or of --quadrature if that is given
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "design")]
    nodes: Option<usize>,
    /// Also fit a constant
    #[arg(long)]
    pub intercept: bool,
    /// In place of all of these: a file from `summarize` or `merge`
    #[arg(long, value_name = "PART", conflicts_with_all = [
        "operator", "input", "response", "derivative", "design", "step", "time", "response_offset", "support",
        "quadrature", "nodes", "intercept", "outside", "transpose", "delimiter", "decimal", "header", "index",
    ])]
    pub moments: Option<PathBuf>,
    #[command(flatten)]
    pub hints: FileOptions,
}

impl DataOptions {
    pub fn paths(&self) -> Vec<&Path> {
        self.series.paths().into_iter().chain(self.moments.as_deref()).collect()
    }

    /// The choices that make the grid.
    pub fn method(&self) -> Method {
        let mut method = Method::default();
        (method.operator, method.quadrature, method.nodes) =
            (self.operator.as_ref().map(spelling), self.quadrature.as_ref().map(spelling), self.nodes);
        method
    }
}

/// The Kth of N equal shares of the responses.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    index: usize,
    count: usize,
}

impl Part {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// Its index, counted from 0, and the number of parts.
    pub fn among(self) -> (usize, usize) {
        (self.index - 1, self.count)
    }

    pub fn of(self, total: usize) -> Range<usize> {
        let edge = |index: usize| (total as u128 * index as u128 / self.count as u128) as usize;
        edge(self.index - 1)..edge(self.index)
    }
}

impl FromStr for Part {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let part = text
            .split_once('/')
            .and_then(|(index, of)| Some(Self { index: count(index).ok()?, count: count(of).ok()? }));
        part.filter(|part| part.index <= part.count)
            .ok_or_else(|| "it must be K/N, with K from 1 to N".into())
    }
}

//! The kinds of term that a user can give.

use crate::base::text::Figure;
use crate::base::{Error, Result, positive};
use crate::model::control::MOST_HARMONICS;

/// What a user's term is for, as a moment file records it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Role {
    /// An input, whose columns are the nodes of its kernel.
    #[default]
    Kernel,
    /// A cause that acts at once. One with `levels` has a column for each but the first.
    Control { levels: Vec<String> },
    /// A cosine and a sine for each harmonic of a period.
    Season { period: f64, is_dated: bool },
    /// Its lags enter no prediction. The other columns are projected on them.
    Instrument,
}

impl Role {
    /// Whether each column is a series of its own, and not a lag of one series.
    pub(crate) fn is_table(&self) -> bool {
        !matches!(self, Self::Kernel | Self::Instrument)
    }
}

pub(crate) fn season_name(period: f64) -> String {
    format!("the season of period {}", Figure(period))
}

/// The periods whose seasons a model has.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Seasons {
    /// A day, a week and a year, where there are dates and the evidence wants them.
    #[default]
    Auto,
    /// Just these, in units of time. An empty list means none.
    Periods(Vec<f64>),
}

/// Whether the offset may wander slowly.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Baseline {
    /// It may, where the evidence wants that.
    #[default]
    Auto,
    /// It is one constant for each run.
    Constant,
}

/// How many harmonics of a `period` points that are `step` apart can show.
pub(crate) fn harmonics(period: f64, step: f64) -> Result<usize> {
    match ((positive("season", period)? / step / 2.0 + 1e-3) as usize).min(MOST_HARMONICS) {
        0 => Err(Error::invalid_option("season", period, "at least two steps, in units of time")),
        count => Ok(count),
    }
}

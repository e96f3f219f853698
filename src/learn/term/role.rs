//! The parts that a term can play in a model.

use crate::base::text::Figure;

/// What a term is for. That decides its prior, and its part of the result.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Role {
    /// An input, whose columns are the nodes of its kernel.
    #[default]
    Kernel,
    /// A cause that acts at once. One with `levels` has a column for each but the first.
    Control { levels: Vec<String> },
    /// A cosine and a sine for each harmonic of a period.
    Season { period: f64, is_dated: bool },
    /// A slope and some slow cosines for each run.
    Baseline,
    /// The effect of the input with this index past its kernel's support.
    Tail { of: usize },
    /// Its lags enter no prediction. The other columns are projected on them.
    Instrument,
    /// The parameters of a nonlinear stage, in the linearised model.
    Curve,
}

impl Role {
    /// Whether it is fitted only to keep the other terms right, and enters no prediction.
    pub(crate) fn is_nuisance(&self) -> bool {
        matches!(self, Self::Baseline | Self::Tail { .. })
    }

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

//! What a kind of term may look at when it makes its terms.

use std::ops::Range;
use std::sync::Arc;

use super::contract::{Part, Terms};
use super::kernel::Kernel;
use crate::base::{Engine, Result};
use crate::learn::errors::{Filter, Noise};
use crate::learn::input::{Baseline, DataSet, Seasons, Specification};
use crate::learn::rows::{Columns, Rows, Trace};

/// Makes the columns that the numbers of a code stand for.
pub(super) type Decode = for<'a> fn(&[f64], &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>>;

/// A kind of term. Its terms are made anew in each round of the fit.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) make: for<'a> fn(&Context<'a, '_>) -> Result<Terms<'a>>,
    /// For the terms that have a code.
    pub(super) decode: Option<Decode>,
}

/// What the user says of the model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) noise: Noise,
    pub(crate) without_intercept: bool,
    pub(crate) seasons: Seasons,
    pub(crate) baseline: Baseline,
    /// The inputs that get an effect by value and lag, each with the value that it counts from.
    pub(crate) surfaces: Vec<(String, f64)>,
    /// Whether the result has each term's part of every row.
    pub(crate) keeps_rows: bool,
}

pub(crate) struct Context<'a, 'b> {
    pub(crate) specifications: &'b [Specification],
    /// Unless the data are a digest.
    pub(crate) data: Option<&'a DataSet<'a>>,
    /// Unless the rows are only to be summed.
    pub(crate) rows: Option<&'b Rows<'a>>,
    pub(crate) options: &'b Options,
    pub(crate) kernels: &'b [Arc<Kernel<'a>>],
    /// From the second round on.
    pub(crate) progress: Option<&'b Progress<'b>>,
    pub(crate) engine: &'b Engine,
}

/// The fit of the round before.
pub(crate) struct Progress<'b> {
    /// For each kernel, lists of taps whose squares add up to its mean square under the posterior. The first is its mean.
    pub(crate) taps: Vec<Vec<Vec<f64>>>,
    pub(crate) response_std: f64,
    /// That of the noise's innovations.
    pub(crate) noise_std: f64,
    pub(crate) traces: &'b [Trace],
    pub(crate) filter: &'b Filter,
    /// Of the terms beside the kernels.
    pub(crate) parts: &'b [Part],
    /// The ringings that the kernels give up to terms of their own.
    pub(crate) modes: &'b [Mode],
}

/// A ringing, in steps of the input.
#[derive(Clone, Copy)]
pub(crate) struct Mode {
    /// The place of its kernel in the fit.
    pub(crate) kernel: usize,
    pub(crate) onset: usize,
    pub(crate) decay: f64,
    pub(crate) frequency: f64,
}

impl<'a, 'b> Context<'a, 'b> {
    /// The rows, if they follow each other in even steps of time.
    pub(super) fn rows_in_time(&self) -> Option<&'b Rows<'a>> {
        self.rows.filter(|rows| self.specifications[0].along_lags && !rows.data.is_listed())
    }

    /// The rows that each run spans, if its offset may change over them.
    pub(super) fn spans_that_may_drift(&self) -> Option<Vec<Range<isize>>> {
        let may_drift = self.options.baseline == Baseline::Auto && !self.options.without_intercept;
        self.rows_in_time().filter(|_| may_drift).map(Rows::spans)
    }
}

//! What the model asks of a term.

use std::sync::Arc;

use super::input::Input;
use crate::base::Error;
use crate::learn::result::{Bends, Outcome};
use crate::learn::rows::{Code, Columns};
use crate::model::component::Component;
use crate::model::control::CLEAR_EVIDENCE;
use crate::model::{Axis, Merit, Tie};

/// Columns with a prior. Its sizes count in deviations of the response, for columns of about 1.
pub(crate) trait Term: Columns {
    /// It tells the term from the others, from one round of the fit to the next.
    fn name(&self) -> String;

    fn prior(&self) -> Vec<Component>;

    /// Set where a kernel's prior adds to this term's.
    fn tie(&self) -> Option<Tie> {
        None
    }

    /// The coordinates of the columns.
    fn axis(&self) -> Arc<Axis> {
        Arc::new(Axis::of_count(self.size()))
    }

    /// What these `coefficients` add to a kernel, if the term is a part of one. Those that aren't given count as 0.
    fn taps(&self, _coefficients: &[f64]) -> Option<Taps> {
        None
    }

    /// What these `coefficients` make of an input's values, if the term is a surface.
    fn bends(&self, _coefficients: &[f64]) -> Option<Bends> {
        None
    }

    /// Adds the term to the result.
    fn report(&self, _part: &Part, _report: &mut Report<'_>) {}

    /// A prior that leaves the term free to take all that it shares with one of the `inputs`, if it shares anything.
    fn cautious_prior(&self, _inputs: &[&Input]) -> Option<Vec<Component>> {
        None
    }

    /// Whether the user gave it. Its columns then have units of their own, and it is never left out.
    fn is_given(&self) -> bool {
        false
    }

    /// Whether only some rows tell of it, so that a held-out fold can't be predicted without its own coefficients.
    fn is_local(&self) -> bool {
        false
    }

    /// Whether it is an effect of the inputs, which a curve after the kernels acts on too.
    fn is_inside_curves(&self) -> bool {
        false
    }

    /// Whether it can take up what a kernel does at lags that its support lacks.
    fn may_stand_for_a_kernel(&self) -> bool {
        false
    }

    /// Whether it takes the place of the free offsets.
    fn is_offset(&self) -> bool {
        false
    }

    /// Whether the other columns are projected on it, and it enters no prediction.
    fn is_instrument(&self) -> bool {
        false
    }

    /// Whether a result lists what it adds to the response. Otherwise that goes with the rest.
    fn is_shown(&self, part: &Part) -> bool {
        (self.is_given() || part.is_clear()) && !self.is_instrument()
    }

    /// The mean of its coefficients' prior, in the user's units.
    fn prior_mean(&self) -> f64 {
        0.0
    }
}

/// A term's part of a kernel.
pub(crate) struct Taps {
    /// The kernel's place in the fit.
    pub(crate) kernel: usize,
    /// How many of the term's first columns make it.
    pub(crate) columns: usize,
    /// At every lag.
    pub(crate) values: Vec<f64>,
}

pub(super) fn no_rows() -> Error {
    Error::Unsupported("this takes the rows themselves, which moments don't keep".into())
}

pub(crate) type Terms<'a> = Vec<Arc<dyn Term + 'a>>;

/// What a fit says of one term, in the user's units.
#[derive(Clone, Default)]
pub(crate) struct Part {
    pub(crate) name: String,
    pub(crate) code: Option<Code>,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) deviations: Vec<f64>,
    pub(crate) merit: Merit,
}

impl Part {
    pub(crate) fn of(term: &dyn Term, coefficients: &[f64], deviations: &[f64], merit: Merit) -> Self {
        Self {
            name: term.name(),
            code: term.code(),
            coefficients: coefficients.into(),
            deviations: deviations.into(),
            merit,
        }
    }

    /// Whether the data clearly call for the term.
    pub(crate) fn is_clear(&self) -> bool {
        self.merit.evidence > CLEAR_EVIDENCE
    }
}

/// The result as it is being made, and what one term adds to the rows.
pub(crate) struct Report<'a> {
    pub(crate) outcome: &'a mut Outcome,
    pub(crate) notes: &'a mut Vec<String>,
    /// The mean of each of the term's columns, or 0 where there is no offset to take it up.
    pub(crate) means: Vec<f64>,
    /// The mean of what it adds, in each run and in all, likewise.
    pub(crate) run_levels: Vec<f64>,
    pub(crate) level: f64,
    /// The deviation of what it adds about those, and its share of the response's variance.
    pub(crate) std: f64,
    pub(crate) explained: f64,
}

impl Report<'_> {
    /// For a term that predictions go on with: its mean over all rows becomes a part of every offset.
    pub(crate) fn centre(&mut self) {
        self.run_levels.fill(self.level);
        self.centre_each_run();
    }

    /// For a term that predictions leave out: its mean in each run becomes a part of that run's offset.
    pub(crate) fn centre_each_run(&mut self) {
        self.outcome.offsets.iter_mut().zip(&self.run_levels).for_each(|(offset, level)| *offset += level);
        self.outcome.offset += self.level;
    }

    /// Predictions leave the term out, so their intervals must take it in.
    pub(crate) fn leave_to_intervals(&mut self) {
        self.centre_each_run();
        self.outcome.unpredicted_std = self.outcome.unpredicted_std.hypot(self.std);
    }
}

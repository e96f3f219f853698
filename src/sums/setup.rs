use std::fmt;

use crate::base::text::is_same_name;
use crate::base::{Error, Result};
use crate::quadrature::Grid;

/// What a set of rows was made with.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    pub(crate) operator: String,
    pub(crate) grid: Grid,
    pub(crate) intercept: bool,
    /// The spacing of the inputs' samples, which a saved model predicts with.
    pub(crate) step: Option<f64>,
}

impl Setup {
    pub(crate) fn matches(&self, other: &Self) -> bool {
        is_same_name(&self.operator, &other.operator)
            && self.intercept == other.intercept
            && self.grid.matches(&other.grid)
    }

    /// Checks that rows of the two can be summed.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<()> {
        if !self.matches(other) {
            return Err(Error::Mismatch(format!(
                "moments of {self} can't be merged with those of {other}; make both with the same options"
            )));
        }
        // The fuller name, so that a later merge can still tell the operators apart.
        if other.operator.len() > self.operator.len() {
            self.operator.clone_from(&other.operator);
        }
        other.step.into_iter().for_each(|step| self.note_step(step));
        Ok(())
    }

    /// Keeps the finest step seen.
    pub(crate) fn note_step(&mut self, step: f64) {
        self.step = Some(self.step.map_or(step, |finest| finest.min(step)));
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { operator, grid, .. } = self;
        let (node, weight) = (grid.nodes()[0], grid.weights()[0]);
        let intercept = if self.intercept { "with" } else { "without" };
        write!(
            out,
            "the {operator} operator ({grid}, the first at {node} with weight {weight}, {intercept} intercept)"
        )
    }
}

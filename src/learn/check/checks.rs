//! The residuals of a fit, and the order in which they are questioned.

use super::residuals::{bend, drifts};
use crate::base::{Result, Warning};
use crate::learn::errors::Filter;
use crate::learn::rows::{Rows, Trace};
use crate::learn::{result, term};
use crate::model::control::PANEL_TIMES;

pub(crate) struct Checks<'a, 'b> {
    pub(crate) rows: &'b Rows<'a>,
    /// Each as it was fitted, and as it is shown.
    pub(crate) kernels: Vec<(&'b term::Kernel<'a>, &'b result::Kernel)>,
    /// Their `others` are what each term makes, the kernels first.
    pub(crate) traces: &'b [Trace],
    /// The places of the terms that wander slowly.
    pub(crate) baselines: Vec<usize>,
    pub(crate) filter: &'b Filter,
}

impl Checks<'_, '_> {
    /// With `seeks_curves`, a bend is looked for too.
    pub(crate) fn warnings(&self, has_instruments: bool, seeks_curves: bool) -> Result<Vec<Warning>> {
        let mut warnings = if has_instruments { Vec::new() } else { self.leads()? };
        // Under feedback the prediction holds the noise, and any test against it would mislead.
        let is_open_loop = warnings.is_empty() && !has_instruments;
        warnings.extend(drifts(self.traces).then_some(Warning::Drift));
        let shared = self
            .rows
            .data
            .shifts
            .as_ref()
            .map(|shifts| term::SharedTimes::of(shifts, self.traces, self.filter));
        warnings.extend(shared.filter(term::SharedTimes::are_too_many).map(|_| Warning::Reading {
            finding: format!(
                "The runs move together in a way that no input explains, at over {PANEL_TIMES} times, which is too many for a common effect at each. The intervals may be too narrow, and the kernels biased."
            ),
            advice: "Give what they share as a `control`, or use fewer times.",
        }));
        if is_open_loop {
            let mut found = None;
            if seeks_curves {
                found = bend(self.traces, self.filter)
                    .map_or_else(|| self.bends_before(), |bend| Ok(Some(bend)))?;
            }
            warnings.extend(found.or_else(|| self.changing_gain()));
        }
        Ok(warnings)
    }
}

//! What is common to all runs of a panel at each time, as two-way fixed effects have it. The evidence sets its size.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use crate::base::Result;
use crate::learn::errors::Filter;
use crate::learn::input::DataSet;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::{Code, Columns, Trace};
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{CLEAR_EVIDENCE, NUISANCE_SIZE, PANEL_TIMES};

pub(super) const KIND: Kind = Kind { name: "common", make, decode: Some(decode) };

struct Common {
    /// For each run, the point of the first run at which its own point 0 lies.
    shifts: Vec<isize>,
    /// The points of the first run that have a column, in order.
    times: Vec<isize>,
}

/// The times at which several runs have a residual, and whether those clearly move together.
pub(crate) struct SharedTimes {
    times: Vec<isize>,
    move_together: bool,
}

impl SharedTimes {
    /// By a score test for a variance that the runs share. Each product of two residuals stands for its own variance.
    pub(crate) fn of(shifts: &[isize], traces: &[Trace], filter: &Filter) -> Self {
        let mut sums: BTreeMap<isize, [f64; 4]> = BTreeMap::new();
        for trace in traces {
            for (row, residual) in trace.rows.iter().zip(filter.whiten(&trace.places, &trace.residuals())) {
                let powers = sums.entry(row + shifts[trace.run]).or_default();
                *powers = [0, 1, 2, 3].map(|k| powers[k] + residual.powi([0, 1, 2, 4][k]));
            }
        }
        sums.retain(|_, powers| powers[0] > 1.0);
        let products: f64 = sums.values().map(|powers| powers[1].powi(2) - powers[2]).sum();
        let variance: f64 = sums.values().map(|powers| 2.0 * (powers[2].powi(2) - powers[3])).sum();
        Self {
            times: sums.into_keys().collect(),
            move_together: products > (CLEAR_EVIDENCE * variance).sqrt(),
        }
    }

    /// Whether the runs have something in common at more times than can have a column each.
    pub(crate) fn are_too_many(&self) -> bool {
        self.move_together && self.times.len() > PANEL_TIMES
    }
}

/// The term of the round before, or a new one where the residuals call for it.
fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let rows = context.rows_in_time().filter(|_| context.options.noise.may_correlate());
    let Some((shifts, progress)) = rows.and_then(|rows| rows.data.shifts.clone()).zip(context.progress)
    else {
        return Ok(Vec::new());
    };
    let mut codes = progress.parts.iter().filter_map(|part| part.code.as_ref());
    if let Some(code) = codes.find(|code| code.kind == KIND.name) {
        return Ok(vec![Arc::new(Common::of(&code.numbers, shifts.len()))]);
    }
    let shared = SharedTimes::of(&shifts, progress.traces, progress.filter);
    let is_wanted = shared.move_together && !shared.are_too_many();
    Ok(Vec::from_iter(is_wanted.then(|| Arc::new(Common { shifts, times: shared.times }) as _)))
}

fn decode<'a>(numbers: &[f64], data: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    Ok(Arc::new(Common::of(numbers, data.runs())))
}

impl Common {
    fn of(numbers: &[f64], runs: usize) -> Self {
        let mut shifts: Vec<isize> = numbers.iter().map(|&number| number as isize).collect();
        Self { times: shifts.split_off(runs), shifts }
    }
}

impl Columns for Common {
    fn size(&self) -> usize {
        self.times.len()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let column =
            |&time: &isize| rows.clone().map(|row| f64::from(row + self.shifts[run] == time)).collect();
        Ok(Box::new(Table(self.times.iter().map(column).collect())))
    }

    fn code(&self) -> Option<Code> {
        Code::of(KIND.name, self.shifts.iter().chain(&self.times).map(|&point| point as f64))
    }
}

impl Term for Common {
    fn name(&self) -> String {
        "what the runs have in common".into()
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike(vec![true; self.size()], Hyperprior::log_normal(NUISANCE_SIZE))]
    }

    fn report(&self, part: &Part, report: &mut Report<'_>) {
        if part.is_clear() {
            report.notes.push(format!(
                "The runs of {} move together in a way that no input explains, so each time has an effect that is common to all. Predictions leave that out.",
                report.outcome.name
            ));
        }
        report.leave_to_intervals();
    }

    fn is_local(&self) -> bool {
        true
    }
}

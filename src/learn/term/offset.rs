//! The offset of a system that starts from rest. It may well be 0, so it has a size that the evidence can shrink.
//!
//! A free offset would trade against the kernel's slowest part where the record ends soon after its one event.

use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind};
use super::contract::{Part, Report, Term, Terms};
use crate::base::Result;
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::Columns;
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{KERNEL_SIZE, WIDE_TERM};

pub(super) const KIND: Kind = Kind { name: "offset", make, decode: None };

/// A column of ones for each of so many runs.
struct Offset(usize);

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let starts_from_rest =
        context.kernels.iter().all(|kernel| kernel.cause.is_some_and(|cause| cause.is_zero_outside()));
    // Controls and seasons have means of their own, which only a free offset can take up.
    let is_plain = starts_from_rest
        && !context.options.without_intercept
        && context.specifications.len() == context.kernels.len();
    let rows =
        context.rows.filter(|rows| is_plain && rows.data.runs() <= WIDE_TERM && !rows.survey.is_sampled());
    Ok(rows.into_iter().map(|rows| Arc::new(Offset(rows.data.runs())) as _).collect())
}

impl Columns for Offset {
    fn size(&self) -> usize {
        self.0
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        Ok(Box::new(Table((0..self.0).map(|own| vec![f64::from(own == run); rows.len()]).collect())))
    }
}

impl Term for Offset {
    fn name(&self) -> String {
        "the offset".into()
    }

    fn prior(&self) -> Vec<Component> {
        vec![Independent::alike(vec![true; self.0], Hyperprior::log_normal(KERNEL_SIZE))]
    }

    fn report(&self, _: &Part, report: &mut Report<'_>) {
        report.centre_each_run();
    }

    fn is_offset(&self) -> bool {
        true
    }
}

//! The terms of the model. Each gives some columns of the design, their prior, and its part of the result.
//!
//! To add a kind of term, write its file and list its [`Kind`] in [`KINDS`].

mod baseline;
mod common;
mod context;
mod contract;
mod gaps;
mod given;
mod input;
mod jump;
mod kernel;
mod knots;
mod offset;
mod ringing;
mod season;
mod start;
mod state;
mod surface;

use std::sync::Arc;

pub(crate) use common::SharedTimes;
pub(crate) use context::{Context, Mode, Options, Progress};
pub(crate) use contract::{Part, Report, Term, Terms};
pub(crate) use given::lags_of_instrument;
pub(crate) use input::{Input, SharedInput};
pub(crate) use kernel::Kernel;
pub(crate) use knots::Resolution;

use self::context::Kind;
use crate::base::{Error, Result};
use crate::learn::input::DataSet;
use crate::learn::rows::{Code, Columns};

/// All terms but the kernels. Those that the user gave come first, as they do in a digest.
const KINDS: &[Kind] = &[
    given::KIND,
    surface::KIND,
    offset::KIND,
    season::KIND,
    baseline::KIND,
    common::KIND,
    start::KIND,
    state::KIND,
    gaps::KIND,
    jump::KIND,
    ringing::KIND,
];

/// The terms that go beside the kernels, as the data and the fit so far call for them.
pub(crate) fn beside_kernels<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    Ok(KINDS.iter().map(|kind| (kind.make)(context)).collect::<Result<Vec<_>>>()?.concat())
}

/// The columns that a code stands for.
pub(crate) fn decode<'a>(code: &Code, data: &'a DataSet<'a>) -> Result<Arc<dyn Columns + 'a>> {
    if code.kind == kernel::NAME {
        return Ok(Arc::new(Kernel::decode(&code.numbers, data)?));
    }
    let kind = KINDS.iter().find(|kind| kind.name == code.kind);
    let decode = kind
        .and_then(|kind| kind.decode)
        .ok_or_else(|| Error::Damaged(format!("the plan has an unknown term, {}", code.kind)))?;
    decode(&code.numbers, data)
}

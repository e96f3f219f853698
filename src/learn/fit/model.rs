//! The terms and the error model of one round.

use std::sync::Arc;

use super::curves::Linearisation;
use super::residuals::Whitening;
use crate::learn::errors::Noise;
use crate::learn::rows::{Design, ErrorModel};
use crate::learn::term::{Kernel, Terms};

#[derive(Clone)]
pub(super) struct Model<'a> {
    pub(super) kernels: Vec<Arc<Kernel<'a>>>,
    pub(super) others: Terms<'a>,
    pub(super) errors: ErrorModel<'a>,
    /// What may be looked for in the residuals.
    pub(super) noise: Noise,
    pub(super) whitening: Whitening,
    pub(super) curves: Option<Arc<Linearisation>>,
}

impl<'a> Model<'a> {
    /// The kernels, the other terms, and last those of the curves.
    pub(super) fn terms(&self) -> Terms<'a> {
        match &self.curves {
            Some(curves) => super::curves::linearised(curves, &self.kernels, &self.others),
            None => {
                self.kernels.iter().map(|kernel| Arc::clone(kernel) as _).chain(self.others.clone()).collect()
            }
        }
    }

    /// Whether each run has an offset that no prior holds.
    pub(super) fn has_free_offsets(&self, has_intercept: bool) -> bool {
        has_intercept && !self.others.iter().any(|term| term.is_offset())
    }
}

pub(super) fn design_of<'a>(terms: &Terms<'a>) -> Design<'a> {
    terms.iter().map(|term| Arc::clone(term) as _).collect()
}

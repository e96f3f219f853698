//! One response, and all that stays the same while it is fitted.

use super::source::Source;
use crate::base::Engine;
use crate::learn::input::{Family, Role, Specification};
use crate::learn::nonlinear::Nonlinear;
use crate::learn::term::{Options, SharedInput};
use crate::rule::ParameterRule;

#[derive(Clone)]
pub(crate) struct Fitter<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) specifications: Vec<Specification>,
    pub(crate) shared: &'a [SharedInput],
    pub(crate) options: &'a Options,
    pub(crate) nonlinear: &'a Nonlinear,
    /// What chooses the strength of each kernel's prior, in place of the evidence.
    pub(crate) rule: Option<&'a dyn ParameterRule>,
    pub(crate) engine: &'a Engine,
}

impl Fitter<'_> {
    /// The number of kernels. Their specifications come first.
    pub(crate) fn inputs(&self) -> usize {
        self.specifications.iter().take_while(|it| it.role == Role::Kernel).count()
    }

    pub(crate) fn family(&self) -> Family {
        self.source.rows.as_ref().map_or(Family::Gaussian, |rows| rows.response().family)
    }

    pub(crate) fn has_instruments(&self) -> bool {
        self.specifications.iter().any(|it| it.role == Role::Instrument)
    }

    pub(crate) fn has_intercept(&self) -> bool {
        !self.options.without_intercept
    }
}

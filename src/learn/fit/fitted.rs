//! A response once it is fitted, by either solver.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::curves::Curves;
use crate::base::{Decision, Warning};
use crate::learn::result::Spread;
use crate::learn::rows::{ErrorModel, Mean, Statistics};
use crate::learn::term::{Kernel, Part, Term};
use crate::model::{Merit, Regression};
use crate::solver::fit::Share;

pub(crate) struct Fitted<'a> {
    pub(crate) kernels: Vec<FittedKernel<'a>>,
    pub(crate) others: Vec<(Arc<dyn Term + 'a>, Part)>,
    /// It has columns for each of the kernels, and then for each of the other terms.
    pub(crate) mean: Mean<'a>,
    /// That of the mean's coefficients, each over its unit, and those units. A long kernel has none.
    pub(crate) covariance: Option<(Matrix, Vec<f64>)>,
    pub(crate) errors: ErrorModel<'a>,
    /// The sums of the mean's columns, with outliers replaced, not whitened, and weighted only under a link.
    pub(crate) bare: Statistics,
    pub(crate) held_out_error: Option<f64>,
    /// The log marginal likelihood of the rows once they are weighted and whitened.
    pub(crate) whitened_likelihood: Option<f64>,
    pub(crate) degrees_of_freedom: f64,
    /// Whether the residuals are mere rounding.
    pub(crate) is_exact: bool,
    pub(crate) curves: Option<Curves<'a>>,
    pub(crate) decisions: Vec<Decision>,
    pub(crate) warnings: Vec<Warning>,
}

pub(crate) struct FittedKernel<'a> {
    pub(crate) term: Arc<Kernel<'a>>,
    /// At its knots.
    pub(crate) phi: Vec<f64>,
    pub(crate) spread: Spread,
    pub(crate) shares: Vec<Share>,
    pub(crate) merit: Merit,
    /// The other terms whose taps it takes in.
    pub(crate) modes: Vec<usize>,
    /// The probability that it never decays.
    pub(crate) lasting: f64,
    /// The variation of each column.
    pub(crate) squares: Vec<f64>,
    /// Its regression with all other terms integrated out, in the unit of the spread.
    pub(crate) marginal: Option<Regression>,
    pub(crate) warnings: Vec<Warning>,
}

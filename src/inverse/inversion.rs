//! The choices that a user makes, and the full model of a problem.

use std::ops::RangeInclusive;
use std::sync::Arc;

use kernlearn_core::Scalar;

use super::column::{Column, Kind};
use super::distribution::{Distribution, deviation};
use super::doubts;
use super::posterior::{DRAWS, Drawn, Prior};
use super::result::{Inverted, Layout};
use super::sums::{Design, Rows};
use crate::base::vector::{dot, mean, sum, sum_of, times, zip_with};
use crate::base::{Engine, Error, Result, engine_options, limits};
use crate::learn::result::Control;
use crate::model::{Axis, KernelPrior, Sign};
use crate::operator::Operator;
use crate::passes::problem::Problem;
use crate::quadrature::Grid;

/// Gives the full model of a [`Problem`]: a sign, further columns, priors that the evidence weighs, and the posterior.
///
/// ```
/// use kernlearn::inverse::{Column, Inversion};
/// use kernlearn::learn::Sign;
/// use kernlearn::prelude::*;
///
/// let blur = kernlearn::operator::from_fn("blur", |_: &(), x: &f64, s| (-30.0 * (x - s) * (x - s)).exp());
/// let x: Vec<f64> = (0..80).map(|k| f64::from(k) / 79.0).collect();
/// let f = |x: &f64| (-15.0 * (x - 0.5) * (x - 0.5)).exp() + 0.2 * x + 1e-3 * (1e4 * x * x).sin();
/// let records = [Record::new((), &x[..], x.iter().map(f).collect::<Vec<_>>())?];
///
/// let problem = Problem::new(blur, Midpoint::new(0.0..=1.0, 40)?)?.observe(&records)?;
/// let found = Inversion::new().sign(Sign::Positive).column(Column::free("slope", x)).solve(&problem)?;
/// assert!((found.controls[0].coefficient - 0.2).abs() < 0.02 && (found.kernel.peaks[0].place - 0.5).abs() < 0.02);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Inversion {
    pub(super) sign: Option<Sign>,
    pub(super) columns: Vec<Column>,
    pub(super) intercept: Option<bool>,
    pub(super) support: Option<RangeInclusive<f64>>,
    pub(super) nodes: Option<Vec<f64>>,
    /// Set where only the evidence is wanted.
    pub(super) is_trial: bool,
    pub(super) engine: Engine,
}

impl Inversion {
    /// With nothing said.
    pub fn new() -> Self {
        Self::default()
    }

    /// The sign that φ is known to have. By default an [`Equation`](super::Equation) has its own, and a problem any.
    #[must_use]
    pub fn sign(self, sign: Sign) -> Self {
        Self { sign: Some(sign), ..self }
    }

    /// Fits one more unknown beside φ.
    #[must_use]
    pub fn column(mut self, column: Column) -> Self {
        self.columns.push(column);
        self
    }

    /// Whether to fit a constant. By default the equation or the problem says.
    #[must_use]
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept: Some(intercept), ..self }
    }

    /// For an equation: where φ may be other than 0. By default that follows from the data.
    #[must_use]
    pub fn support(self, support: RangeInclusive<f64>) -> Self {
        Self { support: Some(support), ..self }
    }

    /// For an equation: increasing nodes, in place of a support.
    #[must_use]
    pub fn nodes(self, nodes: impl Into<Vec<f64>>) -> Self {
        Self { nodes: Some(nodes.into()), ..self }
    }

    engine_options!(engine);

    /// φ on the problem's nodes, with what is fitted beside it.
    ///
    /// # Errors
    /// If the nodes are past the [limit](crate::limits::LEARNED_NODES), a column doesn't match the rows, too few rows can be
    /// used, or a support or nodes were given, which the problem has already.
    pub fn solve<O: Operator<T>, T: Scalar>(&self, problem: &Problem<'_, O, T>) -> Result<Inverted> {
        let mut inverted = self.for_problem(problem)?.distribution(problem, problem.grid(), None, &[])?;
        inverted.warnings.extend(doubts::of_residuals(&inverted.compared.residuals));
        Ok(inverted)
    }

    /// With the problem's own intercept and engine, unless others were chosen.
    pub(super) fn for_problem<O: Operator<T>, T: Scalar>(&self, problem: &Problem<'_, O, T>) -> Result<Self> {
        if self.support.is_some() || self.nodes.is_some() {
            return Err(Error::WrongCall {
                advice: "a problem has its own nodes, so leave out `support` and `nodes`",
            });
        }
        let mut own = Self { engine: self.engine.or(&problem.engine), ..self.clone() };
        own.columns.extend(
            self.intercept
                .unwrap_or(problem.setup.intercept)
                .then(|| Column::new("offset", None, Kind::Free)),
        );
        Ok(own)
    }

    /// φ is a smooth function times any `envelope`, which has a value for each node.
    pub(super) fn distribution(
        &self,
        rows: &dyn Rows,
        grid: &Grid,
        envelope: Option<Vec<f64>>,
        replicates: &[&dyn Rows],
    ) -> Result<Inverted> {
        self.check_size(grid.size())?;
        let cell = sum(grid.weights()) / grid.columns().nodes.len() as f64;
        let sign = self.sign.unwrap_or_default();
        let mut axis = Axis::of_grid(grid, cell);
        // Only a kernel of distance has a use for its origin.
        if sign != Sign::Any || axis.places[0] < 0.0 {
            axis = Axis::new(axis.places.iter().map(|place| place - axis.places[0]).collect(), axis.widths);
        }
        let search = KernelPrior::counted("φ", &axis)?;
        let draws = if self.is_trial { 24 } else { DRAWS };
        let envelope = envelope.map_or_else(|| axis.widths.clone(), |own| times(&own, &axis.widths));
        let prior = Prior {
            sign,
            first: search.first_components(&axis, 0.0),
            search,
            axis: Arc::new(axis),
            draws,
            envelope,
        };
        let mut inverted = self.fit(rows, &prior, replicates, |drawn| Distribution::new(grid, drawn))?;
        inverted.warnings.extend(inverted.kernel.vagueness());
        Ok(inverted)
    }

    pub(super) fn check_size(&self, nodes: usize) -> Result<()> {
        /// Each of the hundreds of draws takes some dozen products of matrices of this size.
        const UNDER_A_SIGN: usize = 512;
        if self.sign.unwrap_or_default() != Sign::Any {
            limits::check_nodes(nodes, UNDER_A_SIGN, "an inversion under a sign", "use fewer nodes")?;
        }
        limits::check_nodes(nodes, limits::LEARNED_NODES, "an inversion", "use fewer nodes")
    }

    pub(super) fn fit<K>(
        &self,
        rows: &dyn Rows,
        prior: &Prior,
        replicates: &[&dyn Rows],
        kernel: impl FnOnce(&Drawn) -> K,
    ) -> Result<Inverted<K>> {
        let nodes = prior.axis.size();
        let rates = self.columns.iter().map(|column| column.rate().unwrap_or(0.0));
        let about: Vec<f64> = vec![0.0; nodes].into_iter().chain(rates).collect();
        let design = |rows| Design { rows, nodes, columns: &self.columns, about: about.clone() };
        let (mut whole, replicates): (_, Vec<_>) =
            (design(rows), replicates.iter().map(|&rows| design(rows)).collect());
        let drawn = prior.posterior(&mut whole, &replicates, &self.engine)?;
        let compared = whole.compared(&self.engine)?;
        let control = |(at, column): (usize, &Column)| {
            let of_draws = || deviation(drawn.mean[at], drawn.draws.iter().map(|draw| draw[at]));
            let std = drawn.deviations.as_ref().map_or_else(of_draws, |own| own[at]);
            Control::new(&column.name, (&[], 0), [drawn.mean[at], std, 0.0])
        };
        let (count, level) = (compared.rows.len() as f64, mean(&compared.measured));
        let missed =
            zip_with(&compared.measured, &compared.predicted, |measured, predicted| measured - predicted);
        let variation =
            Some(sum_of(&compared.measured, |own| (own - level).powi(2))).filter(|&own| own > 0.0);
        Ok(Inverted {
            kernel: kernel(&drawn),
            controls: (nodes..).zip(&self.columns).map(control).collect(),
            rows: count as u64,
            noise_std: (dot(&compared.residuals, &compared.residuals)
                / (count - drawn.degrees_of_freedom).max(1.0))
            .sqrt(),
            fit_percent: 100.0
                * (1.0 - (dot(&missed, &missed) / variation.unwrap_or(count * level * level)).sqrt()),
            draws_of_controls: drawn.draws.iter().map(|draw| draw[nodes..].into()).collect(),
            score: drawn.score,
            decisions: drawn.decisions,
            notes: Vec::new(),
            warnings: drawn.warnings,
            layout: Layout::default(),
            compared,
        })
    }
}

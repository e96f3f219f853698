use kernlearn_core::Scalar;
use rayon::prelude::*;

use crate::base::text::is_same_name;
use crate::base::vector::{dot, times, zip_with};
use crate::base::{Engine, Error, Result};
use crate::operator::{Design, Operator};
use crate::passes::problem::{Job, respond};
use crate::quadrature::Grid;
use crate::sums::{Setup, Tile};

/// A 95 % band: φ ± 1.96 posterior standard deviations at each node. A solver's assumes white noise.
///
/// A single prior's band is blind to the directions that the prior leaves out.
#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    pub(super) lower: Vec<f64>,
    pub(super) upper: Vec<f64>,
}

impl Band {
    /// The standard deviations on each side.
    pub(crate) const REACH: f64 = 1.96;

    pub(crate) fn deviation(&self, node: usize) -> f64 {
        (self.upper[node] - self.lower[node]) / (2.0 * Self::REACH)
    }

    pub(crate) fn around(phi: &[f64], deviations: &[f64]) -> Self {
        let edge =
            |side: f64| zip_with(phi, deviations, |phi, deviation| phi + side * Self::REACH * deviation);
        Self { lower: edge(-1.0), upper: edge(1.0) }
    }

    /// With each edge put through `bound`.
    pub(crate) fn within(mut self, bound: impl Fn(f64) -> f64) -> Self {
        self.lower.iter_mut().chain(&mut self.upper).for_each(|edge| *edge = bound(*edge));
        self
    }

    /// The lower edge at each node.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper edge at each node.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }
}

/// A kernel, ready to predict: f(x) = Σₗ wₗ φₗ g\[u\](x, sₗ) + offset.
///
/// With the `serde` feature it is saved in a versioned format that every later release reads.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) setup: Setup,
    pub(crate) phi: Vec<f64>,
    pub(crate) rho: Vec<f64>,
    pub(crate) band: Option<Band>,
    pub(crate) offset: f64,
    pub(crate) lambda: Option<f64>,
    pub(crate) regularizer: String,
    pub(crate) solver: String,
    pub(crate) rule: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl Model {
    /// The name of the operator.
    pub fn operator(&self) -> &str {
        &self.setup.operator
    }

    /// The spacing of the inputs that were fitted, if they were sampled.
    pub fn step(&self) -> Option<f64> {
        self.setup.step
    }

    /// The nodes and weights.
    pub fn grid(&self) -> &Grid {
        &self.setup.grid
    }

    /// The kernel φ at each node.
    pub fn phi(&self) -> &[f64] {
        &self.phi
    }

    /// The exploration measure ρ at each node.
    pub fn rho(&self) -> &[f64] {
        &self.rho
    }

    /// The 95 % band, if the solver gave one.
    pub fn band(&self) -> Option<&Band> {
        self.band.as_ref()
    }

    /// Whether an intercept was fitted.
    pub fn has_intercept(&self) -> bool {
        self.setup.intercept
    }

    /// The intercept, or 0.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// Σ wₗφₗ, the integral of the kernel: for a convolution, the response to a constant input of 1.
    pub fn gain(&self) -> f64 {
        dot(self.grid().weights(), &self.phi)
    }

    /// The λ that was used, if there was one.
    pub fn lambda(&self) -> Option<f64> {
        self.lambda
    }

    /// The name of the regularizer.
    pub fn regularizer(&self) -> &str {
        &self.regularizer
    }

    /// The name of the solver.
    pub fn solver(&self) -> &str {
        &self.solver
    }

    /// The name of the rule that chose λ or the step, if one did.
    pub fn rule(&self) -> Option<&str> {
        self.rule.as_deref()
    }

    /// The fit's warnings, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// φ(s), linear between the nodes, constant beyond the outer ones, and 0 outside the support.
    pub fn interpolate(&self, s: f64) -> f64 {
        let nodes = self.grid().nodes();
        match nodes.partition_point(|&node| node <= s) {
            _ if !self.grid().support().contains(&s) => 0.0,
            0 => self.phi[0],
            after if after == nodes.len() => self.phi[after - 1],
            after => {
                let share = (s - nodes[after - 1]) / (nodes[after] - nodes[after - 1]);
                self.phi[after - 1] + share * (self.phi[after] - self.phi[after - 1])
            }
        }
    }

    /// The response at `points` to `input`, under the operator that was fitted.
    /// It is `None` where the stencil leaves the input or touches a missing value.
    ///
    /// # Errors
    /// If g or the response is infinite, or `operator` has another [name](Operator::name) than the
    /// one fitted. A [`Design`], on either side, stands for any operator.
    pub fn predict<T: Scalar, O: Operator<T>>(
        &self,
        operator: &O,
        input: &O::Input,
        points: &[O::Point],
    ) -> Result<Vec<Option<T>>> {
        let (fitted, given) = (self.operator(), operator.name());
        if !is_same_name(fitted, given) && fitted != Design::NAME && given != Design::NAME {
            return Err(Error::Mismatch(format!(
                "the model is of the {fitted} operator, not the {given} one; predict with the operator that \
                 was fitted, or give this one the same name"
            )));
        }
        let (columns, taps, engine) = (self.grid().columns(), self.taps(), Engine::default().serial());
        operator.check_input(input, columns.nodes)?;
        let predict = |points| {
            let job = Job { operator, input, points, response: None, weights: None };
            respond(&job, columns, &taps, &mut Tile::new(columns.size()), &engine)
        };
        let parts: Vec<Vec<f64>> =
            points.par_chunks((16 * columns.nodes.len()).max(1 << 15)).map(predict).collect::<Result<_>>()?;
        let finish = |value: f64| match T::narrow(value + self.offset) {
            value if value.is_infinite() => Err(Error::OutOfRange),
            value => Ok((!value.is_nan()).then_some(value)),
        };
        parts.into_iter().flatten().map(finish).collect()
    }

    /// The same kernel at every node that it is summed over. That differs only for [`Hats`](crate::quadrature::Hats).
    #[must_use]
    pub fn at_every_lag(&self) -> Self {
        let grid = self.grid();
        Self {
            setup: Setup { grid: grid.fine(), ..self.setup.clone() },
            phi: grid.refine(&self.phi),
            rho: grid.refine(&self.rho),
            band: self
                .band()
                .map(|band| Band { lower: grid.refine(&band.lower), upper: grid.refine(&band.upper) }),
            ..self.clone()
        }
    }

    /// The model with the kernel's values at its nodes: itself, unless it holds the coefficients of splines.
    pub fn as_values(&self) -> std::borrow::Cow<'_, Self> {
        if self.grid().has_splines() {
            std::borrow::Cow::Owned(self.at_every_lag())
        } else {
            std::borrow::Cow::Borrowed(self)
        }
    }

    /// wₗφₗ.
    pub(crate) fn taps(&self) -> Vec<f64> {
        times(self.grid().weights(), &self.phi)
    }
}

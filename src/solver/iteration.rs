//! The loop that the iterative and the hybrid solver share.

use std::fmt;

use super::Data;
use super::estimate::{Estimate, Origin};
use super::settings::Settings;
use crate::base::vector::norm;
use crate::base::{Error, Result, Stage, limits};
use crate::passes::problem::Map;
use crate::regularizer::Regularizer;
use crate::rule::spectrum::Equations;
use crate::solver::fit::{Fit, Representation, Step, StopReason};
use crate::solver::krylov::{Bidiagonalisation, System};

/// One step of a Krylov solver, as it is handed to a callback.
pub struct Iterate<'a> {
    step: Step,
    phi: &'a dyn Fn() -> Vec<f64>,
}

impl Iterate<'_> {
    /// Its number, norms and λ.
    pub fn step(&self) -> Step {
        self.step
    }

    /// Computes its φ at the nodes.
    pub fn phi(&self) -> Vec<f64> {
        (self.phi)()
    }
}

impl fmt::Debug for Iterate<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.step.fmt(out)
    }
}

/// How many steps to take, and with which map.
#[derive(Clone, Copy, Debug)]
pub(super) struct Steps {
    pub(super) exactly: Option<usize>,
    pub(super) cap: usize,
    pub(super) map: Map,
}

impl Default for Steps {
    fn default() -> Self {
        Self { exactly: None, cap: 100, map: Map::default() }
    }
}

impl Steps {
    /// The most steps to take on a grid of this size.
    fn most(&self, size: usize) -> Result<usize> {
        let (name, most) =
            self.exactly.map_or(("max-iterations", self.cap), |exactly| ("iterations", exactly));
        if most == 0 || most.min(size) > limits::ITERATIONS {
            return Err(Error::invalid_option(name, most, "from 1 to 2000"));
        }
        Ok(most)
    }
}

/// A bidiagonalisation under way, with its history.
pub(super) struct Iteration<'a> {
    pub(super) system: &'a System<'a>,
    pub(super) process: Bidiagonalisation<'a>,
    pub(super) history: Vec<Step>,
    most: usize,
    is_fixed: bool,
    observe: &'a mut dyn FnMut(&Iterate<'_>),
}

/// The iterate that a solver settled on.
pub(super) struct Outcome {
    pub(super) estimate: Estimate,
    pub(super) coordinates: Vec<f64>,
    pub(super) reason: StopReason,
}

impl Iteration<'_> {
    /// Takes a step, or says why there is none.
    pub(super) fn advance(&mut self) -> Result<Option<StopReason>> {
        let taken = self.process.steps();
        if self.process.has_ended() || !self.is_fixed && self.process.is_solved() {
            return Ok(Some(StopReason::Breakdown));
        }
        if taken == self.most {
            return Ok(Some(if self.is_fixed { StopReason::Iterations } else { StopReason::MaxIterations }));
        }
        self.system.engine.report(Stage::Iterations, taken as u64, self.most as u64)?;
        self.process.step().map(|()| None)
    }

    /// Notes the iterate of the latest step.
    pub(super) fn record(&mut self, coordinates: &[f64], residual_norm: f64, lambda: Option<f64>) {
        let solution_norm = norm(coordinates);
        let step = Step { iteration: self.process.steps(), residual_norm, solution_norm, lambda };
        self.history.push(step);
        (self.observe)(&Iterate { step, phi: &|| self.process.phi(coordinates) });
    }
}

/// What both solvers are set up with.
pub(super) struct Plan<'a> {
    pub(super) solver: &'static str,
    pub(super) regularizer: &'a dyn Regularizer,
    pub(super) settings: &'a Settings,
    pub(super) steps: Steps,
}

impl Plan<'_> {
    pub(super) fn run(
        &self,
        data: &dyn Data,
        mut observe: impl FnMut(&Iterate<'_>),
        iterate: impl FnOnce(&mut Iteration<'_>) -> Result<Outcome>,
    ) -> Result<Fit> {
        // Past this size, counting the determined directions would cost more than the fit.
        const COUNTED: usize = 1024;
        let Self { solver, regularizer, settings, steps } = *self;
        let (engine, size) = (&data.engine(settings), data.setup().grid.size());
        let most = steps.most(size)?;
        let products = data.linear_map(steps.map, engine)?;
        let equations = &Equations::new(data.setup(), &products, settings.measure, settings.floor, engine)?;
        let prior =
            regularizer.prior(&super::data::space(data, equations, regularizer.is_tuned(), engine)?)?;
        let system = &System::new(equations, &products, &prior, engine)?;

        let (process, is_fixed) = (Bidiagonalisation::new(system)?, steps.exactly.is_some());
        let mut iteration =
            Iteration { system, process, history: Vec::new(), most, is_fixed, observe: &mut observe };
        let Outcome { mut estimate, coordinates, reason } = if iteration.process.has_ended() {
            // Nothing in the response correlates with the input.
            let mut estimate = Estimate { residual_norm: equations.energy.sqrt(), ..Estimate::default() };
            estimate.details.solution_norm = Some(0.0);
            Outcome { estimate, coordinates: Vec::new(), reason: StopReason::Breakdown }
        } else {
            iterate(&mut iteration)?
        };
        let Iteration { process, history, .. } = iteration;
        estimate.phi = process.phi(&coordinates);
        let dual = process.dual(&coordinates);
        estimate.details.representation =
            Some(Representation { prior: prior.clone(), dual, equations: equations.clone() });
        (estimate.details.history, estimate.details.stop) = (history, Some((coordinates.len(), reason)));

        let counts = settings.diagnostics && products.moments.is_some() && size <= COUNTED;
        let decomposition = counts.then(|| data.decomposition(settings, engine)).transpose()?;
        let eigenvalues = decomposition.as_ref().map(|decomposition| &decomposition.values[..]);
        estimate.into_fit(&Origin {
            data,
            settings,
            engine,
            equations,
            eigenvalues,
            solver,
            regularizer: regularizer.name(),
        })
    }
}

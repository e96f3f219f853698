use super::estimate::{Estimate, choose};
use super::iteration::{Iterate, Iteration, Outcome, Plan, Steps};
use super::settings::{Settings, Shared, solver_options};
use super::{Data, Solver};
use crate::base::vector::{norm, zip_with};
use crate::base::{Result, Warning};
use crate::regularizer::Regularizer;
use crate::rule::ParameterRule;
use crate::solver::fit::{Fit, StopReason};
use crate::solver::krylov::Probes;

/// The estimate has settled once it moves by less than the tolerance for this many steps.
const FLAT_STEPS: usize = 5;
/// The tolerance as a share of the relative residual: noise leaves φ about that uncertain anyway.
const SHARE_OF_NOISE: f64 = 0.01;
/// Moments resolve nothing finer than this.
const FINEST_TOLERANCE: f64 = 1e-7;
/// On very noisy data, slow progress mustn't pass for none.
const COARSEST_TOLERANCE: f64 = 1e-3;

/// Golub–Kahan iteration with Tikhonov on the projected problem, for kernels of any length.
///
/// The rule sees the projected residual, the true number of rows, and traces estimated by stochastic
/// Lanczos quadrature, so the result lands on the Tikhonov estimate. With
/// [`WeightedGcv`](crate::rule::WeightedGcv) it is the paper's hybrid method.
///
/// ```
/// use kernlearn::prelude::*;
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Integral).generate(0)?;
/// let mut errors = Vec::new();
/// let fit = Hybrid::new().fit_with(&data.problem()?, |iterate| errors.push(data.error(&iterate.phi())))?;
/// assert_eq!(errors.len(), fit.history().len());
/// assert!(data.error(fit.phi()) < 0.05);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Hybrid {
    regularizer: Shared<dyn Regularizer>,
    rule: Shared<dyn ParameterRule>,
    steps: Steps,
    settings: Settings,
}

impl Hybrid {
    solver_options!(regularizer, rule, steps);

    /// Fits, and hands each iterate to `observe`.
    ///
    /// # Errors
    /// As [`Solver::fit`].
    pub fn fit_with(&self, data: &dyn Data, observe: impl FnMut(&Iterate<'_>)) -> Result<Fit> {
        let plan = Plan {
            solver: "hybrid",
            regularizer: &*self.regularizer.0,
            settings: &self.settings,
            steps: self.steps,
        };
        plan.run(data, observe, |iteration| self.iterate(iteration))
    }

    fn iterate(&self, iteration: &mut Iteration<'_>) -> Result<Outcome> {
        let (rule, equations) = (&*self.rule.0, iteration.system.equations);
        let mut probes = rule.needs_traces().then(|| Probes::new(iteration.system)).transpose()?;
        let (mut earlier, mut previous, mut flat) = (Vec::new(), vec![0.0; equations.size()], 0);
        iteration.advance()?;
        loop {
            let projection = iteration.process.project(iteration.process.steps())?;
            let mut spectrum = projection.spectrum.clone();
            if let Some(probes) = &mut probes {
                let (nodes, weights) = probes.step()?;
                spectrum = spectrum.with_traces(nodes, weights);
            }
            // A space that ends at once holds the whole problem, which is then no projection.
            let is_whole = earlier.is_empty() && iteration.process.has_ended();
            let choice = choose(rule, &spectrum, (!is_whole).then_some(&earlier))?;
            let (lambda, residual_norm) = (choice.lambda, spectrum.residual_norm(choice.lambda));
            let coordinates = iteration.process.regularised(&projection, lambda);
            iteration.record(&coordinates, residual_norm, Some(lambda));

            let phi = iteration.process.phi(&coordinates);
            let tolerance = (SHARE_OF_NOISE * residual_norm / equations.energy.sqrt())
                .clamp(FINEST_TOLERANCE, COARSEST_TOLERANCE);
            let is_flat =
                norm(&zip_with(&phi, &previous, |now, before| now - before)) <= tolerance * norm(&phi);
            (flat, previous) = (if is_flat { flat + 1 } else { 0 }, phi);
            let has_settled = flat >= FLAT_STEPS && self.steps.exactly.is_none();
            if let Some(reason) =
                if has_settled { Some(StopReason::Converged) } else { iteration.advance()? }
            {
                let leverage = iteration.process.leverage(&projection, lambda);
                let mut estimate = Estimate { leverage, ..Estimate::at(&spectrum, choice) };
                if reason == StopReason::MaxIterations {
                    estimate.warnings.push(Warning::IterationCap { iterations: coordinates.len() });
                }
                return Ok(Outcome { estimate, coordinates, reason });
            }
            earlier.push(projection.spectrum);
        }
    }
}

impl Solver for Hybrid {
    fn fit(&self, data: &dyn Data) -> Result<Fit> {
        self.fit_with(data, |_| {})
    }
}

use super::estimate::Estimate;
use super::iteration::{Iterate, Iteration, Outcome, Plan, Steps};
use super::settings::{Settings, Shared, solver_options};
use super::{Data, Solver};
use crate::base::{Result, Warning};
use crate::regularizer::Regularizer;
use crate::rule::{Choice, Discrepancy, LCurve, ParameterRule};
use crate::solver::fit::{Fit, Step, StopReason};

/// Golub–Kahan iteration, regularised by stopping early: by default at the corner of the discrete
/// L-curve. That corner is fragile; [`Hybrid`](super::Hybrid) is safer.
#[derive(Clone, Debug, Default)]
pub struct Iterative {
    regularizer: Shared<dyn Regularizer>,
    discrepancy: Option<Discrepancy>,
    steps: Steps,
    settings: Settings,
}

/// The step chosen, why, by which rule, and with what doubt.
type Verdict = (usize, StopReason, Option<&'static str>, Option<Warning>);

impl Iterative {
    solver_options!(regularizer, steps);

    /// Stops at the first step whose residual is down to the noise.
    #[must_use]
    pub fn discrepancy(mut self, discrepancy: Discrepancy) -> Self {
        self.discrepancy = Some(discrepancy);
        self
    }

    /// Fits, and hands each iterate to `observe`.
    ///
    /// # Errors
    /// As [`Solver::fit`].
    pub fn fit_with(&self, data: &dyn Data, observe: impl FnMut(&Iterate<'_>)) -> Result<Fit> {
        let plan = Plan {
            solver: "iterative",
            regularizer: &*self.regularizer.0,
            settings: &self.settings,
            steps: self.steps,
        };
        plan.run(data, observe, |iteration| self.iterate(iteration))
    }

    fn iterate(&self, iteration: &mut Iteration<'_>) -> Result<Outcome> {
        let stopping = self.discrepancy.filter(|_| self.steps.exactly.is_none());
        let target = stopping.and_then(|rule| rule.known_target()).unwrap_or(0.0);
        let end = loop {
            if let Some(end) = iteration.advance()? {
                break end;
            }
            let taken = iteration.process.steps();
            let residual_norm = iteration.process.residual_norm(taken);
            iteration.record(&iteration.process.coordinates(taken), residual_norm, None);
            if residual_norm <= target {
                break StopReason::Discrepancy;
            }
        };
        let (steps, reason, rule, warning) = match stopping {
            _ if self.steps.exactly.is_some() => (iteration.history.len(), end, None, None),
            Some(rule) => by_discrepancy(rule, iteration, end)?,
            None => by_corner(iteration, end)?,
        };

        let (process, step) = (&iteration.process, iteration.history[steps - 1]);
        let projection = process.project(steps)?;
        let mut estimate = Estimate {
            lambda: None,
            residual_norm: step.residual_norm,
            leverage: process.leverage(&projection, 0.0),
            rule: rule.map(Into::into),
            warnings: warning.into_iter().collect(),
            ..Estimate::at(&projection.spectrum, Choice::new(0.0))
        };
        estimate.details.solution_norm = Some(step.solution_norm);
        Ok(Outcome { estimate, coordinates: process.coordinates(steps), reason })
    }
}

impl Solver for Iterative {
    fn fit(&self, data: &dyn Data) -> Result<Fit> {
        self.fit_with(data, |_| {})
    }
}

fn by_discrepancy(rule: Discrepancy, iteration: &Iteration<'_>, end: StopReason) -> Result<Verdict> {
    let (history, equations, name) = (&iteration.history, iteration.system.equations, Some("discrepancy"));
    let (taken, least) = (history.len(), history[history.len() - 1].residual_norm);
    let target = rule.target(least * least, taken as f64, equations.free_rows())?;
    let whole = equations.energy.sqrt();
    let reached = history.iter().find(|step| step.residual_norm <= target).map(|step| step.iteration);
    // The last residual stands for the least, which it can do only if the steps went well past the choice.
    let is_capped = end == StopReason::MaxIterations && reached.is_none_or(|step| 2 * step > taken);
    Ok(match reached {
        _ if is_capped => {
            (reached.unwrap_or(taken), end, name, Some(Warning::IterationCap { iterations: taken }))
        }
        Some(step) => {
            (step, StopReason::Discrepancy, name, (target > whole).then(|| rule.out_of_reach(target, whole)))
        }
        None => (taken, end, name, Some(rule.out_of_reach(target, least))),
    })
}

fn by_corner(iteration: &Iteration<'_>, end: StopReason) -> Result<Verdict> {
    let (history, equations, name) = (&iteration.history, iteration.system.equations, Some(LCurve.name()));
    let last = history[history.len() - 1];
    if let Some(corner) = corner(history) {
        let variance = last.residual_norm.powi(2) / (equations.free_rows() - last.iteration as f64).max(1.0);
        return Ok((before_noise(&history[..corner], variance), StopReason::Corner, name, None));
    }
    let is_exact = last.iteration == 1
        || equations.is_rounding(last.residual_norm)
        || last.iteration as f64 >= equations.free_rows();
    if end == StopReason::Breakdown && is_exact {
        return Ok((last.iteration, end, name, None));
    }
    let (steps, reason, rule, warning) = by_discrepancy(Discrepancy::new(), iteration, end)?;
    Ok((steps, reason, rule, warning.or(Some(Warning::NoCorner { fallback: "the discrepancy principle" }))))
}

/// The step of (log residual, log norm) that lies farthest below the chord from first to last,
/// provided that the curve beyond it rises more than it runs, as the upright of an L does.
fn corner(history: &[Step]) -> Option<usize> {
    let between = |from: &Step, to: &Step| {
        ((to.residual_norm / from.residual_norm).ln(), (to.solution_norm / from.solution_norm).ln())
    };
    let (first, last) = (history.first()?, history.last()?);
    let chord = between(first, last);
    let depth = |step: &Step| chord.0 * between(first, step).1 - chord.1 * between(first, step).0;
    let corner = history.iter().max_by(|a, b| depth(a).total_cmp(&depth(b)))?;
    let beyond = between(corner, last);
    (depth(corner) > 0.0 && beyond.1 > -beyond.0).then_some(corner.iteration)
}

/// The earliest of the steps up to a corner after which the residual fell by no more than fitting
/// noise explains. The chord lands late where the first step already leaves little but noise.
fn before_noise(steps: &[Step], variance: f64) -> usize {
    // A step picks the direction that gains most, so it takes several degrees of freedom.
    const FREEDOM_OF_A_STEP: f64 = 8.0;
    let corner = steps[steps.len() - 1];
    let is_level = |step: &&Step| {
        let gained = step.residual_norm.powi(2) - corner.residual_norm.powi(2);
        gained <= FREEDOM_OF_A_STEP * variance * (corner.iteration - step.iteration) as f64
    };
    steps.iter().find(is_level).unwrap_or(&corner).iteration
}

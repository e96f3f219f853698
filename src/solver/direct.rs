use super::estimate::{Estimate, Origin, choose};
use super::settings::{Settings, Shared, solver_options};
use super::{Data, Solver};
use crate::base::{Engine, Result};
use crate::regularizer::Regularizer;
use crate::rule::spectrum::Factorization;
use crate::rule::{Choice, ParameterRule};
use crate::solver::fit::{Fit, Representation};

/// Minimises ‖Aφ − f‖²/N + λ‖φ‖² by an eigendecomposition, with a 95 % band. The usual solver.
///
/// ```
/// use kernlearn::prelude::*;
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Integral).generate(0)?;
/// let fit = Tikhonov::new().regularizer(Automatic).rule(LCurve).fit(&data.problem()?)?;
/// assert!(data.error(fit.phi()) < 0.02);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Tikhonov {
    regularizer: Shared<dyn Regularizer>,
    rule: Shared<dyn ParameterRule>,
    settings: Settings,
}

impl Tikhonov {
    solver_options!(regularizer, rule);

    /// A fit for each of `rules`, in place of the solver's own, from one decomposition.
    ///
    /// # Errors
    /// As [`Solver::fit`].
    pub fn fit_rules(&self, data: &dyn Data, rules: &[&dyn ParameterRule]) -> Result<Vec<Fit>> {
        solve(data, &self.settings, &*self.regularizer.0, "tikhonov", rules.iter().copied().map(Some))
    }
}

impl Solver for Tikhonov {
    fn fit(&self, data: &dyn Data) -> Result<Fit> {
        Ok(self.fit_rules(data, &[&*self.rule.0])?.remove(0))
    }
}

/// The least-squares estimate whose regularizer's norm is least: λ = 0. It amplifies noise.
#[derive(Clone, Debug, Default)]
pub struct LeastSquares {
    regularizer: Shared<dyn Regularizer>,
    settings: Settings,
}

impl LeastSquares {
    solver_options!(regularizer);
}

impl Solver for LeastSquares {
    fn fit(&self, data: &dyn Data) -> Result<Fit> {
        Ok(solve(data, &self.settings, &*self.regularizer.0, "lsq", [None].into_iter())?.remove(0))
    }
}

/// A fit for each rule, where `None` is least squares.
fn solve<'a>(
    data: &dyn Data,
    settings: &Settings,
    regularizer: &dyn Regularizer,
    solver: &'static str,
    rules: impl Iterator<Item = Option<&'a dyn ParameterRule>>,
) -> Result<Vec<Fit>> {
    let engine = &data.engine(settings);
    let decomposition = data.decomposition(settings, engine)?;
    let (equations, eigenvalues) = (&decomposition.equations, Some(&decomposition.values[..]));
    let prior = regularizer.prior(&super::data::space(data, equations, regularizer.is_tuned(), engine)?)?;
    let factorization = Factorization::new(&decomposition, &prior, engine)?;
    let origin =
        Origin { data, settings, engine, equations, eigenvalues, solver, regularizer: regularizer.name() };
    let fit = |rule| {
        let mut estimate = estimate(&factorization, rule, engine)?;
        let lambda = estimate.lambda.unwrap_or(0.0);
        let dual = factorization.dual(lambda, engine);
        estimate.noise_gain = Some(factorization.noise_gain(lambda));
        estimate.details.representation =
            Some(Representation { prior: prior.clone(), dual, equations: equations.clone() });
        estimate.into_fit(&origin)
    };
    rules.map(fit).collect()
}

pub(super) fn estimate(
    factorization: &Factorization<'_>,
    rule: Option<&dyn ParameterRule>,
    engine: &Engine,
) -> Result<Estimate> {
    let spectrum = &factorization.spectrum;
    let choice = rule.map_or(Ok(Choice::new(0.0)), |rule| choose(rule, spectrum, None))?;
    let lambda = choice.lambda;
    Ok(Estimate {
        phi: factorization.phi(lambda, engine),
        deviations: rule.map(|_| factorization.deviations(lambda)),
        leverage: factorization.leverage(lambda, engine),
        ..Estimate::at(spectrum, choice)
    })
}

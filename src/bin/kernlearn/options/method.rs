use clap::Args;
use kernlearn::backend::AnyBackend;
use kernlearn::limits;
use kernlearn::prelude::*;
use kernlearn::regularizer::Smoothness;
use kernlearn::rule::DefaultRule;

use super::names::{BackendName, MeasureName, RegularizerName, RuleName, SmoothnessName, SolverName};
use super::values::{count, non_negative, positive, spelling};
use crate::failure::{Failure, Result, misuse, refuse};
use crate::output::progress::Bar;

/// How the kernel is estimated.
#[derive(Debug, Args)]
#[command(next_help_heading = "Method")]
pub struct MethodOptions {
    /// What makes a kernel plausible
    #[arg(long, default_value = "automatic")]
    regularizer: RegularizerName,
    /// The length of the gaussian or matern kernel [default: a tenth of the support]
    #[arg(long, value_name = "B", value_parser = positive)]
    bandwidth: Option<f64>,
    /// The order of the matern kernel [default: 3/2]
    #[arg(long, value_name = "ORDER")]
    smoothness: Option<SmoothnessName>,
    /// How the exploration measure weighs g
    #[arg(long, default_value = "l1")]
    measure: MeasureName,
    /// [default: tikhonov, or hybrid past 8192 nodes]
    #[arg(long)]
    solver: Option<SolverName>,
    /// How λ, or the last step, is chosen [default: modified-gcv, or evidence where that fails; lcurve for iterative]
    #[arg(long)]
    rule: Option<RuleName>,
    /// A fixed λ in place of a rule
    #[arg(long, value_name = "L", value_parser = non_negative, conflicts_with = "rule")]
    lambda: Option<f64>,
    /// A fixed weight for wgcv
    #[arg(long, value_name = "W", value_parser = positive)]
    omega: Option<f64>,
    /// The 2-norm of the noise, for discrepancy
    #[arg(long, value_name = "E", value_parser = positive)]
    noise_norm: Option<f64>,
    /// The standard deviation of the noise, for discrepancy
    #[arg(long, value_name = "S", value_parser = positive, conflicts_with = "noise_norm")]
    noise_std: Option<f64>,
    /// Take exactly K steps
    #[arg(long, value_name = "K", value_parser = count)]
    iterations: Option<usize>,
    /// The cap for early stopping [default: 100]
    #[arg(long, value_name = "K", value_parser = count, conflicts_with = "iterations")]
    max_iterations: Option<usize>,
    /// The linear algebra, of those built in
    #[arg(long)]
    backend: Option<BackendName>,
}

impl MethodOptions {
    /// The solver for a grid of this size.
    pub fn solver(&self, nodes: usize, bar: &Bar) -> Result<Box<dyn Solver>> {
        // The ensemble has a lower limit of its own.
        let is_long = nodes > limits::DENSE_NODES && self.regularizer != RegularizerName::Ensemble;
        let solver = self.solver.unwrap_or(if is_long { SolverName::Hybrid } else { SolverName::Tikhonov });
        self.check(solver)?;
        if is_long && matches!(solver, SolverName::Tikhonov | SolverName::Lsq) {
            refuse!(
                "{nodes} nodes are past the limit of {} for --solver {}; use --solver hybrid, or fewer --nodes",
                limits::DENSE_NODES,
                spelling(&solver)
            );
        }
        let measure = match self.measure {
            MeasureName::L1 => Measure::L1,
            MeasureName::L2 => Measure::L2,
            MeasureName::Uniform => Measure::Uniform,
        };
        macro_rules! finished {
            ($solver:expr) => {
                Box::new($solver.measure(measure).backend(self.backend()?).on_progress(bar.monitor()))
            };
        }
        macro_rules! stepped {
            ($solver:expr) => {
                match (self.iterations, self.max_iterations) {
                    (Some(iterations), _) => $solver.iterations(iterations),
                    (_, Some(cap)) => $solver.max_iterations(cap),
                    _ => $solver,
                }
            };
        }
        let Some(regularizer) = self.regularizer()? else { return Ok(finished!(Ensemble::new())) };
        Ok(match solver {
            SolverName::Tikhonov => finished!(Tikhonov::new().regularizer(regularizer).rule(self.rule()?)),
            SolverName::Lsq => finished!(LeastSquares::new().regularizer(regularizer)),
            SolverName::Hybrid => {
                finished!(stepped!(Hybrid::new()).regularizer(regularizer).rule(self.rule()?))
            }
            SolverName::Iterative => {
                let solver = stepped!(Iterative::new()).regularizer(regularizer);
                finished!(if self.rule.is_some_and(|rule| rule == RuleName::Discrepancy) {
                    solver.discrepancy(self.discrepancy()?)
                } else {
                    solver
                })
            }
        })
    }

    /// Refuses each option that would have no effect.
    fn check(&self, solver: SolverName) -> Result<()> {
        use {RegularizerName as Prior, RuleName as Rule, SolverName::*};
        let (prior, rule) = (self.regularizer, self.rule);
        let is_ensemble = prior == Prior::Ensemble;
        let (has_steps, has_lambda) =
            (matches!(solver, Iterative | Hybrid), matches!(solver, Tikhonov | Hybrid));
        let (krylov, discrepancy) = ("--solver iterative or hybrid", "--rule discrepancy");
        let needs = [
            (
                "--bandwidth",
                self.bandwidth.is_some(),
                matches!(prior, Prior::Gaussian | Prior::Matern),
                "--regularizer gaussian or matern",
            ),
            ("--smoothness", self.smoothness.is_some(), prior == Prior::Matern, "--regularizer matern"),
            ("--regularizer ensemble", is_ensemble, solver == Tikhonov, "--solver tikhonov"),
            (
                "--lambda",
                self.lambda.is_some(),
                has_lambda && !is_ensemble,
                "--solver tikhonov or hybrid, and a single regularizer",
            ),
            (
                "--rule",
                rule.is_some_and(|rule| rule != Rule::Evidence),
                !is_ensemble,
                "a single regularizer: the ensemble uses evidence",
            ),
            ("--rule", rule.is_some(), solver != Lsq, "a solver other than lsq"),
            (
                "this --rule",
                rule.is_some_and(|rule| !matches!(rule, Rule::Lcurve | Rule::Discrepancy)),
                has_lambda,
                "--solver tikhonov or hybrid; iterative stops by lcurve or discrepancy",
            ),
            (
                "--rule",
                rule.is_some() && solver == Iterative,
                self.iterations.is_none(),
                "the step left open, which --iterations fixes",
            ),
            ("--omega", self.omega.is_some(), rule == Some(Rule::Wgcv), "--rule wgcv"),
            ("--noise-norm", self.noise_norm.is_some(), rule == Some(Rule::Discrepancy), discrepancy),
            ("--noise-std", self.noise_std.is_some(), rule == Some(Rule::Discrepancy), discrepancy),
            ("--iterations", self.iterations.is_some(), has_steps, krylov),
            ("--max-iterations", self.max_iterations.is_some(), has_steps, krylov),
        ];
        match needs.into_iter().find(|&(_, is_given, has_effect, _)| is_given && !has_effect) {
            Some((option, _, _, need)) => {
                misuse!("{option} has no effect with the other options; it needs {need}")
            }
            None => Ok(()),
        }
    }

    /// `None` for the ensemble, which is a solver in the library.
    fn regularizer(&self) -> Result<Option<Box<dyn Regularizer>>> {
        let smoothness = match self.smoothness {
            Some(SmoothnessName::Half) => Smoothness::Half,
            Some(SmoothnessName::ThreeHalves) | None => Smoothness::ThreeHalves,
            Some(SmoothnessName::FiveHalves) => Smoothness::FiveHalves,
        };
        let (gaussian, matern) = (Gaussian::new(), Matern::new().smoothness(smoothness));
        Ok(Some(match self.regularizer {
            RegularizerName::Automatic => Box::new(Automatic),
            RegularizerName::Gaussian => {
                Box::new(self.bandwidth.map_or(Ok(gaussian), |b| gaussian.bandwidth(b))?)
            }
            RegularizerName::Matern => Box::new(self.bandwidth.map_or(Ok(matern), |b| matern.bandwidth(b))?),
            RegularizerName::L2rho => Box::new(L2Rho),
            RegularizerName::L2 => Box::new(L2),
            RegularizerName::Ensemble => return Ok(None),
        }))
    }

    fn rule(&self) -> Result<Box<dyn ParameterRule>> {
        Ok(match (self.rule, self.lambda) {
            (_, Some(lambda)) => Box::new(Fixed::new(lambda)?),
            (None, _) => Box::new(DefaultRule),
            (Some(RuleName::Lcurve), _) => Box::new(LCurve),
            (Some(RuleName::Gcv), _) => Box::new(Gcv),
            (Some(RuleName::ModifiedGcv), _) => Box::new(ModifiedGcv),
            (Some(RuleName::Evidence), _) => Box::new(Evidence),
            (Some(RuleName::Discrepancy), _) => Box::new(self.discrepancy()?),
            (Some(RuleName::Wgcv), _) => {
                Box::new(self.omega.map_or(Ok(WeightedGcv::new()), |omega| WeightedGcv::new().omega(omega))?)
            }
        })
    }

    fn discrepancy(&self) -> Result<Discrepancy> {
        let given =
            self.noise_norm.map(Discrepancy::noise_norm).or(self.noise_std.map(Discrepancy::noise_std));
        Ok(given.transpose()?.unwrap_or_default())
    }

    fn backend(&self) -> Result<AnyBackend> {
        let wanted = self.backend.as_ref().map(spelling);
        let found = AnyBackend::built_in()
            .into_iter()
            .find(|backend| wanted.as_ref().is_none_or(|name| name == backend.name()));
        let name = wanted.unwrap_or_default();
        found.ok_or_else(|| {
            Failure::Usage(format!(
                "the {name} backend isn't built in; build with the cargo feature: --features {name}"
            ))
        })
    }
}

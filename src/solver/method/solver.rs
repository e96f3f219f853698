//! The solver and its parts, by name.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Method;
use crate::backend::AnyBackend;
use crate::base::{Error, Progress, Result, limits};
use crate::regularizer::{
    Automatic, Dc, Gaussian, L2, L2Rho, LowOrder, Matern, Regularizer, Smoothness, Tc, Tuned,
};
use crate::rule::{
    DefaultRule, Discrepancy, Evidence, Fixed, Gcv, LCurve, ModifiedGcv, ParameterRule, WeightedGcv,
};
use crate::solver::{Ensemble, Hybrid, Iterative, LeastSquares, Solver, Tikhonov};
use crate::sums::Measure;

impl Method {
    /// The solver for a grid of this many `nodes`, which reports long work to `monitor`.
    ///
    /// # Errors
    /// If a name is unknown, a value is out of range, or an option would have no effect.
    pub fn solver(
        &self,
        nodes: usize,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Result<Box<dyn Solver>> {
        self.assemble(nodes, None, monitor)
    }

    /// The same with a `prior` of your own: as the regularizer, or as one more candidate of the ensemble.
    ///
    /// # Errors
    /// As [`solver`](Self::solver), or if another regularizer is named.
    pub fn solver_under(
        &self,
        prior: Arc<dyn Regularizer>,
        nodes: usize,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Result<Box<dyn Solver>> {
        if self.regularizer.is_some() && !self.is_ensemble() {
            return Err(Error::WrongCall {
                advice: "`regularizer` has no effect beside `prior`, unless it is the ensemble",
            });
        }
        self.assemble(nodes, Some(prior), monitor)
    }

    fn assemble(
        &self,
        nodes: usize,
        prior: Option<Arc<dyn Regularizer>>,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Result<Box<dyn Solver>> {
        let regularizer = || prior.clone().map_or_else(|| self.regularizer().map(Arc::from), Ok);
        // The ensemble has a lower limit of its own.
        let is_long = nodes > limits::DENSE_NODES && !self.is_ensemble();
        let solver = self.solver.as_deref().unwrap_or(if is_long { "hybrid" } else { "tikhonov" });
        if let Some(advice) = self.idle_option(solver) {
            return Err(Error::WrongCall { advice });
        }
        if is_long && matches!(solver, "tikhonov" | "lsq") {
            let cause = format!(
                "{nodes} nodes are past the limit of {} for the {solver} solver",
                limits::DENSE_NODES
            );
            return Err(Error::unusable(cause, "use `solver=hybrid`, or fewer hat functions (`nodes`)"));
        }
        let measure = match self.measure.as_deref() {
            None | Some("l1") => Measure::L1,
            Some("l2") => Measure::L2,
            Some("uniform") => Measure::Uniform,
            Some(name) => return Err(Error::invalid_option("measure", name, "l1, l2 or uniform")),
        };
        macro_rules! finished {
            ($solver:expr) => {
                Box::new($solver.measure(measure).backend(self.backend()?).on_progress(monitor))
            };
        }
        macro_rules! stepped {
            ($solver:expr) => {
                match (self.iterations, self.max_iterations) {
                    (Some(iterations), _) => $solver.iterations(iterations),
                    (_, Some(cap)) => $solver.max_iterations(cap),
                    _ => $solver,
                }
                .regularizer(regularizer()?)
            };
        }
        Ok(match (solver, self.rule.as_deref()) {
            _ if self.is_ensemble() => {
                finished!(prior.into_iter().fold(Ensemble::new(), Ensemble::candidate))
            }
            ("tikhonov", _) => finished!(Tikhonov::new().regularizer(regularizer()?).rule(self.rule()?)),
            ("lsq", _) => finished!(LeastSquares::new().regularizer(regularizer()?)),
            ("hybrid", _) => finished!(stepped!(Hybrid::new()).rule(self.rule()?)),
            ("iterative", Some("discrepancy")) => {
                finished!(stepped!(Iterative::new()).discrepancy(self.discrepancy()?))
            }
            ("iterative", _) => finished!(stepped!(Iterative::new())),
            (name, _) => {
                return Err(Error::invalid_option("solver", name, "tikhonov, lsq, iterative or hybrid"));
            }
        })
    }

    /// The backend.
    ///
    /// # Errors
    /// If it isn't built in.
    pub fn backend(&self) -> Result<AnyBackend> {
        let is_wanted =
            |backend: &AnyBackend| self.backend.as_ref().is_none_or(|name| name == backend.name());
        AnyBackend::built_in().into_iter().find(is_wanted).ok_or_else(|| {
            let name = self.backend.as_deref().unwrap_or_default();
            Error::invalid_option(
                "backend",
                format!("{name}; build with the cargo feature: --features {name}"),
                "built in",
            )
        })
    }

    /// It is a regularizer by name, and a solver in the library.
    fn is_ensemble(&self) -> bool {
        self.regularizer.as_deref() == Some("ensemble")
    }

    /// What is wrong with the first option that would have no effect.
    fn idle_option(&self, solver: &str) -> Option<&'static str> {
        let (prior, rule, is_ensemble) =
            (self.regularizer.as_deref(), self.rule.as_deref(), self.is_ensemble());
        let (has_steps, has_lambda) =
            (!matches!(solver, "tikhonov" | "lsq"), !matches!(solver, "iterative" | "lsq"));
        Some(if self.bandwidth.is_some() && !matches!(prior, Some("gaussian" | "matern")) {
            "`bandwidth` has no effect without `regularizer=gaussian` or `regularizer=matern`"
        } else if self.smoothness.is_some() && prior != Some("matern") {
            "`smoothness` has no effect without `regularizer=matern`"
        } else if is_ensemble && solver != "tikhonov" {
            "`regularizer=ensemble` has no effect without `solver=tikhonov`"
        } else if self.lambda.is_some() && (!has_lambda || is_ensemble || rule.is_some()) {
            "`lambda` has no effect without `solver=tikhonov` or `solver=hybrid`, a single regularizer, and no `rule`"
        } else if is_ensemble && rule.is_some_and(|rule| rule != "evidence") {
            "`rule` has no effect without a single regularizer: the ensemble uses evidence"
        } else if rule.is_some() && solver == "lsq" {
            "`rule` has no effect with `solver=lsq`"
        } else if !has_lambda && !matches!(rule, None | Some("lcurve" | "discrepancy")) {
            "this `rule` has no effect with `solver=iterative`, which stops by lcurve or discrepancy"
        } else if rule.is_some() && solver == "iterative" && self.iterations.is_some() {
            "`rule` has no effect where `iterations` fixes the step"
        } else if self.omega.is_some() && rule != Some("wgcv") {
            "`omega` has no effect without `rule=wgcv`"
        } else if self.noise_norm.or(self.noise_std).is_some() && rule != Some("discrepancy") {
            "`noise-norm` and `noise-std` have no effect without `rule=discrepancy`"
        } else if self.noise_norm.and(self.noise_std).is_some() {
            "`noise-std` has no effect beside `noise-norm`"
        } else if self.iterations.or(self.max_iterations).is_some() && !has_steps {
            "`iterations` and `max-iterations` have no effect without `solver=iterative` or `solver=hybrid`"
        } else if self.iterations.and(self.max_iterations).is_some() {
            "`max-iterations` has no effect beside `iterations`"
        } else {
            return None;
        })
    }

    /// The regularizer that is named, which is the automatic kernel by default.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn regularizer(&self) -> Result<Box<dyn Regularizer>> {
        let smoothness = match self.smoothness.as_deref() {
            Some("1/2") => Smoothness::Half,
            Some("3/2") | None => Smoothness::ThreeHalves,
            Some("5/2") => Smoothness::FiveHalves,
            Some(name) => return Err(Error::invalid_option("smoothness", name, "1/2, 3/2 or 5/2")),
        };
        let (gaussian, matern) = (Gaussian::new(), Matern::new().smoothness(smoothness));
        Ok(match self.regularizer.as_deref() {
            None | Some("automatic") => Box::new(Automatic),
            Some("gaussian") => Box::new(self.bandwidth.map_or(Ok(gaussian), |b| gaussian.bandwidth(b))?),
            Some("matern") => Box::new(self.bandwidth.map_or(Ok(matern), |b| matern.bandwidth(b))?),
            Some("l2rho") => Box::new(L2Rho),
            Some("l2") => Box::new(L2),
            Some("tc") => Box::new(Tc),
            Some("dc") => Box::new(Dc),
            Some("tuned") => Box::new(Tuned),
            Some("low-order") => Box::new(LowOrder),
            Some(name) => {
                return Err(Error::invalid_option(
                    "regularizer",
                    name,
                    "automatic, gaussian, matern, l2rho, l2, tc, dc, tuned, low-order or ensemble",
                ));
            }
        })
    }

    /// The rule that is named, or the default one.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn rule(&self) -> Result<Box<dyn ParameterRule>> {
        Ok(match (self.rule.as_deref(), self.lambda) {
            (_, Some(lambda)) => Box::new(Fixed::new(lambda)?),
            (None, _) => Box::new(DefaultRule),
            (Some("lcurve"), _) => Box::new(LCurve),
            (Some("gcv"), _) => Box::new(Gcv),
            (Some("modified-gcv"), _) => Box::new(ModifiedGcv),
            (Some("evidence"), _) => Box::new(Evidence),
            (Some("discrepancy"), _) => Box::new(self.discrepancy()?),
            (Some("wgcv"), _) => {
                Box::new(self.omega.map_or(Ok(WeightedGcv::new()), |omega| WeightedGcv::new().omega(omega))?)
            }
            (Some(name), _) => {
                return Err(Error::invalid_option(
                    "rule",
                    name,
                    "lcurve, gcv, modified-gcv, discrepancy, wgcv or evidence",
                ));
            }
        })
    }

    fn discrepancy(&self) -> Result<Discrepancy> {
        let given =
            self.noise_norm.map(Discrepancy::noise_norm).or(self.noise_std.map(Discrepancy::noise_std));
        Ok(given.transpose()?.unwrap_or_default())
    }
}

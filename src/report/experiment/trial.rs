//! One draw of the data, fitted by each method.

use std::time::Instant;

use crate::regularizer::{Automatic, Gaussian, L2Rho, Regularizer};
use crate::rule::{DefaultRule, Gcv, LCurve, WeightedGcv};
use crate::solver::{Cached, Data, Ensemble, Hybrid, Iterative, Solver, Tikhonov};
use crate::synthetic::{Dataset, Example, Simulation};

use super::Kind;
use crate::base::{Engine, Result};

#[derive(Clone, Copy)]
pub(crate) struct Trial {
    pub(crate) example: Example,
    pub(crate) nsr: f64,
    pub(crate) records: usize,
    pub(crate) points: usize,
    /// The cap on iterations.
    pub(crate) cap: usize,
    pub(crate) simulation: usize,
    pub(crate) seed: u64,
}

pub(crate) struct Outcome {
    pub(crate) trial: Trial,
    pub(crate) regularizer: String,
    pub(crate) method: &'static str,
    pub(crate) error: f64,
    /// What the method would take alone: work that it shares counts in full.
    pub(crate) seconds: f64,
    /// The estimate, where it may be drawn.
    pub(crate) phi: Vec<f64>,
}

fn timed<R>(work: impl FnOnce() -> Result<R>) -> Result<(R, f64)> {
    let started = Instant::now();
    Ok((work()?, started.elapsed().as_secs_f64()))
}

struct Run<'a> {
    trial: Trial,
    kind: Kind,
    data: &'a Dataset,
    outcomes: Vec<Outcome>,
}

impl Trial {
    pub(crate) fn run(&self, kind: Kind, engine: &Engine) -> Result<Vec<Outcome>> {
        let data = Simulation::new(self.example)
            .records(self.records)
            .points(self.points)
            .nsr(self.nsr)
            .generate(self.seed)?;
        let mut problem = data.problem()?;
        problem.engine.backend.clone_from(&engine.backend);
        let (_, pass) = timed(|| problem.moments())?;
        let cached = Cached::new(&problem);
        // The first fit makes the decomposition that the later ones share.
        let (default, first) = timed(|| Tikhonov::new().rule(DefaultRule).fit(&cached))?;
        let mut run = Run { trial: *self, kind, data: &data, outcomes: Vec::new() };
        run.note("automatic", "default", default.phi(), pass + first);

        run.methods(Automatic, &cached, pass, first)?;
        if kind != Kind::Scaling {
            run.methods(Gaussian::new(), &cached, pass, first)?;
            run.methods(L2Rho, &cached, pass, first)?;
            let (ensemble, seconds) = timed(|| Ensemble::new().fit(&cached))?;
            run.note("ensemble", "default", ensemble.phi(), pass + first + seconds);
        }
        Ok(run.outcomes)
    }
}

impl Run<'_> {
    /// The paper's methods with one regularizer, given the seconds of the work that they share.
    fn methods(
        &mut self,
        regularizer: impl Regularizer + Copy + 'static,
        data: &dyn Data,
        pass: f64,
        decomposition: f64,
    ) -> Result<()> {
        let (name, cap) = (regularizer.name(), self.trial.cap);
        let (fits, seconds) =
            timed(|| Tikhonov::new().regularizer(regularizer).fit_rules(data, &[&LCurve, &Gcv]))?;
        for (method, fit) in ["tikhonov-lcurve", "tikhonov-gcv"].into_iter().zip(fits) {
            self.note(name, method, fit.phi(), pass + decomposition + seconds);
        }

        let (mut iterates, seeks_best) = (Vec::new(), self.kind == Kind::Noise);
        let iterative = Iterative::new().regularizer(regularizer).max_iterations(cap).diagnostics(false);
        let (fit, seconds) =
            timed(|| iterative.fit_with(data, |iterate| iterates.extend(seeks_best.then(|| iterate.phi()))))?;
        self.note(name, "iterative-lcurve", fit.phi(), pass + seconds);
        if let Some(best) = iterates.iter().min_by(|a, b| self.data.error(a).total_cmp(&self.data.error(b))) {
            self.note(name, "iterative-best", best, pass + seconds);
        }

        let hybrid = Hybrid::new()
            .regularizer(regularizer)
            .rule(WeightedGcv::new())
            .max_iterations(cap)
            .diagnostics(false);
        let (fit, seconds) = timed(|| hybrid.fit(data))?;
        self.note(name, "hybrid-wgcv", fit.phi(), pass + seconds);
        Ok(())
    }

    fn note(&mut self, regularizer: &str, method: &'static str, phi: &[f64], seconds: f64) {
        let (trial, error) = (self.trial, self.data.error(phi));
        let phi = if self.kind == Kind::Accuracy { phi.into() } else { Vec::new() };
        self.outcomes.push(Outcome { trial, regularizer: regularizer.into(), method, error, seconds, phi });
    }
}

//! The search for one kernel: from its first components on, the best model is changed for as long as the evidence gains.

use super::Start;
use super::candidate::Candidate;
use crate::base::{Engine, Error, Result};
use crate::model::component::{Component, Shaped};
use crate::model::control::{
    COMPONENT_PENALTY, FINE, MOST_COMPONENTS, PLAUSIBLE, Patience, ROUGH, SLOW_MODE,
};
use crate::model::{KernelPrior, Posterior, Regression, Tuned};

/// The kernel is the first term of `data`.
pub(super) struct Growth<'a> {
    pub(super) data: &'a Regression,
    pub(super) prior: &'a KernelPrior,
    pub(super) patterns: Vec<Component>,
    /// The mode of another kernel, which this one may have too.
    pub(super) shared: Option<Component>,
    pub(super) engine: &'a Engine,
}

impl Growth<'_> {
    /// All models that were tried. The best is first, but a slice of it may have more weight.
    pub(super) fn models(&self, given: Candidate, start: &Start) -> Result<Vec<Candidate>> {
        let mut models = self.tuned(&self.first_models(&given, start)?, f64::INFINITY)?;
        if models.is_empty() {
            let rough = self.prior.first_component(&self.data.axes[0]);
            models = self.tuned(&[given.with(&[rough])], f64::INFINITY)?;
        }
        for step in (0..2 * MOST_COMPONENTS).filter(|_| start.grows || start.rivals.is_none()) {
            let best = models.first().ok_or(Error::OutOfRange)?.clone();
            let mut others = self.tuned(&self.neighbours(&best, step == 0)?, best.score)?;
            if let Some(larger) = others.first().filter(|larger| larger.score < best.score + PLAUSIBLE) {
                others.extend(self.tuned(self.smaller(larger, false).as_slice(), larger.score)?);
            }
            models = distinct([models, others].concat());
            if models[0].score > best.score - 1.0 {
                break;
            }
        }
        // A record says little against one more slow mode, or against a slow mode being slower, which Laplace's
        // approximation can't know.
        let best = models.first().ok_or(Error::OutOfRange)?.clone();
        let hinted = self.tuned(&self.with_slow_mode(&best), best.score)?;
        models.extend(hinted.into_iter().take(1));
        models = distinct(only_as_hinted(models, self.worth_of_tail(&best)?));
        let best = &models[0];
        let slices =
            self.tuned(self.slowed(best, SLOW_MODE.least_decay, Shaped::slower).as_slice(), best.score)?;
        models.extend(slices.into_iter().map(|model| Candidate { is_slice: true, ..model }));
        models[1..].sort_by(|a, b| a.score.total_cmp(&b.score));
        Ok(models)
    }

    /// The best first. `known` is the score of the best model so far.
    fn tuned(&self, starts: &[Candidate], known: f64) -> Result<Vec<Candidate>> {
        self.engine.check_cancelled()?;
        let mut models = self.retuned(starts, ROUGH)?;
        // Only those that may yet be plausible are worth fine tuning.
        let least = models.iter().map(|model| model.score).fold(known, f64::min);
        let hopeless =
            models.split_off(models.partition_point(|model| model.score < least + 2.0 * PLAUSIBLE));
        Ok([self.retuned(&models, FINE)?, hopeless].concat())
    }

    fn retuned(&self, starts: &[Candidate], patience: Patience) -> Result<Vec<Candidate>> {
        let tune = |start: &Candidate, engine: &Engine| {
            let mut model = start.clone();
            loop {
                let Ok(tuned) = Tuned::new(self.data, model.priors, model.variance, patience, engine) else {
                    return Ok(None);
                };
                let score = tuned.score(engine);
                model = Candidate {
                    score,
                    ..Candidate::untuned(tuned.posterior.priors, tuned.posterior.variance)
                };
                match self.simplified(&model) {
                    Some(simpler) => model = simpler,
                    None => return Ok(Some(model).filter(|model| self.is_seen(model))),
                }
            }
        };
        let models = self.engine.map(starts, 16 * self.data.size().pow(2), tune)?;
        Ok(distinct(models.into_iter().flatten().collect()))
    }

    /// What a tail that is larger than expected takes off the cost.
    fn worth_of_tail(&self, model: &Candidate) -> Result<f64> {
        let cost = |model: &Candidate| self.posterior(model).map(|posterior| posterior.cost);
        if !model.has_large_tail() {
            return Ok(0.0);
        }
        // The small tail lies one deviation from its hyperprior's mean, which costs 1 whatever the data say.
        Ok((cost(&model.without_tail())? - 1.0 - cost(model)?).max(0.0))
    }

    pub(super) fn posterior(&self, model: &Candidate) -> Result<Posterior> {
        Posterior::new(self.data, model.priors.clone(), model.variance, self.engine)
    }

    /// Beside the kernel's main part, a bump or a ringing that the record doesn't see turn is a drift by another name.
    fn is_seen(&self, model: &Candidate) -> bool {
        let components = model.components();
        components.len() == 1
            || components.iter().filter_map(Shaped::turning_point).all(|end| end <= self.prior.latest_onset)
    }
}

/// The tail stands for the slow modes that the data say nothing of. So a model with a foreseen mode beside its others counts only
/// for as much as that mode's Bayes factor passes what chance often gives. What a large tail gains is such a hint too.
fn only_as_hinted(models: Vec<Candidate>, worth_of_tail: f64) -> Vec<Candidate> {
    let is_foreseen = |model: &Candidate| {
        let components = model.components();
        components.len() > 1 && components.iter().any(Shaped::is_foreseen)
    };
    let without = models
        .iter()
        .filter(|model| !is_foreseen(model))
        .map(|model| model.score)
        .fold(f64::INFINITY, f64::min)
        + worth_of_tail;
    let discounted = |model: Candidate| {
        let against = if is_foreseen(&model) {
            SLOW_MODE.bayes_factor * ((model.score - COMPONENT_PENALTY - without) / 2.0).exp()
        } else {
            0.0
        };
        (against < 1.0).then(|| Candidate { score: model.score - 2.0 * (1.0 - against).ln(), ..model })
    };
    models.into_iter().filter_map(discounted).collect()
}

/// The best first. A model that is met twice must not count twice.
fn distinct(mut models: Vec<Candidate>) -> Vec<Candidate> {
    models.sort_by(|a, b| a.score.total_cmp(&b.score));
    let mut kept: Vec<Candidate> = Vec::new();
    for model in models {
        if !kept.iter().any(|known| known.is_same(&model)) {
            kept.push(model);
        }
    }
    kept
}

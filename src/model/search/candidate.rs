//! The models that a search meets.

use crate::base::Decision;
use crate::base::vector::dot;
use crate::model::component::shaped::{LENGTH, POWER, SIZE};
use crate::model::component::{Component, PowerLaw, Priors, Shaped, Tail, covariance_of};
use crate::model::control::{ALIKE, COMPONENT_PENALTY, PLAUSIBLE};
use crate::model::{KernelPrior, Regression};
use crate::rule::Evidence;

/// Only one kernel, and the terms that were tuned with it, differ from the best model's.
#[derive(Clone)]
pub(crate) struct Candidate {
    /// The kernel's components first.
    pub(super) priors: Priors,
    pub(in crate::model) variance: f64,
    /// −2 log of its evidence.
    pub(in crate::model) score: f64,
    /// Whether it is only a part of the best model, and so no start for another search.
    pub(super) is_slice: bool,
}

impl Candidate {
    pub(super) fn untuned(priors: Priors, variance: f64) -> Self {
        Self { priors, variance, score: f64::INFINITY, is_slice: false }
    }

    /// The kernel's components, but for its tail.
    pub(super) fn components(&self) -> Vec<Component> {
        self.priors[0].iter().filter(|component| !component.is::<Tail>()).cloned().collect()
    }

    /// With these components as its kernel's. The tail stays, unless it would swamp the far end of a power law.
    pub(super) fn with(&self, components: &[Component]) -> Self {
        let mut other = self.clone();
        let is_singular = components.iter().any(Component::is::<PowerLaw>);
        other.priors[0].retain(|it| it.is::<Tail>() && !is_singular);
        other.priors[0].splice(..0, components.iter().cloned());
        other
    }

    /// With a tail that is smaller than expected.
    pub(super) fn without_tail(&self) -> Self {
        let mut other = self.clone();
        for tail in other.priors[0].iter_mut().filter(|component| component.is::<Tail>()) {
            let expected = tail.hyperpriors[SIZE];
            tail.values[SIZE] = tail.values[SIZE].min(expected.mean - expected.deviation);
        }
        other
    }

    /// Whether the data ask for a clearly larger tail than expected.
    pub(super) fn has_large_tail(&self) -> bool {
        self.priors[0].iter().any(|it| it.is::<Tail>() && it.values[SIZE] > it.hyperpriors[SIZE].mean + ALIKE)
    }

    /// With the baseline and the tail made small, if either is large. What they took up may be a component that the kernel
    /// lacks, which no small step would show.
    pub(super) fn stiffened(&self) -> Option<Self> {
        let mut other = self.without_tail();
        let mut has_changed = self.has_large_tail();
        let within_noise = 0.5 * self.variance.ln() - 2.0;
        for baseline in other.priors[1..].iter_mut().flatten().filter(|it| it.is::<Shaped>()) {
            baseline.values[SIZE] = baseline.values[SIZE].min(within_noise);
            has_changed = true;
        }
        has_changed.then_some(other)
    }

    /// `priors`, which go with a noise of this `variance`, with this candidate's in place of those of `terms`.
    pub(in crate::model) fn within(&self, mut priors: Priors, variance: f64, terms: &[usize]) -> Priors {
        priors.iter_mut().flatten().for_each(|component| component.scale(self.variance / variance));
        terms.iter().zip(&self.priors).for_each(|(&term, own)| priors[term].clone_from(own));
        priors
    }

    /// Whether two searches ended at one model.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let is_alike = |a: &Component, b: &Component| {
            let mut shape = (0..a.values.len()).filter(|index| ![SIZE, LENGTH, POWER].contains(index));
            a.is_like(b)
                && a.free().eq(b.free())
                && shape.all(|index| (a.values[index] - b.values[index]).abs() < ALIKE)
        };
        let [own, others] = [&self.priors[0], &other.priors[0]];
        (self.score - other.score).abs() < COMPONENT_PENALTY
            && own.len() == others.len()
            && own.iter().all(|a| others.iter().any(|b| is_alike(a, b)))
    }
}

/// The energy that a component of `term` is expected to give the response.
pub(in crate::model) fn signal(component: &Component, data: &Regression, term: usize) -> f64 {
    let covariance = covariance_of(std::slice::from_ref(component), &data.axes[term], 1.0);
    let own = data.ranges().swap_remove(term);
    let of_column =
        |(at, column): (usize, usize)| dot(covariance.column(at), &data.gram.column(column)[own.clone()]);
    own.clone().enumerate().map(of_column).sum()
}

/// The plausible models of one kernel. The first is the one that the search ended at.
#[derive(Clone)]
pub(crate) struct Candidates {
    /// The terms that their priors are of.
    pub(in crate::model) terms: Vec<usize>,
    pub(in crate::model) models: Vec<Candidate>,
    pub(crate) decision: Decision,
}

impl Candidates {
    /// From all `models` that were tried, in the order of their scores after the first.
    pub(super) fn new(prior: &KernelPrior, terms: Vec<usize>, mut models: Vec<Candidate>) -> Self {
        let scores: Vec<f64> = models.iter().map(|model| model.score).collect();
        let least = scores.iter().copied().fold(f64::INFINITY, f64::min);
        let mut weighed: Vec<(&Candidate, f64)> =
            models.iter().zip(Evidence::weights(&scores, 1.0)).collect();
        weighed.sort_by(|a, b| a.0.score.total_cmp(&b.0.score));
        let mut decision =
            Decision::new(format!("the components of {}", prior.name), "−2 log evidence, from the best");
        for (model, weight) in weighed {
            let parts: Vec<String> =
                model.priors[0].iter().map(|it| it.covariance.describe(&it.values, prior.cell)).collect();
            let verdict = format!("weight {:.0} %", 100.0 * weight);
            decision = decision.with(parts.join(" + "), model.score - least, verdict);
        }
        models.retain(|model| model.score < scores[0] + PLAUSIBLE);
        Self { terms, models, decision }
    }

    /// Drops all models but the first.
    pub(crate) fn settle(&mut self) {
        self.models.truncate(1);
    }

    /// The kernel's components in each model but the first.
    pub(crate) fn rivals(&self) -> Vec<Vec<Component>> {
        self.models.iter().skip(1).filter(|model| !model.is_slice).map(Candidate::components).collect()
    }
}

//! The posterior, averaged over the plausible models by their evidence.

use kernlearn_core::Matrix;

use super::component::Priors;
use super::control::AVERAGED;
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::{Merit, Posterior};
use super::regression::Regression;
use super::search::{Candidates, Searched, signal};
use crate::base::dense::{add_block, add_outer};
use crate::base::vector::{add_scaled, zip_with};
use crate::base::{Engine, Result};
use crate::solver::fit::Share;

#[derive(Clone)]
pub(crate) struct Estimate {
    pub(crate) mean: Vec<f64>,
    /// The posterior's own, plus the hyperparameters' uncertainty, plus the models' disagreement.
    pub(crate) covariance: Matrix,
    pub(crate) best: Posterior,
    /// For each term, in the best model.
    pub(crate) merits: Vec<Merit>,
}

impl Estimate {
    pub(crate) fn new(data: &Regression, searched: &Searched, engine: &Engine) -> Result<Self> {
        let best = &searched.best.posterior;
        let moments = |(weight, choices): &(f64, Vec<usize>), engine: &Engine| {
            if choices.iter().all(|&choice| choice == 0) {
                return searched
                    .best
                    .moments(data, engine)
                    .map(|(mean, covariance)| (*weight, mean, covariance));
            }
            let (priors, variance) = chosen(best, &searched.candidates, choices);
            let tuned = Tuned::at(data, Posterior::new(data, priors, variance, engine)?, engine)?;
            tuned.moments(data, engine).map(|(mean, covariance)| (*weight, mean, covariance))
        };
        let models = engine.map(&joint_models(&searched.candidates), 8 * data.size().pow(2), moments)?;

        let mut mean = vec![0.0; data.size()];
        models.iter().for_each(|(weight, own, _)| add_scaled(&mut mean, *weight, own));
        let mut covariance = Matrix::zeros(data.size(), data.size());
        for (weight, own, within) in &models {
            add_block(&mut covariance, (0, 0), *weight, within);
            add_outer(&mut covariance, *weight, &zip_with(own, &mean, |own, mean| own - mean));
        }
        Ok(Self { mean, covariance, best: best.clone(), merits: best.merits(engine) })
    }

    /// Of one model, at hyperparameters that are taken for known.
    pub(crate) fn of_one(data: &Regression, best: Posterior, engine: &Engine) -> Self {
        Self {
            mean: best.mean.clone(),
            covariance: best.covariance(data, engine),
            merits: best.merits(engine),
            best,
        }
    }

    pub(crate) fn degrees_of_freedom(&self) -> f64 {
        self.merits.iter().map(|merit| merit.degrees_of_freedom).sum()
    }

    /// The components of a kernel in the best model, each with its share of the signal, the largest first.
    pub(crate) fn shares(&self, data: &Regression, term: usize, kernel: &KernelPrior) -> Vec<Share> {
        let components = &self.best.priors[term];
        let signals: Vec<f64> =
            components.iter().map(|it| signal(it, data, term).max(f64::MIN_POSITIVE)).collect();
        let total: f64 = signals.iter().sum();
        let share = |(component, signal): (&super::component::Component, &f64)| Share {
            prior: component.covariance.describe(&component.values, kernel.cell),
            weight: signal / total,
            lambda: (self.best.variance / data.rows * (-2.0 * component.values[0]).exp()).min(f64::MAX),
        };
        let mut shares: Vec<Share> = components.iter().zip(&signals).map(share).collect();
        shares.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        shares
    }
}

/// The priors and the noise's variance of the model that has this choice among each kernel's candidates.
fn chosen(best: &Posterior, candidates: &[Candidates], choices: &[usize]) -> (Priors, f64) {
    let mut priors = best.priors.clone();
    let mut variance = best.variance;
    for (own, &choice) in candidates.iter().zip(choices).filter(|(_, choice)| **choice > 0) {
        let model = &own.models[choice];
        // Several kernels can't each have the other terms their own way.
        let terms = if candidates.len() == 1 { &own.terms } else { &own.terms[..1] };
        priors = model.within(priors, variance, terms);
        variance = model.variance;
    }
    (priors, variance)
}

/// Some joint models with their weights, in which each kernel's candidates have the weights that their evidence gives.
///
/// Each kernel's weights are laid along the line from 0 to 1, and a model takes what lies at one point of that line. A lone
/// kernel needs a point for each candidate. Several share a few evenly spaced ones, since each model costs a joint solve.
fn joint_models(candidates: &[Candidates]) -> Vec<(f64, Vec<usize>)> {
    let weights = |own: &Candidates| {
        let scores: Vec<f64> = own.models.iter().take(AVERAGED.most).map(|model| model.score).collect();
        // The rarest models would make most of a variance, and move no 95 % interval.
        let weights = crate::rule::Evidence::weights(&scores, 1.0);
        let count = (0..weights.len())
            .take_while(|&count| weights[..count].iter().sum::<f64>() < AVERAGED.weight)
            .count();
        crate::rule::Evidence::weights(&scores[..count], 1.0)
    };
    let weights: Vec<Vec<f64>> = candidates.iter().map(weights).collect();
    if let [weights] = &weights[..] {
        return weights.iter().enumerate().map(|(choice, &weight)| (weight, vec![choice])).collect();
    }
    let mut models: Vec<(f64, Vec<usize>)> = Vec::new();
    let share = (AVERAGED.most as f64).recip();
    for point in (0..AVERAGED.most).map(|point| (point as f64 + 0.5) * share) {
        let choice = |weights: &Vec<f64>| {
            let passed = (1..weights.len()).take_while(|&count| weights[..count].iter().sum::<f64>() < point);
            passed.count()
        };
        let choices: Vec<usize> = weights.iter().map(choice).collect();
        match models.last_mut() {
            Some(last) if last.1 == choices => last.0 += share,
            _ => models.push((share, choices)),
        }
    }
    models
}

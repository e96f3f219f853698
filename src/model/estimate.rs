//! The posterior, averaged over the plausible models by their evidence.

use kernlearn_core::Matrix;

use super::component::{Priors, Shaped};
use super::control::{AVERAGED, ROUGH};
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::{Merit, Posterior};
use super::regression::Regression;
use super::search::{Candidates, Searched, Start, search, signal};
use crate::base::dense::{add_block, add_outer};
use crate::base::vector::{add_scaled, scaled, sum, zip_with};
use crate::base::{Engine, Error, Result};
use crate::rule::Evidence;
use crate::solver::fit::Share;

#[derive(Clone)]
pub(crate) struct Estimate {
    pub(crate) mean: Vec<f64>,
    /// The posterior's own, plus the hyperparameters' uncertainty, plus the models' disagreement.
    pub(crate) covariance: Matrix,
    /// For each term, the weight of the models in which it never decays.
    pub(crate) lasting: Vec<f64>,
    pub(crate) best: Posterior,
    /// For each term, in the best model.
    pub(crate) merits: Vec<Merit>,
}

impl Estimate {
    pub(crate) fn new(data: &Regression, searched: &Searched, engine: &Engine) -> Result<Self> {
        let best = &searched.best.posterior;
        let of_model = |tuned: &Tuned, engine: &Engine| {
            let (mean, covariance) = tuned.moments(data, engine)?;
            Ok::<_, Error>(Moments { mean, covariance, lasting: lasting(&tuned.posterior) })
        };
        let weighed = |(weight, choices): &(f64, Vec<usize>), engine: &Engine| {
            if choices.iter().all(|&choice| choice == 0) {
                return Ok((*weight, of_model(&searched.best, engine)?));
            }
            let (priors, variance) = chosen(best, &searched.candidates, choices);
            let tuned = Tuned::at(data, Posterior::new(data, priors, variance, engine)?, engine)?;
            Ok((*weight, of_model(&tuned, engine)?))
        };
        let models = engine.map(&joint_models(&searched.candidates), 8 * data.size().pow(2), weighed)?;
        let Moments { mean, covariance, lasting } = mixture(&models);
        Ok(Self { mean, covariance, lasting, best: best.clone(), merits: best.merits(engine) })
    }

    /// Tunes the first `priors`, searches the components of the `kernels`, which are the first terms, and averages.
    pub(crate) fn from_scratch(
        data: &Regression,
        kernels: &[KernelPrior],
        priors: Priors,
        engine: &Engine,
    ) -> Result<Self> {
        let tuned = Tuned::new(data, priors, 0.1 * data.energy / data.rows, ROUGH, engine)?;
        Self::searched(data, kernels, tuned.posterior, engine)
    }

    /// The same, from priors that are `tuned` already.
    pub(super) fn searched(
        data: &Regression,
        kernels: &[KernelPrior],
        tuned: Posterior,
        engine: &Engine,
    ) -> Result<Self> {
        let starts = vec![Start { rivals: None, grows: true }; kernels.len()];
        Self::new(data, &search(data, tuned, kernels, &starts, engine)?, engine)
    }

    /// The average of some estimates of the same coefficients, each beside −2 log of its evidence. The best must be first.
    pub(crate) fn averaged(mut estimates: Vec<(f64, Self)>) -> Self {
        let weights = weights(&estimates.iter().map(|(score, _)| *score).collect::<Vec<_>>());
        let moments = estimates.iter().map(|(_, own)| Moments {
            mean: own.mean.clone(),
            covariance: own.covariance.clone(),
            lasting: own.lasting.clone(),
        });
        let Moments { mean, covariance, lasting } =
            mixture(&weights.into_iter().zip(moments).collect::<Vec<_>>());
        Self { mean, covariance, lasting, ..estimates.swap_remove(0).1 }
    }

    /// Of one model, at hyperparameters that are taken for known.
    pub(crate) fn of_one(data: &Regression, best: Posterior, engine: &Engine) -> Self {
        Self {
            mean: best.mean.clone(),
            covariance: best.covariance(data, engine),
            merits: best.merits(engine),
            lasting: lasting(&best),
            best,
        }
    }

    /// For each coefficient, the variance of its estimate if all others were known.
    pub(crate) fn unseen(&self, data: &Regression) -> Vec<f64> {
        (0..data.size()).map(|l| self.best.variance / data.gram[(l, l)]).collect()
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

/// What is averaged over models.
struct Moments {
    mean: Vec<f64>,
    covariance: Matrix,
    lasting: Vec<f64>,
}

fn lasting(posterior: &Posterior) -> Vec<f64> {
    posterior.priors.iter().map(|components| f64::from(components.iter().any(Shaped::lasts))).collect()
}

/// Of `models` that each stand beside their weight.
fn mixture(models: &[(f64, Moments)]) -> Moments {
    let mean_of = |part: fn(&Moments) -> &[f64]| {
        let mut total = vec![0.0; part(&models[0].1).len()];
        models.iter().for_each(|(weight, own)| add_scaled(&mut total, *weight, part(own)));
        total
    };
    let mean = mean_of(|own| &own.mean);
    let mut covariance = Matrix::zeros(mean.len(), mean.len());
    for (weight, own) in models {
        add_block(&mut covariance, (0, 0), *weight, &own.covariance);
        add_outer(&mut covariance, *weight, &zip_with(&own.mean, &mean, |own, mean| own - mean));
    }
    Moments { mean, covariance, lasting: mean_of(|own| &own.lasting) }
}

/// The weights of models with these `scores`, each a little less than its probability.
fn weights(scores: &[f64]) -> Vec<f64> {
    let trimmed: Vec<f64> =
        Evidence::weights(scores, 1.0).iter().map(|weight| (weight - AVERAGED.trimmed).max(0.0)).collect();
    scaled(&trimmed, sum(&trimmed).recip())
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
/// Each kernel's weights are laid along the line from 0 to 1, and a model takes what lies at one point of that line. Where that
/// makes too many models, a few evenly spaced points stand for all, since each model costs a joint solve.
fn joint_models(candidates: &[Candidates]) -> Vec<(f64, Vec<usize>)> {
    let ends: Vec<Vec<f64>> = candidates.iter().map(ends_of_weights).collect();
    let mut cuts: Vec<f64> = ends.iter().flatten().copied().chain([0.0, 1.0]).collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    if cuts.len() > AVERAGED.most + 1 {
        cuts = (0..=AVERAGED.most).map(|cut| cut as f64 / AVERAGED.most as f64).collect();
    }
    let mut models: Vec<(f64, Vec<usize>)> = Vec::new();
    for pair in cuts.windows(2) {
        let point = f64::midpoint(pair[0], pair[1]);
        let choices: Vec<usize> = ends.iter().map(|own| own.partition_point(|&end| end < point)).collect();
        match models.last_mut() {
            Some(last) if last.1 == choices => last.0 += pair[1] - pair[0],
            _ => models.push((pair[1] - pair[0], choices)),
        }
    }
    models
}

/// Where the weight of each of a kernel's models ends, but for the last, which ends at 1.
fn ends_of_weights(candidates: &Candidates) -> Vec<f64> {
    let scores: Vec<f64> = candidates.models.iter().take(AVERAGED.most).map(|model| model.score).collect();
    let weights = weights(&scores);
    let count = weights.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
    (1..=count).map(|count| sum(&weights[..count])).collect()
}

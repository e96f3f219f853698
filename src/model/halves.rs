//! The estimate of many kernels, each searched in the regression that is left when all the others are integrated out.
//!
//! One such regression costs as much as a joint solve. Integrating out half of the terms, then half of the rest, and so on
//! gives all of them for the cost of a few.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::component::{Component, Priors};
use super::control::{FINE, ROUGH};
use super::estimate::Estimate;
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::{Merit, Posterior};
use super::regression::Regression;
use crate::base::dense::{add_block, add_outer};
use crate::base::vector::zip_with;
use crate::base::{Engine, Result};

/// From a term's number, its own regression, and its components over a noise of 1, to its posterior.
type Tune<'a> = dyn FnMut(usize, &Regression, Priors) -> Result<Posterior> + 'a;

fn over_unit_noise(mut components: Vec<Component>, variance: f64) -> Vec<Component> {
    components.iter_mut().for_each(|component| component.scale(variance.recip()));
    components
}

/// Tunes each term of `data` in turn. The `priors` are over a noise of 1, and their terms count from `first`.
fn sweep(
    data: &Regression,
    priors: &mut [Vec<Component>],
    first: usize,
    tune: &mut Tune<'_>,
    engine: &Engine,
) -> Result<()> {
    if let [only] = priors {
        let mut posterior = tune(first, data, vec![only.clone()])?;
        *only = over_unit_noise(posterior.priors.remove(0), posterior.variance);
        return Ok(());
    }
    let middle = priors.len() / 2;
    for half in [0..middle, middle..priors.len()] {
        let kept = Vec::from_iter(half.clone());
        let own = Posterior::new(data, priors.to_vec(), 1.0, engine)?.marginal(data, &kept, engine)?;
        sweep(&own, &mut priors[half.clone()], first + half.start, tune, engine)?;
    }
    Ok(())
}

impl Estimate {
    /// As [`from_scratch`](Self::from_scratch), for terms without ties and a noise of about this `variance`. The mean is that of
    /// the best model, and the covariance has only the block of each term.
    pub(crate) fn by_halves(
        data: &Regression,
        kernels: &[KernelPrior],
        priors: Priors,
        variance: f64,
        engine: &Engine,
    ) -> Result<Self> {
        let mut priors: Priors = priors.into_iter().map(|own| over_unit_noise(own, variance)).collect();
        let mut roughly =
            |_, own: &Regression, priors| Ok(Tuned::new(own, priors, 1.0, ROUGH, engine)?.posterior);
        sweep(data, &mut priors, 0, &mut roughly, engine)?;

        let mut each: Vec<Self> = Vec::new();
        let mut search = |term: usize, own: &Regression, priors| {
            let tuned = Tuned::new(own, priors, 1.0, FINE, engine)?.posterior;
            let estimate = Self::searched(own, kernels.get(term..=term).unwrap_or_default(), tuned, engine)?;
            let best = estimate.best.clone();
            each.push(estimate);
            Ok(best)
        };
        sweep(data, &mut priors, 0, &mut search, engine)?;

        let best = Posterior::new(data, priors, 1.0, engine)?;
        let mut covariance = Matrix::zeros(data.size(), data.size());
        for (own, Range { start, end }) in each.iter_mut().zip(data.ranges()) {
            let shift = zip_with(&own.mean, &best.mean[start..end], |averaged, joint| averaged - joint);
            add_outer(&mut own.covariance, 1.0, &shift);
            add_block(&mut covariance, (start, start), 1.0, &own.covariance);
        }
        let merits: Vec<Merit> = each.iter().map(|own| own.merits[0]).collect();
        let lasting = each.iter().map(|own| own.lasting[0]).collect();
        Ok(Self { mean: best.mean.clone(), covariance, lasting, best, merits })
    }
}

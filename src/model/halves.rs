//! The estimate of so many kernels that not even their joint covariance is made.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::component::Priors;
use super::control::{FINE, ROUGH};
use super::estimate::Estimate;
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::{Merit, Posterior};
use super::regression::Regression;
use super::sweep::Sweep;
use crate::base::dense::{add_block, add_outer};
use crate::base::vector::zip_with;
use crate::base::{Engine, Result};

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
        let mut sweep = Sweep { priors, variance, companions: &[], engine };
        sweep.tune(data, ROUGH)?;

        let mut each: Vec<Self> = Vec::new();
        let blocks: Vec<Vec<usize>> = (0..data.axes.len()).map(|term| vec![term]).collect();
        sweep.over(data, &blocks, &mut |terms, own, priors, variance| {
            let tuned = Tuned::new(&own, priors, variance, FINE, engine)?.posterior;
            let estimate =
                Self::searched(&own, kernels.get(terms[0]..=terms[0]).unwrap_or_default(), tuned, engine)?;
            let found = (estimate.best.priors.clone(), estimate.best.variance);
            each.push(estimate);
            Ok(found)
        })?;

        let best = Posterior::new(data, sweep.priors, sweep.variance, engine)?;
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

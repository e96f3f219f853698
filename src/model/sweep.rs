//! Takes blocks of terms in turn, each in the regression that is left when all the others are integrated out.
//!
//! One such regression costs as much as a joint solve. Integrating out half of the blocks, then half of the rest, and so on
//! gives all of them for the cost of a few.

use super::component::Priors;
use super::control::{JOINT_KERNELS, Patience};
use super::newton::Tuned;
use super::posterior::Posterior;
use super::regression::Regression;
use crate::base::{Engine, Result};

/// From some terms, their regression, their priors and the noise's variance that those go with, to the next such priors and variance.
type Visit<'a> = dyn FnMut(&[usize], Regression, Priors, f64) -> Result<(Priors, f64)> + 'a;

/// The priors of all terms, as the visits so far have left them.
pub(super) struct Sweep<'a> {
    pub(super) priors: Priors,
    pub(super) variance: f64,
    /// The terms that stay beside each block.
    pub(super) companions: &'a [usize],
    pub(super) engine: &'a Engine,
}

impl Sweep<'_> {
    pub(super) fn over(
        &mut self,
        data: &Regression,
        blocks: &[Vec<usize>],
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        self.by_halves(data, &Vec::from_iter(0..data.axes.len()), blocks, visit)
    }

    /// `data` has just these `terms`.
    fn by_halves(
        &mut self,
        data: &Regression,
        terms: &[usize],
        blocks: &[Vec<usize>],
        visit: &mut Visit<'_>,
    ) -> Result<()> {
        for half in blocks.chunks(blocks.len().div_ceil(2).max(1)) {
            self.engine.check_cancelled()?;
            let kept = [&half.concat(), self.companions].concat();
            let places: Vec<usize> =
                kept.iter().filter_map(|term| terms.iter().position(|own| own == term)).collect();
            let own = data.marginal(&places, self.priors_of(terms), self.variance, self.engine)?;
            if half.len() > 1 {
                self.by_halves(&own, &kept, half, visit)?;
                continue;
            }
            let (priors, variance) = visit(&kept, own, self.priors_of(&kept), self.variance)?;
            self.priors.iter_mut().flatten().for_each(|component| component.scale(variance / self.variance));
            kept.iter().zip(priors).for_each(|(&term, own)| self.priors[term] = own);
            self.variance = variance;
        }
        Ok(())
    }

    fn priors_of(&self, terms: &[usize]) -> Priors {
        terms.iter().map(|&term| self.priors[term].clone()).collect()
    }

    /// Tunes each term of `data` in turn, with those that are tied to it.
    pub(super) fn tune(&mut self, data: &Regression, patience: Patience) -> Result<()> {
        let untied = (0..data.axes.len()).filter(|&term| data.ties[term].is_none());
        let blocks: Vec<Vec<usize>> = untied.map(|term| data.with_tied(term)).collect();
        let engine = self.engine;
        self.over(data, &blocks, &mut |_, own, priors, variance| {
            let tuned = Tuned::new(&own, priors, variance, patience, engine)?.posterior;
            Ok((tuned.priors, tuned.variance))
        })
    }
}

/// What tuning leaves. Its derivatives come free with joint steps, and are otherwise made only for those who need them.
pub(crate) enum Tuning {
    Joint(Box<Tuned>),
    InTurn(Box<Posterior>),
}

impl Tuning {
    /// Of a model with so many `kernels`, from `priors` that go with a noise of this `variance`.
    pub(crate) fn new(
        data: &Regression,
        kernels: usize,
        priors: Priors,
        variance: f64,
        patience: Patience,
        engine: &Engine,
    ) -> Result<Self> {
        if kernels <= JOINT_KERNELS {
            return Ok(Self::Joint(Box::new(Tuned::new(data, priors, variance, patience, engine)?)));
        }
        let mut sweep = Sweep { priors, variance, companions: &[], engine };
        sweep.tune(data, patience)?;
        Ok(Self::InTurn(Box::new(Posterior::new(data, sweep.priors, sweep.variance, engine)?)))
    }

    pub(crate) fn posterior(self) -> Posterior {
        match self {
            Self::Joint(tuned) => tuned.posterior,
            Self::InTurn(posterior) => *posterior,
        }
    }

    pub(crate) fn tuned(self, data: &Regression, engine: &Engine) -> Result<Tuned> {
        match self {
            Self::Joint(tuned) => Ok(*tuned),
            Self::InTurn(posterior) => Tuned::at(data, *posterior, engine),
        }
    }
}

impl Posterior {
    /// For each of the first so many terms, its regression with all others integrated out.
    pub(crate) fn marginals(
        &self,
        data: &Regression,
        kernels: usize,
        engine: &Engine,
    ) -> Result<Vec<Regression>> {
        let mut marginals = Vec::new();
        let blocks: Vec<Vec<usize>> = (0..kernels).map(|kernel| data.with_tied(kernel)).collect();
        let mut sweep =
            Sweep { priors: self.priors.clone(), variance: self.variance, companions: &[], engine };
        sweep.over(data, &blocks, &mut |_, own, priors, variance| {
            marginals.push(own.marginal(&[0], priors.clone(), variance, engine)?);
            Ok((priors, variance))
        })?;
        Ok(marginals)
    }
}

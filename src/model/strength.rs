//! Lets a [`ParameterRule`] set the overall strength of a kernel's prior, in place of the evidence.

use super::component::pattern::decomposed;
use super::component::{Pattern, covariance_of};
use super::posterior::Posterior;
use super::regression::Regression;
use crate::base::dense::{diagonal, scale};
use crate::base::vector::{largest, scaled};
use crate::base::{Engine, Result, Warning, non_negative};
use crate::quadrature::Grid;
use crate::regularizer::Prior;
use crate::rule::ParameterRule;
use crate::rule::spectrum::{Factorization, Spectrum};

/// A kernel as a rule sees it, which is in the user's units.
pub(crate) struct Ruled<'a> {
    pub(crate) rule: &'a dyn ParameterRule,
    pub(crate) term: usize,
    pub(crate) grid: &'a Grid,
    pub(crate) response_unit: f64,
    pub(crate) kernel_unit: f64,
}

impl Ruled<'_> {
    /// `posterior` with the kernel's components scaled as the rule chooses, and the rule's doubts.
    pub(crate) fn apply(
        &self,
        data: &Regression,
        posterior: Posterior,
        engine: &Engine,
    ) -> Result<(Posterior, Vec<Warning>)> {
        let components = &posterior.priors[self.term];
        let mut prior = covariance_of(components, &data.axes[self.term], posterior.variance);
        // λ multiplies the norm of a lone regularizer as its author wrote it, and otherwise that of a K of size 1.
        let size = components[0]
            .of::<Pattern>()
            .filter(|_| components.len() == 1)
            .map_or(1.0, |pattern| pattern.unit);
        let strength = largest(&diagonal(&prior)) / size;
        scale(&mut prior, strength.recip());

        let alone = data.marginal(&[self.term], posterior.priors.clone(), posterior.variance, engine)?;
        let decomposition = decomposed(&alone, self.grid, engine)?;
        let spectrum = Factorization::new(&decomposition, &Prior::matrix(prior), engine)?.spectrum;
        let stretch = (self.response_unit / self.kernel_unit).powi(2);
        let choice = self.rule.choose(&Spectrum::new(
            scaled(spectrum.eigenvalues(), stretch),
            scaled(spectrum.coefficients(), self.response_unit),
            spectrum.remainder() * self.response_unit.powi(2),
            spectrum.rows() as u64,
        )?)?;
        let lambda =
            (non_negative("the rule's λ", choice.lambda())? / stretch).max(1e-14 * spectrum.largest());

        let mut priors = posterior.priors;
        priors[self.term]
            .iter_mut()
            .for_each(|component| component.scale((lambda * spectrum.rows() * strength).recip()));
        Ok((Posterior::new(data, priors, posterior.variance, engine)?, choice.warnings().into()))
    }
}

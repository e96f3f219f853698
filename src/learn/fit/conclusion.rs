//! From the last round to the estimate: the average over models, a user's rule and signs, and the held-out error.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::correlation::Scored;
use super::fitted::{Fitted, FittedKernel};
use super::fitter::Fitter;
use super::model::design_of;
use super::round::{Depth, Round, Summed};
use crate::base::dense::{block, diagonal};
use crate::base::vector::{scaled, times, zip_with};
use crate::base::{Result, Warning};
use crate::learn::errors::Filter;
use crate::learn::result::{Doubt, Spread};
use crate::learn::rows::{ErrorModel, FOLDS, Statistics};
use crate::model::control::CONTRADICTED;
use crate::model::{Estimate, Posterior, Ruled, Searched, Sign, constrain};

impl<'a> Fitter<'a> {
    /// From the `best` fit, and `others` of the same terms under other filters.
    pub(super) fn conclude(&self, best: Scored<'a>, others: &[Scored<'a>]) -> Result<Fitted<'a>> {
        let Scored { round, score } = best;
        let mut of_kernels = vec![Vec::new(); self.inputs()];
        let mut estimate = self.estimate(&round, &mut of_kernels)?;
        if !others.is_empty() {
            let mut estimates = vec![(score, estimate)];
            for other in others {
                estimates.push((other.score, self.estimate(&other.round, &mut of_kernels)?));
            }
            estimate = Estimate::averaged(estimates);
        }
        let mut warnings = self.take_second_opinion(&round, &mut estimate)?;
        let signs = signs_of(&round.summed);
        if signs.iter().any(|&sign| sign != Sign::Any) {
            let unseen = estimate.unseen(&round.summed.data);
            for (kernel, own) in round.summed.data.ranges().into_iter().enumerate().take(self.inputs()) {
                let covariance = block(&estimate.covariance, own.clone(), own.clone());
                let distance = constrain(
                    &estimate.mean[own.clone()],
                    &covariance,
                    &signs[own.clone()],
                    &unseen[own],
                    self.engine,
                )?
                .1;
                let is_far = distance > CONTRADICTED + estimate.merits[kernel].degrees_of_freedom;
                of_kernels[kernel].extend(is_far.then_some(Warning::SignContradicted));
            }
            estimate.mean = constrain(&estimate.mean, &estimate.covariance, &signs, &unseen, self.engine)?.0;
        }
        let is_exact = round.is_exact();
        let whitened_likelihood = self.whitened_likelihood(&round.summed, &estimate.best);
        let summed = self.linearised_at(round.summed, &estimate.mean)?;
        let (bare, is_weighted) = self.bare(&summed)?;
        let mut mean = self.mean(&summed, &estimate.mean);
        if !is_weighted {
            mean.offsets = self.offsets(&summed.model, &bare, &mean.coefficients);
        }

        let units = summed.units.of_columns(&summed.terms);
        let deviations = zip_with(&diagonal(&estimate.covariance), &units, |variance, unit| {
            unit * variance.max(0.0).sqrt()
        });
        let parts = summed.parts(&mean.coefficients, &deviations, &estimate.merits);
        let squares = diagonal(&self.pooled(&bare, self.has_intercept())?.products);
        let mut kernels = Vec::new();
        let mut marginals = estimate.best.marginals(&summed.data, self.inputs(), self.engine)?.into_iter();
        for (index, (own, mut warnings)) in summed.data.ranges().into_iter().zip(of_kernels).enumerate() {
            let term = Arc::clone(&summed.model.kernels[index]);
            let unit = summed.units.of_term(index) / term.cell();
            let stretches = term.stretches().unwrap_or_else(|| vec![1.0; own.len()]);
            let entry = |i: usize, j: usize| {
                estimate.covariance[(own.start + i, own.start + j)] * stretches[i] * stretches[j]
            };
            let doubt = Doubt::Covariance(Matrix::from_fn(own.len(), own.len(), entry));
            warnings.extend(round.strengths.get(index).and_then(|&strength| weak_instrument(strength)));
            let on_hats = FittedKernel {
                modes: Vec::new(),
                phi: scaled(&times(&estimate.mean[own.clone()], &stretches), unit),
                spread: Spread { grid: term.grid.clone(), doubt, unit },
                shares: estimate.shares(&summed.data, index, &self.search_space(&summed, index)),
                merit: estimate.merits[index],
                lasting: estimate.lasting[index],
                squares: squares[own].into(),
                marginal: marginals.next(),
                warnings,
                term,
            };
            kernels.push(self.with_modes_joined(on_hats, index, &summed, &estimate)?);
        }
        for (index, term) in summed.terms.iter().enumerate().skip(self.inputs()) {
            let never_varies = summed.units.of_term(index) == 0.0 && !term.is_instrument();
            warnings.extend(never_varies.then(|| {
                Warning::Other(format!(
                    "The control {} never changes, so it was left out. Check that it is the right column.",
                    term.name()
                ))
            }));
        }
        let mut decisions: Vec<_> = round.candidates.into_iter().zip(&summed.model.kernels).collect();
        decisions.sort_by_key(|(_, kernel)| kernel.index);
        Ok(Fitted {
            kernels,
            others: summed.terms.iter().cloned().zip(parts).skip(self.inputs()).collect(),
            held_out_error: self.held_out_error(&summed, &estimate, &bare)?,
            degrees_of_freedom: estimate.degrees_of_freedom(),
            curves: self.curves_of(&summed, &estimate)?,
            decisions: decisions.into_iter().map(|(candidates, _)| candidates.decision).collect(),
            errors: summed.model.errors.clone(),
            covariance: Some((estimate.covariance, units)),
            mean,
            bare,
            is_exact,
            whitened_likelihood,
            warnings,
        })
    }

    /// Adds a rule's doubts to those of each kernel.
    fn estimate(&self, round: &Round<'_>, of_kernels: &mut [Vec<Warning>]) -> Result<Estimate> {
        let Summed { data, units, model, .. } = &round.summed;
        let mut estimate = if let Some(rule) = self.rule {
            let mut posterior = round.best.posterior.clone();
            for (term, kernel) in
                model.kernels.iter().enumerate().filter(|(term, _)| units.of_term(*term) > 0.0)
            {
                let ruled = Ruled {
                    rule,
                    term,
                    grid: &kernel.grid,
                    response_unit: units.response,
                    kernel_unit: units.of_term(term) / kernel.cell(),
                };
                (posterior, of_kernels[term]) = ruled.apply(data, posterior, self.engine)?;
            }
            Estimate::of_one(data, posterior, self.engine)
        } else {
            Estimate::new(
                data,
                &Searched { best: round.best.clone(), candidates: round.candidates.clone() },
                self.engine,
            )?
        };
        if model.curves.is_some() {
            // One more step might be too long for the curves, so the estimate stays where their descent ends.
            estimate.mean = match self.rule {
                Some(_) => self.descend_under(round.summed.clone(), &estimate.best, Depth::Rivals)?.1,
                None => round.point.clone(),
            };
        }
        Ok(estimate)
    }

    /// The sums with neither weights nor a filter, and whether there were weights that the offsets must heed.
    pub(super) fn bare(&self, summed: &Summed<'_>) -> Result<(Statistics, bool)> {
        let errors = &summed.model.errors;
        let design = design_of(&summed.terms);
        // Working values mean nothing without their weights.
        if self.family().has_link() {
            let white = ErrorModel { filter: Filter::White, ..errors.clone() };
            return Ok((self.source.statistics(&design, &white, self.engine)?, false));
        }
        let is_weighted =
            self.source.rows.as_ref().map_or(Ok(false), |rows| rows.is_weighted(&design, errors))?;
        if !is_weighted && errors.filter == Filter::White {
            return Ok((summed.statistics.clone(), false));
        }
        Ok((self.source.statistics(&design, &errors.bare(), self.engine)?, is_weighted))
    }

    /// The squared error of each fold's `bare` rows, under what the other folds give with the same priors.
    pub(super) fn held_out_error(
        &self,
        summed: &Summed<'_>,
        estimate: &Estimate,
        bare: &Statistics,
    ) -> Result<Option<f64>> {
        // Under feedback the right kernel isn't the one that predicts best, so a score would mislead.
        if self.has_instruments() {
            return Ok(None);
        }
        let has_free_offsets = summed.model.has_free_offsets(self.has_intercept());
        let signs = signs_of(summed);
        let of_fold = |&fold: &usize, engine: &crate::base::Engine| {
            let Some(pooled) = summed
                .statistics
                .pooled(has_free_offsets, Some(fold), engine)
                .filter(|it| it.free_rows >= 1.0)
            else {
                return Ok(None);
            };
            let data = summed.units.regression(&summed.terms, pooled);
            let Ok(posterior) =
                Posterior::new(&data, estimate.best.priors.clone(), estimate.best.variance, engine)
            else {
                return Ok(None);
            };
            let mut point = posterior.mean;
            if signs.iter().any(|&sign| sign != Sign::Any) {
                point = constrain(&point, &estimate.covariance, &signs, &estimate.unseen(&data), engine)?.0;
            }
            for (_, own) in summed.terms.iter().zip(data.ranges()).filter(|(term, _)| term.is_local()) {
                point[own.clone()].copy_from_slice(&estimate.mean[own]);
            }
            Ok(Some(bare.held_out_error(
                fold,
                &summed.units.coefficients(&summed.terms, &point),
                has_free_offsets,
            )))
        };
        let folds: Vec<usize> = (0..FOLDS).collect();
        Ok(self.engine.map(&folds, 8 * summed.data.size().pow(2), of_fold)?.into_iter().sum())
    }
}

/// For each column.
fn signs_of(summed: &Summed<'_>) -> Vec<Sign> {
    let mut signs: Vec<Sign> = summed
        .model
        .kernels
        .iter()
        .flat_map(|kernel| vec![kernel.specification.sign; kernel.grid.size()])
        .collect();
    signs.resize(summed.data.size(), Sign::Any);
    signs
}

fn weak_instrument(strength: f64) -> Option<Warning> {
    /// Below this F statistic, instruments leave over a tenth of the bias (Staiger and Stock, 1997).
    const WEAK: f64 = 10.0;
    (strength.is_nan() || strength < WEAK).then(|| Warning::WeakInstrument { strength: strength.max(0.0) })
}

//! Integrates over how strongly the noise is correlated, where the rows leave that open.
//!
//! Slow noise, a baseline and a kernel's slow part trade off, and the outer loop settles on one share for each. So the
//! components are searched again under stronger and weaker filters. The terms stay the same, and the evidence of the rows
//! themselves weighs the fits.

use super::fitter::Fitter;
use super::residuals::{Residuals, Whitening};
use super::round::{Depth, Round, Summed};
use crate::base::Result;
use crate::learn::errors::Filter;
use crate::learn::rows::Trace;
use crate::model::Posterior;
use crate::model::control::{CORRELATION_STEP, PLAUSIBLE};

/// A fit, and −2 log of its evidence.
pub(super) struct Scored<'a> {
    pub(super) round: Round<'a>,
    pub(super) score: f64,
}

impl<'a> Fitter<'a> {
    /// The `settled` round and its plausible neighbours, the best first.
    pub(super) fn over_correlations(&self, settled: Round<'a>) -> Result<Vec<Scored<'a>>> {
        let model = &settled.summed.model;
        let is_open = self.may_weigh_filters(&settled)
            && model.noise.may_correlate()
            && self.rule.is_none()
            && self.source.rows.as_ref().is_some_and(|rows| !rows.survey.is_sampled());
        let rows = settled.summed.data.rows;
        let next = |filter: &Filter, step: f64| {
            let (shifted, loss) = filter.shifted(step)?;
            (is_open && rows * loss < 2.0 * PLAUSIBLE).then_some(shifted)
        };
        let steps = [CORRELATION_STEP, -CORRELATION_STEP];
        if steps.iter().all(|&step| next(&model.errors.filter, step).is_none()) {
            return Ok(vec![Scored { round: settled, score: 0.0 }]);
        }
        let traces = self.residuals_of(&settled, &[])?.traces;
        let mut fits = vec![Scored { score: self.score_with_filter(&settled, &traces), round: settled }];
        for step in steps {
            let mut last = 0;
            while let Some(filter) = next(&fits[last].round.summed.model.errors.filter, step) {
                let round = self.under_filter(&fits[last].round, filter, Depth::Search)?;
                let fit = Scored { score: self.score_with_filter(&round, &traces), round };
                let is_falling = fit.score < fits[last].score + 1.0;
                fits.push(fit);
                last = fits.len() - 1;
                if !is_falling {
                    break;
                }
            }
        }
        fits.sort_by(|a, b| a.score.total_cmp(&b.score));
        fits.truncate(fits.partition_point(|fit| fit.score < fits[0].score + PLAUSIBLE));
        Ok(fits)
    }

    /// The `round` under the simpler filter of its `residuals`, or else under none, if the evidence prefers that. The draws under
    /// too strong a filter wander, so by themselves they give that filter up only slowly.
    pub(super) fn with_simpler_filter(
        &self,
        round: &Round<'a>,
        residuals: &Residuals<'a>,
    ) -> Result<Option<Round<'a>>> {
        let filter = residuals.simpler.clone().unwrap_or_default();
        if !self.may_weigh_filters(round) || filter.order() >= round.summed.model.errors.filter.order() {
            return Ok(None);
        }
        let other = self.under_filter(round, filter, Depth::Tuning)?;
        let [own, known] = [&other, round].map(|it| self.score_with_filter(it, &residuals.traces));
        Ok((own < known).then(|| Round { candidates: round.candidates.clone(), ..other }))
    }

    /// The evidence of projected or linearised rows is not that of the data.
    fn may_weigh_filters(&self, round: &Round<'_>) -> bool {
        let model = &round.summed.model;
        model.whitening != Whitening::None
            && model.curves.is_none()
            && !round.is_exact()
            && !self.has_instruments()
    }

    fn under_filter(&self, round: &Round<'a>, filter: Filter, depth: Depth) -> Result<Round<'a>> {
        let mut model = round.summed.model.clone();
        model.errors.filter = filter;
        self.next_round(round, model, round.variance(), depth)
    }

    /// The evidence of the whitened rows leaves out what the filter does to their density, and to that of the free offsets.
    pub(super) fn score_with_filter(&self, round: &Round<'_>, traces: &[Trace]) -> f64 {
        let summed = &round.summed;
        let filter = &summed.model.errors.filter;
        let of_rows: f64 = traces.iter().map(|trace| filter.log_determinant(&trace.places)).sum();
        // Schwarz's charge for each parameter but the first, which is integrated over.
        let of_parameters = filter.order().saturating_sub(1) as f64 * summed.data.rows.ln();
        round.best.score(self.engine) + of_rows + self.cost_of_offsets(summed) + of_parameters
    }

    /// The log marginal likelihood of the rows as they were summed. Working values and projected rows have none.
    pub(super) fn whitened_likelihood(&self, summed: &Summed<'_>, best: &Posterior) -> Option<f64> {
        let of_rows = best.log_marginal_likelihood(summed.data.rows, summed.units.response);
        (!self.family().has_link() && !self.has_instruments())
            .then(|| of_rows - 0.5 * self.cost_of_offsets(summed))
    }

    fn cost_of_offsets(&self, summed: &Summed<'_>) -> f64 {
        if summed.model.has_free_offsets(self.has_intercept()) {
            summed.statistics.log_weights_of_runs()
        } else {
            0.0
        }
    }
}

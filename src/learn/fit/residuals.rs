//! Fits the error model to the residuals of draws from the posterior, so that a flexible mean can't hide the noise.

use super::fitter::Fitter;
use crate::base::dense::{add_block, between};
use crate::base::vector::{add_scaled, dot, times, zip_with};
use crate::base::{Error, Result};
use crate::learn::errors::{Exponential, Filter, Noise, ORDER, Observed, Weights};
use crate::learn::rows::{ErrorModel, Mean, Rows, Sampled, Statistics, Sums, Trace, layouts};
use crate::model::control::EVEN_ENOUGH;
use crate::passes::residual::{Autoregression, LagProducts, VarianceLaw, present};

/// How much of the residuals' correlation the filter takes out.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Whitening {
    None,
    /// A slow wander, and no resonance.
    FirstOrder,
    Full,
}

/// What a fit leaves over, and the error model that this calls for.
pub(super) struct Residuals<'a> {
    pub(super) errors: ErrorModel<'a>,
    /// Empty for a digest.
    pub(super) traces: Vec<Trace>,
    /// What takes a slow wander out of the residuals, whatever the noise is said to be.
    pub(super) first_order: Filter,
    /// The filter for the residuals of the mean alone, if it is of a lower order.
    pub(super) simpler: Option<Filter>,
    /// That of the weighted and whitened rows.
    pub(super) variance: f64,
    /// The deviation of the innovations at a row of the mean weight.
    pub(super) noise_std: f64,
}

impl<'a> Residuals<'a> {
    pub(super) fn of_sums(errors: ErrorModel<'a>, variance: f64) -> Self {
        Self {
            errors,
            traces: Vec::new(),
            first_order: Filter::White,
            simpler: None,
            variance,
            noise_std: variance.sqrt(),
        }
    }

    /// The share of the response's variance that is left, with no weights.
    pub(super) fn plain_misfit(&self) -> f64 {
        let all =
            |part: fn(&Trace) -> &[f64]| self.traces.iter().flat_map(part).copied().collect::<Vec<f64>>();
        let values = all(|trace| &trace.values);
        let level = crate::base::vector::mean(&values);
        let left = zip_with(&values, &all(|trace| &trace.fitted), |value, fitted| value - fitted);
        dot(&left, &left) / crate::base::vector::sum_of(&values, |value| (value - level).powi(2))
    }
}

impl<'a> Fitter<'a> {
    /// From the `mean` that was fitted under the `last` error model, and from some `draws` about it.
    pub(super) fn residuals(
        &self,
        rows: &Rows<'a>,
        mut mean: Mean<'a>,
        draws: &[Vec<f64>],
        last: &ErrorModel<'_>,
        noise: Noise,
        whitening: Whitening,
    ) -> Result<Residuals<'a>> {
        let mut sample = rows.sampled(&mean, draws, self.engine)?;
        if self.has_intercept() && last.filter != Filter::White {
            recentre(&mut sample, &last.weights, &mut mean.offsets);
        }
        let pieces: Vec<&Observed> = sample.iter().map(|piece| &piece.observed).collect();
        let counts = (self.options.noise == Noise::Counts).then(|| law_of_counts(&pieces)).transpose()?;
        let weights = Weights::find(&pieces, noise, counts);
        let traces = rows.traces(&sample, &weights);
        let drawn = self.drawn_residuals(&traces, draws.len());
        let found = filter_of(rows, &traces, &drawn);
        let first_order = found.first_order();
        let filter = match whitening {
            Whitening::None => Filter::White,
            Whitening::FirstOrder => first_order.clone(),
            Whitening::Full => found,
        };
        let simpler = (filter.order() > 0 && !draws.is_empty())
            .then(|| filter_of(rows, &traces, &self.drawn_residuals(&traces, 0)));
        let simpler = simpler.filter(|simpler| simpler.order() < filter.order());

        let mut squares = 0.0;
        let mut count = 0.0;
        let mut weight = 0.0;
        for (trace, residuals) in drawn.iter().flat_map(|draw| traces.iter().zip(draw)) {
            let white = filter.whiten(&trace.places, residuals);
            squares += dot(&white, &white);
            count += white.len() as f64;
            weight += dot(&trace.scales, &trace.scales);
        }
        let mean = (weights.need_fit() || self.family().has_link()).then_some(mean);
        let errors = ErrorModel { weights, mean, filter, ..ErrorModel::default() };
        Ok(Residuals {
            errors,
            traces,
            first_order,
            simpler,
            variance: squares / count,
            noise_std: (squares / weight).sqrt(),
        })
    }

    /// For each draw, the weighted residuals of each trace. Without draws, those of the mean.
    fn drawn_residuals(&self, traces: &[Trace], draws: usize) -> Vec<Vec<Vec<f64>>> {
        let of_draw = |draw: usize| {
            let mut each = Vec::new();
            for run in traces.chunk_by(|a, b| a.run == b.run) {
                let made = |trace: &Trace| times(&trace.others[draw], &trace.scales);
                let total = |part: &dyn Fn(&Trace) -> f64| run.iter().map(part).sum::<f64>();
                let level = total(&|trace| dot(&made(trace), &trace.scales))
                    / total(&|trace| dot(&trace.scales, &trace.scales));
                for trace in run {
                    let mut residuals = trace.residuals();
                    add_scaled(&mut residuals, -1.0, &made(trace));
                    add_scaled(&mut residuals, f64::from(self.has_intercept()) * level, &trace.scales);
                    each.push(residuals);
                }
            }
            each
        };
        if draws == 0 {
            vec![traces.iter().map(Trace::residuals).collect()]
        } else {
            (0..draws).map(of_draw).collect()
        }
    }

    /// The same from sums alone, which can tell only an autoregression. `white` are the statistics without any filter.
    pub(super) fn residuals_of_sums(
        &self,
        mean: &Mean<'a>,
        draws: &[Vec<f64>],
        white: &Statistics,
    ) -> Option<Residuals<'a>> {
        let Some(Sums::Lagged(lagged)) = self.source.sums.as_deref() else { return None };
        let of_draw = |draw: &Vec<f64>| {
            let coefficients = zip_with(&mean.coefficients, draw, |mean, own| mean + own);
            let mut offsets = white.for_each_run(&white.offsets(&coefficients, None), self.source.runs).0;
            offsets.iter_mut().for_each(|offset| *offset *= f64::from(self.has_intercept()));
            lagged.residual_products(
                self.source.response,
                &layouts(&mean.design),
                &coefficients,
                &offsets,
                self.engine,
            )
        };
        let products = draws.iter().map(of_draw).reduce(|mut total, own| {
            add_block(&mut total.sums, (0, 0), 1.0, &own.sums);
            total
        });
        let products = products.filter(|products| products.rows >= EVEN_ENOUGH * white.rows() as f64)?;
        let autoregression = Autoregression::fit(&products);
        let coefficients = autoregression.filter(ORDER);
        let variance =
            between(coefficients, &products.sums, coefficients).max(0.0) / products.rows / draws.len() as f64;
        let errors = ErrorModel { filter: Filter::of(autoregression), ..ErrorModel::default() };
        Some(Residuals::of_sums(errors, variance))
    }
}

/// Under a filter that nearly cancels a constant, the offsets say little of the level. They become the mean residuals.
fn recentre(sample: &mut [Sampled], weights: &Weights, offsets: &mut [f64]) {
    for run in sample.chunk_by_mut(|a, b| a.piece.run == b.piece.run) {
        let mut total = 0.0;
        let mut weight = f64::MIN_POSITIVE;
        for Sampled { observed, .. } in run.iter() {
            let weighted = weights.apply(observed);
            for (row, value) in weighted.values.iter().enumerate().filter(|(_, value)| !value.is_nan()) {
                let own = weighted.scales.get(row).map_or(1.0, |scale| scale * scale);
                total += own * (value - observed.fitted[row]);
                weight += own;
            }
        }
        offsets[run[0].piece.run] += total / weight;
        run.iter_mut()
            .flat_map(|piece| &mut piece.observed.fitted)
            .for_each(|fitted| *fitted += total / weight);
    }
}

/// A variance that is the prediction, but no less than the smallest count.
fn law_of_counts(pieces: &[&Observed]) -> Result<VarianceLaw> {
    let values: Vec<f64> = pieces.iter().flat_map(|piece| present(&piece.values)).collect();
    if values.iter().any(|&value| value < 0.0) {
        return Err(Error::unusable(
            "the response is negative in places, which counts never are",
            "give it with its background, or use `noise=auto`",
        ));
    }
    let least = values.into_iter().filter(|&value| value > 0.0).fold(f64::INFINITY, f64::min);
    Ok(VarianceLaw { floor: least, base: least })
}

/// An autoregression where most rows have neighbours, and otherwise a correlation that falls with the distance.
fn filter_of(rows: &Rows<'_>, traces: &[Trace], drawn: &[Vec<Vec<f64>>]) -> Filter {
    let count: usize = traces.iter().map(|trace| trace.rows.len()).sum();
    if rows.survey.uneven_spacing.is_none() {
        let each = drawn.iter().flat_map(|draw| traces.iter().zip(draw));
        let with_gaps: Vec<Vec<f64>> = each.map(|(trace, residuals)| trace.with_gaps(residuals)).collect();
        let mut products = LagProducts::of(with_gaps.iter().map(Vec::as_slice), ORDER.min(count / 10));
        products.rows /= drawn.len() as f64;
        if products.rows >= EVEN_ENOUGH * count as f64 {
            return Filter::of(Autoregression::fit(&products));
        }
    }
    // Enough to know two parameters well.
    let most = (16_384 / traces.len().max(1)).max(64);
    let first = traces
        .iter()
        .zip(&drawn[0])
        .map(|(trace, own)| (&trace.places[..most.min(own.len())], &own[..most.min(own.len())]));
    Exponential::fit(&first.collect::<Vec<_>>()).map_or(Filter::White, Filter::Exponential)
}

//! The scores of a response, its noise, and what each term adds to it.

use super::finishing::Finishing;
use crate::base::vector::{add_scaled, all_finite, sum_of, zip_with};
use crate::base::{Error, Result};
use crate::learn::errors::{Filter, Noise};
use crate::learn::fit::Fitted;
use crate::learn::input::Family;
use crate::learn::result::{Compared, Contribution, Correlation, Kernel, NoiseModel, Outcome, Variance};
use crate::learn::rows::Trace;
use crate::learn::term::Report;
use crate::passes::residual::is_pulse;

impl Finishing<'_, '_> {
    /// `kernels` are those that are shown, in the fit's order. Each gets its attribution.
    pub(super) fn outcome(
        &self,
        name: &str,
        kernels: &mut [Kernel],
        notes: &mut Vec<String>,
    ) -> Result<Outcome> {
        let Fitted { bare, mean, .. } = self.fitted;
        let misfit = bare.misfit(&mean.coefficients, &mean.offsets, self.fitter.engine);
        let score = |error: f64| 100.0 * (1.0 - (error / self.variation).sqrt());
        let offsets = bare
            .levels(&mean.coefficients)
            .into_iter()
            .map(|(run, (_, rows))| (run, (mean.offsets[run], rows)))
            .collect();
        let free_rows =
            bare.rows() as f64 - f64::from(self.fitter.has_intercept()) * self.fitter.source.runs as f64;
        // No fold can be predicted without the one that holds the event.
        let is_one_event = self
            .fitted
            .kernels
            .iter()
            .all(|kernel| kernel.term.input.as_ref().is_some_and(|input| is_pulse(&input.stretches())));
        let of_blocks = self.fitted.held_out_error.filter(|_| !is_one_event);
        // Generalised cross-validation, after Golub, Heath and Wahba (1979).
        let of_rows =
            misfit * (bare.rows() as f64 / (free_rows - self.fitted.degrees_of_freedom).max(1.0)).powi(2);
        let mut outcome = Outcome {
            name: name.into(),
            offsets: mean.offsets.clone(),
            offset: bare.for_each_run(&offsets, 0).1,
            rows: bare.rows(),
            dropped_rows: bare.offered.saturating_sub(bare.rows()),
            noise: self.noise_model(),
            family: self.fitter.family(),
            noise_std: (misfit / (free_rows - self.fitted.degrees_of_freedom).max(1.0)).sqrt(),
            outliers: bare.outliers,
            fit_percent: score(misfit),
            held_out_percent: Some(score(of_blocks.unwrap_or(of_rows))).filter(|score| score.is_finite()),
            holds_out_rows: of_blocks.is_none(),
            log_marginal_likelihood: self.log_marginal_likelihood(),
            compared: self.kept(|trace| compared(trace, &self.fitted.errors.filter, self.fitter.family())),
            timelines: self
                .fitter
                .source
                .rows
                .as_ref()
                .map_or(Vec::new(), |rows| rows.data.timelines.clone()),
            has_all_rows: self.fitter.options.keeps_rows,
            decisions: self.fitted.decisions.clone(),
            ..Outcome::default()
        };
        self.add_terms(&mut outcome, kernels, notes)?;
        self.add_surfaces(&mut outcome, kernels, notes);
        self.add_counts(&mut outcome, notes);
        if outcome.noise_std.is_finite() { Ok(outcome) } else { Err(Error::OutOfRange) }
    }

    /// Lets each term report itself. What it moves into the offsets is taken from its contribution.
    fn add_terms(
        &self,
        outcome: &mut Outcome,
        kernels: &mut [Kernel],
        notes: &mut Vec<String>,
    ) -> Result<()> {
        let Fitted { bare, mean, .. } = self.fitted;
        let columns = mean.ranges();
        // Without an intercept there is no offset to take a mean up.
        let taken = f64::from(self.fitter.has_intercept());
        let mut shown = Vec::new();
        let mut rest = vec![0.0; outcome.compared.len()];
        for (at, (fitted, kernel)) in self.fitted.kernels.iter().zip(&mut *kernels).enumerate() {
            let before = outcome.offsets.clone();
            let level = self.left_to_offsets(at, kernel);
            outcome.offsets.iter_mut().chain([&mut outcome.offset]).for_each(|offset| *offset += level);
            let mut values = self.contribution(at, &before, &outcome.offsets);
            if let Some(curves) = &self.fitted.curves {
                // A user's curve may have no value at 0, as a logarithm hasn't.
                let silence = match curves.silence(fitted.term.index, self.fitter.engine) {
                    Err(Error::OutOfRange) => None,
                    silence => Some(silence?),
                };
                let lost = silence
                    .as_ref()
                    .map(|it| self.kept(|trace| trace.without_gaps(&it.lost(trace.run, trace.span()))));
                if let Some(lost) = lost.filter(|lost| all_finite(lost)) {
                    add_scaled(&mut rest, 1.0, &zip_with(&values, &lost, |linear, lost| linear - lost));
                    if !self.fitter.family().has_link() {
                        let level = crate::base::vector::mean(&lost);
                        let variance = sum_of(&lost, |own| (own - level).powi(2)) / lost.len() as f64;
                        kernel.explained = variance * bare.rows() as f64 / self.variation;
                    }
                    values = lost;
                    kernel.attribution = self.attribution(at, kernel, silence.as_ref())?;
                }
            } else {
                kernel.attribution = self.attribution(at, kernel, None)?;
            }
            shown.push(Contribution { name: kernel.input.clone(), values });
        }
        let mut shown = self.in_given_order(shown);
        let is_apart = |at: &usize| self.fitted.kernels.iter().all(|kernel| !kernel.modes.contains(at));
        for (at, (term, part)) in (kernels.len()..).zip(&self.fitted.others).filter(|(at, _)| is_apart(at)) {
            let before = outcome.offsets.clone();
            let (run_levels, level) =
                bare.for_each_run(&bare.levels(&mean.masked(|other| other == at)), before.len());
            let mut report = Report {
                outcome,
                notes,
                means: columns[at]
                    .clone()
                    .take_while(|_| term.is_given())
                    .map(|column| taken * self.means[column])
                    .collect(),
                run_levels: run_levels.iter().map(|level| taken * level).collect(),
                level: taken * level,
                std: (self.energy(at) / bare.weight()).sqrt(),
                explained: self.energy(at) / self.variation,
            };
            term.report(part, &mut report);
            let values = self.contribution(at, &before, &outcome.offsets);
            if term.is_shown(part) {
                shown.push(Contribution { name: part.name.clone(), values });
            } else {
                add_scaled(&mut rest, 1.0, &values);
            }
        }
        shown.extend(
            rest.iter()
                .any(|&value| value != 0.0)
                .then(|| Contribution { name: Contribution::REST.into(), values: rest }),
        );
        outcome.contributions = if self.traces.is_empty() { Vec::new() } else { shown };
        Ok(())
    }

    fn contribution(&self, term: usize, offsets_before: &[f64], offsets: &[f64]) -> Vec<f64> {
        let moved = zip_with(offsets, offsets_before, |after, before| after - before);
        let terms = &self.terms_of(term);
        let made = |trace: &Trace, row: usize| {
            terms.iter().map(|&term| trace.others[term][row]).sum::<f64>() - moved[trace.run]
        };
        self.kept(|trace| (0..trace.rows.len()).map(|row| made(trace, row)).collect())
    }

    /// That of the whitened rows, with what the weights and the filter do to their density.
    fn log_marginal_likelihood(&self) -> Option<f64> {
        let filter = &self.fitted.errors.filter;
        let of_trace =
            |trace: &Trace| sum_of(&trace.scales, f64::ln) - 0.5 * filter.log_determinant(&trace.places);
        let of_errors: f64 = self.traces.iter().map(of_trace).sum();
        let has_all_rows = self.fitter.source.rows.as_ref().is_some_and(|rows| !rows.survey.is_sampled());
        let is_known = has_all_rows || of_errors == 0.0 && *filter == Filter::White;
        Some(self.fitted.whitened_likelihood? + of_errors).filter(|own| is_known && own.is_finite())
    }

    fn noise_model(&self) -> NoiseModel {
        let errors = &self.fitted.errors;
        let rows = self.fitter.source.rows.as_ref();
        let spacing = rows.and_then(|rows| rows.survey.uneven_spacing).or(self.fitter.specifications[0].step);
        let correlation = match &errors.filter {
            Filter::White => Correlation::White,
            Filter::Autoregressive(own) => Correlation::Autoregressive { coefficients: own.coefficients() },
            Filter::Exponential(own) => {
                Correlation::Exponential { time: own.range * spacing.unwrap_or(1.0), share: own.share }
            }
        };
        let variance = match errors.weights.law {
            _ if self.fitter.family().has_link() => Variance::Counts,
            Some(_) if self.fitter.options.noise == Noise::Counts => Variance::Counts,
            Some(law) => Variance::Growing { floor: law.floor, base: law.base },
            None if rows.is_some_and(|rows| rows.response().has_sigma()) => Variance::Given,
            None if errors.weights.base_activity.is_some() => Variance::WithInputs,
            None if !errors.weights.of_runs.is_empty() => Variance::ByRun,
            None => Variance::Even,
        };
        NoiseModel { correlation, variance, whitened_share: 1.0 }
    }
}

fn compared(trace: &Trace, filter: &Filter, family: Family) -> Vec<Compared> {
    let innovations = filter.whiten(&trace.places, &trace.residuals());
    let row = |index: usize| Compared {
        run: trace.run,
        row: trace.rows[index],
        measured: trace.counts.get(index).map_or(trace.measured[index], |count| count[0]),
        predicted: trace.counts.get(index).map_or(1.0, |count| count[1]) * family.mean(trace.fitted[index]),
        innovation: innovations[index],
        is_outlier: trace.measured[index] != trace.values[index],
    };
    (0..trace.rows.len()).map(row).collect()
}

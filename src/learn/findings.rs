//! Turns the estimate of a response into its kernels, its outcome and its warnings.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::estimate::Estimate;
use super::noise::Noise;
use super::trial::Case;
use crate::base::dense::{between, block, diagonal};
use crate::base::vector::{all_finite, dot, largest, norm, scaled};
use crate::base::{Error, Result, Warning};
use crate::fit::diagnostics::{LEAST_EXPLAINED, cut_off};
use crate::fit::{Band, Model};
use crate::learned::{Compared, Correlation, Kernel, NoiseModel, Outcome, Spread, Variance};
use crate::moments::{DEFAULT_FLOOR, Setup};
use crate::posterior::ranges;
use crate::residual::Filter;
use crate::study::Trace;

pub(super) struct Findings {
    pub(super) kernels: Vec<Kernel>,
    pub(super) outcome: Outcome,
    pub(super) warnings: Vec<Warning>,
}

impl Case<'_> {
    pub(super) fn findings(&self, name: &str, noise: Noise, estimate: Estimate) -> Result<Findings> {
        let Estimate { trial, pilot, bare, .. } = &estimate;
        let pooled = |intercept| {
            bare.pooled(intercept, None, self.engine).ok_or(Error::NoRows { rows: 0, dropped: bare.offered })
        };
        let (about_means, size) = (pooled(true)?.products, pilot.taps.len());
        let (weights, variation) = ([&pilot.taps[..], &[-1.0]].concat(), about_means[(size, size)]);
        let off_centre = bare
            .offsets(&pilot.taps, None)
            .into_iter()
            .map(|(run, (own, rows))| rows as f64 * (own - pilot.offsets[run]).powi(2));
        let misfit = between(&weights, &about_means, &weights).max(0.0) + off_centre.sum::<f64>();
        // Without an intercept, a constant response can be fitted, and is then its own scale.
        let variation = if variation > 1e-24 * pooled(false)?.products[(size, size)] {
            variation
        } else {
            pooled(false)?.products[(size, size)]
        };
        let score = |error: f64| 100.0 * (1.0 - (error / variation).sqrt());
        let noise_std = (misfit / (trial.data.rows - trial.posterior.freedom).max(1.0)).sqrt();

        let (mut kernels, mut warnings) = (Vec::new(), Vec::new());
        for (term, own) in ranges(&trial.grids).into_iter().enumerate() {
            let (products, taps) = (block(&about_means, own.clone(), own.clone()), &pilot.taps[own.clone()]);
            let kernel = self.kernel(
                name,
                &estimate,
                (term, own),
                &products,
                between(taps, &products, taps).max(0.0) / variation,
            );
            if !(all_finite(kernel.band().lower())
                && all_finite(kernel.band().upper())
                && all_finite(&[kernel.gain_std(), noise_std]))
            {
                return Err(Error::OutOfRange);
            }
            let about = |warning| {
                if self.outlines.len() > 1 {
                    Warning::About { name: kernel.input.clone(), warning: Box::new(warning) }
                } else {
                    warning
                }
            };
            warnings.extend(
                self.doubts_of_kernel(&estimate, term, &kernel, &diagonal(&products)).into_iter().map(about),
            );
            kernels.push(kernel);
        }
        let explained = 1.0 - noise_std.powi(2) * trial.data.rows / variation;
        if kernels.iter().all(|kernel| kernel.is_idle) && explained < 0.5
            || explained < LEAST_EXPLAINED
                && kernels.iter().all(|kernel| kernel.is_idle || is_vague(kernel).is_some())
        {
            warnings.push(Warning::ExplainsLittle { explained: explained.max(0.0) });
        }
        let outcome = Outcome {
            name: name.into(),
            offsets: pilot.offsets.clone(),
            rows: bare.rows(),
            dropped_rows: bare.offered.saturating_sub(bare.rows()),
            noise: self.noise_model(noise, &estimate),
            noise_std,
            outliers: bare.spikes,
            fit_percent: score(misfit),
            held_out_percent: estimate.held_out_error.map(score).filter(|score| score.is_finite()),
            offset: estimate.offset,
            compared: compared(&estimate.traces, &estimate.treatment.filter),
        };
        warnings.extend(estimate.warnings);
        Ok(Findings { kernels, outcome, warnings })
    }

    fn kernel(
        &self,
        response: &str,
        estimate: &Estimate,
        (term, own): (usize, Range<usize>),
        products: &Matrix,
        explained: f64,
    ) -> Kernel {
        let (outline, posterior, grid) =
            (&self.outlines[term], &estimate.trial.posterior, &estimate.trial.grids[term]);
        let (unit, fine) = (estimate.trial.units.taps[own.start] / grid.weights()[0], grid.fine());
        let phi = grid.refine(&scaled(&posterior.mean[own.clone()], unit));
        let spread =
            Spread { grid: grid.clone(), covariance: block(&posterior.covariance, own.clone(), own), unit };
        let band = Band::around(&phi, &spread.deviations()).within(|edge| outline.sign.clip(edge));

        let mass =
            grid.refine(&diagonal(products).iter().map(|square| square.max(0.0).sqrt()).collect::<Vec<_>>());
        let mass: Vec<f64> = mass.iter().map(|own| (own / largest(&mass)).max(DEFAULT_FLOOR)).collect();
        let model = Model {
            rho: scaled(&mass, dot(&mass, fine.weights()).recip()),
            setup: Setup {
                operator: outline.operator.clone(),
                grid: fine,
                intercept: self.intercept,
                step: outline.step,
            },
            phi,
            band: Some(band),
            offset: if self.outlines.len() == 1 { estimate.offset } else { 0.0 },
            lambda: None,
            regularizer: "ensemble".into(),
            solver: "learn".into(),
            rule: Some("evidence".into()),
            warnings: Vec::new(),
        };
        let (finding, input, response) =
            (posterior.terms[term].clone(), outline.name.clone(), response.into());
        Kernel {
            input,
            response,
            model,
            spread,
            sign: outline.sign,
            shares: finding.shares,
            explained,
            is_idle: finding.is_idle,
            is_support_chosen: outline.grid.is_none(),
        }
    }

    /// `squares` are the variation of each of the term's columns.
    fn doubts_of_kernel(
        &self,
        estimate: &Estimate,
        term: usize,
        kernel: &Kernel,
        squares: &[f64],
    ) -> Vec<Warning> {
        /// An event in the dropped rows leaves the first lag this share of the others' variation, or less.
        const UNSEEN: f64 = 0.1;
        let lacks_history =
            self.subject.reading.as_ref().is_some_and(|reading| reading.study.lacks_history(term));
        let is_lost = lacks_history
            && self.outlines[term].lag_step().is_some()
            && squares[0] < UNSEEN * largest(squares)
            && estimate.bare.offered > estimate.bare.rows();
        let (grid, deviations) = (kernel.model.grid(), kernel.spread.deviations());
        let mut ends = grid.open_ends();
        ends.retain(|_| !kernel.is_idle);
        let undetermined = estimate.trial.posterior.terms[term]
            .excited
            .filter(|&excited| !kernel.is_idle && 2 * excited < squares.len());
        let undetermined = undetermined.map(|determined| Warning::Undetermined {
            determined,
            nodes: squares.len(),
            ensemble: true,
        });
        let never_varies = (kernel.spread.unit == 0.0).then(|| Warning::Other("The input never changes, so nothing is known of its kernel, which was set to 0. Check that it is the right column.".into()));
        let found = [
            is_lost.then_some(Warning::LostEvent),
            never_varies,
            estimate.contradicted.contains(&term).then_some(Warning::SignContradicted),
            cut_off(kernel.phi(), &ends, |l| deviations[l], |_| true),
            undetermined
                .or(is_vague(kernel).filter(|_| !kernel.is_idle).map(|share| Warning::WideBand { share })),
        ];
        found.into_iter().flatten().collect()
    }

    fn noise_model(&self, noise: Noise, estimate: &Estimate) -> NoiseModel {
        let spacing = self.subject.reading.as_ref().and_then(|reading| reading.survey.uneven_spacing);
        let correlation = match &estimate.treatment.filter {
            Filter::White => Correlation::White,
            Filter::Autoregressive(autoregression) => {
                Correlation::Autoregressive { coefficients: autoregression.coefficients() }
            }
            Filter::Exponential(own) => Correlation::Exponential {
                time: own.range * spacing.or(self.outlines[0].step).unwrap_or(1.0),
                share: own.share,
            },
        };
        let variance = match estimate.treatment.law() {
            Some(_) if noise == Noise::Counts => Variance::Counts,
            Some(law) => Variance::Growing { floor: law.floor, base: law.base },
            None if self.subject.has_sigma() => Variance::Given,
            None => Variance::Even,
        };
        NoiseModel { correlation, variance, whitened_share: 1.0 - estimate.white_share }
    }
}

/// The kernel's deviation as a share of its size, if that is large.
fn is_vague(kernel: &Kernel) -> Option<f64> {
    const VAGUE: f64 = 0.6;
    Some(norm(&kernel.spread.deviations()) / norm(kernel.phi())).filter(|&share| share > VAGUE)
}

fn compared(traces: &[Trace], filter: &Filter) -> Vec<Compared> {
    const MOST: usize = 20_000;
    let rows = |trace: &Trace| {
        let (run, innovations) = (trace.run, filter.whiten(&trace.places, &trace.residuals()));
        let row = |index: usize| Compared {
            run,
            row: trace.rows[index],
            measured: trace.values[index],
            predicted: trace.fitted[index],
            innovation: innovations[index],
            is_outlier: false,
        };
        let mut rows: Vec<Compared> = (0..trace.rows.len()).map(row).collect();
        trace.spikes.iter().for_each(|&(index, measured)| {
            rows[index] = Compared { measured, is_outlier: true, ..rows[index] }
        });
        rows
    };
    traces.iter().flat_map(rows).take(MOST).collect()
}

//! Turns the estimate of a response into its kernels, its outcome and its warnings.

use super::check::tail::unseen_tail;
use super::choose::noise::Noise;
use super::estimate::Estimate;
use super::trial::Case;
use crate::base::Decision;
use crate::base::dense::{between, block, diagonal};
use crate::base::vector::{all_finite, dot, largest, norm, scaled, zip_with};
use crate::base::{Error, Result, Warning};
use crate::learn::result::{
    Compared, Correlation, Doubt, Kernel, NoiseModel, Outcome, Spread, TransferFunction, Variance,
};
use crate::learn::rows::{Trace, Treatment};
use crate::learn::term::{Filling, Outline, Role};
use crate::passes::residual::Filter;
use crate::quadrature::Grid;
use crate::regularizer::modes::{Modal, Modes};
use crate::solver::fit::diagnostics::{LEAST_EXPLAINED, cut_off};
use crate::solver::fit::{Band, Model};
use crate::solver::posterior::TermFinding;
use crate::solver::posterior::ranges;
use crate::sums::{DEFAULT_FLOOR, Setup};

pub(super) struct Findings {
    pub(super) kernels: Vec<Kernel>,
    pub(super) outcome: Outcome,
    pub(super) warnings: Vec<Warning>,
    /// The effective number of unknowns.
    pub(super) freedom: f64,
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
        let rows = trial.data.rows - estimate.partial_rows as f64;
        let noise_std = (misfit / (rows - trial.posterior.freedom).max(1.0)).sqrt();

        let (mut kernels, mut warnings) = (Vec::new(), Vec::new());
        for (term, own) in ranges(&trial.grids[..self.inputs()]).into_iter().enumerate() {
            let (products, taps) = (block(&about_means, own.clone(), own.clone()), &pilot.taps[own.clone()]);
            let (posterior, grid) = (&trial.posterior, &trial.grids[term]);
            let (unit, finding) = (trial.units.taps[own.start] / grid.weights()[0], &posterior.terms[term]);
            let doubt = Doubt::Covariance(block(&posterior.covariance, own.clone(), own.clone()));
            let (phi, spread) =
                (scaled(&posterior.mean[own], unit), Spread { grid: grid.clone(), doubt, unit });
            self.subject.record(priors_weighed(&self.outlines[term].name, finding));
            let kernel = Kernel {
                shares: finding.shares.clone(),
                explained: between(taps, &products, taps).max(0.0) / variation,
                is_idle: finding.is_idle,
                ..self.kernel((term, name), &phi, spread, &diagonal(&products), estimate.offset)
            };
            // The evidence pays for a search over shapes, and the gain doesn't.
            let kernel = Kernel {
                is_idle: kernel.is_idle && kernel.gain().abs() <= 3.0 * kernel.gain_std(),
                ..kernel
            };
            let may_linger = kernel.is_support_chosen && kernel.along_lags && !kernel.is_idle;
            let kernel =
                Kernel { tail: if may_linger { unseen_tail(&kernel.taps()) } else { 0.0 }, ..kernel };
            let described = |modal: &Modal| {
                let step = self.outlines[term].lag_step()?;
                let modal = modal.clone().scaled(unit * step);
                lies_in_band(&modal.modes, &kernel, step)
                    .then(|| TransferFunction::of(&modal, step))?
                    .filter(is_determined)
            };
            let kernel = Kernel { transfer_function: finding.systems.iter().find_map(described), ..kernel };
            let missed =
                estimate.slow_modes.get(term).map_or(0.0, |modes| modes.allowance(kernel.gain_std()));
            let kernel = Kernel { tail: kernel.tail.hypot(missed), ..kernel };
            if !(all_finite(kernel.band().lower())
                && all_finite(kernel.band().upper())
                && all_finite(&[kernel.gain_std(), noise_std]))
            {
                return Err(Error::OutOfRange);
            }
            let about = |warning| {
                if self.inputs() > 1 {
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
        let explained = 1.0 - noise_std.powi(2) * rows / variation;
        if kernels.iter().all(|kernel| kernel.is_idle) && explained < 0.5
            || explained < LEAST_EXPLAINED
                && kernels.iter().all(|kernel| kernel.is_idle || is_vague(kernel).is_some())
        {
            warnings.push(Warning::ExplainsLittle { explained: explained.max(0.0) });
        }
        warnings.extend(
            self.outlines.iter().any(|outline| outline.may_be_tail).then_some(Warning::BaselineOrTail),
        );
        // No block can be predicted without the one that holds the event.
        let pulses = (0..self.inputs()).map(|term| self.is_pulse(term, &estimate.traces));
        let is_one_event =
            pulses.take_while(|is_pulse| matches!(is_pulse, Ok(true))).count() == self.inputs();
        let mut outcome = Outcome {
            name: name.into(),
            offsets: pilot.offsets.clone(),
            rows: bare.rows(),
            dropped_rows: bare.offered.saturating_sub(bare.rows()),
            partial_rows: estimate.partial_rows,
            noise: self.noise_model(noise, &estimate.treatment, estimate.white_share),
            noise_std,
            outliers: bare.spikes,
            fit_percent: score(misfit),
            held_out_percent: estimate
                .held_out_error
                .map(score)
                .filter(|score| score.is_finite() && !is_one_event),
            offset: estimate.offset,
            compared: compared(&estimate.traces, &estimate.treatment.filter),
            decisions: self.subject.decisions(),
            ..Outcome::default()
        };
        self.add_others(&mut outcome, &estimate, variation)?;
        if let [kernel] = &mut kernels[..] {
            kernel.model.offset = outcome.offset;
        }
        warnings.extend(estimate.warnings);
        Ok(Findings { kernels, outcome, warnings, freedom: estimate.trial.posterior.freedom })
    }

    /// From `phi` and the variation of each column, `squares`, at the nodes of the spread. The caller adds its merits.
    pub(super) fn kernel(
        &self,
        (term, response): (usize, &str),
        phi: &[f64],
        spread: Spread,
        squares: &[f64],
        offset: f64,
    ) -> Kernel {
        let (outline, grid) = (&self.outlines[term], &spread.grid);
        let deviations = zip_with(&spread.deviations(), &grid.refine(&blur(grid, phi)), f64::hypot);
        let (phi, fine) = (grid.refine(phi), grid.fine());
        let band = Band::around(&phi, &deviations).within(|edge| outline.sign.clip(edge));

        let mass = grid.refine(&squares.iter().map(|square| square.max(0.0).sqrt()).collect::<Vec<_>>());
        let peak = largest(&mass);
        let mass: Vec<f64> = mass.iter().map(|own| (own / peak).max(DEFAULT_FLOOR)).collect();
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
            offset: if self.inputs() == 1 { offset } else { 0.0 },
            lambda: None,
            regularizer: outline
                .priors
                .own
                .last()
                .filter(|_| outline.priors.replaces_built_in)
                .map_or("ensemble", |own| own.name())
                .into(),
            solver: "learn".into(),
            rule: Some(self.rule.map_or("evidence", |rule| rule.name()).into()),
            warnings: Vec::new(),
        };
        Kernel {
            input: outline.name.clone(),
            response: response.into(),
            model,
            spread,
            sign: outline.sign,
            shares: Vec::new(),
            explained: 0.0,
            is_idle: false,
            is_support_chosen: outline.grid.is_none(),
            along_lags: outline.along_lags,
            transfer_function: None,
            slope: None,
            tail: 0.0,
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
        /// Below this F statistic, instruments leave over a tenth of the bias (Staiger and Stock, 1997).
        const WEAK: f64 = 10.0;
        let lacks_history =
            self.subject.reading.as_ref().is_some_and(|reading| reading.study.lacks_history(term));
        // A wide hat averages a rough input away.
        let first_lags = kernel.spread.grid.weights()[0] / kernel.model.grid().weights()[0];
        let is_lost = lacks_history
            && self.outlines[term].lag_step().is_some()
            && squares[0] * first_lags < UNSEEN * largest(squares)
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
        let shows_tail = |(outline, finding): (&Outline, &TermFinding)| {
            outline.role == Role::Tail { of: term } && !finding.is_idle
        };
        let found = [
            is_lost.then_some(Warning::LostEvent),
            never_varies,
            (estimate.treatment.filter != Filter::White && !self.has_instruments() && jumps_back(kernel))
                .then_some(Warning::InstantReply),
            estimate.contradicted.contains(&term).then_some(Warning::SignContradicted),
            cut_off(kernel.phi(), &ends, |l| deviations[l], |_| true)
                .map(|warning| kernel.or_unfinished(warning))
                .or(self
                    .outlines
                    .iter()
                    .zip(&estimate.trial.posterior.terms)
                    .any(shows_tail)
                    .then_some(Warning::OutlastsSupport)),
            estimate
                .trial
                .strengths
                .get(term)
                .filter(|&&strength| strength.is_nan() || strength < WEAK)
                .map(|strength| Warning::WeakInstrument { strength: strength.max(0.0) }),
            self.subject
                .reading
                .as_ref()
                .filter(|it| {
                    it.study.terms[term].filling == Filling::Gaps
                        && it.study.has_gaps(term, &it.survey.sample)
                })
                .map(|_| Warning::GapsFilled),
            undetermined
                .or(is_vague(kernel).filter(|_| !kernel.is_idle).map(|share| Warning::WideBand { share })),
        ];
        found.into_iter().flatten().chain(estimate.trial.posterior.terms[term].warnings.clone()).collect()
    }

    pub(super) fn noise_model(&self, noise: Noise, treatment: &Treatment, white_share: f64) -> NoiseModel {
        let spacing = self.subject.reading.as_ref().and_then(|reading| reading.survey.uneven_spacing);
        let correlation = match &treatment.filter {
            Filter::White => Correlation::White,
            Filter::Autoregressive(autoregression) => {
                Correlation::Autoregressive { coefficients: autoregression.coefficients() }
            }
            Filter::Exponential(own) => Correlation::Exponential {
                time: own.range * spacing.or(self.outlines[0].step).unwrap_or(1.0),
                share: own.share,
            },
        };
        let variance = match treatment.law() {
            Some(_) if noise == Noise::Counts => Variance::Counts,
            Some(law) => Variance::Growing { floor: law.floor, base: law.base },
            None if self.subject.has_sigma() => Variance::Given,
            None => Variance::Even,
        };
        NoiseModel { correlation, variance, whitened_share: 1.0 - white_share }
    }
}

impl Kernel {
    /// The warning of a short support, unless `learn` chose it: then it was the longest that the record allows.
    pub(super) fn or_unfinished(&self, warning: Warning) -> Warning {
        match warning {
            Warning::ShortSupport { tail } if self.is_support_chosen => Warning::Unfinished { tail },
            warning => warning,
        }
    }
}

fn priors_weighed(name: &str, finding: &TermFinding) -> Decision {
    let decision = Decision::new(format!("the priors of {name}"), "the deviance");
    finding.shares.iter().zip(&finding.deviances).take(8).fold(decision, |decision, (share, &deviance)| {
        decision.with(&share.prior, deviance, format!("weight {:.0} %", 100.0 * share.weight))
    })
}

/// How far straight lines between the knots miss a kernel that bends as `phi` does.
fn blur(grid: &Grid, phi: &[f64]) -> Vec<f64> {
    let (knots, cell) = (grid.nodes(), grid.fine().weights()[0]);
    let at = |k: usize| {
        let k = k.clamp(1, knots.len() - 2);
        let (before, after) = (knots[k] - knots[k - 1], knots[k + 1] - knots[k]);
        let bend = 2.0 * ((phi[k + 1] - phi[k]) / after - (phi[k] - phi[k - 1]) / before) / (before + after);
        (bend * (before * after - cell * cell) / 12.0).abs()
    };
    (0..knots.len())
        .map(|k| if grid.has_hats() && !grid.has_splines() && knots.len() > 2 { at(k) } else { 0.0 })
        .collect()
}

/// The kernel's deviation as a share of its size, if that is large.
fn is_vague(kernel: &Kernel) -> Option<f64> {
    const VAGUE: f64 = 0.6;
    Some(norm(&kernel.spread.deviations()) / norm(kernel.phi())).filter(|&share| share > VAGUE)
}

pub(super) fn compared(traces: &[Trace], filter: &Filter) -> Vec<Compared> {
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

/// Whether low-order modes are a fair account of a kernel: within three deviations, or 1 % of its peak, at nearly all lags.
fn lies_in_band(modes: &Modes, kernel: &Kernel, step: f64) -> bool {
    let (taps, slack) = (
        modes.taps(&kernel.nodes().iter().map(|s| (s / step).round()).collect::<Vec<_>>()),
        0.01 * largest(kernel.phi()),
    );
    let misses = (0..taps.len())
        .filter(|&l| (taps[l] / step - kernel.phi()[l]).abs() > slack + 3.0 * kernel.band().deviation(l));
    let size: f64 = taps.iter().map(|tap| tap.abs()).sum();
    50 * misses.count() <= taps.len()
        && (modes.gain() - kernel.gain()).abs() <= 3.0 * kernel.gain_std() + 0.03 * size
}

/// Whether a kernel's first tap stands alone against its gain. A controller that answers the noise within a step
/// leaves that mark, and then no other: the residuals don't lead the input.
fn jumps_back(kernel: &Kernel) -> bool {
    let [first, second, ..] = *kernel.phi() else { return false };
    let is_clear =
        first.abs() > 5.0 * kernel.band().deviation(0) && first.abs() > 0.3 * largest(kernel.phi());
    kernel.along_lags
        && kernel.nodes()[0] == 0.0
        && is_clear
        && first * second < 0.0
        && first * kernel.gain() < 0.0
}

/// Poles past the second that the data don't place describe a misfit, and no dynamics.
fn is_determined(found: &TransferFunction) -> bool {
    found.order <= 2
        || found
            .time_constants
            .iter()
            .zip(&found.time_constants_std)
            .all(|(time, deviation)| *deviation < 0.4 * time)
}

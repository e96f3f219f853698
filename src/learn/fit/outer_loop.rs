//! The outer loop, which refreshes all that isn't Gaussian and linear until it settles.

use std::sync::Arc;

use super::fitted::Fitted;
use super::fitter::Fitter;
use super::model::{Model, design_of};
use super::residuals::{Residuals, Whitening};
use super::round::{Depth, Round};
use crate::base::vector::scaled;
use crate::base::{Error, Result, Warning};
use crate::learn::errors::Noise;
use crate::learn::input::Specification;
use crate::learn::nonlinear::Nonlinear;
use crate::learn::rows::ErrorModel;
use crate::learn::term::{Context, Kernel, Mode, Progress, Terms, beside_kernels};
use crate::model::Sign;
use crate::model::control::{CURVE_MARGINS, MOST_ROUNDS, SETTLED, UNEVEN_VARIANCE};

/// Where the loop ended.
pub(super) enum Settled<'a> {
    /// With the kernels that would have needed more knots.
    OnHats(Box<Round<'a>>, Vec<usize>),
    Long(Box<Fitted<'a>>),
}

impl<'a> Fitter<'a> {
    pub(crate) fn fit(&mut self) -> Result<Fitted<'a>> {
        self.check_options()?;
        self.choose_supports_of_regularizers()?;
        let first = self.begin().map_err(|error| self.with_advice(error))?;
        let (linear, blurred) = match self.settle(self.reweighted(first, Depth::Tuning)?.0)? {
            Settled::Long(fitted) => return Ok(*fitted),
            Settled::OnHats(round, blurred) => (*round, blurred),
        };
        let (round, found) = self.with_curves(linear)?;
        let round = self.on_all_rows(round)?;
        let (round, unsettled) = self.reweighted(round, Depth::Rivals)?;
        let round = self.under_given_noise(round)?;
        let mut fits = self.over_correlations(round)?;
        let best = fits.remove(0);
        let mut fitted = self.conclude(best, &fits)?;
        for kernel in blurred {
            fitted.kernels[kernel].warnings.push(self.blurred());
        }
        self.look_past_supports(&mut fitted)?;
        fitted.decisions.extend(found.decision);
        fitted.warnings.extend(found.warnings.into_iter().chain(unsettled));
        Ok(fitted)
    }

    fn check_options(&self) -> Result<()> {
        if self.options.noise == Noise::Counts
            && self.source.rows.as_ref().is_none_or(|rows| rows.response().has_sigma())
        {
            return Err(Error::WrongCall {
                advice: "`noise=counts` weighs each row itself, so it goes with neither `sigma` nor `moments`",
            });
        }
        let has_sign = self
            .specifications
            .iter()
            .any(|it| it.sign != Sign::Any && self.options.surfaces.iter().any(|own| own.0 == it.name));
        if !self.options.surfaces.is_empty()
            && (has_sign || self.has_instruments() || !matches!(self.nonlinear, Nonlinear::None))
        {
            return Err(Error::WrongCall {
                advice: "`surface` goes with no `nonlinear` and no `instrument`, and its input has no `sign`",
            });
        }
        self.check_family()?;
        self.check_curves()
    }

    /// A user's regularizer needn't decay, so the built-in components find the support on which it is then used.
    fn choose_supports_of_regularizers(&mut self) -> Result<()> {
        let lacking: Vec<usize> = (0..self.inputs())
            .filter(|&index| self.specifications[index].lacks_support_for_its_priors())
            .collect();
        if !lacking.is_empty() {
            let mut plain = Self { rule: None, ..self.clone() };
            lacking.iter().for_each(|&index| plain.specifications[index].priors = Default::default());
            for kernel in plain.fit()?.kernels.iter().filter(|kernel| lacking.contains(&kernel.term.index)) {
                self.specifications[kernel.term.index].grid =
                    Some(kernel.term.grid_until(kernel.last_shown())?.fine());
            }
        }
        Ok(())
    }

    /// What a kernel does past a given support passes for a baseline. So where there is one, the supports are left free once.
    fn look_past_supports(&self, fitted: &mut Fitted<'a>) -> Result<()> {
        let is_open = |it: &Specification| {
            it.lag_step().is_some()
                && it.priors.regularizers.is_empty()
                && it.grid.as_ref().is_some_and(|grid| grid.nodes()[0] == 0.0)
        };
        let wanders =
            fitted.others.iter().any(|(term, part)| term.may_stand_for_a_kernel() && part.is_clear());
        let is_short = self.source.rows.as_ref().is_some_and(|rows| !rows.survey.is_sampled());
        if wanders
            && is_short
            && fitted.curves.is_none()
            && self.options.surfaces.is_empty()
            && !self.has_instruments()
            && self.specifications.iter().any(is_open)
        {
            let mut free = Self { rule: None, nonlinear: &Nonlinear::None, ..self.clone() };
            free.specifications.iter_mut().filter(|it| is_open(it)).for_each(|it| it.grid = None);
            let free = free.fit()?.kernels;
            for given in &mut fitted.kernels {
                let end = *given.term.grid.support().end();
                let goes_on =
                    free.iter().any(|free| free.term.index == given.term.index && free.goes_on_after(end));
                given.warnings.extend(goes_on.then_some(Warning::OutlastsSupport));
            }
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<Round<'a>> {
        let first = self.first_model().and_then(|model| self.first_round(model));
        let rows = self.source.rows.as_mut().filter(|rows| rows.survey.is_sampled());
        match (first, rows) {
            // All that happens in a long record may lie between the windows of its sample.
            (Err(Error::NotExcited | Error::NoRows { .. } | Error::Unusable { .. }), Some(rows)) => {
                rows.survey.sample.clone_from(&rows.survey.all);
                self.begin()
            }
            (first, _) => first,
        }
    }

    fn first_model(&self) -> Result<Model<'a>> {
        let rows = self.source.rows.as_ref();
        let kernel = |&index: &usize, _: &_| {
            Kernel::new(index, &self.specifications[index], rows, &self.shared[index], self.most_knots())
                .map(Arc::new)
        };
        let mut kernels: Vec<Arc<Kernel<'a>>> =
            self.engine.map(&Vec::from_iter(0..self.inputs()), 1, kernel)?;
        crate::limits::check_learned(kernels.iter().map(|kernel| kernel.grid.size()).sum())?;
        // The draws follow the order of the columns, which so must not be the user's.
        let smoothness = |kernel: &Kernel<'_>| kernel.input.as_ref().map_or(0.0, |input| input.correlation);
        kernels.sort_by(|a, b| smoothness(a).total_cmp(&smoothness(b)));
        Ok(Model {
            others: self.beside(&kernels, None)?,
            kernels,
            errors: ErrorModel::default(),
            noise: self.options.noise,
            whitening: if self.options.noise.may_correlate()
                || rows.is_some_and(|rows| !rows.survey.is_sampled())
            {
                Whitening::Full
            } else {
                Whitening::None
            },
            curves: None,
        })
    }

    fn beside(&self, kernels: &[Arc<Kernel<'a>>], progress: Option<&Progress<'_>>) -> Result<Terms<'a>> {
        let rows = self.source.rows.as_ref();
        let data = rows.map(|rows| rows.data);
        beside_kernels(&Context {
            specifications: &self.specifications,
            data,
            rows,
            options: self.options,
            kernels,
            progress,
            engine: self.engine,
        })
    }

    /// Names `outside` where the inputs' unknown past may be why there is no fit.
    fn with_advice(&self, error: Error) -> Error {
        let lacks_history = self
            .source
            .rows
            .as_ref()
            .is_some_and(|rows| (0..self.inputs()).any(|input| rows.data.lacks_history(input)));
        match error {
            Error::NotExcited if lacks_history => Error::unusable(
                "no input varies in the rows that can be used, so any kernel gives the same response",
                "use an input that varies; if it did so at its start, say what it was before with `outside`",
            ),
            Error::NoRows { rows, dropped } if lacks_history && dropped > 0 => Error::unusable(
                format!(
                    "too few usable rows: {rows} remain, and {dropped} need input that is missing or lies outside its record"
                ),
                "shorten the support, check that the input and the response overlap, or say what the input was outside its record with `outside`",
            ),
            error => error,
        }
    }

    /// Goes on from a `round` until another would change neither the terms nor the noise.
    pub(super) fn settle(&self, mut round: Round<'a>) -> Result<Settled<'a>> {
        let mut last_noise = f64::NAN;
        let mut unweighted_misfit = f64::INFINITY;
        let mut has_tried_long = false;
        let mut blurred = Vec::new();
        let mut held_out = None;
        let has_curves = round.summed.model.curves.is_some();
        for count in 0..MOST_ROUNDS[usize::from(has_curves)] {
            let mut draws = round.draws();
            let mut residuals = self.residuals_of(&round, &draws)?;
            if let Some(apart) = self.with_modes_apart(&round, &residuals.traces)? {
                round = apart;
                continue;
            }
            let is_searched = !round.candidates.is_empty();
            // The rivals of a round whose filter is simplified are still those of the old filter, so another round must follow.
            let simpler = if is_searched { self.with_simpler_filter(&round, &residuals)? } else { None };
            let is_simplified = simpler.is_some();
            if let Some(simpler) = simpler {
                round = simpler;
                draws = round.draws();
                residuals = self.residuals_of(&round, &draws)?;
            }
            let refined = self.refine(&round, &residuals.traces, &residuals.first_order)?;
            if let [last] = refined.detailed[..]
                && !std::mem::replace(&mut has_tried_long, true)
                && let Some(fitted) = self.fit_long(&round, last)?
            {
                return Ok(Settled::Long(Box::new(fitted)));
            }
            blurred = refined.overflowing;

            let change = |residuals: &Residuals<'_>| 2.0 * (residuals.noise_std / last_noise).ln().abs();
            let model = &mut round.summed.model;
            let before = (model.noise, model.whitening);
            // A filter that is fitted to a kernel's own ringing hides it for good. So where the first hats were lacking,
            // it keeps to the first order for as long as the kernels alone gain much.
            model.whitening = match model.whitening {
                Whitening::Full if refined.were_lacking && !is_searched => Whitening::FirstOrder,
                Whitening::FirstOrder
                    if (is_searched || !refined.were_lacking) && change(&residuals) < 10.0 * SETTLED =>
                {
                    Whitening::Full
                }
                whitening => whitening,
            };
            // If the mean is right, weights hardly change the plain misfit. Where they make it far worse, they only move it.
            if !model.errors.weights.are_found() {
                unweighted_misfit = residuals.plain_misfit();
            } else if model.noise == Noise::Auto
                && residuals.plain_misfit() > unweighted_misfit + UNEVEN_VARIANCE[2]
            {
                model.noise = Noise::Correlated;
            }
            if before != (model.noise, model.whitening) {
                residuals = self.residuals_of(&round, &draws)?;
            }

            let is_settled = is_searched && (change(&residuals) < SETTLED || round.is_exact());
            let depth = match (refined.were_lacking, count) {
                (false, 0) => Depth::Tuning,
                (false, _) if is_settled => Depth::Rivals,
                _ => Depth::Search,
            };
            last_noise = residuals.noise_std;
            let variance = residuals.variance;
            let model = self.refreshed(&round, refined.kernels, &[], &draws, residuals)?;
            if is_settled && !is_simplified && has_same_terms(&model, &round.summed.model) {
                break;
            }
            let next = self.next_round(&round, model, variance, depth)?;
            // The evidence of a linearised model flatters a search that goes further than the curves are linear.
            if has_curves {
                let known = held_out.map_or_else(|| self.held_out_score(&round), Ok)?;
                if *held_out.insert(self.held_out_score(&next)?) > known + CURVE_MARGINS[1] {
                    break;
                }
            }
            round = next;
        }
        Ok(Settled::OnHats(Box::new(round), blurred))
    }

    pub(super) fn residuals_of(&self, round: &Round<'a>, draws: &[Vec<f64>]) -> Result<Residuals<'a>> {
        let model = &round.summed.model;
        let noise = if round.is_exact() { Noise::White } else { model.noise };
        let whitening = if round.is_exact() { Whitening::None } else { model.whitening };
        let mean = self.mean(&round.summed, &round.point);
        if let Some(rows) = &self.source.rows {
            return self.residuals(rows, mean, draws, &model.errors, noise, whitening);
        }
        let errors = ErrorModel::default();
        let white = self.source.statistics(&design_of(&round.summed.terms), &errors, self.engine)?;
        let found = noise.may_correlate().then(|| self.residuals_of_sums(&mean, draws, &white)).flatten();
        Ok(found.unwrap_or(Residuals::of_sums(errors, round.variance())))
    }

    /// The model that a `round` calls for, on these `kernels` and with these further `modes`.
    pub(super) fn refreshed(
        &self,
        round: &Round<'a>,
        kernels: Vec<Arc<Kernel<'a>>>,
        modes: &[Mode],
        draws: &[Vec<f64>],
        residuals: Residuals<'a>,
    ) -> Result<Model<'a>> {
        let summed = &round.summed;
        let coefficients = summed.units.coefficients(&summed.terms, &round.point);
        let taps = |(index, own): (usize, std::ops::Range<usize>)| {
            let kernel = &summed.model.kernels[index];
            let of_draw = |draw: &Vec<f64>| {
                scaled(&kernel.taps(&draw[own.clone()]), (draws.len() as f64).sqrt().recip())
            };
            let mut mean = kernel.taps(&coefficients[own.clone()]);
            mean.iter_mut().zip(round.taps_of_modes(index)).for_each(|(tap, of_modes)| *tap += of_modes);
            std::iter::once(mean).chain(draws.iter().map(of_draw)).collect()
        };
        let parts = summed.parts(
            &coefficients,
            &vec![0.0; coefficients.len()],
            &round.best.posterior.merits(self.engine),
        );
        let progress = Progress {
            taps: summed.data.ranges().into_iter().enumerate().take(kernels.len()).map(taps).collect(),
            response_std: summed.units.response,
            noise_std: residuals.noise_std,
            traces: &residuals.traces,
            filter: &residuals.errors.filter,
            parts: &parts[kernels.len()..],
            modes,
        };
        let others = self.beside(&kernels, Some(&progress))?;
        Ok(Model { kernels, others, errors: residuals.errors, ..summed.model.clone() })
    }
}

fn has_same_terms(a: &Model<'_>, b: &Model<'_>) -> bool {
    let names = |model: &Model<'_>| model.others.iter().map(|term| term.name()).collect::<Vec<String>>();
    let kinds = |model: &Model<'_>| {
        let weights = &model.errors.weights;
        [
            weights.law.is_some(),
            weights.base_activity.is_some(),
            weights.outliers.is_some(),
            weights.of_runs.is_empty(),
        ]
    };
    a.kernels.iter().zip(&b.kernels).all(|(a, b)| Arc::ptr_eq(a, b))
        && names(a) == names(b)
        && kinds(a) == kinds(b)
}

//! One round of the outer loop: the sums of a model, and the priors that they call for.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::fitter::Fitter;
use super::model::{Model, design_of};
use super::residuals::Whitening;
use super::units::Units;
use crate::base::vector::{largest, scaled, times, zip_with};
use crate::base::{Error, Result};
use crate::learn::errors::{Filter, Noise};
use crate::learn::result::running_sums;
use crate::learn::rows::{Mean, Pooled, Statistics};
use crate::learn::term::{Kernel, Part, Term, Terms};
use crate::model::component::{Component, Pattern, Priors, Tail};
use crate::model::control::{DRAWS, EXACT, ROUGH};
use crate::model::{
    Candidates, KernelPrior, Merit, Posterior, Projection, Regression, Searched, Start, Tuned, Tuning, search,
};

/// How far a round goes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    /// The components that there are get roughly tuned.
    Tuning,
    /// The models that the last search left are tuned and compared again.
    Rivals,
    /// Each kernel's components are searched.
    Search,
}

/// A model with its sums.
#[derive(Clone)]
pub(super) struct Summed<'a> {
    pub(super) model: Model<'a>,
    pub(super) terms: Terms<'a>,
    pub(super) statistics: Statistics,
    pub(super) units: Units,
    pub(super) data: Regression,
}

#[derive(Clone)]
pub(super) struct Round<'a> {
    pub(super) summed: Summed<'a>,
    pub(super) best: Tuned,
    /// For each kernel, once they have been searched.
    pub(super) candidates: Vec<Candidates>,
    /// The standardised coefficients. With curves they are where the descent ended, and otherwise the best model's mean.
    pub(super) point: Vec<f64>,
    /// The F statistic of the instruments for each kernel, if there are any.
    pub(super) strengths: Vec<f64>,
}

impl<'a> Fitter<'a> {
    pub(super) fn pooled(&self, statistics: &Statistics, has_free_offsets: bool) -> Result<Pooled> {
        let pooled =
            statistics.pooled(has_free_offsets, None, self.engine).filter(|pooled| pooled.free_rows >= 2.0);
        pooled.ok_or_else(|| Error::NoRows {
            rows: statistics.rows(),
            dropped: statistics.offered.saturating_sub(statistics.rows()),
        })
    }

    /// Without `units`, these sums set them.
    pub(super) fn sum(&self, model: Model<'a>, units: Option<&Units>) -> Result<Summed<'a>> {
        let terms = model.terms();
        let statistics = self.source.statistics(&design_of(&terms), &model.errors, self.engine)?;
        let units = match units {
            Some(units) => units.clone(),
            None => Units::new(&self.pooled(&statistics, self.has_intercept())?, &terms, self.inputs())?,
        };
        let mut data =
            units.regression(&terms, self.pooled(&statistics, model.has_free_offsets(self.has_intercept()))?);
        data.energy += model.errors.shortfall.unwrap_or(0.0);
        Ok(Summed { model, terms, statistics, units, data })
    }

    pub(super) fn first_round(&self, model: Model<'a>) -> Result<Round<'a>> {
        let mut summed = self.sum(model, None)?;
        let filter = self.filter_of_response(&summed)?;
        if filter != Filter::White {
            summed.model.errors.filter = filter;
            summed = self.sum(summed.model, Some(&summed.units))?;
        }
        let priors = summed.terms.iter().map(|term| term.prior()).collect();
        let variance = 0.1 * summed.data.energy / summed.data.rows;
        self.tune(summed, priors, variance, None)
    }

    /// What would whiten the response if it were all noise. That is the safe side to begin from: too strong a filter costs some
    /// precision, but under too weak a one the kernels take up the noise, and the residuals never show it again.
    fn filter_of_response(&self, summed: &Summed<'a>) -> Result<Filter> {
        // One event makes a response that is smooth for a reason, and such a filter would hide it.
        let is_open = summed.model.whitening != Whitening::None
            && !summed.model.kernels.iter().all(|it| it.has_one_event());
        let Some(rows) = self.source.rows.as_ref().filter(|_| is_open) else {
            return Ok(Filter::White);
        };
        let mean = self.mean(summed, &vec![0.0; summed.data.size()]);
        Ok(self
            .residuals(rows, mean, &[], &summed.model.errors, Noise::White, Whitening::FirstOrder)?
            .errors
            .filter)
    }

    /// The round after `last`, for a `model` whose whitened rows have a noise of about this `variance`.
    pub(super) fn next_round(
        &self,
        last: &Round<'a>,
        model: Model<'a>,
        variance: f64,
        depth: Depth,
    ) -> Result<Round<'a>> {
        let summed = self.sum(model, Some(&last.summed.units))?;
        let priors = last.priors_for(&summed);
        let start = |(index, kernel): (usize, &std::sync::Arc<Kernel<'_>>)| {
            let is_same = kernel.grid == last.summed.model.kernels[index].grid;
            let rivals = last.candidates.get(index).map(Candidates::rivals);
            Start {
                grows: depth == Depth::Search,
                rivals: rivals
                    .filter(|_| is_same || self.search_space(&summed, index).regularizers.is_empty()),
            }
        };
        let starts: Vec<Start> = summed.model.kernels.iter().enumerate().map(start).collect();
        let variance =
            (variance / summed.units.response.powi(2)).max(1e-12 * summed.data.energy / summed.data.rows);
        let round =
            self.tune(summed, priors, variance, Some(&starts[..]).filter(|_| depth != Depth::Tuning))?;
        self.descend(round, depth)
    }

    /// The `round` under noise that is independent, if the user says that it is. Its priors stay. They were tuned under the
    /// residuals' own filter, as the kernels would otherwise grow long and rough to take up the correlation.
    pub(super) fn under_given_noise(&self, round: Round<'a>) -> Result<Round<'a>> {
        if self.options.noise.may_correlate() || round.summed.model.errors.filter == Filter::White {
            return Ok(round);
        }
        let mut model = Model { whitening: Whitening::None, ..round.summed.model.clone() };
        model.errors.filter = Filter::White;
        let mut summed = self.sum(model, Some(&round.summed.units))?;
        let priors = round.best.posterior.priors;
        let mut variance = summed.data.misfit(&round.point) / summed.data.rows;
        let strengths = self.project(&mut summed, &priors, &mut variance)?;
        variance = Posterior::new(&summed.data, priors.clone(), variance, self.engine)?.variance;
        let best = Tuned::at(
            &summed.data,
            Posterior::new(&summed.data, priors, variance, self.engine)?,
            self.engine,
        )?;
        let mut candidates = round.candidates;
        candidates.iter_mut().for_each(Candidates::settle);
        let round = Round { point: best.posterior.mean.clone(), summed, best, candidates, strengths };
        self.descend(round, Depth::Rivals)
    }

    pub(super) fn search_space(&self, summed: &Summed<'_>, kernel: usize) -> KernelPrior {
        let mut space = summed.model.kernels[kernel].search_space();
        // At the slowest frequencies the projection keeps nearly all of the input, so the feedback would pass for such a mode.
        space.tries_slow_mode = !self.has_instruments();
        if summed.units.of_term(kernel) == 0.0 {
            space.regularizers.clear();
            space.usual_decay.get_or_insert(1.0);
        }
        space
    }

    /// With `starts`, the components are searched.
    fn tune(
        &self,
        mut summed: Summed<'a>,
        priors: Priors,
        mut variance: f64,
        starts: Option<&[Start]>,
    ) -> Result<Round<'a>> {
        let strengths = self.project(&mut summed, &priors, &mut variance)?;
        self.keep_family_variance(&mut summed, &priors, &mut variance)?;
        let data = &summed.data;
        let tuning = Tuning::new(data, self.inputs(), priors, variance, ROUGH, self.engine)?;
        let Searched { best, candidates } = match starts {
            Some(starts) => {
                let spaces: Vec<KernelPrior> =
                    (0..starts.len()).map(|kernel| self.search_space(&summed, kernel)).collect();
                search(data, tuning.posterior(), &spaces, starts, self.engine)?
            }
            None => Searched { best: tuning.tuned(data, self.engine)?, candidates: Vec::new() },
        };
        Ok(Round { point: best.posterior.mean.clone(), summed, best, candidates, strengths })
    }

    /// Counts are taken to vary at least as their family says. Where most are 0, a fit can make their residuals vanish, and
    /// a dispersion that followed those down would let it go on to any size.
    fn keep_family_variance(
        &self,
        summed: &mut Summed<'_>,
        priors: &Priors,
        variance: &mut f64,
    ) -> Result<()> {
        let Summed { model, data, units, .. } = summed;
        if self.family().has_link() && model.errors.shortfall.is_none() {
            let least = model.errors.weights.least_variance.unwrap_or(1.0) / units.response.powi(2);
            *variance = variance.max(least);
            let found = Posterior::new(data, priors.clone(), *variance, self.engine)?.variance;
            data.energy += *model.errors.shortfall.insert((least - found).max(0.0) * data.rows);
        }
        Ok(())
    }

    /// Projects the sums on any instruments and on all terms that are no kernels. Returns the instruments' strengths.
    fn project(&self, summed: &mut Summed<'_>, priors: &Priors, variance: &mut f64) -> Result<Vec<f64>> {
        if !self.has_instruments() {
            return Ok(Vec::new());
        }
        let plain = &summed.data;
        let (instruments, others): (Vec<usize>, Vec<usize>) =
            (self.inputs()..summed.terms.len()).partition(|&term| summed.terms[term].is_instrument());
        let instruments = plain.columns_of(&instruments);
        let others = plain.columns_of(&others);
        let base = (!others.is_empty())
            .then(|| Projection::new(plain.clone(), &others, &[], self.engine))
            .transpose()?;
        let projection =
            Projection::new(plain.clone(), &[&others[..], &instruments].concat(), &instruments, self.engine)?;
        // The noise is that of the rows themselves, which takes an estimate to know.
        let mut posterior = Posterior::new(plain, priors.clone(), *variance, self.engine)?;
        for _ in 0..2 {
            posterior = Posterior::new(
                &projection.regression(&posterior.mean),
                priors.clone(),
                *variance,
                self.engine,
            )?;
        }
        let strength = |own: std::ops::Range<usize>| {
            let part: Vec<f64> =
                (0..plain.size()).map(|l| if own.contains(&l) { posterior.mean[l] } else { 0.0 }).collect();
            projection.strength(base.as_ref(), &part)
        };
        let strengths = plain.ranges().into_iter().take(self.inputs()).map(strength).collect();
        summed.data = projection.regression(&posterior.mean);
        *variance = posterior.variance;
        Ok(strengths)
    }

    /// The mean of the response under some standardised coefficients, with the offsets that suit the sums.
    pub(super) fn mean(&self, summed: &Summed<'a>, point: &[f64]) -> Mean<'a> {
        let coefficients = summed.units.coefficients(&summed.terms, point);
        let offsets = self.offsets(&summed.model, &summed.statistics, &coefficients);
        Mean { design: design_of(&summed.terms), coefficients, offsets }
    }

    /// For each run. One with no usable row has the others' mean.
    pub(super) fn offsets(
        &self,
        model: &Model<'_>,
        statistics: &Statistics,
        coefficients: &[f64],
    ) -> Vec<f64> {
        if !model.has_free_offsets(self.has_intercept()) {
            return vec![0.0; self.source.runs];
        }
        statistics.for_each_run(&statistics.offsets(coefficients, None), self.source.runs).0
    }
}

impl Round<'_> {
    /// Whether the residuals are the rounding of the data, and so no noise to model.
    pub(super) fn is_exact(&self) -> bool {
        self.unexplained() < EXACT
    }

    /// The noise's share of the whitened response.
    pub(super) fn unexplained(&self) -> f64 {
        self.best.posterior.variance * self.summed.data.rows / self.summed.data.energy
    }

    /// The variance of the whitened noise, in the user's units.
    pub(super) fn variance(&self) -> f64 {
        self.best.posterior.variance * self.summed.units.response.powi(2)
    }

    /// Seeded draws from the posterior, less its mean, in the user's units.
    pub(super) fn draws(&self) -> Vec<Vec<f64>> {
        let posterior = &self.best.posterior;
        let units = self.summed.units.of_columns(&self.summed.terms);
        let draw = |seed: usize| {
            let mut random = ChaCha8Rng::seed_from_u64(seed as u64);
            let white = (0..posterior.rank())
                .map(|_| posterior.variance.sqrt() * random.sample::<f64, _>(StandardNormal));
            times(&posterior.expand(white.collect()), &units)
        };
        (0..DRAWS).map(draw).collect()
    }

    /// What its modes add to the taps of the kernel at this `index`, in the user's units.
    pub(super) fn taps_of_modes(&self, index: usize) -> Vec<f64> {
        let Summed { terms, units, data, .. } = &self.summed;
        let coefficients = units.coefficients(terms, &self.point);
        let each = terms.iter().zip(data.ranges()).filter_map(|(term, own)| term.taps(&coefficients[own]));
        let own = each.filter(|taps| taps.kernel == index).map(|taps| taps.values);
        own.reduce(|total, own| zip_with(&total, &own, |a, b| a + b)).unwrap_or_default()
    }

    /// The tuned priors, for the terms of the next round.
    fn priors_for(&self, next: &Summed<'_>) -> Priors {
        let last = &self.summed;
        let tuned = &self.best.posterior.priors;
        let carried = |(index, term): (usize, &std::sync::Arc<dyn Term + '_>)| {
            if let Some(kernel) = next.model.kernels.get(index) {
                return self.kernel_prior_for(index, kernel);
            }
            let mut prior = term.prior();
            let is_same = |other: &usize| {
                if term.is_given() {
                    *other == index
                } else {
                    !last.terms[*other].is_given() && last.terms[*other].name() == term.name()
                }
            };
            for (component, known) in
                prior.iter_mut().zip((0..tuned.len()).find(is_same).iter().flat_map(|&known| &tuned[known]))
            {
                component.values.clone_from(&known.values);
            }
            prior
        };
        next.terms.iter().enumerate().map(carried).collect()
    }

    fn kernel_prior_for(&self, index: usize, kernel: &Kernel<'_>) -> Vec<Component> {
        let last = &self.summed.model.kernels[index];
        let mut prior = self.best.posterior.priors[index].clone();
        if kernel.grid != last.grid && prior.iter().any(Component::is::<Pattern>) {
            prior = kernel.prior();
        }
        let axis = last.axis();
        let mean = &self.point[self.summed.data.ranges().swap_remove(index)];
        let steps = running_sums(times(mean, &axis.widths));
        // The tail must not feed on itself, so the peak is that of the lags that the data know well, or up to the highest tap.
        let highest = (0..mean.len()).max_by(|&a, &b| mean[a].abs().total_cmp(&mean[b].abs())).unwrap_or(0);
        let known = last.early_lags().max(axis.places[highest]);
        let early = axis.places.partition_point(|&place| place <= known);
        let of_modes =
            running_sums(scaled(&self.taps_of_modes(index), self.summed.units.of_term(index).recip()));
        let peak = largest(&steps[..early]).max(largest(&of_modes));
        prior.iter_mut().filter(|it| it.is::<Tail>()).for_each(|tail| Tail::tie(tail, peak + 1e-6));
        prior
    }
}

impl Summed<'_> {
    /// What a fit says of each term, from its coefficients and their deviations in the user's units.
    pub(super) fn parts(&self, coefficients: &[f64], deviations: &[f64], merits: &[Merit]) -> Vec<Part> {
        let each = self.terms.iter().zip(self.data.ranges()).zip(merits);
        each.map(|((term, own), &merit)| {
            Part::of(&**term, &coefficients[own.clone()], &deviations[own], merit)
        })
        .collect()
    }
}

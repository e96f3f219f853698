//! Gives the ringings that outlast a kernel's hats their own columns, and makes them a part of that kernel again in the result.

use std::sync::Arc;

use super::fitted::FittedKernel;
use super::fitter::Fitter;
use super::round::{Depth, Round, Summed};
use crate::base::Result;
use crate::base::dense::{between, pick};
use crate::base::vector::{add_scaled, scaled, times};
use crate::learn::nonlinear::Nonlinear;
use crate::learn::result::{Doubt, Spread};
use crate::learn::rows::Trace;
use crate::learn::term::{Kernel, Mode, Term};
use crate::model::component::shaped::{DECAY, FREQUENCY};
use crate::model::component::{Component, Shaped, Tail};
use crate::model::control::{KNOTS, MOST_COMPONENTS, MOST_ROUNDS, SETTLED, WIDE_TERM};
use crate::model::{Estimate, Sign};
use crate::solver::fit::Share;

impl<'a> Fitter<'a> {
    /// A round in which the slow ringings of `round` are terms, if it has any and the evidence prefers that.
    pub(super) fn with_modes_apart(&self, round: &Round<'a>, traces: &[Trace]) -> Result<Option<Round<'a>>> {
        let has_slow_mode = |(index, kernel): (usize, &Arc<Kernel<'_>>)| {
            round.best.posterior.priors[index].iter().any(|it| slow_mode(it, index, kernel).is_some())
        };
        if !(round.summed.model.kernels.iter().enumerate().any(has_slow_mode) && self.may_part(round)) {
            return Ok(None);
        }
        let mut without = Round { candidates: Vec::new(), ..round.clone() };
        let mut modes = Vec::new();
        let mut coarse = round.summed.model.kernels.clone();
        for (index, kernel) in round.summed.model.kernels.iter().enumerate() {
            let prior = &mut without.best.posterior.priors[index];
            let own: Vec<Mode> = prior.iter().filter_map(|it| slow_mode(it, index, kernel)).collect();
            if !own.is_empty() {
                prior.retain(|it| slow_mode(it, index, kernel).is_none());
                if prior.iter().all(Component::is::<Tail>) {
                    *prior = kernel.prior();
                }
                let rows = self.source.rows.as_ref();
                coarse[index] = Arc::new(Kernel::new(
                    kernel.index,
                    &self.specifications[kernel.index],
                    rows,
                    &self.shared[kernel.index],
                    self.most_knots(),
                )?);
                modes.extend(own);
            }
        }
        let known = self.score_with_filter(round, traces);
        // The fine hats may have been there for those modes alone.
        for kernels in [coarse, round.summed.model.kernels.clone()] {
            let apart = self.with_poles_settled(&without, kernels, &modes)?;
            if self.score_with_filter(&apart, traces) < known {
                return Ok(Some(apart));
            }
        }
        Ok(None)
    }

    /// A mode's columns are outside the kernel's, so whatever acts on the kernel as a whole would miss them.
    fn may_part(&self, round: &Round<'_>) -> bool {
        let modes = round.summed.terms.iter().filter(|term| term.taps(&[]).is_some()).count();
        modes < 2 * MOST_COMPONENTS
            && !round.candidates.is_empty()
            && self.rule.is_none()
            && !self.has_instruments()
            && matches!(self.nonlinear, Nonlinear::None)
            && 4 * self.source.runs < WIDE_TERM
            && self.source.rows.as_ref().is_some_and(|rows| !rows.survey.is_sampled())
    }

    fn with_poles_settled(
        &self,
        from: &Round<'a>,
        kernels: Vec<Arc<Kernel<'a>>>,
        modes: &[Mode],
    ) -> Result<Round<'a>> {
        let next = |round: &Round<'a>, modes: &[Mode]| {
            let residuals = self.residuals_of(round, &[])?;
            let variance = residuals.variance;
            let model = self.refreshed(round, kernels.clone(), modes, &round.draws(), residuals)?;
            self.next_round(round, model, variance, Depth::Tuning)
        };
        let mut round = next(from, modes)?;
        for _ in 0..MOST_ROUNDS[0] {
            let last = round.variance();
            round = next(&round, &[])?;
            if (round.variance() / last).ln().abs() < SETTLED {
                break;
            }
        }
        Ok(round)
    }

    /// The `fitted` kernel, which is the one at this `index`, on every lag and with the taps of its modes.
    pub(super) fn with_modes_joined(
        &self,
        mut fitted: FittedKernel<'a>,
        index: usize,
        summed: &Summed<'a>,
        estimate: &Estimate,
    ) -> Result<FittedKernel<'a>> {
        let ranges = summed.data.ranges();
        let units = summed.units.of_columns(&summed.terms);
        let own_taps = |term: &usize| summed.terms[*term].taps(&[]).filter(|taps| taps.kernel == index);
        fitted.modes = (0..summed.terms.len()).filter(|term| own_taps(term).is_some()).collect();
        if fitted.modes.is_empty() {
            return Ok(fitted);
        }
        let of_mode =
            |term: &usize| ranges[*term].clone().take(own_taps(term).map_or(0, |taps| taps.columns));
        let columns: Vec<usize> =
            ranges[index].clone().chain(fitted.modes.iter().flat_map(of_mode)).collect();
        let phi_of = |standardised: &[f64]| {
            let coefficients = times(standardised, &units);
            let mut taps = fitted.term.taps(&coefficients[ranges[index].clone()]);
            for mode in fitted
                .modes
                .iter()
                .filter_map(|&term| summed.terms[term].taps(&coefficients[ranges[term].clone()]))
            {
                add_scaled(&mut taps, 1.0, &mode.values);
            }
            scaled(&taps, fitted.term.cell().recip())
        };
        let among_all = |values: &[f64], columns: &[usize]| {
            let mut all = vec![0.0; units.len()];
            columns.iter().zip(values).for_each(|(&column, &value)| all[column] = value);
            all
        };
        // The mean of their squares is the covariance.
        let factor = self.engine.semidefinite_factor(&pick(&estimate.covariance, &columns, &columns))?;
        let stretch = (columns.len() as f64).sqrt() / fitted.spread.unit;
        let draws = (0..columns.len())
            .map(|at| scaled(&phi_of(&among_all(factor.column(at), &columns)), stretch))
            .collect();
        let phi = phi_of(&estimate.mean);

        let signal = |columns: Vec<usize>| {
            let own: Vec<f64> = columns.iter().map(|&column| estimate.mean[column]).collect();
            between(&own, &pick(&summed.data.gram, &columns, &columns), &own).max(f64::MIN_POSITIVE)
        };
        let of_hats = signal(ranges[index].clone().collect());
        fitted.shares.iter_mut().for_each(|share| share.weight *= of_hats);
        let lambda = estimate.best.variance / summed.data.rows;
        for term in &fitted.modes {
            fitted.shares.push(Share {
                prior: summed.terms[*term].name(),
                weight: signal(of_mode(term).collect()),
                lambda,
            });
            fitted.merit.evidence += estimate.merits[*term].evidence;
        }
        let total: f64 = fitted.shares.iter().map(|share| share.weight).sum();
        fitted.shares.iter_mut().for_each(|share| share.weight /= total);
        fitted.shares.sort_by(|a, b| b.weight.total_cmp(&a.weight));

        let term = Arc::new(fitted.term.without_hats());
        Ok(FittedKernel {
            spread: Spread { grid: term.grid.clone(), doubt: Doubt::Draws(draws), ..fitted.spread },
            squares: vec![fitted.squares[0]; phi.len()],
            marginal: None,
            phi,
            term,
            ..fitted
        })
    }
}

/// The mode of a component that takes many hats, and rings through much of the record or takes very many.
fn slow_mode(component: &Component, index: usize, kernel: &Kernel<'_>) -> Option<Mode> {
    let onset = Shaped::sharp_onset(component).filter(|_| !Shaped::is_decay(component))?;
    let decay = component.values[DECAY].exp();
    let frequency = component.values[FREQUENCY].abs();
    let [many, very_many] = KNOTS.every_node.map(|knots| kernel.grid.size() > knots);
    let is_slow = many && decay > kernel.early_lags() || very_many && decay > KNOTS.first[0];
    let is_free = kernel.may_be_refined()
        && kernel.fills
        && kernel.specification.grid.is_none()
        && kernel.specification.sign == Sign::Any;
    (is_slow && is_free && frequency * decay > std::f64::consts::PI).then(|| Mode {
        kernel: index,
        onset: onset.round() as usize,
        decay: decay.min(kernel.specification.samples as f64),
        frequency,
    })
}

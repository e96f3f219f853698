//! The second opinion, for what the data can't settle.
//!
//! Where two terms could make the same part of the response, the evidence gives all of it to the cheaper one, and is then
//! sure. So the model is fitted again with both left free. The band reaches that fit's, and the estimate moves towards it
//! where the input shows no effect beside the shared part.

use super::fitter::Fitter;
use super::round::Round;
use crate::base::dense::{add_outer, add_to_diagonal, between, block, forward, pick};
use crate::base::vector::{add_scaled, dot, scaled, zip_with};
use crate::base::{Result, Warning};
use crate::learn::term::Input;
use crate::model::component::{Component, Pattern, Priors};
use crate::model::control::{CLEAR_EVIDENCE, CONFUSABLE, FINE, FREE_SIZE};
use crate::model::{Estimate, Tuning, ranges};

impl Fitter<'_> {
    /// Makes the `estimate` allow for that fit, and says why.
    pub(super) fn take_second_opinion(
        &self,
        round: &Round<'_>,
        estimate: &mut Estimate,
    ) -> Result<Vec<Warning>> {
        let summed = &round.summed;
        let mut priors = estimate.best.priors.clone();
        let inputs: Vec<&Input> =
            summed.model.kernels.iter().filter_map(|kernel| kernel.input.as_deref()).collect();
        // Beside one event, a free baseline could make any response, and would say nothing.
        let inputs: Vec<&Input> = inputs.into_iter().filter(|input| !input.is_one_event).collect();
        let mut freed = Vec::new();
        for (term, prior) in summed.terms.iter().zip(&mut priors).filter(|_| !round.is_exact()) {
            if let Some(cautious) = term.cautious_prior(&inputs) {
                *prior = cautious;
                freed.push(term.name());
            }
        }
        let pairs = self.confusable_pairs(round)?;
        if freed.is_empty() && pairs.is_empty() {
            return Ok(Vec::new());
        }
        pairs.iter().for_each(|&pair| self.free_pair(round, pair, &estimate.best.priors, &mut priors));

        let cautious =
            Tuning::new(&summed.data, self.inputs(), priors, estimate.best.variance, FINE, self.engine)?
                .tuned(&summed.data, self.engine)?;
        let (mean, covariance) = cautious.moments(&summed.data, self.engine)?;
        let mut shift = zip_with(&mean, &estimate.mean, |cautious, own| cautious - own);

        let moves_gain = |(kernel, own): (usize, std::ops::Range<usize>)| {
            let widths = &summed.data.axes[kernel].widths;
            dot(widths, &shift[own.clone()]).powi(2)
                > 4.0 * between(widths, &block(&covariance, own.clone(), own), widths)
        };
        let is_moved = summed.data.ranges().into_iter().enumerate().take(self.inputs()).any(moves_gain);
        // An input is credited with a shared course only as far as it shows an effect beside that course.
        let energy = |own: &std::ops::Range<usize>| {
            between(
                &shift[own.clone()],
                &block(&summed.data.gram, own.clone(), own.clone()),
                &shift[own.clone()],
            )
        };
        let own = summed.data.ranges();
        if let Some(moved) = (0..self.inputs())
            .max_by(|&a, &b| energy(&own[a]).total_cmp(&energy(&own[b])))
            .filter(|_| pairs.is_empty())
        {
            let merits = cautious.posterior.merits(self.engine);
            let doubt = (1.0 + ((merits[moved].evidence - CLEAR_EVIDENCE) / 2.0).exp()).recip();
            add_scaled(&mut estimate.mean, doubt, &shift);
            shift = scaled(&shift, 1.0 - 0.5 * doubt);
            if doubt > 0.5 {
                estimate.merits = merits;
            }
        }
        estimate.covariance = covariance;
        add_outer(&mut estimate.covariance, 1.0, &shift);

        let confused = |pair: &[usize; 2]| {
            let mut pair = *pair;
            pair.sort_by_key(|&term| summed.model.kernels.get(term).map_or(term, |kernel| kernel.index));
            Warning::Confused { inputs: pair.map(|term| summed.terms[term].name()).into() }
        };
        let shared = (is_moved && !freed.is_empty()).then_some(Warning::SharedCourse { terms: freed });
        Ok(pairs.iter().map(confused).chain(shared).collect())
    }

    /// Each kernel of a `pair` gets what could make the other term's part, at a size that no tuning takes away.
    fn free_pair(&self, round: &Round<'_>, pair: [usize; 2], tuned: &Priors, priors: &mut Priors) {
        for [kernel, other] in [pair, [pair[1], pair[0]]].into_iter().filter(|pair| pair[0] < self.inputs()) {
            let rough =
                self.search_space(&round.summed, kernel).first_component(&round.summed.data.axes[kernel]);
            let borrowed =
                tuned[other].iter().filter(|it| other < self.inputs() && !it.is::<Pattern>()).cloned();
            priors[kernel].extend(
                borrowed.chain([rough.with_value(0, (0.3 * FREE_SIZE[0]).ln())]).map(Component::fixed),
            );
        }
    }

    /// Each of the user's terms that the others make nearly all of, with the one that is most like it.
    fn confusable_pairs(&self, round: &Round<'_>) -> Result<Vec<[usize; 2]>> {
        /// Of a kernel, the first lags stand for all.
        const LAGS: usize = 9;
        let summed = &round.summed;
        let gram = &summed.data.gram;
        let is_compared = |term: &usize| {
            summed.terms[*term].is_given()
                && !summed.terms[*term].is_instrument()
                && summed.units.of_term(*term) > 0.0
        };
        let terms: Vec<usize> = (0..summed.terms.len()).filter(is_compared).collect();
        let of_term = |&term: &usize| {
            let own = summed.data.columns_of(&[term]).into_iter().filter(|&l| gram[(l, l)] > 0.0);
            own.take(if term < self.inputs() { LAGS } else { usize::MAX }).collect::<Vec<usize>>()
        };
        let columns: Vec<Vec<usize>> = terms.iter().map(of_term).collect();
        let all = columns.concat();
        if terms.len() < 2 || summed.data.rows < 3.0 * all.len() as f64 {
            return Ok(Vec::new());
        }
        let mut correlations = pick(gram, &all, &all);
        for (j, &b) in all.iter().enumerate() {
            correlations
                .column_mut(j)
                .iter_mut()
                .zip(&all)
                .for_each(|(entry, &a)| *entry /= (gram[(a, a)] * gram[(b, b)]).sqrt());
        }
        add_to_diagonal(&mut correlations, 1e-9);
        let own = ranges(columns.iter().map(Vec::len));
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        for (at, range) in own.iter().enumerate().filter(|(_, range)| !range.is_empty()) {
            let middle = range.start.midpoint(range.end);
            let others: Vec<usize> = (0..all.len()).filter(|l| !range.contains(l)).collect();
            let lower = self.engine.semidefinite_factor(&pick(&correlations, &others, &others))?;
            let made = forward(&lower, pick(&correlations, &others, &[middle]).as_slice());
            let likeness = |other: &usize| {
                own[*other].clone().map(|l| correlations[(l, middle)].abs()).fold(0.0, f64::max)
            };
            let twin = (0..own.len())
                .filter(|&other| other != at)
                .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
            let pair = twin.map(|twin| [terms[at.min(twin)], terms[at.max(twin)]]);
            pairs.extend(pair.filter(|pair| dot(&made, &made) > CONFUSABLE && !pairs.contains(pair)));
        }
        Ok(pairs)
    }
}

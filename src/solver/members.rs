//! Fits the ensemble's candidates. On many nodes the built-in ones begin on a few knots, and only
//! those that may have weight go on to more, until their estimates settle.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::direct;
use super::estimate::Estimate;
use crate::base::vector::{norm, zip_with};
use crate::base::{Engine, Result, Stage};
use crate::regularizer::{Form, Prior};
use crate::rule::Evidence;
use crate::rule::spectrum::{Coarse, Decomposition, Determined, Factorization, Posterior};

/// The knots of each coarse level. They serve from twice the last on.
const LEVELS: [usize; 2] = [110, 280];
const EXACT: usize = LEVELS.len();
/// A deviance this far behind the best has a thousandth of its weight.
const REACH: f64 = 14.0;
/// The band trusts the evidence this many times less than the mean does. No candidate is the true
/// prior, and at full trust one of them often takes all the weight and the band misses.
pub(super) const BAND_TEMPERATURE: f64 = 3.0;

#[derive(Clone)]
pub(super) struct Member {
    pub(super) label: String,
    pub(super) deviance: f64,
    pub(super) lambda: f64,
    pub(super) posterior: Posterior,
    /// The largest eigenvalue of its spectrum, at the last level that had one.
    largest: f64,
    level: usize,
    /// Whether the last level changed next to nothing.
    is_settled: bool,
}

/// A member, and its whole estimate if it was fitted with a spectrum.
type Fitted = (Member, Option<Estimate>);

/// A prior with its label, and whether it is known to be smooth enough for knots.
pub(super) type Entry = (String, Prior, bool);

/// The data on the knots of one level, or on all nodes.
struct Level<'a> {
    index: usize,
    coarse: Option<&'a Coarse>,
    data: &'a Decomposition,
    determined: OnceLock<Option<Determined<'a>>>,
}

/// All members, the likeliest first, and the whole estimate of that one.
pub(super) fn fit_all(
    entries: &[Entry],
    data: &Decomposition,
    engine: &Engine,
) -> Result<(Vec<Member>, Estimate)> {
    let size = data.equations.size();
    let has_levels = size >= 2 * LEVELS[EXACT - 1] && entries.iter().any(|entry| entry.2);
    let knots = if has_levels { &LEVELS[..] } else { &[] };
    let coarse = engine.map(knots, size * size, |&knots, engine| Coarse::new(data, knots, engine))?;
    let missed: Vec<f64> = coarse.iter().map(|level| level.missed(data)).collect();
    let level = |index: usize| {
        let coarse = coarse.get(index);
        Level {
            index,
            coarse,
            data: coarse.map_or(data, |own| &own.decomposition),
            determined: OnceLock::new(),
        }
    };
    let levels: Vec<Level<'_>> = (0..=EXACT).map(level).collect();

    let (done, total) = (AtomicU64::new(0), entries.len() as u64);
    let first = |entry: &Entry, engine: &Engine| {
        let is_smooth = has_levels && entry.2 && matches!(entry.1.form, Form::Kernel { .. });
        let fitted = levels[if is_smooth { 0 } else { EXACT }].fit(entry, engine)?;
        engine.report(Stage::Candidates, done.fetch_add(1, Relaxed) + 1, total).map(|()| fitted)
    };
    let mut fits = engine.map(entries, 6 * size * size, first)?;
    loop {
        let best = fits.iter().map(|fit| fit.0.deviance).fold(f64::INFINITY, f64::min);
        // A prior with a cutoff is too smooth to gain by anything between the knots.
        let slack =
            |index: usize| if entries[index].1.cutoff > 0.0 { 0.0 } else { missed[fits[index].0.level] };
        let is_open = |&index: &usize| {
            let Member { level, deviance, is_settled, .. } = fits[index].0;
            level < EXACT && deviance - slack(index) < best + REACH && !(is_settled && slack(index) == 0.0)
        };
        let mut open: Vec<usize> = (0..fits.len()).filter(is_open).collect();
        // The cheap work first, and of the dear the likeliest, as each result may rule out others.
        open.sort_by(|&a, &b| {
            fits[a].0.level.cmp(&fits[b].0.level).then(fits[a].0.deviance.total_cmp(&fits[b].0.deviance))
        });
        let Some(level) = open.first().map(|&index| &levels[fits[index].0.level + 1]) else { break };
        open.retain(|&index| fits[index].0.level + 1 == level.index);
        open.truncate(if level.index == EXACT { 4 } else { usize::MAX });
        level.determined.get_or_init(|| Determined::new(level.data, engine));
        // A deviance on knots may still rise, so only one on all nodes can rule another out.
        let exact = fits.iter().filter(|fit| fit.0.level == EXACT && level.index == EXACT);
        let hopeless =
            exact.map(|fit| fit.0.deviance).fold(f64::INFINITY, f64::min) + BAND_TEMPERATURE * REACH;
        // The likeliest will need its spectrum in the end.
        let leader = open.first().filter(|&&index| level.index == EXACT && fits[index].0.deviance == best);
        let refine = |&index: &usize, engine: &Engine| {
            engine.report(Stage::Candidates, total, total)?;
            if leader == Some(&index) {
                level.fit(&entries[index], engine)
            } else {
                level.refine(&entries[index], &fits[index].0, hopeless, engine)
            }
        };
        for (index, finer) in open.iter().zip(engine.map(&open, 6 * size * size, refine)?) {
            fits[*index] = finer;
        }
    }
    let likeliest =
        (0..fits.len()).min_by(|&a, &b| fits[a].0.deviance.total_cmp(&fits[b].0.deviance)).unwrap_or(0);
    let estimate = match fits[likeliest].1.take() {
        Some(estimate) => estimate,
        None => levels[fits[likeliest].0.level].estimate(&entries[likeliest].1, engine)?.0,
    };
    let mut members: Vec<Member> = fits.into_iter().map(|fit| fit.0).collect();
    members.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    Ok((members, estimate))
}

impl Level<'_> {
    /// With its deviance, and the largest eigenvalue.
    fn estimate(&self, prior: &Prior, engine: &Engine) -> Result<(Estimate, f64, f64)> {
        let factorization = Factorization::new(self.data, prior, engine)?;
        let estimate = direct::estimate(&factorization, Some(&Evidence), engine)?;
        let deviance = Evidence::deviance(&factorization.spectrum, estimate.lambda.unwrap_or(0.0));
        // A response of zero favours no prior.
        Ok((estimate, if deviance.is_nan() { 0.0 } else { deviance }, factorization.spectrum.largest()))
    }

    fn fit(&self, (label, prior, _): &Entry, engine: &Engine) -> Result<Fitted> {
        let (estimate, deviance, largest) = self.estimate(prior, engine)?;
        let posterior = Posterior {
            phi: estimate.phi.clone(),
            deviations: estimate.deviations.clone().unwrap_or_default(),
            leverage: estimate.leverage,
            degrees_of_freedom: estimate.details.degrees_of_freedom,
        };
        let member = Member {
            label: label.clone(),
            deviance,
            lambda: estimate.lambda.unwrap_or(0.0),
            posterior: self.at_nodes(posterior, engine),
            largest,
            level: self.index,
            is_settled: false,
        };
        Ok((member, Some(estimate)))
    }

    /// The same from a `coarser` level's member. Past the deviance `hopeless` it has no weight.
    fn refine(&self, entry: &Entry, coarser: &Member, hopeless: f64, engine: &Engine) -> Result<Fitted> {
        let mut fitted = match self.without_spectrum(&entry.1, coarser, hopeless, engine) {
            Some(member) => (member, None),
            None => self.fit(entry, engine)?,
        };
        fitted.0.is_settled = fitted.0.agrees_with(coarser);
        Ok(fitted)
    }

    fn without_spectrum(
        &self,
        prior: &Prior,
        coarser: &Member,
        hopeless: f64,
        engine: &Engine,
    ) -> Option<Member> {
        let floor = prior.cutoff.max(self.data.equations.rounding()) * coarser.largest;
        // Near that floor, the directions that a spectrum leaves out would count.
        let is_clear = |lambda: f64| lambda > 1e3 * floor;
        let determined =
            self.determined.get()?.as_ref().filter(|_| is_clear(coarser.lambda) || self.index == EXACT)?;
        let matrix = prior.of_symmetric_kernel(&self.data.equations.setup.grid)?;
        let weighed = determined.best(&matrix, [coarser.lambda, floor], hopeless, engine)?;
        let has_no_weight = weighed.deviance > hopeless;
        if !(is_clear(weighed.lambda) || has_no_weight) {
            return None;
        }
        let mut member = Member {
            deviance: weighed.deviance,
            lambda: weighed.lambda,
            level: self.index,
            ..coarser.clone()
        };
        if !has_no_weight {
            member.posterior = self.at_nodes(determined.posterior(matrix, &weighed, engine), engine);
        }
        Some(member)
    }

    fn at_nodes(&self, mut posterior: Posterior, engine: &Engine) -> Posterior {
        if let Some(coarse) = self.coarse {
            posterior.phi = coarse.kernel(&posterior.phi, engine);
            posterior.deviations = coarse.deviations(&posterior.deviations);
        }
        posterior
    }
}

impl Member {
    /// What is left to change after a level is a fifth of what it changed, or less.
    fn agrees_with(&self, coarser: &Self) -> bool {
        let moved = norm(&zip_with(&self.posterior.phi, &coarser.posterior.phi, |a, b| a - b));
        moved < 0.01 * norm(&self.posterior.phi) && (self.deviance - coarser.deviance).abs() < 3.0
    }
}

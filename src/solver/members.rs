//! Fits the ensemble's candidates. On many nodes the built-in ones begin on a few knots, and only
//! those that may have weight go on to more, until their estimates settle.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::direct;
use super::estimate::Estimate;
use crate::base::vector::{norm, zip_with};
use crate::base::{Engine, Result, Stage};
use crate::regularizer::{Form, Prior};
use crate::rule::Evidence;
use crate::rule::spectrum::{Coarse, Decomposition, Factorization};

/// The knots of each coarse level. They serve from twice the last on.
const LEVELS: [usize; 2] = [110, 280];
const EXACT: usize = LEVELS.len();
/// A deviance this far behind the best has a thousandth of its weight.
const REACH: f64 = 14.0;

pub(super) struct Member {
    pub(super) label: String,
    pub(super) deviance: f64,
    pub(super) estimate: Estimate,
    level: usize,
    /// Whether the last level changed next to nothing.
    is_settled: bool,
}

/// A prior with its label, and whether it is known to be smooth enough for knots.
pub(super) type Entry = (String, Prior, bool);

pub(super) fn fit_all(entries: &[Entry], data: &Decomposition, engine: &Engine) -> Result<Vec<Member>> {
    let size = data.equations.size();
    let has_levels = size >= 2 * LEVELS[EXACT - 1] && entries.iter().any(|entry| entry.2);
    let levels = if has_levels { &LEVELS[..] } else { &[] };
    let levels = engine.map(levels, size * size, |&knots, engine| Coarse::new(data, knots, engine))?;
    let missed: Vec<f64> = levels.iter().map(|level| level.missed(data)).collect();

    let (done, total) = (AtomicU64::new(0), entries.len() as u64);
    let fit = |&(index, level): &(usize, usize), engine: &Engine| {
        let member = Member::new(&entries[index], (level, levels.get(level)), data, engine)?;
        engine.report(Stage::Candidates, total.min(done.fetch_add(1, Relaxed) + 1), total).map(|()| member)
    };
    let first_level = |(_, prior, is_smooth): &Entry| {
        if has_levels && *is_smooth && matches!(prior.form, Form::Kernel { .. }) { 0 } else { EXACT }
    };
    let mut members =
        engine.map(&entries.iter().map(first_level).enumerate().collect::<Vec<_>>(), 6 * size * size, fit)?;
    loop {
        let best = members.iter().map(|member| member.deviance).fold(f64::INFINITY, f64::min);
        // A prior with a cutoff is too smooth to gain by anything between the knots.
        let slack =
            |index: usize| if entries[index].1.cutoff > 0.0 { 0.0 } else { missed[members[index].level] };
        let is_open = |&index: &usize| {
            let Member { level, deviance, is_settled, .. } = members[index];
            level < EXACT && deviance - slack(index) < best + REACH && !(is_settled && slack(index) == 0.0)
        };
        let mut open: Vec<usize> = (0..members.len()).filter(is_open).collect();
        // The cheap work first, and of the dear the likeliest, as each result may rule out others.
        open.sort_by(|&a, &b| {
            members[a].level.cmp(&members[b].level).then(members[a].deviance.total_cmp(&members[b].deviance))
        });
        let Some(level) = open.first().map(|&index| members[index].level) else { return Ok(members) };
        let next =
            open.into_iter().filter(|&index| members[index].level == level).map(|index| (index, level + 1));
        let next: Vec<_> = next.take(if level + 1 == EXACT { 4 } else { usize::MAX }).collect();
        for (&(index, _), mut finer) in next.iter().zip(engine.map(&next, 6 * size * size, fit)?) {
            finer.is_settled = finer.agrees_with(&members[index]);
            members[index] = finer;
        }
    }
}

impl Member {
    fn new(
        (label, prior, _): &Entry,
        (level, coarse): (usize, Option<&Coarse>),
        data: &Decomposition,
        engine: &Engine,
    ) -> Result<Self> {
        let factorization =
            Factorization::new(coarse.map_or(data, |coarse| &coarse.decomposition), prior, engine)?;
        let mut estimate = direct::estimate(&factorization, Some(&Evidence), engine)?;
        let deviance = Evidence::deviance(&factorization.spectrum, estimate.lambda.unwrap_or(0.0));
        if let Some(coarse) = coarse {
            estimate.phi = coarse.kernel(&estimate.phi, engine);
            estimate.deviations = estimate.deviations.map(|deviations| coarse.deviations(&deviations));
        }
        // A response of zero favours no prior.
        let deviance = if deviance.is_nan() { 0.0 } else { deviance };
        Ok(Self { label: label.clone(), deviance, estimate, level, is_settled: false })
    }

    /// What is left to change after a level is a fifth of what it changed, or less.
    fn agrees_with(&self, coarser: &Self) -> bool {
        let moved = norm(&zip_with(&self.estimate.phi, &coarser.estimate.phi, |a, b| a - b));
        moved < 0.01 * norm(&self.estimate.phi) && (self.deviance - coarser.deviance).abs() < 3.0
    }
}

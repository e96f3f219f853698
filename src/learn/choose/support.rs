//! Chooses the support of each convolution that was given none, by a ladder of doubling lengths.
//!
//! A rung is judged within one fit: its prior against the same prior cut off at the length so far,
//! on the same whitened rows.

use super::knots::{Detail, MOST_HATS};
use super::noise::Noise;
use crate::base::dense::between;
use crate::base::vector::{sum, sum_of};
use crate::base::{Error, Result};
use crate::learn::rows::{Trace, Treatment};
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::Filter;
use crate::quadrature::{Grid, Lags};
use crate::solver::posterior::{has_stand_in, ranges};

const FIRST_RUNG: usize = 16;
/// The longest support that is chosen, and the longest that is searched for a response not yet seen.
const LONGEST: usize = 1 << 15;
const LONGEST_SEARCH: usize = 4096;
const MISSES: usize = 2;
/// The fall in deviance that a rung needs, and one that chance doesn't give.
const WORTHWHILE: f64 = 2.0;
const CLEAR: f64 = 16.0;
/// The shares of the rows that a rung must leave, and that one of overwhelming worth must.
const ROWS_LEFT: f64 = 0.72;
const FEWEST_ROWS_LEFT: f64 = 0.5;

const MOST_LEAPS: usize = 6;

/// The state of one term's ladder, in lags.
#[derive(Clone, Copy)]
struct Climb {
    term: usize,
    step: f64,
    taken: usize,
    tried: usize,
    longest: usize,
    misses: usize,
    /// Whether the input does so few things that neither correlations nor blocks can judge a rung.
    is_pulse: bool,
    /// Whether the next rung is a leap to lags at which the residuals correlate with the input.
    is_leaping: bool,
}

impl Climb {
    fn is_climbing(&self) -> bool {
        self.misses < MISSES && self.tried < self.longest
    }

    /// Too many rows are lost. Half the rise may yet do, unless it is a small one.
    fn retreat(&mut self) {
        let half = self.taken.midpoint(self.tried);
        self.longest = if half > self.taken + self.taken / 5 { half } else { self.taken };
        self.tried = self.taken;
    }
}

struct Rung {
    white: Trial,
    whitened: Option<(Filter, Trial)>,
}

impl Rung {
    fn trial(&self) -> &Trial {
        self.whitened.as_ref().map_or(&self.white, |whitened| &whitened.1)
    }

    fn filter(&self) -> Filter {
        self.whitened.as_ref().map_or(Filter::White, |whitened| whitened.0.clone())
    }
}

impl Case<'_> {
    /// Every node of each term.
    pub(crate) fn supports(&self, noise: Noise, treatment: &Treatment) -> Result<Vec<Grid>> {
        let mut climbs = self.climbs();
        if climbs.is_empty() {
            return self.grids(&climbs, |climb| climb.taken);
        }
        let rung = |climbs: &[Climb], detail: Detail| {
            let white = self.sample_trial(&self.grids(climbs, |climb| climb.tried)?, detail, treatment)?;
            Ok(Rung {
                whitened: self.whitened(&white, treatment, usize::from(noise.may_correlate()))?,
                white,
            })
        };
        let mut detail = Detail::Coarse;
        let mut best: Rung = loop {
            match rung(&climbs, detail) {
                // The inputs have so many gaps that only a short support leaves rows.
                Err(Error::NoRows { .. }) if climbs.iter().any(|climb| climb.taken > 1) => {
                    climbs.iter_mut().for_each(|climb| {
                        (climb.taken, climb.tried) = (climb.taken.div_ceil(2), climb.taken.div_ceil(2))
                    });
                }
                first => break first?,
            }
        };
        let (all_rows, mut leaps) = (best.white.tally.rows() as f64, 0);
        let traces = self.subject.traces(&self.pilot(best.trial()), treatment, self.engine)?;
        for climb in &mut climbs {
            climb.is_pulse = self.is_pulse(climb.term, &traces)?;
        }
        let has_twin = |own| has_stand_in(&best.white.data, own, self.engine);
        let twins: Vec<bool> = ranges(&best.white.grids).into_iter().map(has_twin).collect::<Result<_>>()?;
        let mut has_looked = false;
        while !best.white.is_exact() {
            if !climbs.iter().any(Climb::is_climbing) && !std::mem::replace(&mut has_looked, true) {
                leaps += 1;
                self.sight(&mut climbs, &best, treatment)?;
            }
            // A pulse shows nothing in a correlation, so its response may yet be anywhere.
            let is_blind = best.white.unexplained() > 0.3
                && climbs.iter().all(|climb| climb.is_pulse && climb.tried < LONGEST_SEARCH);
            let (mut next, mut active) = (climbs.clone(), Vec::new());
            for (index, climb) in next.iter_mut().enumerate() {
                if climb.is_leaping && leaps <= MOST_LEAPS {
                    active.push(index);
                } else if climb.is_climbing() || is_blind && climb.tried < climb.longest {
                    climb.tried = (2 * climb.tried).min(climb.longest);
                    active.push(index);
                } else {
                    climb.tried = climb.taken;
                }
            }
            let Some(&furthest) = active.iter().max_by_key(|&&index| next[index].tried) else { break };
            let longer = match rung(&next, detail) {
                Ok(longer) if longer.white.tally.rows() as f64 >= FEWEST_ROWS_LEFT * all_rows => longer,
                Ok(_) | Err(Error::NoRows { .. } | Error::NotExcited | Error::Unusable { .. }) => {
                    climbs[furthest] = Climb { is_leaping: false, ..next[furthest] };
                    climbs[furthest].retreat();
                    continue;
                }
                Err(error) => return Err(error),
            };
            let has_rows = longer.white.tally.rows() as f64 >= ROWS_LEFT * all_rows;
            let worth: Vec<bool> = active
                .iter()
                .map(|&index| self.is_worth(&next[index], &longer, has_rows))
                .collect::<Result<_>>()?;
            let has_hats = longer.white.grids.iter().any(Grid::has_hats);
            let is_leap = active.iter().any(|&index| next[index].is_leaping);
            // Hats blur an echo or a ringing, which then stays in the residuals.
            if is_leap
                && has_hats
                && detail == Detail::Coarse
                && self.is_blurred(&next, &longer, treatment)?
            {
                detail = Detail::Fine;
                continue;
            }
            for (&index, &is_worth) in active.iter().zip(&worth) {
                let climb = Climb { is_leaping: false, ..next[index] };
                climbs[index] = match is_worth {
                    true => Climb { taken: climb.tried, misses: 0, ..climb },
                    false => Climb { misses: climb.misses + 1, ..climb },
                };
            }
            if worth.contains(&true) {
                (best, has_looked) = (longer, false);
            }
        }
        // Of inputs that can stand in for each other, one takes the tail, and all must have room for it.
        let shared =
            climbs.iter().filter(|climb| twins[climb.term]).map(|climb| needed(climb, best.trial())).max();
        self.grids(&climbs, |climb| {
            shared.filter(|_| twins[climb.term]).unwrap_or_else(|| needed(climb, best.trial()))
        })
    }

    fn climbs(&self) -> Vec<Climb> {
        let Some(reading) = &self.subject.reading else { return Vec::new() };
        let climb = |(term, outline): (usize, &crate::learn::term::Outline)| {
            let step = outline.lag_step().filter(|_| outline.grid.is_none())?;
            let lacks_history = reading.study.lacks_history(term);
            let longest = if lacks_history {
                outline.samples / 2
            } else {
                outline.samples.max(reading.survey.longest_run()) - 1
            }
            .clamp(1, LONGEST);
            let taken = FIRST_RUNG.min(if lacks_history { outline.samples / 5 } else { longest }).max(1);
            Some(Climb {
                term,
                step,
                taken,
                tried: taken,
                longest,
                misses: 0,
                is_pulse: false,
                is_leaping: false,
            })
        };
        self.outlines.iter().enumerate().filter_map(climb).collect()
    }

    fn grids(&self, climbs: &[Climb], length: impl Fn(&Climb) -> usize) -> Result<Vec<Grid>> {
        let mut grids: Vec<Option<Grid>> = self.outlines.iter().map(|outline| outline.grid.clone()).collect();
        for climb in climbs {
            grids[climb.term] = Some(Lags { first: 0, last: length(climb) as isize }.grid(climb.step)?);
        }
        Ok(grids.into_iter().flatten().collect())
    }

    /// The last of a term's `lags` at which the residuals of `rung` correlate with its input.
    fn missed(&self, climb: &Climb, lags: Lags, rung: &Rung, traces: &[Trace]) -> Result<Option<usize>> {
        let whitened = self.correlate(climb.term, climb.step, traces, &rung.filter(), lags)?;
        let mut found = whitened.and_then(|correlation| correlation.findings(lags.first..=lags.last));
        // A filter takes a missed ringing for noise, and hides it.
        if found.is_none() && rung.whitened.is_some() {
            let plain = self.correlate(climb.term, climb.step, traces, &Filter::White, lags)?;
            found = plain.and_then(|correlation| correlation.lone_findings(lags.first..=lags.last));
        }
        Ok(found.map(|lags| *lags.end() as usize))
    }

    /// Sets each term to leap to the lags that `rung` misses, if there are any.
    fn sight(&self, climbs: &mut [Climb], rung: &Rung, treatment: &Treatment) -> Result<()> {
        let traces = self.subject.traces(&self.pilot(rung.trial()), treatment, self.engine)?;
        for climb in climbs.iter_mut().filter(|climb| climb.taken < climb.longest) {
            let lags = Lags { first: climb.taken as isize + 1, last: climb.longest as isize };
            if let Some(lag) = self.missed(climb, lags, rung, &traces)? {
                (climb.tried, climb.is_leaping) = ((lag + lag / 4 + FIRST_RUNG).min(climb.longest), true);
            }
        }
        Ok(())
    }

    /// Whether a leap leaves in the residuals what it was made for.
    fn is_blurred(&self, climbs: &[Climb], rung: &Rung, treatment: &Treatment) -> Result<bool> {
        let traces = self.subject.traces(&self.pilot(rung.trial()), treatment, self.engine)?;
        for climb in climbs.iter().filter(|climb| climb.is_leaping && climb.tried <= 2 * MOST_HATS) {
            let lags = Lags { first: climb.taken as isize + 1, last: climb.tried as isize };
            if self.missed(climb, lags, rung, &traces)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn is_worth(&self, climb: &Climb, rung: &Rung, has_rows: bool) -> Result<bool> {
        /// The held-out error that no drift brings about, as a share of the shorter support's: in all, and in each block.
        const DECISIVE: (f64, f64) = (0.7, 0.9);
        const NO_WORSE: f64 = 1.03;
        let end = (climb.taken as f64 + 0.5) * climb.step;
        let shorter = |trial: &Trial| {
            let factors = &trial.posterior.factors;
            factors.within(|term, node| term != climb.term || trial.grids[term].nodes()[node] < end)
        };
        let fall = |trial: &Trial| {
            Ok::<_, Error>(
                shorter(trial).solve(&trial.data, self.engine)?.deviance - trial.posterior.deviance,
            )
        };
        let errors = |trial: &Trial| {
            let of = |factors| {
                let taps = self.without_each_block(trial, factors)?;
                Ok::<_, Error>(taps.map(|taps| self.held_out_errors(&trial.tally, &taps)).unwrap_or_default())
            };
            Ok::<_, Error>((of(&trial.posterior.factors)?, of(&shorter(trial))?))
        };
        let (trial, fallen) = (rung.trial(), fall(rung.trial())?);
        // Too faint to prove itself, a tail that the prior carries on still counts in the gain.
        if has_rows && climb.misses == 0 && (0.0..CLEAR).contains(&fallen) && has_tail(climb, trial) {
            let (longer, shorter) = errors(trial)?;
            return Ok(sum(&longer) < NO_WORSE * sum(&shorter));
        }
        if fallen < if climb.misses < MISSES { WORTHWHILE } else { CLEAR } {
            return Ok(false);
        }
        // Blocks can't judge a pulse, which lies in one of them.
        let halves = |fallen: f64| fallen > (0.5 * trial.data.rows).max(4.0 * CLEAR);
        if climb.is_pulse && (halves(fallen) || fallen > 2.0 * CLEAR && halves(fall(&rung.white)?)) {
            return Ok(true);
        }
        let (longer, shorter) = errors(trial)?;
        if has_rows && sum(&longer) < sum(&shorter) {
            return Ok(true);
        }
        let is_decisive = |(longer, shorter): &(Vec<f64>, Vec<f64>)| {
            sum(longer) < DECISIVE.0 * sum(shorter)
                && longer.iter().zip(shorter).all(|(a, b)| *a <= DECISIVE.1 * b)
        };
        Ok(fallen > CLEAR
            && (is_decisive(&(longer, shorter))
                || rung.whitened.is_some() && is_decisive(&errors(&rung.white)?)))
    }
}

/// Whether the lags past those taken hold a part of the kernel that matters, and that dies out.
fn has_tail(climb: &Climb, trial: &Trial) -> bool {
    let (taps, nodes) = (trial.taps(), trial.grids[climb.term].nodes());
    let taps = &taps[ranges(&trial.grids).swap_remove(climb.term)];
    let [tail, end] = [climb.taken, climb.taken.midpoint(climb.tried)]
        .map(|lag| sum(&taps[nodes.partition_point(|&s| s <= lag as f64 * climb.step)..]).abs());
    !trial.posterior.terms[climb.term].is_idle && tail > 0.015 * sum_of(taps, f64::abs) && end < 0.4 * tail
}

/// The lags that the kernel takes to die out, and some more. Any beyond only cost rows.
fn needed(climb: &Climb, trial: &Trial) -> usize {
    /// In variances of the noise.
    const NEGLIGIBLE: f64 = 0.5;
    let (own, nodes) = (ranges(&trial.grids).swap_remove(climb.term), trial.grids[climb.term].nodes());
    let mut tail = vec![0.0; own.end];
    let matters = |&node: &usize| {
        tail[own.start + node] = trial.posterior.mean[own.start + node];
        between(&tail, &trial.data.gram, &tail) > NEGLIGIBLE * trial.posterior.variance
    };
    let last = (0..nodes.len()).rev().find(matters).map_or(0.0, |node| nodes[node] / climb.step) as usize;
    (last + last / 4 + 4).max(FIRST_RUNG).min(climb.taken)
}

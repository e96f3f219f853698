//! Chooses the support of each convolution that was given none, by a ladder of doubling lengths.
//!
//! A rung is judged within one fit: its prior against the same prior cut off at the length so far,
//! on the same whitened rows.

use super::noise::Noise;
use super::trial::{Case, Trial};
use crate::base::dense::between;
use crate::base::vector::sum;
use crate::base::{Error, Result};
use crate::posterior::ranges;
use crate::quadrature::{Grid, Lags};
use crate::residual::Filter;
use crate::study::Treatment;

const FIRST_RUNG: usize = 16;
/// The longest support that is chosen, and the longest that is searched for a response not yet seen.
const LONGEST: usize = 1 << 15;
const LONGEST_SEARCH: usize = 4096;
/// The fall in deviance that a rung needs, and one that chance doesn't give.
const WORTHWHILE: f64 = 2.0;
const CLEAR: f64 = 16.0;
/// The shares of the rows that a rung must leave, and that one of overwhelming worth must.
const ROWS_LEFT: f64 = 0.72;
const FEWEST_ROWS_LEFT: f64 = 0.5;

/// The state of one term's ladder, in lags.
struct Climb {
    term: usize,
    step: f64,
    taken: usize,
    tried: usize,
    longest: usize,
    misses: usize,
    /// The last lag at which residuals correlate with the input.
    sighted: Option<usize>,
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
    pub(super) fn supports(&self, noise: Noise, treatment: &Treatment) -> Result<Vec<Grid>> {
        let mut climbs = self.climbs();
        if climbs.is_empty() {
            return self.grids(&climbs, |climb| climb.taken);
        }
        let rung = |grids: &[Grid]| {
            let white = self.coarse_trial(grids, treatment)?;
            Ok(Rung {
                whitened: self.whitened(&white, treatment, usize::from(noise.may_correlate()))?,
                white,
            })
        };
        let mut best: Rung = rung(&self.grids(&climbs, |climb| climb.taken)?)?;
        let all_rows = best.white.tally.rows() as f64;
        self.sight(&mut climbs, &best, treatment, true)?;
        loop {
            // A pulse shows nothing in a correlation, so its response may yet be anywhere.
            let is_searching = |climb: &Climb| {
                climb.sighted.is_none() && best.white.unexplained() > 0.3 && climb.tried < LONGEST_SEARCH
            };
            let is_blind = climbs.iter().all(is_searching);
            let mut active: Vec<usize> = Vec::new();
            for (index, climb) in climbs.iter_mut().enumerate() {
                let sighted =
                    climb.sighted.filter(|&lag| lag > climb.tried).map(|lag| lag + lag / 4 + FIRST_RUNG);
                if climb.tried < climb.longest
                    && !best.white.is_exact()
                    && (climb.misses < 2 || sighted.is_some() || is_blind)
                {
                    climb.tried = (2 * climb.tried).max(sighted.unwrap_or(0)).min(climb.longest);
                    active.push(index);
                }
            }
            if active.is_empty() {
                break;
            }
            let length = |climb: &Climb| {
                if active.iter().any(|&index| climbs[index].term == climb.term) {
                    climb.tried
                } else {
                    climb.taken
                }
            };
            let longer = match rung(&self.grids(&climbs, length)?) {
                Ok(longer) if longer.white.tally.rows() as f64 >= FEWEST_ROWS_LEFT * all_rows => longer,
                Ok(_) | Err(Error::NoRows { .. } | Error::NotExcited | Error::Unusable { .. }) => {
                    // Too many rows are lost. Half the rise may yet do, unless it is a small one.
                    for &index in &active {
                        let climb = &mut climbs[index];
                        climb.longest = Some(climb.taken.midpoint(climb.tried))
                            .filter(|&half| half > climb.taken + climb.taken / 5)
                            .unwrap_or(climb.taken);
                        climb.tried = climb.taken;
                    }
                    continue;
                }
                Err(error) => return Err(error),
            };
            let has_rows = longer.white.tally.rows() as f64 >= ROWS_LEFT * all_rows;
            let mut has_grown = false;
            for &index in &active {
                let climb = &mut climbs[index];
                if self.is_worth(climb, &longer, has_rows)? {
                    (climb.taken, climb.misses, has_grown) = (climb.tried, 0, true);
                } else {
                    climb.misses += 1;
                }
            }
            if has_grown {
                best = longer;
                self.sight(&mut climbs, &best, treatment, false)?;
            }
        }
        self.grids(&climbs, |climb| needed(climb, best.trial()))
    }

    fn climbs(&self) -> Vec<Climb> {
        let Some(reading) = &self.subject.reading else { return Vec::new() };
        let climb = |(term, outline): (usize, &crate::study::Outline)| {
            let step = outline.lag_step().filter(|_| outline.grid.is_none())?;
            let lacks_history = reading.study.lacks_history(term);
            let longest = if lacks_history {
                outline.samples / 2
            } else {
                outline.samples.max(reading.survey.longest_run()) - 1
            }
            .clamp(1, LONGEST);
            let taken = FIRST_RUNG.min(if lacks_history { outline.samples / 5 } else { longest }).max(1);
            Some(Climb { term, step, taken, tried: taken, longest, misses: 0, sighted: None })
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

    /// Looks for lags that `rung` misses. At first, a term that it does see counts as sighted too.
    fn sight(&self, climbs: &mut [Climb], rung: &Rung, treatment: &Treatment, is_first: bool) -> Result<()> {
        let traces = self.subject.traces(&self.pilot(rung.trial()), treatment, self.engine)?;
        for climb in climbs.iter_mut().filter(|climb| climb.taken < climb.longest) {
            let lags = Lags { first: climb.taken as isize + 1, last: climb.longest as isize };
            let Some(correlation) = self.correlate(climb.term, climb.step, &traces, &rung.filter(), lags)?
            else {
                continue;
            };
            let is_seen =
                is_first && !correlation.is_pulse && !rung.trial().posterior.terms[climb.term].is_idle;
            climb.sighted =
                correlation.found.map(|lags| *lags.end() as usize).or(climb.sighted).or(is_seen.then_some(0));
        }
        Ok(())
    }

    fn is_worth(&self, climb: &Climb, rung: &Rung, has_rows: bool) -> Result<bool> {
        let end = (climb.taken as f64 + 0.5) * climb.step;
        let fall = |trial: &Trial| {
            let shorter = trial
                .posterior
                .factors
                .within(|term, node| term != climb.term || trial.grids[term].nodes()[node] < end);
            Ok::<_, Error>((
                shorter.solve(&trial.data, self.engine)?.deviance - trial.posterior.deviance,
                shorter,
            ))
        };
        let (trial, (fallen, shorter)) = (rung.trial(), fall(rung.trial())?);
        // No drift does this to whitened rows. Nor can blocks judge a pulse, which lies in one of them.
        let halves = |fallen: f64| fallen > (0.5 * trial.data.rows).max(4.0 * CLEAR);
        if halves(fallen) || fallen > 2.0 * CLEAR && halves(fall(&rung.white)?.0) {
            return Ok(true);
        }
        if !has_rows || fallen < if climb.misses < 2 { WORTHWHILE } else { CLEAR } {
            return Ok(false);
        }
        let error = |factors| {
            Ok::<_, Error>(
                self.without_each_block(trial, factors)?
                    .map(|taps| sum(&self.held_out_errors(&trial.tally, &taps))),
            )
        };
        Ok(error(&trial.posterior.factors)? < error(&shorter)?)
    }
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

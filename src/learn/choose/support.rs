//! Chooses the support of each convolution that was given none.
//!
//! A first fit gives each kernel a generous support, with the input's unknown past taken as its mean so that
//! no row is lost. The decay of the prior that the evidence favours then says how long the kernel is. Fits on
//! the rows themselves confirm that length, and their residuals are searched for a late echo.

use super::noise::Noise;
use crate::base::dense::between;
use crate::base::vector::{sum, sum_of};
use crate::base::{Decision, Error, Result};
use crate::learn::rows::{Subject, Tally, Trace, Treatment};
use crate::learn::term::input::grids_of;
use crate::learn::term::{Filling, Source};
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::Filter;
use crate::quadrature::{Grid, Lags};
use crate::solver::posterior::{has_stand_in, ranges};

/// The shortest and the longest support that is chosen, in lags.
const SHORTEST: usize = 16;
const LONGEST: usize = 1 << 15;
/// The share of the rows that a support must leave.
const ROWS_LEFT: f64 = 0.5;
const MOST_ROUNDS: usize = 6;
/// In the logarithm of the held-out error.
const FAR_BETTER: f64 = 0.25;

/// What is known of one term's length, in lags.
#[derive(Clone)]
struct Length {
    term: usize,
    step: f64,
    /// That of the fit at hand.
    tried: usize,
    needed: usize,
    /// Past the latest echo.
    least: usize,
    most: usize,
    /// The first lag that the rows show, where the response's record begins long after the input's event.
    first: usize,
    has_history: bool,
    /// The first fit saw a lone pulse with all of its response, and one on fewer rows can add nothing.
    is_measured: bool,
    /// The most rows of a fit that showed an effect.
    shown_on: f64,
    decision: Decision,
}

/// A fit, under the filter that whitens its noise.
struct Whitened {
    trial: Trial,
    /// Of the rows before they were whitened.
    white: Tally,
    filter: Filter,
}

/// The last of the `taps` that matters, from the energy of the response that those from each on make, in variances of the noise.
fn last_that_matters(taps: &[f64], tail_energy: impl Fn(usize) -> f64) -> usize {
    const NEGLIGIBLE: f64 = 0.5;
    /// A tail too faint to be seen still counts in the gain, if it holds this share of it.
    const OF_GAIN: f64 = 0.004;
    let whole = sum_of(taps, f64::abs);
    let matters = |&node: &usize| {
        let energy = tail_energy(node);
        energy > NEGLIGIBLE || energy > 0.1 * NEGLIGIBLE && sum(&taps[node..]).abs() > OF_GAIN * whole
    };
    (0..taps.len()).rev().find(matters).unwrap_or(0)
}

fn with_margin(lag: usize) -> usize {
    (lag + lag / 4 + 4).max(SHORTEST)
}

/// The first node whose column varies enough to tell of the kernel. Before it any kernel would fit, and so any gain.
fn first_that_shows(squares: &[f64]) -> usize {
    let most = crate::base::vector::largest(squares);
    // A wide hat averages a rough input away, so only a start that is next to nothing counts.
    if squares[0] > 0.002 * most {
        0
    } else {
        squares.iter().position(|&square| square > 0.02 * most).unwrap_or(0)
    }
}

impl<'a> Case<'a> {
    /// The grids of a first look: those that were given, and short ones for the rest.
    pub(crate) fn short_grids(&self) -> Result<Vec<Grid>> {
        self.grids(&self.lengths(), |length| length.needed)
    }

    /// Every node of each term. With them come the terms to fit, if gaps in the inputs have to be filled to leave rows.
    pub(crate) fn supports<'b>(
        &self,
        subject: &Subject<'b>,
        noise: Noise,
        treatment: &Treatment,
    ) -> Result<(Vec<Grid>, Option<Subject<'b>>)> {
        let mut lengths = self.lengths();
        if lengths.is_empty() {
            return Ok((self.short_grids()?, None));
        }
        let filled = |filling| {
            subject.changed(|terms, _| lengths.iter().for_each(|length| terms[length.term].filling = filling))
        };
        let (padded, bridged) = (filled(Filling::GapsAndPast), filled(Filling::Gaps));
        lengths.iter_mut().for_each(|length| length.tried = length.most);
        let generous = self.on(&padded).fit_on(&lengths, noise, treatment)?;
        let all_rows = generous.as_ref().map_or(0.0, |fit| fit.trial.tally.rows() as f64);
        generous.iter().for_each(|fit| {
            lengths
                .iter_mut()
                .for_each(|length| length.measure(&fit.trial, "with the unknown past taken as the mean"))
        });

        if let Some(fit) = generous.as_ref().filter(|_| lengths.iter().any(|length| !length.has_history)) {
            let case = self.on(&padded);
            let traces = padded.traces(&case.pilot(&fit.trial), treatment, self.engine)?;
            for length in lengths.iter_mut().filter(|length| !length.has_history) {
                // A support that is longer than the wait for a lone pulse drops the rows that show the kernel.
                let wait = case.wait_for_pulse(length.term, &traces)?;
                if let Some(wait) = wait.filter(|&wait| with_margin(wait) >= length.needed) {
                    (length.most, length.needed) = (length.most.min(wait), length.needed.min(wait));
                    length.is_measured = true;
                }
            }
        }
        // Only here are all terms on like grids, so that one can be seen to stand in for another.
        generous.iter().try_for_each(|fit| self.share_among_twins(&mut lengths, &fit.trial))?;
        let (mut case, mut is_bridged, mut is_one_event, mut rounds) = (*self, false, true, 0);
        while rounds < MOST_ROUNDS {
            lengths.iter_mut().for_each(|length| length.tried = (length.needed * 8 / 5).min(length.most));
            let has_rows = |fit: &Whitened| fit.trial.tally.rows() as f64 >= ROWS_LEFT * all_rows;
            let mut fit = case.fit_on(&lengths, noise, treatment)?.filter(has_rows);
            if fit.is_none() && !is_bridged {
                fit = self.on(&bridged).fit_on(&lengths, noise, treatment)?.filter(has_rows);
                (case, is_bridged) = (if fit.is_some() { self.on(&bridged) } else { case }, fit.is_some());
            }
            let Some(fit) = fit else {
                let Some(longest) =
                    lengths.iter_mut().filter(|length| length.tried > 1).max_by_key(|length| length.tried)
                else {
                    break;
                };
                longest.decision = longest.decision.clone().with(
                    format!("{} lags", longest.tried),
                    f64::NAN,
                    "leaves too few rows",
                );
                longest.most = longest.tried * 3 / 4;
                longest.needed = longest.needed.min(longest.most);
                continue;
            };
            let traces = case.subject.traces(&case.pilot(&fit.trial), treatment, self.engine)?;
            is_one_event = fit.trial.is_exact() || case.is_one_event(&traces)?;
            for length in &mut lengths {
                if !length.is_measured {
                    length.measure(&fit.trial, "on the rows themselves");
                }
                if let Some(lag) = (!fit.trial.is_exact())
                    .then(|| case.echo(length, &fit.filter, &traces))
                    .transpose()?
                    .flatten()
                {
                    length.least = (with_margin(lag) + SHORTEST).min(length.most);
                    length.needed = length.needed.max(length.least);
                    length.decision = length.decision.clone().with(
                        "the residuals",
                        lag as f64,
                        "they still follow the input at this lag",
                    );
                }
            }
            case.share_among_twins(&mut lengths, &fit.trial)?;
            let is_settled = lengths.iter().all(|it| it.needed < it.tried || it.tried == it.most);
            rounds = if is_settled { MOST_ROUNDS } else { rounds + 1 };
        }
        if !is_one_event {
            self.on(&padded).shorten_to_what_predicts(&mut lengths, noise, treatment)?;
        }
        for Length { decision, needed, .. } in lengths.clone() {
            self.subject.record(decision.with(
                format!("{needed} lags"),
                f64::NAN,
                "chosen: the last lag that matters, and a margin",
            ));
        }
        let mut grids = self.grids(&lengths, |length| length.needed)?;
        for length in
            lengths.iter().filter(|length| length.first > 0 && length.first + SHORTEST <= length.needed)
        {
            grids[length.term] =
                Lags { first: length.first as isize, last: length.needed as isize }.grid(length.step)?;
        }
        Ok((grids, is_bridged.then_some(bridged)))
    }

    fn lengths(&self) -> Vec<Length> {
        let Some(reading) = &self.subject.reading else { return Vec::new() };
        let length = |(term, outline): (usize, &crate::learn::term::Outline)| {
            let step = outline.lag_step().filter(|_| outline.grid.is_none())?;
            let Source::Given(cause) = reading.study.terms[term].source else { return None };
            let reached = reading
                .survey
                .all
                .iter()
                .map(|piece| piece.rows.end - cause.start(piece.run))
                .max()
                .unwrap_or(0)
                .max(2) as usize;
            let lacks_history = reading.study.lacks_history(term);
            let most = if lacks_history { outline.samples / 2 } else { outline.samples.max(reached) - 1 }
                .clamp(1, LONGEST);
            let needed = SHORTEST.min(if lacks_history { outline.samples / 5 } else { most }).max(1);
            let decision =
                Decision::new(format!("the support of {}", outline.name), "the last lag that matters");
            Some(Length {
                term,
                step,
                tried: needed,
                needed,
                least: needed,
                most,
                first: 0,
                shown_on: 0.0,
                has_history: !lacks_history,
                is_measured: false,
                decision,
            })
        };
        self.outlines.iter().enumerate().filter_map(length).collect()
    }

    fn grids(&self, lengths: &[Length], lags: impl Fn(&Length) -> usize) -> Result<Vec<Grid>> {
        Ok(grids_of(self.outlines, |term| lengths.iter().find(|length| length.term == term).map(&lags))?
            .unwrap_or_default())
    }

    /// `None` if the rows can't be fitted on supports so long.
    fn fit_on(&self, lengths: &[Length], noise: Noise, treatment: &Treatment) -> Result<Option<Whitened>> {
        let white = match self.rough_trial(&self.grids(lengths, |length| length.tried)?, treatment) {
            Err(Error::NoRows { .. } | Error::NotExcited | Error::Unusable { .. }) => return Ok(None),
            white => white?,
        };
        let tally = white.tally.clone();
        let (filter, trial) = self
            .whitened(&white, treatment, usize::from(noise.may_correlate()))?
            .unwrap_or((Filter::White, white));
        Ok(Some(Whitened { trial, white: tally, filter }))
    }

    /// Shortens supports that take up much of the record, where that predicts held-out blocks far better.
    ///
    /// The evidence trusts the model. Where a system isn't quite linear, a very long kernel fits the few slow
    /// swings of one record, and no other.
    fn shorten_to_what_predicts(
        &self,
        lengths: &mut [Length],
        noise: Noise,
        treatment: &Treatment,
    ) -> Result<()> {
        let (longest, mut scored) =
            (lengths.iter().map(|length| length.needed).max().unwrap_or(0), Vec::new());
        if longest < (self.outlines[0].samples / 8).max(4 * SHORTEST) {
            return Ok(());
        }
        let caps = [longest, longest / 3, longest / 9, longest / 27];
        for cap in caps.into_iter().take_while(|&cap| cap >= SHORTEST) {
            lengths.iter_mut().for_each(|length| length.tried = length.needed.min(cap));
            let Some(Whitened { trial, white, .. }) = self.fit_on(lengths, noise, treatment)? else { break };
            let Some(mut taps) = self.without_each_block(&trial, &trial.posterior.factors)? else { break };
            // A baseline predicts nothing.
            for (own, _) in
                ranges(&trial.grids).into_iter().zip(self.outlines).filter(|it| it.1.role.is_nuisance())
            {
                taps.iter_mut().for_each(|taps| taps[own.clone()].fill(0.0));
            }
            scored.push((format!("at most {cap} lags"), sum(&self.held_out_errors(&white, &taps)).ln()));
            if scored.windows(2).last().is_some_and(|pair| pair[1].1 > pair[0].1 + FAR_BETTER) {
                break;
            }
        }
        let (chosen, decision) =
            Decision::new("a limit on the supports", "the logarithm of the held-out error")
                .simplest(&scored, FAR_BETTER);
        // A kernel that runs to the limit of its record hasn't been seen to end, so it must earn its length.
        let is_endless = lengths.iter().any(|length| length.needed == length.most);
        let chosen = if chosen == 0 && is_endless && scored.get(1).is_some_and(|next| next.1 < scored[0].1) {
            1
        } else {
            chosen
        };
        let decision = decision.with(format!("at most {} lags", caps[chosen]), f64::NAN, "taken");
        lengths.iter_mut().for_each(|length| length.needed = length.needed.min(caps[chosen]));
        self.subject.record(decision);
        Ok(())
    }

    /// The last lag beyond those needed at which the residuals correlate with the input.
    fn echo(&self, length: &Length, filter: &Filter, traces: &[Trace]) -> Result<Option<usize>> {
        let lags = Lags { first: length.needed as isize + 1, last: length.most as isize };
        if lags.first >= lags.last || self.has_instruments() {
            return Ok(None);
        }
        let whitened = self.correlate(length.term, length.step, traces, filter, lags)?;
        let mut found = whitened.and_then(|correlation| correlation.findings(lags.first..=lags.last));
        // A filter takes a missed ringing for noise, and hides it.
        if found.is_none() && *filter != Filter::White {
            let plain = self.correlate(length.term, length.step, traces, &Filter::White, lags)?;
            found = plain.and_then(|correlation| correlation.lone_findings(lags.first..=lags.last));
        }
        Ok(found.map(|lags| *lags.end() as usize))
    }

    /// Of inputs that can stand in for each other, one takes the tail, and all must have room for it.
    fn share_among_twins(&self, lengths: &mut [Length], trial: &Trial) -> Result<()> {
        let (own, mut twins) = (ranges(&trial.grids), Vec::new());
        for length in lengths.iter_mut().filter(|_| self.inputs() > 1 && !self.has_instruments()) {
            twins.extend(has_stand_in(&trial.data, own[length.term].clone(), self.engine)?.then_some(length));
        }
        let longest = twins.iter().map(|length| length.needed).max().unwrap_or(0);
        twins.into_iter().for_each(|length| length.needed = longest.min(length.most));
        Ok(())
    }
}

impl Length {
    fn measure(&mut self, trial: &Trial, how: &str) {
        let (own, nodes) = (ranges(&trial.grids).swap_remove(self.term), trial.grids[self.term].nodes());
        let gram = crate::base::dense::block(&trial.data.gram, own.clone(), own.clone());
        let weights = trial.grids[self.term].weights();
        let seen: Vec<f64> =
            (0..nodes.len()).map(|node| gram[(node, node)] / weights[node].powi(2)).collect();
        self.first =
            (nodes[if self.has_history { first_that_shows(&seen) } else { 0 }] / self.step).round() as usize;
        let tail_energy = |node: usize| {
            let mut tail = trial.posterior.mean[own.clone()].to_vec();
            tail[..node].fill(0.0);
            between(&tail, &gram, &tail) / trial.posterior.variance
        };
        // What chance alone could give is no reason to lose rows.
        let is_idle = trial.posterior.terms[self.term].is_idle;
        let last = (nodes
            [if is_idle { 0 } else { last_that_matters(&trial.taps()[own.clone()], tail_energy) }]
            / self.step)
            .round() as usize;
        // Nor is a kernel that showed on many rows undone by a fit that has lost half of them.
        if !(is_idle && trial.data.rows < 0.7 * self.shown_on) {
            self.needed = with_margin(last).max(self.least).min(self.most);
            self.shown_on = if is_idle { 0.0 } else { self.shown_on.max(trial.data.rows) };
        }
        self.decision =
            self.decision.clone().with(format!("{} lags", self.tried), last as f64, format!("fitted {how}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decay_matters_until_its_tail_is_lost_in_the_noise() {
        let taps: Vec<f64> = (0..100).map(|lag| (-f64::from(lag) / 5.0).exp()).collect();
        let last = |rows: f64| last_that_matters(&taps, |node| rows * sum_of(&taps[node..], |tap| tap * tap));
        // The tail's energy is 3.03 · rows · exp(−2 node / 5), and it holds 0.4 % of the gain from lag 27 on.
        assert_eq!((last(1e6), last(100.0)), (39, 21));
    }
}

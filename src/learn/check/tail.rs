//! The part of a gain that lies past a chosen support. A slow tail can be too faint to see, and still add up.

use std::ops::Range;
use std::sync::Arc;

use super::slow_modes::SlowModes;
use crate::base::Result;
use crate::base::vector::{largest, sum};
use crate::learn::choose::tails::{courses, follows, renewals};
use crate::learn::choose::waves::shares;
use crate::learn::rows::{Reading, Scope, Trace, Treatment};
use crate::learn::term::{Role, Shapes, Source, Tail, Waves};
use crate::learn::trial::{Case, Trial};
use crate::quadrature::Lags;
use crate::solver::posterior::{Addition, ranges};

/// The modes' columns are held in memory, for at most this many points of all inputs together.
const MOST_POINTS: usize = 1 << 20;

/// An input that may have a slow mode.
struct Open {
    term: usize,
    shapes: Shapes,
    tail: Arc<Tail>,
    size: f64,
}

impl Case<'_> {
    /// For each input, the modes that may outlast the support that was chosen for it.
    pub(crate) fn slow_modes(
        &self,
        trial: &Trial,
        treatment: &Treatment,
        traces: &[Trace],
    ) -> Result<Vec<SlowModes>> {
        let mut found: Vec<SlowModes> = (0..self.inputs()).map(|_| SlowModes::default()).collect();
        let Some(reading) = &self.subject.reading else { return Ok(found) };
        let spans = reading.survey.spans(self.subject.runs);
        let open = self.open_inputs(reading, &spans, trial)?;
        if open.is_empty() {
            return Ok(found);
        }
        let term = |it: &Open| {
            let outline = it.shapes.outline((it.term, &self.outlines[it.term].name))?;
            Ok((Source::Tail(Arc::clone(&it.tail)), outline))
        };
        let added: Vec<_> = open.iter().map(term).collect::<Result<_>>()?;
        let grids: Vec<_> =
            trial.grids.iter().cloned().chain(added.iter().flat_map(|it| it.1.grid.clone())).collect();
        let longer = self.subject.extended(added);
        let tally = longer.tally(Scope::Sample, &grids, treatment, self.engine)?;
        let Some(pooled) = tally.pooled(self.intercept, None, self.engine) else { return Ok(found) };
        // Slow residuals that the model of the noise has left would pass for a mode, so the rows count for less.
        let excess = Waves::baseline(&spans, reading.survey.present).map_or(1.0, |waves| {
            let ([.., share], rows) = shares(&waves, traces, &treatment.filter);
            (share * rows as f64 / waves.size() as f64).max(1.0)
        });
        let units: Vec<f64> = open.iter().flat_map(|it| vec![it.size; it.shapes.size()]).collect();
        let data = trial.units.followed_by(&units).regression(&pooled.products, pooled.free_rows / excess);

        let own = ranges(&trial.grids);
        let gain = |it: &Open| {
            let weight = |(l, tap): (usize, &f64)| f64::from(own[it.term].contains(&l)) * tap / it.size;
            trial.units.taps.iter().enumerate().map(weight).collect()
        };
        let (factors, gains) = (&trial.posterior.factors, open.iter().map(gain).collect::<Vec<_>>());
        let beside = Addition::each(&data, factors, &gains, self.engine)?;
        let baseline = self.outlines.iter().position(|outline| outline.role == Role::Baseline);
        let instead = baseline
            .map(|term| Addition::each(&data, &factors.without(term), &gains, self.engine))
            .transpose()?;
        let mut first = 0;
        for (at, Open { term, shapes, size, .. }) in open.iter().enumerate() {
            let additions = (&beside[at], instead.as_ref().map(|all| &all[at]));
            found[*term] = SlowModes::weigh(additions, (shapes, first), *size, self.engine)?;
            first += shapes.size();
        }
        Ok(found)
    }

    fn open_inputs(
        &self,
        Reading { study, survey }: &Reading<'_>,
        spans: &[Range<isize>],
        trial: &Trial,
    ) -> Result<Vec<Open>> {
        let (mut open, lengths) = (Vec::new(), spans.iter().map(Range::len));
        let is_long = survey.is_sampled() || lengths.clone().sum::<usize>() * self.inputs() > MOST_POINTS;
        if is_long || trial.is_exact() || self.has_instruments() {
            return Ok(open);
        }
        let (longest, taps) = (lengths.max().unwrap_or(0) as f64, trial.taps());
        // A mode would pass a trend or a season that the input shares with the response off as an effect.
        let shares_course = |cause, step| {
            if study.waves().next().is_none() {
                return Ok(false);
            }
            courses(cause, step, spans)
                .map(renewals)
                .map(|own| study.waves().any(|waves| follows(&own, waves)))
        };
        for (term, (outline, own)) in self.outlines.iter().zip(ranges(&trial.grids)).enumerate() {
            let size = SlowModes::size(&taps[own]);
            if let (Source::Given(cause), Some(step), None) =
                (&study.terms[term].source, outline.lag_step(), &outline.grid)
                && size > 0.0
                && !trial.posterior.terms[term].is_idle
                && !shares_course(*cause, step)?
                && let shapes = SlowModes::shapes(Lags::of(&trial.grids[term], step).last as f64, longest)
                && let Some(tail) = Tail::of((*cause, step), &shapes, spans)?
            {
                open.push(Open { term, shapes, tail: Arc::new(tail), size });
            }
        }
        Ok(open)
    }
}

/// The sum of the taps that would follow these, from how the sums over the last three doublings of the lag fall.
/// Their ratio stays the same under a power law, and shrinks under an exponential.
pub(crate) fn unseen_tail(taps: &[f64]) -> f64 {
    /// A tail that falls more slowly has a warning of its own.
    const SLOWEST: f64 = 0.5;
    let peak = largest(taps);
    let falling = &taps[taps.iter().position(|tap| tap.abs() == peak).unwrap_or(0)..];
    let [early, middle, late] =
        [4, 2, 1].map(|part| sum(&falling[falling.len() / (2 * part)..falling.len() / part]));
    let (before, last) = (middle / early, late / middle);
    if !(before > 0.0 && last > 0.0) {
        return 0.0;
    }
    let next = (last * (last / before).min(1.0)).min(SLOWEST);
    late * next / (1.0 - next)
}

#[cfg(test)]
mod tests {
    use super::unseen_tail;

    #[test]
    fn a_power_law_has_a_tail_and_an_exponential_next_to_none() {
        let taps = |tap: fn(f64) -> f64| (0..100_000).map(f64::from).map(tap).collect::<Vec<_>>();
        let (power, exponential) = (taps(|s| (1.0 + s / 8.0).powf(-2.5)), taps(|s| (-s / 16.0).exp()));
        assert!((unseen_tail(&power[..128]) / power[128..].iter().sum::<f64>() - 1.0).abs() < 0.2);
        assert!(unseen_tail(&exponential[..128]) < 1e-3 * exponential.iter().sum::<f64>());
        assert_eq!(unseen_tail(&[0.0, 1.0]), 0.0);
    }
}

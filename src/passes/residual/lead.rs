//! The correlation of residuals with an input's innovations, lag by lag.
//!
//! Innovations are what an input's own past doesn't predict. Where a model is right, residuals have
//! nothing to do with them at any lag, and the scores below are about standard normal. At a positive
//! lag a large one means a part of the kernel that is missed; at a negative one, that the response
//! leads the input or drives it.

use std::ops::RangeInclusive;

use super::{Autoregression, LagProducts, present};
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, largest, mean, sum, sum_of, times};

/// The filter that takes an input to its innovations.
pub(crate) struct Innovations {
    filter: Autoregression,
    level: f64,
    scale: f64,
}

impl Innovations {
    pub(crate) fn of(inputs: &[&[f64]]) -> Self {
        const HIGHEST_ORDER: usize = 24;
        let all: Vec<f64> = inputs.iter().flat_map(|input| present(input)).collect();
        let mut innovations =
            Self { filter: Autoregression::from_reflections(&[]), level: mean(&all), scale: largest(&all) };
        let centred: Vec<Vec<f64>> = inputs.iter().map(|input| innovations.apply(input)).collect();
        innovations.filter =
            Autoregression::fit(&LagProducts::of(centred.iter().map(Vec::as_slice), HIGHEST_ORDER));
        innovations
    }

    pub(crate) fn apply(&self, input: &[f64]) -> Vec<f64> {
        self.filter.whiten(&input.iter().map(|value| (value - self.level) / self.scale).collect::<Vec<_>>())
    }
}

/// Whether an input has its energy in so few samples, or its surprises, that no correlation shows its effect.
pub(crate) fn is_pulse(inputs: &[&[f64]]) -> bool {
    const FEW_EVENTS: f64 = 40.0;
    let (in_surprises, in_samples, samples) = events(inputs);
    !(in_surprises >= FEW_EVENTS.min(0.1 * samples) && in_samples >= (0.1 * samples).min(2.5 * FEW_EVENTS))
}

/// Whether an input is hardly more than one step or one pulse.
pub(crate) fn is_one_event(inputs: &[&[f64]]) -> bool {
    let (in_surprises, in_samples, _) = events(inputs);
    !(in_surprises >= 6.0 && in_samples >= 16.0) || inputs.iter().all(|input| wait_for_pulse(input).is_some())
}

/// The samples before a pulse, if nine tenths of what the input does lies in one eighth of it.
fn wait_for_pulse(input: &[f64]) -> Option<usize> {
    let known = Some(present(input)).filter(|known| !known.is_empty())?;
    let (rest, mut total) = (crate::base::vector::quantile(&known, 0.5), 0.0);
    let mut add = |value: &f64| {
        total += if value.is_nan() { 0.0 } else { (value - rest).powi(2) };
        total
    };
    let running: Vec<f64> = input.iter().map(&mut add).collect();
    let [start, end] = [0.05, 0.95].map(|share| running.partition_point(|&energy| energy < share * total));
    (total > 0.0 && 8 * (end - start) < input.len()).then(|| start.saturating_sub(end - start + 1))
}

/// The number of equal values that would spread an input's surprises as evenly, the same of its samples, and their count.
fn events(inputs: &[&[f64]]) -> (f64, f64, f64) {
    let events = |values: &[f64]| {
        let (level, unit) = (mean(values), largest(values));
        let power = |exponent: i32| sum_of(values, |value| ((value - level) / unit).powi(exponent));
        power(2).powi(2) / power(4)
    };
    let (innovations, samples) = (Innovations::of(inputs), present(&inputs.concat()));
    let surprises: Vec<f64> = inputs.iter().flat_map(|input| present(&innovations.apply(input))).collect();
    (events(&surprises), events(&samples), samples.len() as f64)
}

/// The sum of `width` squared normal scores that chance passes about once in a thousand searches among `count` such
/// groups, by the bound of Laurent and Massart (2000).
pub(crate) fn chance_bound(width: usize, count: usize) -> f64 {
    const ODDS: f64 = 1000.0;
    let surprise = (ODDS * count as f64).ln();
    width as f64 + 2.0 * (width as f64 * surprise).sqrt() + 2.0 * surprise
}

/// Σ r[t]·e[t − lag] for each lag, with the sum of the squares of its terms.
pub(crate) struct CrossCorrelation {
    lags: RangeInclusive<isize>,
    /// From the last lag down to the first.
    sums: Vec<f64>,
    squares: Vec<f64>,
    /// What those squares would add up to if the noise were even.
    even_squares: Vec<f64>,
}

impl CrossCorrelation {
    pub(crate) fn new(lags: RangeInclusive<isize>) -> Self {
        let zeros = vec![0.0; lags.clone().count()];
        Self { lags, sums: zeros.clone(), squares: zeros.clone(), even_squares: zeros }
    }

    /// Adds rows whose first is at the sample `first` of `innovations`. What is missing counts as 0.
    pub(crate) fn add(&mut self, residuals: &[f64], innovations: &[f64], first: isize) {
        let known = |value: Option<&f64>| value.copied().filter(|value| value.is_finite()).unwrap_or(0.0);
        let are_known: Vec<f64> = residuals.iter().map(|residual| f64::from(residual.is_finite())).collect();
        let residuals: Vec<f64> = residuals.iter().map(|residual| known(Some(residual))).collect();
        let reached = first - self.lags.end()..first + residuals.len() as isize - self.lags.start();
        let reached: Vec<f64> = reached.map(|sample| known(innovations.get(sample as usize))).collect();
        if !(residuals.is_empty() || self.sums.is_empty()) {
            add_scaled(&mut self.sums, 1.0, &correlate(&residuals, &reached));
            let [of_residuals, of_input] = [&residuals, &reached].map(|values| times(values, values));
            add_scaled(&mut self.squares, 1.0, &correlate(&of_residuals, &of_input));
            let variance = sum(&of_residuals) / sum(&are_known).max(1.0);
            add_scaled(&mut self.even_squares, variance, &correlate(&are_known, &of_input));
        }
    }

    /// The scores at `lags`. Dividing by the terms' own squares allows for uneven noise. Among rare events those
    /// squares can be small by chance, so they count as no less than even noise would give.
    pub(crate) fn scores(&self, lags: RangeInclusive<isize>) -> Vec<f64> {
        let rounding = 1e-10 * largest(&self.squares);
        let score = |lag: isize| {
            let at = (self.lags.end() - lag) as usize;
            if self.squares[at] > rounding {
                self.sums[at] / self.squares[at].max(self.even_squares[at]).sqrt()
            } else {
                0.0
            }
        };
        lags.map(score).collect()
    }

    /// Whether the scores from the first of `lags` on lean to one side, as those of a faint tail do.
    pub(crate) fn leans(&self, lags: RangeInclusive<isize>) -> bool {
        let scores = self.scores(lags);
        let counts = std::iter::successors(Some(4), |count| Some(2 * count))
            .take_while(|&count| count <= scores.len());
        counts.into_iter().any(|count| sum(&scores[..count]).powi(2) > chance_bound(1, 1) * count as f64)
    }

    /// The lags from the first to the last that stand out among `lags`, alone or in a group.
    pub(crate) fn findings(&self, lags: RangeInclusive<isize>) -> Option<RangeInclusive<isize>> {
        let lags = *lags.start().max(self.lags.start())..=*lags.end().min(self.lags.end());
        let scores = self.scores(lags.clone());
        let mut found: Option<(usize, usize)> = None;
        for width in [1, 4, 16, 64] {
            let bound = chance_bound(width, scores.len());
            let is_new =
                |start: usize| found.is_none_or(|(first, last)| start + width <= first || start > last);
            let stands_out = |(start, group): &(usize, &[f64])| is_new(*start) && dot(group, group) > bound;
            let middles: Vec<usize> = scores
                .windows(width)
                .enumerate()
                .filter(stands_out)
                .map(|(start, _)| start + width / 2)
                .collect();
            for middle in middles {
                found = Some(
                    found.map_or((middle, middle), |(first, last)| (first.min(middle), last.max(middle))),
                );
            }
        }
        found.map(|(first, last)| lags.start() + first as isize..=lags.start() + last as isize)
    }
}

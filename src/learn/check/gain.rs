//! Asks whether the gain drifts over the record.
//!
//! The fit has given such a drift to its baseline and to slow noise, so its own residuals hardly show it. The test therefore
//! fits the response anew, with a gain that follows a parabola in time, and finds the noise of that fit.

use super::checks::Checks;
use crate::base::Warning;
use crate::base::vector::{add_scaled, dot, largest, mean, scaled, sum_of, times, zip_with};
use crate::learn::errors::{Filter, ORDER};
use crate::learn::rows::Trace;
use crate::passes::residual::{Autoregression, LagProducts};
use crate::regularizer::modes::{least_squares, residuals};

/// The value of χ² with two degrees of freedom that chance passes once in 10,000 times.
const SIGNIFICANT: f64 = 18.4;
/// A smaller spread of the gains matters to nobody.
const SPREAD: f64 = 0.1;

/// Legendre's polynomials of degree 0, 1 and 2.
fn legendre(time: f64) -> [f64; 3] {
    [1.0, time, 1.5 * time * time - 0.5]
}

impl Checks<'_, '_> {
    pub(super) fn changing_gain(&self) -> Option<Warning> {
        // One event can't tell a later gain from a later lag.
        if self.kernels.iter().all(|(term, _)| term.has_one_event()) {
            return None;
        }
        let series = self.series_of_drift();
        let whitened = |filter: &Filter| -> Vec<Vec<f64>> {
            let of_traces = |at: usize| {
                self.traces
                    .iter()
                    .zip(&series)
                    .flat_map(move |(trace, own)| filter.whiten(&trace.places, &own[at]))
            };
            (0..series[0].len()).map(|at| of_traces(at).collect()).collect()
        };
        let solved = |columns: &[Vec<f64>]| least_squares(columns[1..].into(), columns[0].clone());
        let mut columns = whitened(&Filter::White);
        for _ in 0..2 {
            let coefficients = solved(&columns);
            let left: Vec<Vec<f64>> = self
                .traces
                .iter()
                .zip(&series)
                .map(|(trace, own)| trace.with_gaps(&residuals(&own[1..], &coefficients, &own[0])))
                .collect();
            columns = whitened(&match self.filter {
                Filter::Exponential(_) => self.filter.clone(),
                _ => Filter::of(Autoregression::fit(&LagProducts::of(left.iter().map(Vec::as_slice), ORDER))),
            });
        }
        let coefficients = solved(&columns);
        let left = residuals(&columns[1..], &coefficients, &columns[0]);
        // Each of the last two columns by what it adds to those before, against its own squares, which allows for uneven noise.
        let score = |at: usize| {
            let known = [&columns[at..=at], &columns[1..at]].concat();
            let own = residuals(&known[1..], &solved(&known), &known[0]);
            let even = dot(&own, &own) * dot(&left, &left) / left.len() as f64;
            dot(&own, &columns[0]).powi(2) / sum_of(&times(&own, &left), |term| term * term).max(even)
        };
        let shares = [-2.0 / 3.0, 0.0, 2.0 / 3.0].map(|time| 1.0 + dot(&legendre(time), &coefficients[3..]));
        let differ = shares.iter().any(|a| shares.iter().any(|b| a - b > SPREAD));
        (differ && score(5) + score(6) > SIGNIFICANT).then_some(Warning::ChangingGain { shares })
    }

    /// For each trace: the residuals with the baseline, each polynomial of time, and the kernels' part times each of those.
    fn series_of_drift(&self) -> Vec<Vec<Vec<f64>>> {
        let centred = |trace: &Trace, terms: &mut dyn Iterator<Item = usize>| {
            let mut total = vec![0.0; trace.rows.len()];
            terms.for_each(|term| add_scaled(&mut total, 1.0, &trace.others[term]));
            let level = mean(&total);
            total.iter().map(|own| own - level).collect::<Vec<f64>>()
        };
        let made: Vec<Vec<f64>> =
            self.traces.iter().map(|trace| centred(trace, &mut (0..self.kernels.len()))).collect();
        let unit = largest(&made.concat()).recip();
        let of_trace = |((trace, made), moments): ((&Trace, Vec<f64>), Vec<f64>)| {
            let mut left = zip_with(&trace.values, &trace.fitted, |value, fitted| value - fitted);
            add_scaled(&mut left, 1.0, &centred(trace, &mut self.baselines.iter().copied()));
            let courses = [0, 1, 2]
                .map(|degree| moments.iter().map(|&time| legendre(time)[degree]).collect::<Vec<f64>>());
            let modulated = courses.each_ref().map(|course| times(course, &scaled(&made, unit)));
            let all = std::iter::once(scaled(&left, unit)).chain(courses).chain(modulated);
            all.map(|own| times(&own, &trace.scales)).collect()
        };
        self.traces.iter().zip(made).zip(self.moments()).map(of_trace).collect()
    }

    /// When each row was, from −1 to 1. Runs with no clock in common are taken to follow each other.
    fn moments(&self) -> Vec<Vec<f64>> {
        let mut before = 0;
        let of_trace = |trace: &Trace| {
            let shift =
                self.rows.data.shifts.as_ref().map_or(before - trace.rows[0], |shifts| shifts[trace.run]);
            before += trace.span().len() as isize;
            trace.rows.iter().map(|row| (row + shift) as f64).collect::<Vec<f64>>()
        };
        let mut all: Vec<Vec<f64>> = self.traces.iter().map(of_trace).collect();
        let [first, last] = all
            .iter()
            .flatten()
            .fold([f64::MAX, f64::MIN], |[first, last], &own| [first.min(own), last.max(own)]);
        all.iter_mut().flatten().for_each(|own| *own = (2.0 * *own - first - last) / (last - first));
        all
    }
}

//! Filters that turn correlated noise white, applied to whole rows.

use std::collections::VecDeque;

use super::exponential::{Exponential, Kalman};
use crate::base::vector::{add_scaled, update};
use crate::passes::residual::Autoregression;

/// The highest order of an autoregression of the noise.
pub(crate) const ORDER: usize = 12;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Filter {
    #[default]
    White,
    Autoregressive(Autoregression),
    Exponential(Exponential),
}

impl Filter {
    pub(crate) fn of(autoregression: Autoregression) -> Self {
        if autoregression.order() == 0 { Self::White } else { Self::Autoregressive(autoregression) }
    }

    /// The coefficients for a row with this many unbroken rows before it, where those decide them.
    pub(crate) fn coefficients(&self, history: usize) -> Option<&[f64]> {
        match self {
            Self::White => Some(&[1.0]),
            Self::Autoregressive(autoregression) => Some(autoregression.filter(history)),
            Self::Exponential(_) => None,
        }
    }

    /// The number of its parameters.
    pub(crate) fn order(&self) -> usize {
        match self {
            Self::White => 0,
            Self::Autoregressive(autoregression) => autoregression.order(),
            Self::Exponential(_) => 2,
        }
    }

    /// What it does with one row before. That takes out a slow wander, and no resonance.
    pub(crate) fn first_order(&self) -> Self {
        match self {
            Self::Autoregressive(own) => Self::of(Autoregression::from_reflections(&own.reflections()[..1])),
            other => other.clone(),
        }
    }

    /// The filter for a correlation of neighbours that is so much larger in Fisher's z, if there is one. Beside it stands what it
    /// would add to the deviance of a row, if this filter were the right one.
    pub(crate) fn shifted(&self, step: f64) -> Option<(Self, f64)> {
        let loss = |from: f64, to: f64| ((to - from).powi(2) / (1.0 - from * from)).ln_1p();
        let mut reflections = match self {
            Self::White => vec![0.0],
            Self::Autoregressive(own) => own.reflections(),
            Self::Exponential(_) => return None,
        };
        let from = reflections[0];
        reflections[0] = (from.atanh() + step).tanh();
        (reflections[0] > -0.1 && reflections[0] <= Autoregression::STRONGEST)
            .then(|| (Self::of(Autoregression::from_reflections(&reflections)), loss(from, reflections[0])))
    }

    /// Of the covariance of the noise at these increasing `places`, if its innovations have a variance of 1.
    pub(crate) fn log_determinant(&self, places: &[f64]) -> f64 {
        let mut whitener = Whitener::new(self);
        places.iter().map(|&place| -2.0 * whitener.whiten(place, &mut []).ln()).sum()
    }

    /// The innovations of `values`, which lie at these increasing `places`.
    pub(crate) fn whiten(&self, places: &[f64], values: &[f64]) -> Vec<f64> {
        let (mut whitener, mut white) = (Whitener::new(self), values.to_vec());
        places.iter().zip(white.chunks_mut(1)).for_each(|(&place, value)| {
            whitener.whiten(place, value);
        });
        white
    }
}

/// A filter at work on the rows of one run.
pub(crate) struct Whitener<'a> {
    filter: &'a Filter,
    last_place: f64,
    /// The latest rows first. Only `unbroken` of them are neighbours of the next.
    past: VecDeque<Vec<f64>>,
    unbroken: usize,
    kalman: Kalman,
    expected: Vec<f64>,
}

impl<'a> Whitener<'a> {
    pub(crate) fn new(filter: &'a Filter) -> Self {
        let (past, expected) = (VecDeque::new(), Vec::new());
        Self { filter, last_place: f64::NEG_INFINITY, past, unbroken: 0, kalman: Kalman::default(), expected }
    }

    /// Replaces the next `row` by its innovation. Neighbours have places 1 apart. Returns the row's own weight in it.
    pub(crate) fn whiten(&mut self, place: f64, row: &mut [f64]) -> f64 {
        let gap = place - std::mem::replace(&mut self.last_place, place);
        match self.filter {
            Filter::White => 1.0,
            Filter::Autoregressive(autoregression) => {
                self.unbroken = if gap == 1.0 { self.unbroken + 1 } else { 0 };
                let is_full = self.past.len() > autoregression.order();
                let mut own = self.past.pop_back_if(|_| is_full).unwrap_or_else(|| row.to_vec());
                own.copy_from_slice(row);
                self.past.push_front(own);
                row.fill(0.0);
                let coefficients = autoregression.filter(self.unbroken);
                coefficients
                    .iter()
                    .zip(&self.past)
                    .for_each(|(&coefficient, past)| add_scaled(row, coefficient, past));
                coefficients[0]
            }
            Filter::Exponential(noise) => {
                let step = self.kalman.step(noise, gap);
                self.expected.resize(row.len(), 0.0);
                update(row, &self.expected, |value, expected| value - step.decay * expected);
                update(&mut self.expected, row, |expected, surprise| {
                    step.decay * expected + step.gain * surprise
                });
                let unit = step.variance.sqrt().recip();
                row.iter_mut().for_each(|value| *value *= unit);
                unit
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// An autoregression of order 1 has the variance 1 / (1 − ρ²) wherever it starts afresh, and 1 given the row before.
    #[test]
    fn the_determinant_counts_each_fresh_start_and_a_shift_keeps_the_higher_orders() {
        let filter = Filter::of(Autoregression::from_reflections(&[0.8]));
        let found = filter.log_determinant(&[0.0, 1.0, 2.0, 5.0, 6.0]);
        assert!((found + 2.0 * 0.36_f64.ln()).abs() < 1e-12, "{found}");

        let shifted = Filter::of(Autoregression::from_reflections(&[0.8, -0.3])).shifted(0.5);
        let Some((Filter::Autoregressive(own), _)) = shifted else { panic!("{shifted:?}") };
        crate::base::literal::assert_close(
            &own.reflections(),
            &[(0.8_f64.atanh() + 0.5).tanh(), -0.3],
            "reflections",
        );
    }
}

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

    /// What it does with one row before. That takes out a slow wander, and no resonance.
    pub(crate) fn first_order(&self) -> Self {
        match self {
            Self::Autoregressive(own) => {
                Self::of(Autoregression::from_reflections(&[-own.filter(1)[1] / own.filter(1)[0]]))
            }
            other => other.clone(),
        }
    }

    /// The innovations of `values`, which lie at these increasing `places`.
    pub(crate) fn whiten(&self, places: &[f64], values: &[f64]) -> Vec<f64> {
        let (mut whitener, mut white) = (Whitener::new(self), values.to_vec());
        places.iter().zip(white.chunks_mut(1)).for_each(|(&place, value)| whitener.whiten(place, value));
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

    /// Replaces the next `row` by its innovation. Neighbours have places 1 apart.
    pub(crate) fn whiten(&mut self, place: f64, row: &mut [f64]) {
        let gap = place - std::mem::replace(&mut self.last_place, place);
        match self.filter {
            Filter::White => {}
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
            }
        }
    }
}

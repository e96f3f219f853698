//! Filters that turn correlated noise white, applied to whole rows.

use super::exponential::{Exponential, Kalman, KalmanStep};
use crate::base::vector::{combine, is_zero};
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
        match self {
            Self::White => 0.0,
            Self::Autoregressive(own) => {
                whitener.histories(places).iter().map(|&history| -2.0 * own.filter(history)[0].ln()).sum()
            }
            Self::Exponential(noise) => {
                whitener.steps(noise, places).iter().map(|step| step.variance.ln()).sum()
            }
        }
    }

    /// The innovations of `values`, which lie at these increasing `places`.
    pub(crate) fn whiten(&self, places: &[f64], values: &[f64]) -> Vec<f64> {
        let mut white = values.to_vec();
        Whitener::new(self).whiten(&places[..values.len()], &mut white);
        white
    }
}

/// A filter at work on the rows of one run.
pub(crate) struct Whitener<'a> {
    filter: &'a Filter,
    last_place: f64,
    /// How many neighbours lie before the last row.
    unbroken: usize,
    kalman: Kalman,
    /// For each column, an autoregression's latest values, or what Kalman's filter expects.
    memory: Vec<f64>,
}

impl<'a> Whitener<'a> {
    pub(crate) fn new(filter: &'a Filter) -> Self {
        Self {
            filter,
            last_place: f64::NEG_INFINITY,
            unbroken: 0,
            kalman: Kalman::default(),
            memory: Vec::new(),
        }
    }

    /// Replaces some `columns` by their innovations. They hold the next rows, which lie at these `places`, with neighbours 1 apart.
    pub(crate) fn whiten(&mut self, places: &[f64], columns: &mut [f64]) {
        match self.filter {
            Filter::Autoregressive(own) if !places.is_empty() => self.autoregress(own, places, columns),
            Filter::Exponential(noise) if !places.is_empty() => {
                self.memory.resize(columns.len() / places.len(), 0.0);
                for (row, step) in self.steps(noise, places).into_iter().enumerate() {
                    let unit = step.variance.sqrt().recip();
                    for (column, expected) in columns.chunks_exact_mut(places.len()).zip(&mut self.memory) {
                        let surprise = column[row] - step.decay * *expected;
                        *expected = step.decay * *expected + step.gain * surprise;
                        column[row] = unit * surprise;
                    }
                }
            }
            _ => {}
        }
    }

    fn autoregress(&mut self, noise: &Autoregression, places: &[f64], columns: &mut [f64]) {
        let order = noise.order();
        let mut heads: Vec<(usize, usize)> = self.histories(places).into_iter().enumerate().collect();
        heads.retain(|&(_, history)| history < order);
        self.memory.resize(order * columns.len() / places.len(), 0.0);
        let mut series = Vec::new();
        for (column, past) in columns.chunks_mut(places.len()).zip(self.memory.chunks_mut(order.max(1))) {
            if is_zero(column) && is_zero(past) {
                continue;
            }
            series.clear();
            series.extend_from_slice(past);
            series.extend_from_slice(column);
            past.copy_from_slice(&series[places.len()..]);
            let lagged = noise.filter(order).iter().enumerate().map(|(lag, &a)| (a, &series[order - lag..]));
            combine(column, &lagged.collect::<Vec<_>>());
            for &(row, history) in &heads {
                let latest_first = series[..=order + row].iter().rev();
                column[row] =
                    noise.filter(history).iter().zip(latest_first).map(|(a, value)| a * value).sum();
            }
        }
    }

    /// For each of the next rows, how many neighbours lie before it.
    fn histories(&mut self, places: &[f64]) -> Vec<usize> {
        let history = |&place: &f64| {
            let gap = place - std::mem::replace(&mut self.last_place, place);
            self.unbroken = if gap == 1.0 { self.unbroken + 1 } else { 0 };
            self.unbroken
        };
        places.iter().map(history).collect()
    }

    fn steps(&mut self, noise: &Exponential, places: &[f64]) -> Vec<KalmanStep> {
        let step =
            |&place: &f64| self.kalman.step(noise, place - std::mem::replace(&mut self.last_place, place));
        places.iter().map(step).collect()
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

//! The memory kernel of a generalised Langevin equation, from the autocorrelation that it gives.

use super::measurements::Measurements;
use crate::base::vector::{add_scaled, all_finite, zip_with};
use crate::base::{Error, Result};
use crate::inverse::inversion::Inversion;
use crate::inverse::result::Inverted;
use crate::inverse::sums::Rows;
use crate::model::Sign;
use crate::operator::Operator;
use crate::passes::problem::{Problem, Record};
use crate::quadrature::{Hats, Trapezoid};

/// g = h(t − s) for s up to t, where the trapezoid rule ends.
struct Volterra {
    step: f64,
    last: usize,
}

impl Operator for Volterra {
    type Input = Vec<f64>;
    type Point = usize;

    fn functional(&self, correlation: &Vec<f64>, &time: &usize, s: f64) -> f64 {
        let lag = (s / self.step).round() as usize;
        let share = if lag == time && lag < self.last { 0.5 } else { 1.0 };
        time.checked_sub(lag).map_or(0.0, |age| share * correlation[age])
    }
}

/// −h′ at each time from the second on, by differences of the fourth order that lean inwards at the start.
fn record(h: Vec<f64>, step: f64) -> Result<Record<Vec<f64>, usize>> {
    let fall = |time: usize| match time {
        1 => (3.0 * h[0] + 10.0 * h[1] - 18.0 * h[2] + 6.0 * h[3] - h[4]) / (12.0 * step),
        _ => (h[time + 2] - h[time - 2] - 8.0 * (h[time + 1] - h[time - 1])) / (12.0 * step),
    };
    let times: Vec<usize> = (1..h.len() - 2).collect();
    let response: Vec<f64> = times.iter().map(|&time| fall(time)).collect();
    Record::new(h, times, response)
}

impl Inversion {
    pub(super) fn memory(&self, data: &Measurements) -> Result<Inverted> {
        const KNOTS: usize = 120;
        let (count, blocks) = (data.at.len(), data.parts.len());
        let step = data.at.last().map_or(0.0, |last| last / (count - 1) as f64);
        let is_even =
            data.at.iter().zip(0..).all(|(time, index)| (time - f64::from(index) * step).abs() < 0.01 * step);
        if !(is_even && count >= 8 && data.parts.iter().all(|own| all_finite(own))) {
            return Err(Error::unusable(
                "the memory model needs the correlation at eight or more even times from 0, with none missing",
                "check which column is `at`",
            ));
        }
        if self.nodes.is_some()
            || data.sigma.is_some()
            || !self.columns.is_empty()
            || self.support.as_ref().is_some_and(|own| *own.start() != 0.0)
        {
            return Err(Error::WrongCall {
                advice: "the memory model takes no `nodes` and no `sigma`, and its `support` starts at 0",
            });
        }
        if blocks > 1 && self.sign.is_some_and(|sign| sign != Sign::Any) {
            return Err(Error::WrongCall {
                advice: "the spread between blocks gives a band of either sign; leave out `sign`, or give their mean",
            });
        }
        let last = self
            .support
            .as_ref()
            .map_or(count, |own| (own.end() / step).round() as usize)
            .clamp(2, count - 3);
        let nodes =
            Hats::graded(Trapezoid::new(0.0..=last as f64 * step, last)?, KNOTS.min(2 * count / 3), 0.0)?;

        let mut total = vec![0.0; count];
        data.parts.iter().for_each(|own| add_scaled(&mut total, 1.0, own));
        let without =
            |own: &Vec<f64>| zip_with(&total, own, |total, own| (total - own) / (blocks - 1) as f64);
        let means = std::iter::once(total.iter().map(|own| own / blocks as f64).collect())
            .chain(data.parts.iter().filter(|_| blocks > 1).map(without));
        let records: Vec<_> = means.map(|own| record(own, step)).collect::<Result<_>>()?;
        let problems =
            records.iter().map(|record| Problem::new(Volterra { step, last }, &nodes)?.observe([record]));
        let problems: Vec<_> = problems.collect::<Result<_>>()?;
        let replicates: Vec<&dyn Rows> = problems[1..].iter().map(|own| own as _).collect();

        let mut inverted = self.distribution(&problems[0], problems[0].grid(), None, &replicates)?;
        inverted.layout.at = data.at[1..count - 2].into();
        inverted.kernel.peaks.clear();
        if blocks > 1 {
            inverted.notes.push(format!("The band takes in the spread between the {blocks} correlations."));
        } else {
            inverted.warnings.push(crate::base::Warning::Reading {
                finding: "The band leaves out the sampling error of the correlation itself, which leaves no residual, and so it is far too narrow.".into(),
                advice: "Give the correlations of several blocks of the run, each as a `response`.",
            });
        }
        Ok(inverted)
    }
}

//! Rows under hats in a time that doesn't grow with the hats' width.
//!
//! A hat's taps lie on straight lines, so its sum is a few values of the series summed twice.

use super::stencil::Pattern;
use super::{Stencil, stretches};
use crate::base::vector::{dot, largest, sum, zip_with};

/// Up to this many taps, a plain sum is as quick and keeps more digits.
const NARROW: usize = 48;

enum Hat {
    /// The first place in the window, and the taps from there on.
    Narrow(usize, Vec<f64>),
    /// Where the taps bend and by how much, and their sum.
    Wide(Vec<(usize, f64)>, f64),
}

pub(crate) struct Ramps {
    hats: Vec<Hat>,
    /// The series about `level`, summed twice from two places before its start.
    summed: Vec<f64>,
    level: f64,
    /// How many values are missing before each place.
    missing: Vec<usize>,
    width: usize,
}

impl Ramps {
    /// `None` unless it pays for so many `rows`.
    pub(crate) fn new(stencil: &Stencil, series: &[f64], rows: usize) -> Option<Self> {
        let (size, width) = (stencil.size(), stencil.width());
        if stencil.hats.as_ref().is_none_or(|hats| hats.is_cubic())
            || stencil.pattern != Pattern::Convolution
            || width < 8 * size
            || rows < 64
        {
            return None;
        }
        let hat = |(first, taps): (usize, &[f64])| {
            if taps.len() <= NARROW {
                return Hat::Narrow(first, taps.into());
            }
            let differences = |values: &[f64]| zip_with(&values[1..], values, |next, own| next - own);
            let (bends, rounding) =
                (differences(&differences(&[&[0.0; 2], taps, &[0.0; 2]].concat())), 1e-9 * largest(taps));
            Hat::Wide((first..).zip(bends).filter(|(_, bend)| bend.abs() > rounding).collect(), sum(taps))
        };
        // Every third hat lies apart from the next, so one expansion gives them all, the latest lag first.
        let mut thirds = [0, 1, 2].map(|third| {
            let taps = stencil.expand(&(0..size).map(|hat| f64::from(hat % 3 == third)).collect::<Vec<_>>());
            let apart = stretches(
                &taps.iter().map(|&tap| if tap == 0.0 { f64::NAN } else { tap }).collect::<Vec<_>>(),
            );
            apart.into_iter().map(|own| hat((own.start, &taps[own]))).collect::<Vec<_>>()
        });
        let hats = (0..size).map(|hat| thirds[hat % 3].pop()).collect::<Option<_>>()?;
        let present = series.iter().filter(|value| !value.is_nan());
        let level = present.clone().sum::<f64>() / present.count().max(1) as f64;
        let (mut summed, mut missing, mut once) = (vec![0.0; 2], vec![0], 0.0);
        for value in series {
            once += if value.is_nan() { 0.0 } else { value - level };
            summed.push(summed[summed.len() - 1] + once);
            missing.push(missing[missing.len() - 1] + usize::from(value.is_nan()));
        }
        Some(Self { hats, summed, level, missing, width })
    }

    /// As [`Stencil::reduce`], of the window of `series` that starts at `row`.
    pub(crate) fn reduce(&self, series: &[f64], row: usize, out: &mut [f64]) {
        if self.missing[row + self.width] > self.missing[row] {
            return out.fill(f64::NAN);
        }
        for (out, hat) in out.iter_mut().zip(&self.hats) {
            *out = match hat {
                Hat::Narrow(first, taps) => dot(taps, &series[row + first..]),
                Hat::Wide(bends, total) => {
                    // The bends add up to 0, so any value can be taken off, and with it their rounding.
                    let base = self.summed[row + bends[0].0];
                    total * self.level
                        + bends.iter().map(|&(at, bend)| bend * (self.summed[row + at] - base)).sum::<f64>()
                }
            };
        }
    }
}

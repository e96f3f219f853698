//! The columns of a convolution under hats, in a time that doesn't grow with the hats' width.
//!
//! A hat's taps lie on straight lines, so its sum is a few values of the series summed twice.

use super::Stencil;
use super::stencil::Pattern;
use crate::base::vector::{all_finite, combine, dot, largest, mean, sum, vectorised};

/// Up to this many taps, a plain sum is as quick and keeps more digits.
const NARROW: usize = 48;

enum Hat {
    /// The first place in the window, and the taps from there on.
    Narrow(usize, Vec<f64>),
    /// Where the taps bend and by how much, and their sum.
    Wide(Vec<(usize, f64)>, f64),
}

impl Hat {
    fn new(first: usize, taps: Vec<f64>) -> Self {
        if taps.len() > NARROW {
            let rounding = 1e-9 * largest(&taps);
            let padded = [&[0.0; 2], &taps[..], &[0.0; 2]].concat();
            let bends = padded.windows(3).map(|three| (three[2] - three[1]) - (three[1] - three[0]));
            let bends: Vec<_> = (first..).zip(bends).filter(|(_, bend)| bend.abs() > rounding).collect();
            if 4 * bends.len() < taps.len() {
                return Self::Wide(bends, sum(&taps));
            }
        }
        Self::Narrow(first, taps)
    }
}

pub(crate) struct Ramps {
    hats: Vec<Hat>,
    /// For wide hats, the series about `level`, summed twice from two places before its start.
    summed: Vec<f64>,
    level: f64,
    /// How many values are missing before each place, if any is.
    missing: Vec<usize>,
    width: usize,
}

impl Ramps {
    /// `None` unless the stencil is a convolution's. It must read every sample that it spans.
    pub(crate) fn new(stencil: &Stencil, series: &[f64]) -> Option<Self> {
        let width = Some(stencil.width()).filter(|_| stencil.pattern == Pattern::Convolution)?;
        // A window has the latest lag first.
        let hat = |(first, shares): &(usize, Vec<f64>)| {
            Hat::new(width - first - shares.len(), shares.iter().rev().copied().collect())
        };
        let hats: Vec<Hat> = match &stencil.hats {
            Some(hats) => hats.means().iter().map(hat).collect(),
            None => (0..width).rev().map(|place| Hat::Narrow(place, vec![1.0])).collect(),
        };
        let mut ramps = Self { hats, summed: Vec::new(), level: 0.0, missing: Vec::new(), width };
        if ramps.hats.iter().any(|hat| matches!(hat, Hat::Wide(..))) {
            ramps.sum_twice(series);
        }
        Some(ramps)
    }

    fn sum_twice(&mut self, series: &[f64]) {
        self.level = mean(series);
        if !all_finite(series) {
            self.level = mean(&series.iter().copied().filter(|value| !value.is_nan()).collect::<Vec<_>>());
            let count = |before: &mut usize, value: &f64| {
                *before += usize::from(value.is_nan());
                Some(*before)
            };
            self.missing = std::iter::once(0).chain(series.iter().scan(0, count)).collect();
        }
        let [mut once, mut twice] = [0.0; 2];
        self.summed = vec![0.0; series.len() + 2];
        for (summed, value) in self.summed[2..].iter_mut().zip(series) {
            once += if value.is_nan() { 0.0 } else { value - self.level };
            twice += once;
            *summed = twice;
        }
    }

    /// As [`Stencil::reduce`], of the windows of `series` that start at these increasing `rows`. `out` takes a column for each hat.
    pub(crate) fn fill(&self, series: &[f64], rows: &[usize], out: &mut [f64]) {
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else { return };
        let is_dense = rows.len() >= 8 && last - first < 4 * rows.len();
        let is_unbroken = last + 1 == first + rows.len();
        let mut spanned = vec![0.0; if is_dense { last + 1 - first } else { 0 }];
        for (hat, column) in self.hats.iter().zip(out.chunks_mut(rows.len())) {
            if is_unbroken {
                self.slide(hat, series, first, column);
            } else if is_dense {
                self.slide(hat, series, first, &mut spanned);
                column.iter_mut().zip(rows).for_each(|(entry, row)| *entry = spanned[row - first]);
            } else {
                column.iter_mut().zip(rows).for_each(|(entry, &row)| *entry = self.at(hat, series, row));
            }
        }
        for (entry, &row) in out.iter_mut().zip(rows).filter(|_| !self.missing.is_empty()) {
            *entry = if self.missing[row + self.width] > self.missing[row] { f64::NAN } else { *entry };
        }
    }

    fn at(&self, hat: &Hat, series: &[f64], row: usize) -> f64 {
        match hat {
            Hat::Narrow(first, taps) => dot(taps, &series[row + first..]),
            Hat::Wide(bends, total) => {
                // The bends add up to 0, so any value can be taken off, and with it their rounding.
                let base = self.summed[row + bends[0].0];
                bends
                    .iter()
                    .fold(total * self.level, |sum, &(at, bend)| sum + bend * (self.summed[row + at] - base))
            }
        }
    }

    /// The same at each row from `start` on.
    fn slide(&self, hat: &Hat, series: &[f64], start: usize, out: &mut [f64]) {
        match hat {
            Hat::Narrow(first, taps) => {
                let shifted = taps.iter().zip(start + first..).map(|(&tap, from)| (tap, &series[from..]));
                combine(out, &shifted.collect::<Vec<_>>());
            }
            Hat::Wide(bends, total) => vectorised(
                #[inline(always)]
                || {
                    out.fill(total * self.level);
                    let bases = &self.summed[start + bends[0].0..];
                    for &(at, bend) in &bends[1..] {
                        for ((sum, own), base) in out.iter_mut().zip(&self.summed[start + at..]).zip(bases) {
                            *sum += bend * (own - base);
                        }
                    }
                },
            ),
        }
    }
}

//! The input's spectrum as each stretch of a long kernel sees it.
//!
//! Within a window of lags AᵀA is nearly Toeplitz and the prior nearly constant, so an FFT inverts
//! their sum. The windows overlap, and their squares add up to 1.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::Range;

use crate::base::fft::Fft;
use crate::base::vector::{dot, mean, sum_of, times, update};
use crate::base::{Engine, Result};

/// The steps from the first window's centre to the last one's.
const HOPS: usize = 16;

pub(super) struct Window {
    pub(super) lags: Range<usize>,
    heights: Vec<f64>,
    /// The eigenvalues of AᵀA in the window, by frequency.
    spectrum: Vec<f64>,
}

pub(super) struct Spectrogram {
    pub(super) windows: Vec<Window>,
    hop: usize,
}

impl Window {
    /// Σ height²·value².
    pub(super) fn energy(&self, values: &[f64]) -> f64 {
        let windowed = times(&self.heights, &values[self.lags.clone()]);
        dot(&windowed, &windowed)
    }

    /// The mean of AᵀA's diagonal.
    pub(super) fn power(&self) -> f64 {
        mean(&self.spectrum)
    }

    /// The degrees of freedom that a fit under this `penalty` spends in the window.
    pub(super) fn freedom(&self, penalty: f64) -> f64 {
        let kept = sum_of(&self.spectrum, |power| power / (power + penalty)) / self.spectrum.len() as f64;
        kept * dot(&self.heights, &self.heights)
    }
}

impl Spectrogram {
    /// From `gram`, which multiplies a vector of this `size` by AᵀA.
    pub(super) fn new(
        size: usize,
        gram: impl Fn(&[f64], &Engine) -> Result<Vec<f64>> + Sync,
        engine: &Engine,
    ) -> Result<Self> {
        let hop = (size - 1).div_ceil(HOPS);
        let window = |&centre: &usize, engine: &Engine| {
            let (own, mut unit) = (centre.min(size - 1), vec![0.0; size]);
            unit[own] = 1.0;
            let (column, mut fft) = (gram(&unit, engine)?, Fft::at_least(2 * hop));
            // Tapered by the window's own correlation, which leaks little into weak bands.
            let tapered = |distance: usize| {
                let sides: Vec<f64> = [own + distance, own.wrapping_sub(distance)]
                    .iter()
                    .filter_map(|&l| column.get(l).copied())
                    .collect();
                let share = distance as f64 / (2 * hop) as f64;
                let taper = (1.0 - share) * (PI * share).cos() + (PI * share).sin() / PI;
                mean(&sides) * taper * if distance == 0 { 1.0 } else { 2.0 }
            };
            let spectrum = fft.transform(&(0..2 * hop).map(tapered).collect::<Vec<_>>());
            let lags = (centre + 1).saturating_sub(hop)..size.min(centre + hop);
            let heights =
                lags.clone().map(|l| (FRAC_PI_2 * l.abs_diff(centre) as f64 / hop as f64).cos()).collect();
            Ok(Window { lags, heights, spectrum: spectrum.iter().map(|power| power.re.abs()).collect() })
        };
        let centres: Vec<usize> = (0..=(size - 1).div_ceil(hop)).map(|index| index * hop).collect();
        Ok(Self { windows: engine.map(&centres, 8 * size, window)?, hop })
    }

    /// A positive value for each lag, from one for each window.
    pub(super) fn at_each_lag(&self, values: &[f64]) -> Vec<f64> {
        let mut logarithms = vec![0.0; self.windows[self.windows.len() - 1].lags.end];
        for (window, value) in self.windows.iter().zip(values) {
            let logarithm = value.ln();
            update(&mut logarithms[window.lags.clone()], &window.heights, |sum, height| {
                sum + height * height * logarithm
            });
        }
        logarithms.into_iter().map(f64::exp).collect()
    }

    /// Nearly (AᵀA + penalties)⁻¹·`vector`, with a penalty for each window.
    pub(super) fn solve(&self, penalties: &[f64], vector: &[f64]) -> Vec<f64> {
        let (mut fft, mut solution) = (Fft::at_least(2 * self.hop), vec![0.0; vector.len()]);
        for (Window { lags, heights, spectrum }, penalty) in self.windows.iter().zip(penalties) {
            let mut part = fft.transform(&times(heights, &vector[lags.clone()]));
            part.iter_mut().zip(spectrum).for_each(|(part, power)| *part *= (power + penalty).recip());
            update(
                &mut solution[lags.clone()],
                &times(heights, &fft.invert(&mut part, lags.len())),
                |sum, part| sum + part,
            );
        }
        solution
    }
}

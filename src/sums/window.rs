use super::linear::RawSums;
use super::stencil::{Pattern, Stencil};
use super::{RowRun, Sums};
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, mean, second_difference, sum_of, sum_of3, times, zip_with};

/// A run of rows with shift structure, held as the samples that it reads.
pub(crate) struct Window<'a> {
    pub(super) stencil: &'a Stencil,
    pub(crate) run: RowRun,
    samples: Vec<f64>,
    /// Empty for a convolution, whose series is the samples themselves.
    differences: Vec<f64>,
}

impl<'a> Window<'a> {
    pub(super) fn new(stencil: &'a Stencil, run: RowRun, samples: Vec<f64>) -> Self {
        let differences = match stencil.pattern {
            Pattern::Convolution => Vec::new(),
            Pattern::SecondDifference => zip_with(&samples[1..], &samples, |next, here| next - here),
        };
        Self { stencil, run, samples, differences }
    }

    /// What the stencil slides along.
    pub(super) fn series(&self) -> &[f64] {
        if self.is_convolution() { &self.samples } else { &self.differences }
    }

    pub(super) fn into_series(self) -> Vec<f64> {
        if self.is_convolution() { self.samples } else { self.differences }
    }

    /// Whether each entry of a row is one sample, so that sums of its squares slide too.
    pub(crate) fn is_plain_convolution(&self) -> bool {
        self.is_convolution() && self.stencil.hats.is_none()
    }

    pub(super) fn is_convolution(&self) -> bool {
        self.stencil.pattern == Pattern::Convolution
    }

    /// Whether correlations would leave the smallest lag with at least ten good digits.
    pub(crate) fn keeps_digits(&self) -> bool {
        if self.is_convolution() {
            return true;
        }
        let inner = &self.differences[self.stencil.behind() - 1..][..=self.run.rows];
        // About its mean, which an intercept would take away.
        let level = (inner[self.run.rows] - inner[0]) / self.run.rows as f64;
        let curvature = sum_of3(&inner[1..], inner, inner, |next, here, _| (next - here - level).powi(2));
        dot(&self.differences, &self.differences) <= 1e6 * curvature
    }

    /// Adds Σ|g| over the rows to `mass`.
    pub(super) fn add_mass(&self, mass: &mut [f64]) {
        let (rows, centre) = (self.run.rows, self.stencil.behind());
        if self.is_convolution() {
            return add_scaled(mass, 1.0, &self.stencil.reduce(&sliding_sums(&self.samples, rows, f64::abs)));
        }
        // Short enough for all lags to work within the fastest cache.
        const CHUNK: usize = 1024;
        for start in (0..rows).step_by(CHUNK) {
            let near = &self.samples[start..];
            let here = &near[centre..][..CHUNK.min(rows - start)];
            for (mass, lag) in mass.iter_mut().zip(self.stencil.lags.iter()) {
                let size = |here: f64, ahead: f64, behind: f64| second_difference(behind, here, ahead).abs();
                *mass += sum_of3(here, &near[centre + lag..], &near[centre - lag..], size);
            }
        }
    }

    /// g · `values`, for each row.
    pub(super) fn forward(&self, values: &[f64]) -> Vec<f64> {
        correlate(&self.stencil.expand(values), self.series())
    }

    /// gᵀ · `values`, for each node.
    pub(super) fn adjoint(&self, values: &[f64]) -> Vec<f64> {
        self.stencil.reduce(&correlate(values, self.series()))
    }

    /// The sums of a convolution, over the rows whose response isn't missing.
    pub(super) fn sums(&self, response: &[f64]) -> Sums {
        let present: Vec<f64> = response.iter().copied().filter(|f| !f.is_nan()).collect();
        let shift = mean(&self.samples);
        let mut sums = RawSums::new(vec![shift; self.stencil.lags.len()], mean(&present));
        sums.push_response(&present);

        let masked = |value: &dyn Fn(f64) -> f64| -> Vec<f64> {
            response.iter().map(|&f| if f.is_nan() { 0.0 } else { value(f) }).collect()
        };
        let (mask, y) = (masked(&|_| 1.0), masked(&|f| f - sums.response_shift));
        let x: Vec<f64> = self.samples.iter().map(|u| u - shift).collect();
        let sizes: Vec<f64> = self.samples.iter().map(|u| u.abs()).collect();
        let over_rows = |weights: &[f64], series: &[f64]| self.stencil.reduce(&correlate(weights, series));
        (sums.x, sums.xx) = (over_rows(&mask, &x), over_rows(&mask, &times(&x, &x)));
        (sums.xy, sums.mass) = (over_rows(&y, &x), over_rows(&mask, &sizes));
        sums.centred(f64::EPSILON)
    }
}

/// k ↦ Σ term(series[i + k]) over `rows` values of i.
#[inline(always)]
pub(super) fn sliding_sums(series: &[f64], rows: usize, term: impl Fn(f64) -> f64 + Copy) -> Vec<f64> {
    let mut sums = vec![sum_of(&series[..rows], term)];
    for (&leaving, &entering) in series.iter().zip(&series[rows..]) {
        sums.push(sums[sums.len() - 1] + (term(entering) - term(leaving)));
    }
    sums
}

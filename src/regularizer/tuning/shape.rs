//! K(s, s′) = E(s) E(s′) · Matérn(|s − s′| / ℓ) · cos(ω (s − s′)).
//!
//! The envelope E falls as exp(−(s − p)/τ) after the peak p, and as exp(−2 (p − s)/min(ℓ, τ)) before
//! it, or is 0 before an onset at p. Without a peak it falls from lag 0 by τ on both sides. At order 1/2 that is the DC kernel, and
//! with ℓ = τ the TC kernel, of Chen, Ohlsson and Ljung (2012), doi:10.1016/j.automatica.2012.05.026.

use std::f64::consts::TAU;
use std::fmt;

use kernlearn_core::Matrix;

use crate::base::fft::Toeplitz;
use crate::base::text::Figure;
use crate::base::vector::{times, vectorised};
use crate::quadrature::Grid;
use crate::regularizer::prior::Prior;

/// An envelope below this leaves a node no variance worth keeping.
const NEGLIGIBLE: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Shape {
    /// Whether the Matérn order is 3/2, not 1/2.
    pub(crate) is_smooth: bool,
    /// ℓ.
    pub(crate) length: f64,
    /// τ.
    pub(crate) decay: f64,
    /// p.
    pub(crate) peak: Option<f64>,
    /// The width of a straight rise to the peak, with nothing before it, as after a dead time.
    pub(crate) onset: Option<f64>,
    /// ω, or 0.
    pub(crate) frequency: f64,
}

impl Shape {
    pub(crate) fn envelope(&self, s: f64, origin: f64) -> f64 {
        match (self.peak, self.onset) {
            (Some(peak), Some(width)) if s < peak => (1.0 - (peak - s) / width).max(0.0),
            (Some(peak), None) if s < peak => (-2.0 * (peak - s) / self.length.min(self.decay)).exp(),
            (peak, _) => (-(s - peak.unwrap_or(origin)).abs() / self.decay).exp(),
        }
    }

    /// The rate of the Matérn factor's exponential, and the slope of its polynomial.
    fn rates(&self) -> (f64, f64) {
        let rate = if self.is_smooth { 3.0_f64.sqrt() } else { 1.0 } / self.length;
        (rate, if self.is_smooth { rate } else { 0.0 })
    }

    fn correlation(&self, distance: f64) -> f64 {
        let (rate, slope) = self.rates();
        (1.0 + slope * distance) * (-rate * distance).exp() * (self.frequency * distance).cos()
    }

    /// K at the nodes, up to the last at which the envelope isn't negligible.
    pub(crate) fn matrix(&self, grid: &Grid) -> Matrix {
        // Keeps products away from the slow subnormal numbers.
        const TINY: f64 = 1e-30;
        let flushed = |value: f64| if value < TINY { 0.0 } else { value };
        let envelope: Vec<f64> =
            grid.nodes().iter().map(|&s| flushed(self.envelope(s, grid.origin()))).collect();
        let size = envelope.iter().rposition(|&height| height > NEGLIGIBLE).map_or(1, |last| last + 1);
        let (nodes, (rate, slope)) = (&grid.nodes()[..size], self.rates());
        let wave = |turn: fn(f64) -> f64| -> Vec<f64> {
            nodes
                .iter()
                .zip(&envelope)
                .map(|(s, height)| height * turn(self.frequency * (s - nodes[0])))
                .collect()
        };
        let (cosines, sines) = (wave(f64::cos), wave(f64::sin));
        // The exponentials of one column are those of the next, times one more cell's.
        let (mut matrix, mut falls) = (Matrix::zeros(size, size), vec![1.0; size]);
        for j in (0..size).rev() {
            let cell = nodes.get(j + 1).map_or(1.0, |next| (-rate * (next - nodes[j])).exp());
            let (column, (node, cosine, sine)) =
                (&mut matrix.column_mut(j)[j..], (nodes[j], cosines[j], sines[j]));
            vectorised(
                #[inline(always)]
                || {
                    falls[j + 1..].iter_mut().for_each(|fall| *fall = flushed(*fall * cell));
                    let waves = cosines[j..].iter().zip(&sines[j..]);
                    for (((entry, fall), s), (c, d)) in
                        column.iter_mut().zip(&falls[j..]).zip(&nodes[j..]).zip(waves)
                    {
                        *entry = fall * (1.0 + slope * (s - node)) * (c * cosine + d * sine);
                    }
                },
            );
        }
        matrix.mirror_lower();
        matrix
    }

    pub(crate) fn prior(self, grid: &Grid) -> Prior {
        let (nodes, origin) = (grid.nodes(), grid.origin());
        if nodes.len() <= crate::base::limits::DENSE_NODES || !grid.is_uniform() {
            return Prior::kernel(move |s, t| {
                self.envelope(s, origin) * self.envelope(t, origin) * self.correlation((s - t).abs())
            });
        }
        let envelope: Vec<f64> = nodes.iter().map(|&s| self.envelope(s, origin)).collect();
        let toeplitz =
            Toeplitz::new(&nodes.iter().map(|s| self.correlation(s - nodes[0])).collect::<Vec<_>>());
        Prior::product(move |vector| times(&toeplitz.apply(&times(vector, &envelope)), &envelope))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let order = if self.is_smooth { "3/2" } else { "1/2" };
        write!(out, "tuned {order}, length {}, decay {}", Figure(self.length), Figure(self.decay))?;
        let event = if self.onset.is_some() { "onset" } else { "peak" };
        self.peak.iter().try_for_each(|&peak| write!(out, ", {event} at {}", Figure(peak)))?;
        if self.frequency == 0.0 {
            Ok(())
        } else {
            write!(out, ", period {}", Figure(TAU / self.frequency.abs()))
        }
    }
}

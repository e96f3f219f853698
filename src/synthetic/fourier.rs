use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use crate::base::Result;
use crate::quadrature::{GaussLegendre, Grid, Quadrature};

pub(super) const MODES: usize = 30;

/// A value for each mode n = 1..30.
pub(super) type Modes = [Complex64; MODES];

/// exp(2πi n y) for each mode.
pub(super) fn waves(y: f64) -> Modes {
    let (first, mut wave) = (Complex64::cis(TAU * y), Complex64::ONE);
    std::array::from_fn(|_| {
        wave *= first;
        wave
    })
}

/// Integrals of φ(s) exp(2πi n s) over parts of [0, 1], by Gauss panels that are split at φ's jumps.
pub(super) struct Transform<'a> {
    kernel: &'a (dyn Fn(f64) -> f64 + Sync),
    rule: Grid,
    edges: Vec<f64>,
    /// The integrals from 0 to each edge.
    running: Vec<Modes>,
    /// ∫ φ over [0, 1].
    pub(super) total: f64,
}

impl<'a> Transform<'a> {
    pub(super) fn new(kernel: &'a (dyn Fn(f64) -> f64 + Sync), jumps: &[f64]) -> Result<Self> {
        const PANELS: u32 = 200;
        let mut edges: Vec<f64> = (0..=PANELS).map(|edge| f64::from(edge) / f64::from(PANELS)).collect();
        edges.extend(jumps.iter().filter(|jump| (0.0..1.0).contains(*jump)));
        edges.sort_by(f64::total_cmp);
        let rule = GaussLegendre::new(0.0..=1.0, 8)?.grid()?;
        let mut transform = Self { kernel, rule, edges, running: vec![[Complex64::ZERO; MODES]], total: 0.0 };
        for panel in 0..transform.edges.len() - 1 {
            let (modes, plain) = transform.continued(panel, transform.edges[panel + 1]);
            transform.running.push(modes);
            transform.total += plain;
        }
        Ok(transform)
    }

    /// The integrals over the part of [`from`, `to`] that lies in [0, 1].
    pub(super) fn over(&self, from: f64, to: f64) -> Modes {
        let [from, to] = [from, to.max(from)].map(|end| {
            let end = end.clamp(0.0, 1.0);
            self.continued(self.edges.partition_point(|&edge| edge <= end) - 1, end).0
        });
        std::array::from_fn(|n| to[n] - from[n])
    }

    /// The integrals from 0 to `end`, which lies in `panel`, and ∫ φ over that last part.
    fn continued(&self, panel: usize, end: f64) -> (Modes, f64) {
        let (start, mut modes, mut plain) = (self.edges[panel], self.running[panel], 0.0);
        for (node, weight) in self.rule.nodes().iter().zip(self.rule.weights()).filter(|_| end > start) {
            let s = start + node * (end - start);
            let mass = weight * (end - start) * (self.kernel)(s);
            modes.iter_mut().zip(waves(s)).for_each(|(mode, wave)| *mode += wave * mass);
            plain += mass;
        }
        (modes, plain)
    }
}

//! Fourier transforms in up to three dimensions.

use std::sync::Arc;

use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

pub(super) struct Transform {
    pub(super) shape: Vec<usize>,
    plans: Vec<[Arc<dyn Fft<f64>>; 2]>,
}

impl Transform {
    pub(super) fn new(shape: Vec<usize>) -> Self {
        let mut planner = FftPlanner::new();
        Self {
            plans: shape
                .iter()
                .map(|&length| [planner.plan_fft_forward(length), planner.plan_fft_inverse(length)])
                .collect(),
            shape,
        }
    }

    pub(super) fn size(&self) -> usize {
        self.shape.iter().product()
    }

    /// The spectrum's axes are in an order of their own, which saves a transposition each way.
    pub(super) fn forward(&self, mut values: Vec<Complex64>) -> Vec<Complex64> {
        for (axis, plans) in self.plans.iter().enumerate().rev() {
            plans[0].process(&mut values);
            values = if axis > 0 { transposed(&values, self.shape[axis]) } else { values };
        }
        values
    }

    /// Not divided by the size.
    pub(super) fn inverse(&self, mut values: Vec<Complex64>) -> Vec<Complex64> {
        for (axis, plans) in self.plans.iter().enumerate() {
            values = if axis > 0 { transposed(&values, values.len() / self.shape[axis]) } else { values };
            plans[1].process(&mut values);
        }
        values
    }
}

/// Of rows that have this width.
fn transposed(values: &[Complex64], width: usize) -> Vec<Complex64> {
    const TILE: usize = 8;
    let (height, mut out) = (values.len() / width, vec![Complex64::ZERO; values.len()]);
    for (top, rows) in (0..).step_by(TILE).zip(values.chunks(TILE * width)) {
        for (column, out) in out.chunks_exact_mut(height).enumerate() {
            out[top..].iter_mut().zip(rows.chunks_exact(width)).for_each(|(out, row)| *out = row[column]);
        }
    }
    out
}

/// The least length from this one on whose factors are 2, 3 and 5.
pub(super) fn quick_length(least: usize) -> usize {
    let rest = |length: usize| {
        [2, 3, 5].into_iter().fold(length, |rest, factor| {
            std::iter::successors(Some(rest), |rest| rest.is_multiple_of(factor).then(|| rest / factor))
                .last()
                .unwrap_or(rest)
        })
    };
    (least..).find(|&length| rest(length) == 1).unwrap_or(least)
}

//! Short filters along one axis.

use crate::base::vector::{add_scaled, scaled, sum};

/// (1 − z²) to some power, on so many points, with a sum of 1.
pub(super) fn bump(points: usize, power: i32) -> Vec<f64> {
    let heights: Vec<f64> = (1..=points)
        .map(|k| (1.0 - (2.0 * k as f64 / (points + 1) as f64 - 1.0).powi(2)).powi(power))
        .collect();
    scaled(&heights, sum(&heights).recip())
}

pub(super) fn convolved(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut total = vec![0.0; a.len() + b.len() - 1];
    a.iter().enumerate().for_each(|(k, &weight)| add_scaled(&mut total[k..], weight, b));
    total
}

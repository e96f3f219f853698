use kernlearn_core::Scalar;

use super::interpolation::sample;

/// The offset of a stencil's first sample and its weights, best first: fourth order, centred and
/// then leaning away from an end or a gap, and lower orders for stretches of under five samples.
const STENCILS: [(isize, &[f64]); 10] = [
    (-2, &[1.0 / 12.0, -8.0 / 12.0, 0.0, 8.0 / 12.0, -1.0 / 12.0]),
    (-1, &[-3.0 / 12.0, -10.0 / 12.0, 18.0 / 12.0, -6.0 / 12.0, 1.0 / 12.0]),
    (-3, &[-1.0 / 12.0, 6.0 / 12.0, -18.0 / 12.0, 10.0 / 12.0, 3.0 / 12.0]),
    (0, &[-25.0 / 12.0, 4.0, -3.0, 16.0 / 12.0, -3.0 / 12.0]),
    (-4, &[3.0 / 12.0, -16.0 / 12.0, 3.0, -4.0, 25.0 / 12.0]),
    (-1, &[-0.5, 0.0, 0.5]),
    (0, &[-1.5, 2.0, -0.5]),
    (-2, &[0.5, -2.0, 1.5]),
    (0, &[-1.0, 1.0]),
    (-1, &[-1.0, 1.0]),
];

pub(super) fn of_samples<T: Scalar>(values: &[T], step: f64) -> Vec<T> {
    (0..values.len() as isize).map(|index| slope(|offset| sample(values, index + offset), step)).collect()
}

pub(super) fn of_formula<T: Scalar>(formula: &dyn Fn(f64) -> T, x: f64) -> T {
    // Balances the stencil's error, step⁴, against rounding, ε / step.
    let step = (T::epsilon().widen().powf(0.2) / 2.0).max(x.abs() * 1e-9);
    slope(|offset| formula(x + offset as f64 * step), step)
}

fn slope<T: Scalar>(near: impl Fn(isize) -> T, step: f64) -> T {
    let here = near(0).widen();
    let apply = |&(first, weights): &(isize, &[f64])| -> f64 {
        (first..).zip(weights).map(|(offset, weight)| weight * (near(offset).widen() - here)).sum()
    };
    T::narrow(STENCILS.iter().map(apply).find(|slope| !slope.is_nan()).unwrap_or(f64::NAN) / step)
}

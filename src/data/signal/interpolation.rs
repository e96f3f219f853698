use kernlearn_core::Scalar;

/// A place among the samples: an index, and the fraction of a step beyond it.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) index: isize,
    pub(super) fraction: f64,
}

impl Position {
    /// Snaps to a sample within `tolerance`. What is far off or NaN lands outside any record.
    pub(super) fn new(place: f64, tolerance: f64) -> Self {
        const FAR: isize = isize::MAX / 8;
        if place.is_nan() || place.abs() > FAR as f64 {
            return Self { index: -FAR, fraction: 0.5 };
        }
        // Not `floor`, which without newer instructions is a call to the C library.
        let toward_zero = (place + tolerance) as isize;
        let index = toward_zero - isize::from(toward_zero as f64 > place + tolerance);
        let fraction = place - index as f64;
        Self { index, fraction: if fraction <= tolerance { 0.0 } else { fraction } }
    }

    pub(super) fn on_grid(self) -> Option<isize> {
        (self.fraction == 0.0).then_some(self.index)
    }
}

pub(super) fn sample<T: Scalar>(values: &[T], index: isize) -> T {
    usize::try_from(index).ok().and_then(|index| values.get(index)).copied().unwrap_or_else(T::nan)
}

/// The cubic through the nearest four samples: off-centre beside an end or a gap, else a line.
pub(super) fn at<T: Scalar>(values: &[T], Position { index, fraction }: Position) -> T {
    let near = |offset| sample(values, index + offset);
    if fraction == 0.0 {
        return near(0);
    }
    [0, 1, -1]
        .into_iter()
        .map(|lean| {
            let four = [near(lean - 1), near(lean), near(lean + 1), near(lean + 2)];
            cubic(four, weights(fraction - lean as f64))
        })
        .find(|value| !value.is_nan())
        .unwrap_or_else(|| near(0) + T::narrow(fraction) * (near(1) - near(0)))
}

/// Lagrange's weights at `t` for the samples at −1, 1 and 2.
pub(super) fn weights<T: Scalar>(t: f64) -> [T; 3] {
    [-t * (t - 1.0) * (t - 2.0) / 6.0, -(t + 1.0) * t * (t - 2.0) / 2.0, (t + 1.0) * t * (t - 1.0) / 6.0]
        .map(T::narrow)
}

/// In differences from the sample at 0, so that a constant stays exactly constant.
#[inline(always)]
pub(super) fn cubic<T: Scalar>([before, here, next, after]: [T; 4], weights: [T; 3]) -> T {
    here + (weights[0] * (before - here) + weights[1] * (next - here) + weights[2] * (after - here))
}

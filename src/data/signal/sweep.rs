use kernlearn_core::Scalar;

use super::interpolation::{self, Position};
use super::{Samples, Signal};
use crate::base::vector::{all_finite, vectorised};

/// Reads a [`Signal`] at many points for each shift, which is how an operator fills a column.
///
/// Where the points are consecutive samples and the shift is whole steps, nothing is copied.
#[derive(Clone, Copy, Debug)]
pub struct Sweep<'a, T = f64> {
    signal: &'a Signal<T>,
    points: &'a [f64],
    /// The samples, and the index of the first point, if the points are consecutive ones.
    aligned: Option<(&'a Samples<T>, isize)>,
}

impl<T: Scalar> Signal<T> {
    /// Prepares to read u at all of `points` at once, for one shift after another.
    pub fn sweep<'a>(&'a self, points: &'a [f64]) -> Sweep<'a, T> {
        let aligned = self.samples().and_then(|samples| Some((samples, samples.consecutive(points)?)));
        Sweep { signal: self, points, aligned }
    }
}

impl<T: Scalar> Sweep<'_, T> {
    /// u(x + shift) at each point x. `scratch` holds the values if they must be computed.
    pub fn values<'b>(&'b self, shift: f64, scratch: &'b mut Vec<T>) -> &'b [T] {
        self.read(shift, scratch, Samples::values, Signal::at)
    }

    /// u′(x + shift) at each point x.
    pub fn derivatives<'b>(&'b self, shift: f64, scratch: &'b mut Vec<T>) -> &'b [T] {
        self.read(shift, scratch, Samples::derivative, Signal::derivative_at)
    }

    fn read<'b>(
        &'b self,
        shift: f64,
        scratch: &'b mut Vec<T>,
        series: fn(&Samples<T>) -> &[T],
        single: fn(&Signal<T>, f64) -> T,
    ) -> &'b [T] {
        scratch.clear();
        let Some((samples, first)) = self.aligned else {
            scratch.extend(self.points.iter().map(|x| single(self.signal, x + shift)));
            return scratch;
        };
        let (values, count) = (series(samples), self.points.len());
        let Position { index, fraction } = samples.locate_shift(shift);
        let start = first + index;
        let stretch = |from: isize, length: usize| values.get(usize::try_from(from).ok()?..)?.get(..length);
        if fraction == 0.0 {
            if let Some(inside) = stretch(start, count) {
                return inside;
            }
        } else if let Some(around) = stretch(start - 1, count + 3) {
            let weights = interpolation::weights(fraction);
            scratch.resize(count, T::zero());
            vectorised(
                #[inline(always)]
                || {
                    for (out, &four) in scratch.iter_mut().zip(around.array_windows()) {
                        *out = interpolation::cubic(four, weights);
                    }
                },
            );
            if all_finite(scratch) {
                return scratch;
            }
            scratch.clear();
        }
        let each = (start..).take(count).map(|index| interpolation::at(values, Position { index, fraction }));
        scratch.extend(each);
        scratch
    }
}

//! Cubic B-splines on even cells.

/// They are clamped, so the first and the last coefficient are the curve's values at the ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Cubic {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// At least 3.
    pub(crate) cells: usize,
}

impl Cubic {
    pub(crate) fn size(&self) -> usize {
        self.cells + 3
    }

    pub(crate) fn cell(&self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// The first spline that isn't 0 at `s`, and the heights there of it and the next three.
    #[inline]
    pub(crate) fn heights(&self, s: f64) -> (usize, [f64; 4]) {
        let inner = |t: f64| (0.5 * t - 1.0) * t * t + 2.0 / 3.0;
        let (first, heights) = self.clamped(s, |t, u| [u * u * u / 6.0, inner(t), inner(u), t * t * t / 6.0]);
        (first, heights.map(|height| height.max(0.0)))
    }

    /// Likewise, with their derivatives.
    pub(crate) fn slopes(&self, s: f64) -> (usize, [f64; 4]) {
        let inner = |t: f64| (1.5 * t - 2.0) * t;
        let (first, slopes) = self.clamped(s, |t, u| [-u * u / 2.0, inner(t), -inner(u), t * t / 2.0]);
        (first, slopes.map(|slope| slope / self.cell()))
    }

    /// From the values of the `even` splines at the shares t and 1 − t of a cell.
    #[inline]
    fn clamped(&self, s: f64, even: impl Fn(f64, f64) -> [f64; 4]) -> (usize, [f64; 4]) {
        let place = ((s - self.start) / (self.end - self.start)).clamp(0.0, 1.0) * self.cells as f64;
        let first = (place as usize).min(self.cells - 1);
        let mut values = even(place - first as f64, 1.0 - place + first as f64);
        // Near an end, the clamped splines are sums of the three outermost even ones.
        let clamp = |values: &mut [f64; 4], from_end: usize| {
            let [a, b, c, d] = *values;
            match from_end {
                0 => *values = [6.0 * a, 1.5 * b - 6.0 * a, c - 0.5 * b + a, d],
                1 => *values = [1.5 * a, b - 0.5 * a, c, d],
                _ => {}
            }
        };
        clamp(&mut values, first);
        values.reverse();
        clamp(&mut values, self.cells - 1 - first);
        values.reverse();
        (first, values)
    }

    /// Greville's points: a straight line has its values there for coefficients.
    pub(crate) fn centres(&self) -> Vec<f64> {
        let knot = |k: usize| k.saturating_sub(2).min(self.cells);
        (0..self.size())
            .map(|k| {
                (self.start + self.cell() * (knot(k) + knot(k + 1) + knot(k + 2)) as f64 / 3.0).min(self.end)
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Cubic;

    #[test]
    fn splines_add_up_to_one_and_hold_a_line() {
        for cells in [3, 4, 9] {
            let (cubic, places) =
                (Cubic { start: 1.0, end: 4.0, cells }, (0..=60).map(|k| 1.0 + 0.05 * f64::from(k)));
            for (s, (first, heights)) in places.map(|s| (s, cubic.heights(s))) {
                assert!((heights.iter().sum::<f64>() - 1.0).abs() < 1e-12);
                let line: f64 = heights
                    .iter()
                    .zip(&cubic.centres()[first..])
                    .map(|(height, centre)| height * centre)
                    .sum();
                assert!((line - s).abs() < 1e-12, "{cells} cells give {line} at {s}");
            }
        }
    }
}

//! Autoregressions by Burg's method, in the covariance form of Makhoul (1977),
//! doi:10.1109/TASSP.1977.1162979, which needs only the products of a series with its own lags.

use kernlearn_core::Matrix;

use crate::base::dense::between;
use crate::base::vector::{combine, dot};
use crate::sums::stretches;

/// Σ x[t − i]·x[t − j] for i and j up to the highest order, over the rows t that have all those lags.
#[derive(Clone, Debug)]
pub(crate) struct Products {
    pub(crate) sums: Matrix,
    pub(crate) rows: f64,
}

impl Products {
    /// No product reaches across a missing value, or from one series into the next.
    pub(crate) fn of<'a>(series: impl Iterator<Item = &'a [f64]>, order: usize) -> Self {
        let (mut sums, mut rows) = (Matrix::zeros(order + 1, order + 1), 0.0);
        for x in series
            .flat_map(|x| stretches(x).into_iter().map(|stretch| &x[stretch]))
            .filter(|x| x.len() > order)
        {
            let last = x.len() - 1;
            rows += (x.len() - order) as f64;
            for lag in 0..=order {
                let mut sum = dot(&x[order..], &x[order - lag..]);
                sums[(lag, 0)] += sum;
                // Each step down a diagonal takes in an earlier row, and gives up the latest.
                for j in 1..=order - lag {
                    sum += x[order - j] * x[order - j - lag] - x[last + 1 - j] * x[last + 1 - j - lag];
                    sums[(lag + j, j)] += sum;
                }
            }
        }
        sums.mirror_lower();
        Self { sums, rows }
    }

    fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        between(a, &self.sums, b)
    }
}

/// A stable autoregression, as the filters that whiten it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Autoregression {
    /// Filter k takes x[t], …, x[t − k] to an innovation as large as those of the full order.
    filters: Vec<Vec<f64>>,
}

impl Autoregression {
    /// The largest partial autocorrelation. It keeps the filter from cancelling a constant altogether.
    pub(crate) const STRONGEST: f64 = 0.9995;

    /// The order that Schwarz's criterion prefers, which is 0 for white noise.
    pub(crate) fn fit(products: &Products) -> Self {
        // At least this many rows for each coefficient.
        const ROWS_EACH: f64 = 10.0;
        let Products { sums, rows } = products;
        let (mut filter, mut reflections) = (vec![1.0], Vec::new());
        let (mut score, mut best) = (0.0, (0.0, 0));
        for order in 1..sums.rows().min((rows / ROWS_EACH) as usize + 1) {
            filter.push(0.0);
            let backward: Vec<f64> = filter.iter().rev().copied().collect();
            let power = products.between(&filter, &filter) + products.between(&backward, &backward);
            // What is left is rounding, as of a sinusoid after two steps.
            if power.is_nan() || power <= 1e-12 * sums[(0, 0)] {
                break;
            }
            let reflection =
                (2.0 * products.between(&filter, &backward) / power).clamp(-Self::STRONGEST, Self::STRONGEST);
            filter.iter_mut().zip(backward).for_each(|(forward, backward)| *forward -= reflection * backward);
            reflections.push(reflection);
            score += rows * (1.0 - reflection * reflection).ln() + rows.ln();
            if score < best.0 {
                best = (score, order);
            }
        }
        Self::from_reflections(&reflections[..best.1])
    }

    /// The Levinson recursion, from partial autocorrelations.
    pub(crate) fn from_reflections(reflections: &[f64]) -> Self {
        let mut filters = vec![vec![1.0]];
        for reflection in reflections {
            let padded = [&filters[filters.len() - 1][..], &[0.0]].concat();
            let next = padded.iter().zip(padded.iter().rev()).map(|(a, b)| a - reflection * b).collect();
            let shrink = (1.0 - reflection * reflection).sqrt();
            filters.iter_mut().flatten().for_each(|coefficient| *coefficient *= shrink);
            filters.push(next);
        }
        Self { filters }
    }

    /// The partial autocorrelations.
    pub(crate) fn reflections(&self) -> Vec<f64> {
        self.filters[1..].iter().map(|filter| -filter[filter.len() - 1] / filter[0]).collect()
    }

    /// From the filters of each order in turn, laid end to end.
    pub(crate) fn from_filters(mut rest: &[f64]) -> Self {
        Self { filters: (1..).map_while(|length| rest.split_off(..length)).map(Vec::from).collect() }
    }

    pub(crate) fn order(&self) -> usize {
        self.filters.len() - 1
    }

    /// The filter for a row that has this many unbroken rows before it.
    pub(crate) fn filter(&self, history: usize) -> &[f64] {
        &self.filters[history.min(self.order())]
    }

    /// The aₖ of x[t] = Σ aₖ x[t − k] + innovation.
    pub(crate) fn coefficients(&self) -> Vec<f64> {
        self.filter(self.order())[1..].iter().map(|coefficient| -coefficient).collect()
    }

    /// The innovations of `series`. The filter starts afresh after each missing value.
    pub(crate) fn whiten(&self, series: &[f64]) -> Vec<f64> {
        let mut white = vec![f64::NAN; series.len()];
        let order = self.order();
        for stretch in stretches(series) {
            let body = stretch.end.min(stretch.start + order);
            for t in stretch.start..body {
                white[t] =
                    self.filter(t - stretch.start).iter().enumerate().map(|(k, a)| a * series[t - k]).sum();
            }
            if body < stretch.end {
                let lagged =
                    self.filter(order).iter().enumerate().map(|(lag, &a)| (a, &series[body - lag..]));
                combine(&mut white[body..stretch.end], &lagged.collect::<Vec<_>>());
            }
        }
        white
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_are_the_plain_sums_within_each_stretch() {
        let mut x: Vec<f64> = (0..40).map(|t| f64::from(t * t).sin()).collect();
        x[17] = f64::NAN;
        let products = Products::of([&x[..]].into_iter(), 3);
        let rows: Vec<usize> = (3..17).chain(21..40).collect();
        assert_eq!(products.rows, rows.len() as f64);
        for (i, j) in (0..4).flat_map(|i| (0..4).map(move |j| (i, j))) {
            let plain: f64 = rows.iter().map(|t| x[t - i] * x[t - j]).sum();
            assert!((products.sums[(i, j)] - plain).abs() < 1e-12, "{i}, {j}");
        }
    }
}

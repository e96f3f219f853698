//! What an input may have been before its record, from the autoregression that the record follows.

use kernlearn_core::{Matrix, View};

use super::autoregression::{Autoregression, Products};
use super::filter::ORDER;
use crate::base::Engine;
use crate::base::dense::add_block;
use crate::base::vector::{dot, mean};

/// The past may have had another level, as before a test began. This is its deviation, in those of the input.
const OTHER_LEVEL: f64 = 3.0;

pub(crate) struct Past {
    /// The aₖ of the autoregression, which are the same backward in time.
    coefficients: Vec<f64>,
    level: f64,
    /// Of the input, and of its innovations.
    variances: (f64, f64),
}

impl Past {
    /// `None` if the `record` has too few neighbouring values.
    pub(crate) fn of(record: &[f64]) -> Option<Self> {
        let square = |values: &[f64]| {
            let known = super::present(values);
            dot(&known, &known) / known.len() as f64
        };
        let level = mean(&super::present(record));
        let centred: Vec<f64> = record.iter().map(|value| value - level).collect();
        let products = Products::of([&centred[..]].into_iter(), ORDER);
        (products.rows > 2.0 * ORDER as f64).then(|| {
            let model = Autoregression::fit(&products);
            let variances = (square(&centred), square(&model.whiten(&centred)));
            Self { coefficients: model.coefficients(), level, variances }
        })
    }

    /// Puts the likeliest values in the first `count` places of `series`.
    pub(crate) fn fill(&self, series: &mut [f64], count: usize) {
        for at in (0..count).rev() {
            let later = self.coefficients.iter().zip(&series[at + 1..]);
            series[at] = self.level + later.map(|(a, value)| a * (value - self.level)).sum::<f64>();
        }
    }

    /// The covariance of what those values miss, summed over some `kernels` whose taps run from the longest lag down.
    /// Index a stands for the row that lacks a + 1 samples, up to `count`.
    pub(crate) fn missed(&self, kernels: &[Vec<f64>], count: usize, engine: &Engine) -> Matrix {
        let squares = |coefficients: &[f64], variance: f64| {
            let filtered = |kernel: &Vec<f64>| {
                let mut own: Vec<f64> = kernel.iter().map(|tap| tap * variance.sqrt()).collect();
                own.resize(count, 0.0);
                for at in 1..count {
                    own[at] +=
                        coefficients.iter().zip(own[..at].iter().rev()).map(|(a, b)| a * b).sum::<f64>();
                }
                own
            };
            let all: Vec<f64> = kernels.iter().flat_map(filtered).collect();
            engine.gram(View::new(&all, count, kernels.len()).transposed())
        };
        // Each earlier innovation acts as the latest does, one row sooner.
        let mut missed = squares(&self.coefficients, self.variances.1);
        for (a, b) in (1..count).flat_map(|b| (1..count).map(move |a| (a, b))) {
            missed[(a, b)] += missed[(a - 1, b - 1)];
        }
        add_block(&mut missed, (0, 0), OTHER_LEVEL.powi(2), &squares(&[1.0], self.variances.0));
        missed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal::{assert_close, scrambled};

    /// Given the record, the past of x[t] = a x[t − 1] + e has the covariance (a^|j − k| − a^(j + k + 2)) / (1 − a²).
    #[test]
    fn the_past_of_a_first_order_input_is_the_closed_form() {
        let (a, taps) = (0.8_f64, scrambled(6, 0.7));
        let past = Past { coefficients: vec![a], level: 5.0, variances: (2.0, 1.0) };
        let mut series = [f64::NAN, f64::NAN, 6.0, 0.0];
        past.fill(&mut series, 2);
        assert_close(&series, &[5.64, 5.8, 6.0, 0.0], "the likeliest past");

        let covariance = |j: i32, k: i32| (a.powi((j - k).abs()) - a.powi(j + k + 2)) / (1.0 - a * a) + 18.0;
        let literal = Matrix::from_fn(4, 4, |one, other| {
            let pairs = (0..=one).flat_map(|j| (0..=other).map(move |k| (j, k)));
            pairs.map(|(j, k)| taps[one - j] * taps[other - k] * covariance(j as i32, k as i32)).sum()
        });
        assert_close(
            past.missed(&[taps], 4, &Engine::default()).as_slice(),
            literal.as_slice(),
            "what it misses",
        );
    }
}

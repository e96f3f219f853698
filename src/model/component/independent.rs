//! Independent coefficients, whose variance may fall as a power of their rank.

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::model::axis::Axis;

/// The variance of a column is size² / rank^power. A column whose rank is 0 gets none.
pub(crate) struct Independent {
    ranks: Vec<f64>,
}

impl Independent {
    pub(crate) fn falling(ranks: Vec<f64>, size: Hyperprior, power: Hyperprior) -> Component {
        Component::new(Self { ranks }, vec![size, power])
    }

    /// One variance for each column that `is_among` them.
    pub(crate) fn alike(is_among: impl IntoIterator<Item = bool>, size: Hyperprior) -> Component {
        Self::falling(is_among.into_iter().map(f64::from).collect(), size, Hyperprior::new(0.0, 0.0))
    }

    fn variances(&self, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let ranked = self.ranks.iter().enumerate().filter(|(_, rank)| **rank > 0.0);
        ranked.map(move |(column, rank)| (column, (2.0 * values[0] - values[1] * rank.ln()).exp()))
    }
}

impl Covariance for Independent {
    fn add_to(&self, total: &mut Matrix, _: &Axis, values: &[f64]) {
        self.variances(values).for_each(|(column, variance)| total[(column, column)] += variance);
    }

    fn slopes(&self, _: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let mut slopes = vec![Slope::zero(probe); 2];
        for (column, variance) in self.variances(values) {
            for (slope, factor) in slopes.iter_mut().zip([2.0, -self.ranks[column].ln()]) {
                slope.trace += factor * variance * probe.matrix[(column, column)];
                for (product, vector) in slope.products.iter_mut().zip(probe.vectors) {
                    product[column] = factor * variance * vector[column];
                }
            }
        }
        slopes
    }

    fn describe(&self, _: &[f64], _: f64) -> String {
        "independent".into()
    }
}

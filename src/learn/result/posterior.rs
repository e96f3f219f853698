//! A kernel's posterior, and any function of the kernel with its deviation.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::base::text::Figure;
use crate::base::vector::{add_scaled, all_finite, dot, norm};
use crate::base::{Error, Result, memory};

/// A number with its standard deviation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measure {
    /// The estimate.
    pub value: f64,
    /// Its standard deviation.
    pub std: f64,
}

pub(crate) fn with_deviation(value: f64, deviation: f64) -> String {
    let rounded = format!("{deviation:.1e}").parse().unwrap_or(deviation);
    format!("{} ± {}", Figure(value), Figure(rounded))
}

/// The normal law of φ at a kernel's nodes, which its band comes from.
///
/// It knows nothing of a kernel's sign, so a draw may break that. For a kernel of thousands of separate lags it rests on a dozen
/// draws, and its deviations are good to about a fifth.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Posterior {
    pub(super) nodes: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// The nodes between which the kernel is a straight line.
    pub(super) knots: Vec<f64>,
    /// At the knots.
    pub(super) mean: Vec<f64>,
    /// Independent errors at the knots, each of one deviation.
    pub(super) errors: Vec<Vec<f64>>,
    /// The deviation of the gain that lies past the last node.
    pub(super) tail: f64,
}

impl Posterior {
    /// For each node, the knot before it and the share of the next.
    fn places(&self) -> impl Iterator<Item = (usize, f64)> {
        self.nodes.iter().map(|&node| {
            let before = self.knots.partition_point(|&knot| knot <= node).saturating_sub(1);
            let share = self
                .knots
                .get(before + 1)
                .map(|next| (node - self.knots[before]) / (next - self.knots[before]));
            (before, share.unwrap_or(0.0).max(0.0))
        })
    }

    fn at_nodes(&self, values: &[f64]) -> Vec<f64> {
        let at = |(knot, share): (usize, f64)| {
            (1.0 - share) * values[knot] + share * values.get(knot + 1).unwrap_or(&0.0)
        };
        self.places().map(at).collect()
    }

    /// Σ cₗφₗ, with one of the `coefficients` for each node.
    ///
    /// # Errors
    /// Unless there is a finite coefficient for each node.
    pub fn linear(&self, coefficients: &[f64]) -> Result<Measure> {
        if coefficients.len() != self.nodes.len() || !all_finite(coefficients) {
            return Err(Error::Mismatch(format!(
                "give a finite coefficient for each of the {} nodes",
                self.nodes.len()
            )));
        }
        let mut at_knots = vec![0.0; self.knots.len() + 1];
        for ((knot, share), coefficient) in self.places().zip(coefficients) {
            add_scaled(&mut at_knots[knot..knot + 2], *coefficient, &[1.0 - share, share]);
        }
        at_knots.pop();
        let errors: Vec<f64> = self.errors.iter().map(|error| dot(error, &at_knots)).collect();
        Ok(Measure { value: dot(&self.mean, &at_knots), std: norm(&errors) })
    }

    /// The sum of the taps from the lag `first` to the lag `last`, both included. Past the last node it is as unsure as the gain.
    ///
    /// # Errors
    /// If `last` is before `first`.
    pub fn effect(&self, first: f64, last: f64) -> Result<Measure> {
        if first.partial_cmp(&last).is_none_or(|order| order.is_gt()) {
            return Err(Error::Mismatch(format!(
                "the lags from {first} to {last} are none; give the earlier one first"
            )));
        }
        let within = |(&node, &weight): (&f64, &f64)| {
            weight * f64::from((first - 1e-6 * weight..=last + 1e-6 * weight).contains(&node))
        };
        let own = self.linear(&self.nodes.iter().zip(&self.weights).map(within).collect::<Vec<_>>())?;
        let goes_on = self.nodes.last().is_some_and(|&end| last > end);
        Ok(Measure { std: own.std.hypot(f64::from(goes_on) * self.tail), ..own })
    }

    pub(super) fn draws_at_knots(&self, count: usize, seed: u64) -> impl Iterator<Item = Vec<f64>> {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        (0..count).map(move |_| {
            let mut draw = self.mean.clone();
            self.errors.iter().for_each(|error| add_scaled(&mut draw, random.sample(StandardNormal), error));
            draw
        })
    }

    /// So many draws of φ at each node. The same `seed` gives the same ones.
    ///
    /// # Errors
    /// If they wouldn't fit into memory.
    pub fn draws(&self, count: usize, seed: u64) -> Result<Vec<Vec<f64>>> {
        self.check_rows(count)?;
        Ok(self.draws_at_knots(count, seed).map(|draw| self.at_nodes(&draw)).collect())
    }

    /// The covariance of φ, with a row for each node.
    ///
    /// # Errors
    /// If it wouldn't fit into memory.
    pub fn covariance(&self) -> Result<Vec<Vec<f64>>> {
        self.check_rows(self.nodes.len())?;
        let row = |(knot, share): (usize, f64)| {
            let mut row = vec![0.0; self.knots.len()];
            for error in &self.errors {
                add_scaled(
                    &mut row,
                    (1.0 - share) * error[knot] + share * error.get(knot + 1).unwrap_or(&0.0),
                    error,
                );
            }
            self.at_nodes(&row)
        };
        Ok(self.places().map(row).collect())
    }

    fn check_rows(&self, rows: usize) -> Result<()> {
        let what = || format!("{rows} rows of {} nodes", self.nodes.len());
        memory::check(
            rows.saturating_mul(self.nodes.len() + 4),
            what,
            "ask for fewer draws, or only for linear functions",
        )
    }
}

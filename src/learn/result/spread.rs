//! How uncertain a kernel is, and so anything that is linear in it.

use kernlearn_core::Matrix;

use crate::base::dense::{between, block, diagonal};
use crate::base::vector::{add_scaled, dot, mean, scaled, times};
use crate::model::factor::root;
use crate::quadrature::Grid;

/// The `doubt` is of the kernel at the nodes of `grid`, divided by `unit`.
#[derive(Clone, Debug)]
pub(crate) struct Spread {
    pub(crate) grid: Grid,
    pub(crate) doubt: Doubt,
    pub(crate) unit: f64,
}

#[derive(Clone, Debug)]
pub(crate) enum Doubt {
    Covariance(Matrix),
    /// From the posterior, less its mean, where the nodes are too many for a matrix. There are no hats.
    Draws(Vec<Vec<f64>>),
}

/// The mean square of what `part` makes of each draw.
fn mean_squares(draws: &[Vec<f64>], part: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut total = Vec::new();
    for values in draws.iter().map(|draw| part(draw)) {
        total.resize(values.len(), 0.0);
        add_scaled(&mut total, (draws.len() as f64).recip(), &times(&values, &values));
    }
    total
}

pub(crate) fn running_sums(values: Vec<f64>) -> Vec<f64> {
    values.into_iter().scan(0.0, |total, value| Some(*total + value).inspect(|sum| *total = *sum)).collect()
}

impl Spread {
    /// The nodes that the kernel at a lag is made from, and their shares.
    fn parts(&self, lag: usize) -> impl Iterator<Item = (usize, f64)> {
        let hats = self.grid.columns().hats;
        hats.into_iter()
            .flat_map(move |hats| hats.heights(lag))
            .copied()
            .chain(hats.is_none().then_some((lag, 1.0)))
    }

    fn deviation_of(&self, variance: f64) -> f64 {
        self.unit * variance.max(0.0).sqrt()
    }

    /// Of the first nodes alone, which are those of `grid`.
    pub(crate) fn cut(&self, grid: Grid) -> Self {
        let doubt = match &self.doubt {
            Doubt::Covariance(covariance) => {
                Doubt::Covariance(block(covariance, 0..grid.size(), 0..grid.size()))
            }
            Doubt::Draws(draws) => {
                Doubt::Draws(draws.iter().map(|draw| draw[..grid.size()].into()).collect())
            }
        };
        Self { grid, doubt, unit: self.unit }
    }

    /// Independent errors at the knots, whose squares add up to the covariance.
    pub(super) fn errors(&self) -> Vec<Vec<f64>> {
        match &self.doubt {
            Doubt::Covariance(covariance) => {
                root(covariance).iter().map(|error| scaled(error, self.unit)).collect()
            }
            Doubt::Draws(draws) => {
                draws.iter().map(|draw| scaled(draw, self.unit / (draws.len() as f64).sqrt())).collect()
            }
        }
    }

    pub(crate) fn deviations_at_knots(&self) -> Vec<f64> {
        match &self.doubt {
            Doubt::Covariance(covariance) => {
                diagonal(covariance).into_iter().map(|it| self.deviation_of(it)).collect()
            }
            Doubt::Draws(_) => self.deviations(),
        }
    }

    /// Of the kernel at each lag.
    pub(crate) fn deviations(&self) -> Vec<f64> {
        /// Few draws tell a variance badly, so with fewer than this each lag borrows from as many on either side.
        const NEIGHBOURS: usize = 32;
        let lags = 0..self.grid.columns().nodes.len();
        match &self.doubt {
            Doubt::Covariance(covariance) => {
                let variance = |lag: usize| {
                    self.parts(lag)
                        .flat_map(|(i, a)| self.parts(lag).map(move |(j, b)| a * b * covariance[(i, j)]))
                        .sum()
                };
                lags.map(|lag| self.deviation_of(variance(lag))).collect()
            }
            Doubt::Draws(draws) => {
                let squares = mean_squares(draws, <[f64]>::to_vec);
                let reach = if draws.len() < NEIGHBOURS { NEIGHBOURS } else { 0 };
                let around =
                    |lag: usize| &squares[lag.saturating_sub(reach)..squares.len().min(lag + reach + 1)];
                lags.map(|lag| self.deviation_of(mean(around(lag)))).collect()
            }
        }
    }

    /// Of Σ cₗφₗ, with a c for each lag.
    pub(crate) fn deviation(&self, coefficients: &[f64]) -> f64 {
        self.deviation_of(match &self.doubt {
            Doubt::Covariance(covariance) => {
                let mut at_nodes = vec![0.0; self.grid.size()];
                for (lag, c) in coefficients.iter().enumerate() {
                    self.parts(lag).for_each(|(node, share)| at_nodes[node] += share * c);
                }
                between(&at_nodes, covariance, &at_nodes)
            }
            Doubt::Draws(draws) => mean_squares(draws, |draw| vec![dot(draw, coefficients)])[0],
        })
    }

    /// Of each running sum of cₗφₗ.
    pub(super) fn running_deviations(&self, coefficients: &[f64]) -> Vec<f64> {
        let variances = match &self.doubt {
            Doubt::Covariance(covariance) => {
                let (mut with_sum, mut variance) = (vec![0.0; self.grid.size()], 0.0);
                let next = |(lag, c): (usize, &f64)| {
                    for (node, share) in self.parts(lag) {
                        variance += share * c * (2.0 * with_sum[node] + share * c * covariance[(node, node)]);
                        add_scaled(&mut with_sum, share * c, covariance.column(node));
                    }
                    variance
                };
                coefficients.iter().enumerate().map(next).collect()
            }
            Doubt::Draws(draws) => mean_squares(draws, |draw| running_sums(times(draw, coefficients))),
        };
        variances.into_iter().map(|variance| self.deviation_of(variance)).collect()
    }
}

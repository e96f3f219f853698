//! The same data for a kernel that is interpolated between a few of its nodes.
//!
//! A prior under which the kernel is smooth has nearly the same evidence and estimate there, for
//! far less work.

use kernlearn_core::Matrix;

use super::{Decomposition, Equations, Spectrum};
use crate::base::vector::{times, zip_with};
use crate::base::{Engine, Result};
use crate::quadrature::{Grid, Hats, Quadrature};

/// The knots that each node is interpolated from.
const NEIGHBOURS: usize = 6;

pub(crate) struct Coarse {
    pub(crate) decomposition: Decomposition,
    /// From the knots to the nodes.
    interpolation: Matrix,
    /// The same by straight lines, which keeps a deviation positive.
    hats: Grid,
}

impl Coarse {
    /// With about this many knots.
    pub(crate) fn new(fine: &Decomposition, knots: usize, engine: &Engine) -> Result<Self> {
        let (grid, own) = (&fine.equations.setup.grid, &fine.equations);
        let places: Vec<f64> =
            knot_indices(grid.size(), knots).into_iter().map(|l| grid.nodes()[l]).collect();
        let points = Grid::new(grid.nodes(), grid.weights())?.with_support(grid.support())?;
        let (hats, interpolation) =
            (Hats::new(points, &places[..])?.grid()?, lagrange(&places, grid.nodes()));
        let gathered = |vector: &[f64]| engine.apply(interpolation.view().transposed(), vector);

        let mut equations = Equations {
            cross: gathered(&own.cross),
            density: times(
                &places
                    .iter()
                    .map(|&s| own.exploration.rho[grid.nodes().partition_point(|&node| node < s)])
                    .collect::<Vec<_>>(),
                hats.weights(),
            ),
            ..own.clone()
        };
        equations.setup.grid = hats.clone();
        equations.sums.mean =
            zip_with(&gathered(&own.mean_row()), hats.weights(), |row, weight| row / weight);
        let factor = engine.multiply(fine.factor().view().transposed(), interpolation.view());
        let decomposition = Decomposition::of_matrix(
            equations,
            engine.gram(factor.view()),
            &vec![1.0; places.len()],
            engine,
        )?;
        Ok(Self { decomposition, interpolation, hats })
    }

    /// From a kernel at the knots to one at the nodes.
    pub(crate) fn kernel(&self, phi: &[f64], engine: &Engine) -> Vec<f64> {
        engine.apply(self.interpolation.view(), phi)
    }

    /// The same for standard deviations.
    pub(crate) fn deviations(&self, deviations: &[f64]) -> Vec<f64> {
        self.hats.refine(deviations)
    }

    /// The most that any prior could take off its deviance by what `fine` sees between the knots.
    /// It is 0 where that is no more than noise, by an F test.
    pub(crate) fn missed(&self, fine: &Decomposition) -> f64 {
        const DEVIATIONS: f64 = 3.0;
        const FEWEST_FREE_ROWS: f64 = 50.0;
        let [own, all] = [&self.decomposition, fine]
            .map(|it| Spectrum::of(&it.equations, it.values.clone(), it.coefficients.clone()));
        let (added, free) = ((all.rank() - own.rank()).max(1.0), all.rows() - all.rank());
        let ratio = own.remainder() / all.remainder();
        let is_noise =
            (ratio - 1.0) * free < added + DEVIATIONS * (2.0 * added * (1.0 + added / free)).sqrt();
        if free >= FEWEST_FREE_ROWS && is_noise { 0.0 } else { all.rows() * ratio.ln().max(0.0) }
    }
}

/// Even in the middle, and at each node near the ends, where a quadrature leaves its marks.
fn knot_indices(size: usize, knots: usize) -> Vec<usize> {
    let (widest, middle) = (size.div_ceil(knots), (size - 1) / 2);
    let step = |index: usize| (index / 5).clamp(1, widest);
    let half: Vec<usize> = std::iter::successors(Some(0), |&index| Some(index + step(index)))
        .take_while(|&index| index + widest / 2 < middle)
        .collect();
    half.iter().copied().chain([middle]).chain(half.iter().rev().map(|index| size - 1 - index)).collect()
}

fn lagrange(knots: &[f64], nodes: &[f64]) -> Matrix {
    let mut matrix = Matrix::zeros(nodes.len(), knots.len());
    for (row, &s) in nodes.iter().enumerate() {
        let first = knots
            .partition_point(|&knot| knot <= s)
            .saturating_sub(NEIGHBOURS / 2)
            .min(knots.len() - NEIGHBOURS);
        for own in first..first + NEIGHBOURS {
            let others = (first..first + NEIGHBOURS).filter(|&other| other != own);
            matrix[(row, own)] =
                others.map(|other| (s - knots[other]) / (knots[own] - knots[other])).product();
        }
    }
    matrix
}

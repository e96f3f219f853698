//! For a kernel of several variables: the product of a covariance along each, with the last running fastest.

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::dense::add_block;
use crate::base::vector::add_scaled;
use crate::model::axis::Axis;

/// Its values are its size, and then those of each factor but that one's size.
pub(crate) struct Separable(Vec<Factor>);

struct Factor {
    covariance: Arc<dyn Covariance>,
    axis: Arc<Axis>,
    values: Range<usize>,
}

impl Factor {
    fn values(&self, all: &[f64]) -> Vec<f64> {
        [&[0.0], &all[self.values.clone()]].concat()
    }
}

fn kronecker(matrices: &[Matrix]) -> Matrix {
    matrices.iter().fold(Matrix::from_fn(1, 1, |_, _| 1.0), |outer, inner| {
        let size = inner.rows();
        let mut product = Matrix::zeros(outer.rows() * size, outer.rows() * size);
        for (i, j) in (0..outer.rows()).flat_map(|j| (0..outer.rows()).map(move |i| (i, j))) {
            add_block(&mut product, (i * size, j * size), outer[(i, j)], inner);
        }
        product
    })
}

impl Separable {
    /// From a component on each axis, whose own sizes don't count.
    pub(crate) fn component(size: Hyperprior, factors: Vec<(Component, Arc<Axis>)>) -> Component {
        let (mut values, mut hyperpriors, mut parts) = (vec![size.mean], vec![size], Vec::new());
        for (own, axis) in factors {
            let start = values.len();
            values.extend(&own.values[1..]);
            hyperpriors.extend(&own.hyperpriors[1..]);
            parts.push(Factor { covariance: own.covariance, axis, values: start..values.len() });
        }
        Component { values, ..Component::new(Self(parts), hyperpriors) }
    }

    fn matrices(&self, values: &[f64]) -> Vec<Matrix> {
        let matrix = |factor: &Factor| {
            let mut own = Matrix::zeros(factor.axis.size(), factor.axis.size());
            factor.covariance.add_to(&mut own, &factor.axis, &factor.values(values));
            own
        };
        self.0.iter().map(matrix).collect()
    }
}

impl Covariance for Separable {
    fn add_to(&self, total: &mut Matrix, _: &Axis, values: &[f64]) {
        add_block(total, (0, 0), (2.0 * values[0]).exp(), &kronecker(&self.matrices(values)));
    }

    fn slopes(&self, _: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let (matrices, variance) = (self.matrices(values), (2.0 * values[0]).exp());
        let mut slopes = vec![Slope::zero(probe); values.len()];
        for (at, factor) in self.0.iter().enumerate() {
            // The probe is summed over all other axes against their covariance, which leaves one for this axis alone.
            let others = kronecker(&[&matrices[..at], &matrices[at + 1..]].concat());
            let (size, inner) =
                (factor.axis.size(), matrices[at + 1..].iter().map(Matrix::rows).product::<usize>());
            let line =
                |other: usize| (0..size).map(move |own| (other / inner * size + own) * inner + other % inner);
            let lines: Vec<Vec<usize>> = (0..others.rows()).map(|other| line(other).collect()).collect();
            let mut matrix = Matrix::zeros(size, size);
            let count = probe.vectors.len();
            let mut vectors = vec![vec![0.0; size]; lines.len() * count];
            for (q, columns) in lines.iter().enumerate() {
                let on_line = |vector: &Vec<f64>| columns.iter().map(|&column| vector[column]).collect();
                let entries: Vec<Vec<f64>> = probe.vectors.iter().map(on_line).collect();
                for (p, rows) in lines.iter().enumerate() {
                    let weight = variance * others[(p, q)];
                    vectors[p * count..]
                        .iter_mut()
                        .zip(&entries)
                        .for_each(|(sum, own)| add_scaled(sum, weight, own));
                    for (j, &column) in columns.iter().enumerate() {
                        let whole = probe.matrix.column(column);
                        matrix
                            .column_mut(j)
                            .iter_mut()
                            .zip(rows)
                            .for_each(|(entry, &row)| *entry += weight * whole[row]);
                    }
                }
            }
            let along = Probe { matrix: &matrix, vectors: &vectors };
            let own = factor.covariance.slopes(&factor.axis, &factor.values(values), &along);
            for (index, slope) in std::iter::once(0).chain(factor.values.clone()).zip(own) {
                slopes[index].trace = slope.trace;
                for (line, parts) in lines.iter().zip(slope.products.chunks(count)) {
                    for (product, part) in slopes[index].products.iter_mut().zip(parts) {
                        line.iter().zip(part).for_each(|(&row, &entry)| product[row] = entry);
                    }
                }
            }
        }
        slopes
    }

    fn describe(&self, values: &[f64], unit: f64) -> String {
        self.0
            .iter()
            .map(|it| format!("({})", it.covariance.describe(&it.values(values), unit)))
            .collect::<Vec<_>>()
            .join(" × ")
    }
}

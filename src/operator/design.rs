use kernlearn_core::{Matrix, Scalar};

use super::{Block, Operator};
use crate::base::text::Figure;
use crate::base::{Error, Result};
use crate::quadrature::{Grid, Quadrature, RightRiemann};

/// A ready matrix g. The input is the matrix, a point is the index of a row, and each column is a node.
///
/// It is its own quadrature. [`Record::design`](crate::Record::design) makes its records.
#[derive(Clone, Debug, PartialEq)]
pub struct Design(Grid);

impl Design {
    pub(crate) const NAME: &str = "design";

    /// For matrices whose column l, counted from 1, is the node l·`step` with weight `step`.
    ///
    /// # Errors
    /// If there are no columns or too many, or the step isn't positive.
    pub fn new(columns: usize, step: f64) -> Result<Self> {
        let length = columns.max(1) as f64 * crate::base::positive("step", step)?;
        Self::on(RightRiemann::new(0.0..=length, columns)?)
    }

    /// For matrices with a column for each node of `quadrature`.
    ///
    /// # Errors
    /// If the quadrature fails.
    pub fn on(quadrature: impl Quadrature) -> Result<Self> {
        quadrature.grid().map(Self)
    }

    fn nearest(&self, s: f64) -> usize {
        let nodes = self.0.nodes();
        let after = nodes.partition_point(|&node| node < s).min(nodes.len() - 1);
        if after > 0 && s - nodes[after - 1] < nodes[after] - s { after - 1 } else { after }
    }

    /// The column of the node nearest to `s`. A matrix of another width has none.
    fn column<'a, T: Scalar>(&self, matrix: &'a Matrix<T>, s: f64) -> &'a [T] {
        if matrix.columns() == self.0.size() { matrix.column(self.nearest(s)) } else { &[] }
    }
}

impl Quadrature for Design {
    fn grid(&self) -> Result<Grid> {
        self.0.grid()
    }
}

fn entry<T: Scalar>(column: &[T], row: usize) -> T {
    column.get(row).copied().unwrap_or_else(T::nan)
}

impl<T: Scalar> Operator<T> for Design {
    type Input = Matrix<T>;
    type Point = usize;

    fn functional(&self, matrix: &Matrix<T>, row: &usize, s: f64) -> T {
        entry(self.column(matrix, s), *row)
    }

    fn name(&self) -> &str {
        Self::NAME
    }

    fn check_input(&self, matrix: &Matrix<T>, nodes: &[f64]) -> Result<()> {
        let (own, columns) = (&self.0, matrix.columns());
        if columns != own.size() {
            return Err(Error::Mismatch(format!(
                "the matrix has {columns} columns, but the design has {own}; give a column for each node"
            )));
        }
        let is_absent = |&&s: &&f64| {
            let nearest = self.nearest(s);
            (s - own.nodes()[nearest]).abs() > 1e-6 * own.weights()[nearest]
        };
        nodes.iter().find(is_absent).map_or(Ok(()), |&s| {
            Err(Error::Mismatch(format!(
                "the design, of {own}, has no column at s = {}; make it on the kernel's grid, with Design::on",
                Figure(s)
            )))
        })
    }

    fn fill_block(&self, matrix: &Matrix<T>, rows: &[usize], nodes: &[f64], block: &mut Block<'_, T>) {
        for (node, &s) in nodes.iter().enumerate() {
            let column = self.column(matrix, s);
            block.column_mut(node).iter_mut().zip(rows).for_each(|(g, &row)| *g = entry(column, row));
        }
    }
}

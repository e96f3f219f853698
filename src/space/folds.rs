//! The sums of rows, apart for each fold that may be held out.

use kernlearn_core::{Matrix, View};

use crate::base::Engine;
use crate::base::dense::add_block;

pub(crate) const FOLDS: usize = 5;

/// A row holds its columns and then its response.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fold {
    pub(crate) rows: f64,
    /// The products of each row with itself.
    pub(crate) plain: Matrix,
    /// The products of each row, which serves as an instrument, with its twin, whose noise is its own. Rows without twins have none.
    pub(crate) crossed: Option<Matrix>,
}

/// Each of some columns as a weighted sum of others.
pub(crate) type Reduction = Vec<Vec<(usize, f64)>>;

/// Sums that are kept by fold, in whatever form is smallest.
pub(crate) trait Folds {
    /// The number of rows in each.
    fn rows(&self) -> Vec<f64>;

    /// The sums over these `columns`, of the folds that are `chosen`.
    fn sums(&self, columns: &Reduction, chosen: &dyn Fn(usize) -> bool) -> Fold;
}

impl Folds for Vec<Fold> {
    fn rows(&self) -> Vec<f64> {
        self.iter().map(|fold| fold.rows).collect()
    }

    fn sums(&self, columns: &Reduction, chosen: &dyn Fn(usize) -> bool) -> Fold {
        let mut total = Fold::new(self[0].plain.rows());
        self.iter().enumerate().filter(|(fold, _)| chosen(*fold)).for_each(|(_, own)| total.add(own, 1.0));
        total.reduced(columns)
    }
}

impl Fold {
    pub(crate) fn new(width: usize) -> Self {
        Self { rows: 0.0, plain: Matrix::zeros(width, width), crossed: None }
    }

    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        self.rows += factor * other.rows;
        add_block(&mut self.plain, (0, 0), factor, &other.plain);
        other.crossed.iter().for_each(|crossed| {
            add_block(
                self.crossed.get_or_insert_with(|| Matrix::zeros(crossed.rows(), crossed.rows())),
                (0, 0),
                factor,
                crossed,
            )
        });
    }

    /// Adds sums whose columns stand at these `places` here.
    pub(crate) fn add_at(&mut self, places: &[usize], other: &Self) {
        let width = self.plain.rows();
        let spread = |total: &mut Matrix, part: &Matrix| {
            for (column, &place) in places.iter().enumerate() {
                let target = total.column_mut(place);
                places.iter().zip(part.column(column)).for_each(|(&row, entry)| target[row] += entry);
            }
        };
        self.rows += other.rows;
        spread(&mut self.plain, &other.plain);
        if let Some(crossed) = &other.crossed {
            spread(self.crossed.get_or_insert_with(|| Matrix::zeros(width, width)), crossed);
        }
    }

    pub(crate) fn total(folds: &[Self]) -> Self {
        let mut total = Self::new(folds[0].plain.rows());
        folds.iter().for_each(|fold| total.add(fold, 1.0));
        total
    }

    /// Of rows that lie column after column in `values`: those of one set, or of a set and then its twins.
    pub(crate) fn of_columns(values: &[f64], rows: usize, has_twins: bool, engine: &Engine) -> Self {
        let gram = engine.gram(View::new(values, rows, values.len() / rows));
        if !has_twins {
            return Self { rows: rows as f64, plain: gram, crossed: None };
        }
        let width = gram.rows() / 2;
        let mean = |shift: usize| {
            Matrix::from_fn(width, width, |i, j| {
                gram[(i, j + shift)].midpoint(gram[(i + width, j + width - shift)])
            })
        };
        Self { rows: rows as f64, plain: mean(0), crossed: Some(mean(width)) }
    }

    /// The products that noise in the columns doesn't inflate.
    pub(crate) fn unbiased(&self) -> &Matrix {
        self.crossed.as_ref().unwrap_or(&self.plain)
    }

    pub(crate) fn reduced(&self, columns: &Reduction) -> Self {
        let reduced = |matrix: &Matrix| {
            let mut half = Matrix::zeros(matrix.rows(), columns.len());
            for (j, parts) in columns.iter().enumerate() {
                parts.iter().for_each(|&(l, weight)| {
                    crate::base::vector::add_scaled(half.column_mut(j), weight, matrix.column(l))
                });
            }
            Matrix::from_fn(columns.len(), columns.len(), |i, j| {
                columns[i].iter().map(|&(l, weight)| weight * half[(l, j)]).sum()
            })
        };
        Self { rows: self.rows, plain: reduced(&self.plain), crossed: self.crossed.as_ref().map(reduced) }
    }
}

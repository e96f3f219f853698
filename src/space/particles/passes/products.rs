//! The products of the rows of one species in one fold.

use kernlearn_core::{Matrix, View};

use crate::base::Engine;
use crate::base::vector::{add_scaled, all_finite};
use crate::space::folds::Fold;

#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Products {
    pub(super) rows: f64,
    /// The lower triangle, column after column. It is empty while there are no rows.
    #[cfg_attr(feature = "serde", serde(with = "square"))]
    lower: Vec<f64>,
    /// With the twins of the rows, whole. Only the sums of forces are ever saved, and they have none.
    #[cfg_attr(feature = "serde", serde(skip))]
    crossed: Vec<f64>,
}

impl Products {
    /// Adds rows that lie one after another, and their twins if they have any.
    pub(super) fn add_rows(&mut self, rows: &[f64], twins: &[f64], width: usize, engine: &Engine) {
        let [own, other] = [rows, twins].map(|values| View::new(values, width, values.len() / width));
        if !twins.is_empty() {
            accumulate(&mut self.crossed, 1.0, &engine.multiply(own, other.transposed()).into_vec());
        }
        let mut gram = Matrix::zeros(width, width);
        engine.gram_update(&mut gram, own.transposed());
        accumulate(&mut self.lower, 1.0, &packed(&gram.into_vec()));
        self.rows += (rows.len() / width) as f64;
    }

    /// The `weights` are those of the plain products and of the crossed ones.
    pub(super) fn merge(&mut self, other: &Self, weights: [f64; 2]) {
        accumulate(&mut self.lower, weights[0], &other.lower);
        accumulate(&mut self.crossed, weights[1], &other.crossed);
        self.rows += weights[0] * other.rows;
    }

    /// Counts only this `share` of the rows, and gives their response this mean square.
    pub(super) fn recount(&mut self, share: f64, mean_square: f64) {
        self.rows = (share * self.rows).round();
        self.lower.last_mut().into_iter().for_each(|energy| *energy = self.rows * mean_square);
    }

    pub(super) fn is_whole(&self, width: usize) -> bool {
        [0, width * (width + 1) / 2].contains(&self.lower.len())
            && all_finite(&self.lower)
            && self.rows >= 0.0
    }

    /// None if there are no rows.
    pub(super) fn into_fold(self, width: usize) -> Option<Fold> {
        let mut plain = Matrix::from_column_major(width, width, unpacked(&self.lower))?;
        plain.mirror_lower();
        Some(Fold { rows: self.rows, plain, crossed: Matrix::from_column_major(width, width, self.crossed) })
    }
}

/// Either may be empty, which stands for zeros.
fn accumulate(total: &mut Vec<f64>, factor: f64, part: &[f64]) {
    total.resize(total.len().max(part.len()), 0.0);
    add_scaled(total, factor, part);
}

fn packed(square: &[f64]) -> Vec<f64> {
    let columns = square.chunks(square.len().isqrt().max(1)).enumerate();
    columns.map(|(at, column)| column.get(at..).unwrap_or_default()).collect::<Vec<_>>().concat()
}

/// With zeros above the diagonal.
fn unpacked(mut lower: &[f64]) -> Vec<f64> {
    let width = (2 * lower.len()).isqrt();
    let mut square = vec![0.0; width * width];
    for (at, column) in square.chunks_mut(width.max(1)).enumerate() {
        column[at..].copy_from_slice(lower.split_off(..width - at).unwrap_or_default());
    }
    square
}

/// A file holds the triangle within a whole square.
#[cfg(feature = "serde")]
mod square {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    pub(super) fn serialize<S: Serializer>(lower: &[f64], serializer: S) -> Result<S::Ok, S::Error> {
        super::unpacked(lower).serialize(serializer)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<f64>, D::Error> {
        let square = Vec::<f64>::deserialize(deserializer)?;
        let is_square = square.len().isqrt().pow(2) == square.len();
        is_square.then(|| super::packed(&square)).ok_or_else(|| D::Error::custom("its products are damaged"))
    }
}

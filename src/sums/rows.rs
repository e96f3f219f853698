use std::borrow::Cow;

use kernlearn_core::{Scalar, View};

use super::window::Window;
use super::{Sums, Tile};
use crate::base::Engine;

/// Some usable rows of g, in whichever form is cheaper to multiply with.
pub(crate) enum Rows<'a> {
    Dense { values: Cow<'a, [f64]>, positions: &'a [usize] },
    Sliding(Window<'a>),
}

impl<'a> Rows<'a> {
    pub(crate) fn of_tile<T: Scalar>(tile: &'a Tile<T>) -> Self {
        Self::Dense { values: tile.widened(), positions: &tile.positions }
    }

    /// Where in its record each row is.
    pub(crate) fn positions(&self) -> Vec<usize> {
        match self {
            Self::Dense { positions, .. } => positions.to_vec(),
            Self::Sliding(window) => window.run.positions().collect(),
        }
    }

    /// The response of each row. Only sliding rows can have a missing one.
    pub(crate) fn gather<T: Scalar>(&self, response: &[T]) -> Vec<f64> {
        self.positions().into_iter().map(|position| response[position].widen()).collect()
    }

    /// g · `vector`, for each row.
    pub(crate) fn forward(&self, vector: &[f64], engine: &Engine) -> Vec<f64> {
        match self {
            Self::Dense { values, positions } => {
                engine.apply(View::new(values, positions.len(), vector.len()), vector)
            }
            Self::Sliding(window) => window.forward(vector),
        }
    }

    /// gᵀ · `vector`, for each node.
    pub(crate) fn adjoint(&self, vector: &[f64], engine: &Engine) -> Vec<f64> {
        match self {
            Self::Dense { values, .. } => engine
                .apply(View::new(values, vector.len(), values.len() / vector.len()).transposed(), vector),
            Self::Sliding(window) => window.adjoint(vector),
        }
    }

    /// Whether [`sums`](Self::sums) can be had in this form.
    pub(crate) fn has_sums(&self) -> bool {
        !matches!(self, Self::Sliding(window) if !window.is_plain_convolution())
    }

    /// The sums against a response for each row.
    pub(crate) fn sums(&self, response: &[f64]) -> Sums {
        match self {
            Self::Dense { values, .. } => Sums::of_columns(values.chunks(response.len()), response),
            Self::Sliding(window) => window.sums(response),
        }
    }
}

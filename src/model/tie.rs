//! A term whose prior follows from a kernel's.
//!
//! If the kernel's prior is K, the term's is Σ AKAᵀ over some maps A. So it changes with each component that the search
//! tries, and has no hyperparameters of its own.

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use crate::base::Engine;
use crate::base::dense::{add_block, block};

#[derive(Clone, Debug)]
pub(crate) struct Tie {
    /// The index of the kernel's term.
    pub(crate) kernel: usize,
    pub(crate) maps: Arc<[Map]>,
}

/// One A, which is 0 but for some neighbouring rows.
#[derive(Debug)]
pub(crate) struct Map {
    /// The first of those, among the term's columns.
    pub(crate) first: usize,
    /// With a column for each of the kernel's.
    pub(crate) matrix: Matrix,
}

impl Tie {
    /// Adds Σ AKAᵀ to `total`.
    pub(super) fn add_prior(&self, total: &mut Matrix, of_kernel: &Matrix, engine: &Engine) {
        for map in self.maps.iter() {
            let half = engine.multiply(map.matrix.view(), of_kernel.view());
            add_block(
                total,
                (map.first, map.first),
                1.0,
                &engine.multiply(half.view(), map.matrix.view().transposed()),
            );
        }
    }
}

impl Map {
    pub(super) fn rows(&self) -> Range<usize> {
        self.first..self.first + self.matrix.rows()
    }

    /// AᵀMA, so that tr(M · AK′Aᵀ) is a trace with K′.
    pub(super) fn pulled_back(&self, of_term: &Matrix, engine: &Engine) -> Matrix {
        let half = engine.multiply(block(of_term, self.rows(), self.rows()).view(), self.matrix.view());
        engine.multiply(self.matrix.view().transposed(), half.view())
    }
}

//! A term whose prior follows from a kernel's.
//!
//! If the kernel's prior is K, the term's is Σ AKAᵀ over some maps A. So it changes with each component that the search
//! tries, and has no hyperparameters of its own.

use std::sync::Arc;

use kernlearn_core::Matrix;

use crate::base::Engine;
use crate::base::dense::add_block;

#[derive(Clone, Debug)]
pub(crate) struct Tie {
    /// The index of the kernel's term.
    pub(crate) kernel: usize,
    /// Each has a column for each of the kernel's, and a row for each of the term's.
    pub(crate) maps: Arc<[Matrix]>,
}

impl Tie {
    /// Adds Σ AKAᵀ to `total`.
    pub(super) fn add_prior(&self, total: &mut Matrix, of_kernel: &Matrix, engine: &Engine) {
        for map in self.maps.iter() {
            let half = engine.multiply(map.view(), of_kernel.view());
            add_block(total, (0, 0), 1.0, &engine.multiply(half.view(), map.view().transposed()));
        }
    }
}

/// AᵀMA, so that tr(M · AK′Aᵀ) is a trace with K′.
pub(super) fn pulled_back(matrix: &Matrix, map: &Matrix, engine: &Engine) -> Matrix {
    engine.multiply(map.view().transposed(), engine.multiply(matrix.view(), map.view()).view())
}

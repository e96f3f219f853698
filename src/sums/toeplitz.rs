use super::linear::RawSums;
use super::stencil::Stencil;
use crate::base::fft::{Frequencies, Toeplitz, add_convolution, add_correlation};
use crate::base::vector::{add_scaled, dot};

/// The scatter of a convolution's rows, as a Toeplitz matrix plus ±LLᵀ for each end of each run,
/// where L is triangular Toeplitz. A product with it is a few FFTs, however long the data.
pub(crate) struct ToeplitzGram {
    stencil: Stencil,
    toeplitz: Toeplitz,
    /// The sign of each end, and the transform of its L's first column.
    edges: Vec<(f64, Frequencies)>,
    column_sums: Vec<f64>,
    rows: f64,
}

impl ToeplitzGram {
    pub(super) fn new<'a>(
        stencil: Stencil,
        first_row: &[f64],
        edges: impl Iterator<Item = (f64, &'a [f64])>,
        sums: &RawSums,
    ) -> Self {
        let toeplitz = Toeplitz::new(first_row);
        let mut fft = toeplitz.fft();
        let edges = edges.map(|(sign, edge)| (sign, fft.transform(&[&[0.0], edge].concat()))).collect();
        Self { stencil, toeplitz, edges, column_sums: sums.x.clone(), rows: sums.rows as f64 }
    }

    pub(crate) fn apply(&self, vector: &[f64]) -> Vec<f64> {
        let (width, mut fft) = (self.stencil.width(), self.toeplitz.fft());
        let taps = fft.transform(&self.stencil.expand(vector));
        let (mut sum, mut work) = (fft.zeros(), fft.zeros());
        self.toeplitz.add_product(&mut sum, &taps);
        for (sign, edge) in &self.edges {
            add_correlation(&mut work, edge, &taps);
            let inner = fft.invert(&mut work, width);
            add_convolution(&mut sum, *sign, edge, &fft.transform(&inner));
        }
        let mut product = self.stencil.reduce(&fft.invert(&mut sum, width));
        add_scaled(&mut product, -dot(&self.column_sums, vector) / self.rows, &self.column_sums);
        product
    }
}

use kernlearn_core::Matrix;
use rayon::prelude::*;

use super::linear::RawSums;
use super::stencil::Stencil;
use super::window::{Window, sliding_sums};
use super::{Sums, ToeplitzGram, Total};
use crate::base::Engine;
use crate::base::fft::{Frequencies, PairedFft, add_correlation};
use crate::base::vector::{add_scaled, mean};

/// Sums runs of rows with shift structure.
///
/// Column k of a run is its series from k on. So their Gram matrix G has
/// G[k+1, j+1] = G[k, j] + tail[k]·tail[j] − head[k]·head[j], where the head and the tail are the
/// two ends of the series, and one correlation gives its first row.
pub(crate) struct Correlations {
    stencil: Stencil,
    fft: PairedFft,
    series_shift: f64,
    sums: RawSums,
    column_sums: Vec<f64>,
    first_row: Frequencies,
    cross: Frequencies,
    /// The head and the tail of each run, in turn, each `width − 1` long.
    edges: Vec<f64>,
}

impl Correlations {
    /// Prepares for windows like `first`, about its means.
    pub(crate) fn new(first: &Window<'_>, response: &[f64]) -> Self {
        let stencil = first.stencil.clone();
        let fft = PairedFft::for_blocks(stencil.width(), response.len());
        let series_shift = if first.is_convolution() { mean(first.series()) } else { 0.0 };
        Self {
            sums: RawSums::new(vec![series_shift; stencil.size()], mean(response)),
            column_sums: vec![0.0; stencil.width()],
            first_row: fft.zeros(),
            cross: fft.zeros(),
            edges: Vec::new(),
            stencil,
            fft,
            series_shift,
        }
    }

    pub(crate) fn accepts(&self, window: &Window<'_>) -> bool {
        self.stencil == *window.stencil
    }

    /// The number of unbroken runs so far.
    pub(crate) fn runs(&self) -> usize {
        self.edges.len() / (2 * (self.stencil.width() - 1))
    }

    pub(crate) fn push(&mut self, window: &Window<'_>, response: &[f64], with_mass: bool) {
        let (rows, width) = (response.len(), self.stencil.width());
        let (series, shift) = (window.series(), self.series_shift);
        self.sums.push_response(response);

        let (mut long, mut short) = (self.fft.zeros(), self.fft.zeros());
        for blocks in self.fft.blocks(width, rows) {
            self.fft.transform_into(series, &blocks, width, shift, &mut long);
            for (sum, values, level) in
                [(&mut self.first_row, series, shift), (&mut self.cross, response, self.sums.response_shift)]
            {
                self.fft.transform_into(values, &blocks, 1, level, &mut short);
                add_correlation(sum, &short, &long);
            }
        }
        add_scaled(&mut self.column_sums, 1.0, &sliding_sums(series, rows, |value| value - shift));
        if with_mass && self.stencil.hats.is_none() {
            window.add_mass(&mut self.sums.mass);
        }

        let [head, tail] = [&series[..width - 1], &series[rows..]]
            .map(|end| end.iter().map(|value| value - shift).collect::<Vec<f64>>());
        if self.edges.ends_with(&head) {
            // This run carries on from the last, whose tail its head would cancel.
            self.edges.truncate(self.edges.len() - head.len());
        } else {
            self.edges.extend(head);
        }
        self.edges.extend(tail);
    }

    /// Adds the sums and the n × n scatter to `total`.
    pub(crate) fn flush(self, total: &mut Total, engine: &Engine) {
        let is_wide = self.stencil.hats.is_some() && self.stencil.width() > Self::WIDEST_UNDER_HATS;
        let (sums, scatter) = if is_wide { self.by_products() } else { self.by_recurrence(engine) };
        total.add(sums.centred(f64::EPSILON), scatter);
    }

    /// Past this width, G would take far more memory than the scatter of the hats over it.
    pub(crate) const WIDEST_UNDER_HATS: usize = 2048;

    /// The scatter, by a product with G for each hat.
    fn by_products(mut self) -> (RawSums, Matrix) {
        let (size, first_row) = (self.stencil.size(), self.finish());
        let gram = ToeplitzGram::new(self.stencil.clone(), &first_row, self.signed_edges(), &self.sums);
        let mut scatter = Matrix::zeros(size, size);
        scatter.as_mut_slice().par_chunks_mut(size).enumerate().for_each(|(hat, column)| {
            column[hat] = 1.0;
            column.copy_from_slice(&gram.apply(column));
        });
        scatter.mirror_lower();
        (0..size)
            .for_each(|l| self.sums.xx[l] = scatter[(l, l)] + self.sums.x[l].powi(2) / self.sums.rows as f64);
        (self.sums, scatter)
    }

    fn signed_edges(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.edges.chunks(self.stencil.width() - 1).enumerate().map(|(e, edge)| (edge_sign(e), edge))
    }

    fn by_recurrence(mut self, engine: &Engine) -> (RawSums, Matrix) {
        let (width, first_row) = (self.stencil.width(), self.finish());
        // Each edge moves down by one, so that the product lands where the recurrence adds it.
        let edge = |k: usize, e: usize| if k == 0 { 0.0 } else { self.edges[e * (width - 1) + k - 1] };
        let plain = Matrix::from_fn(width, 2 * self.runs(), edge);
        let signed = Matrix::from_fn(width, 2 * self.runs(), |k, e| edge_sign(e) * plain[(k, e)]);
        let mut gram = engine.multiply(plain.view(), signed.view().transposed());

        gram.column_mut(0).copy_from_slice(&first_row);
        for (j, &first) in first_row.iter().enumerate().skip(1) {
            let (previous, column) = gram.as_mut_slice()[(j - 1) * width..].split_at_mut(width);
            column[0] = first;
            add_scaled(&mut column[1..width], 1.0, previous);
        }
        let mut scatter = self.stencil.reduce_matrix(&gram);
        drop(gram);
        for l in 0..scatter.columns() {
            self.sums.xx[l] = scatter[(l, l)];
            add_scaled(scatter.column_mut(l), -self.sums.x[l] / self.sums.rows as f64, &self.sums.x);
        }
        (self.sums, scatter)
    }

    /// The sums of a convolution, and its scatter as a product that stores no n × n matrix.
    pub(crate) fn into_toeplitz(mut self) -> (Sums, ToeplitzGram) {
        let (width, first_row) = (self.stencil.width(), self.finish());

        let mut diagonal = vec![first_row[0]];
        for k in 0..width - 1 {
            diagonal.push(
                diagonal[k] + self.signed_edges().map(|(sign, edge)| sign * edge[k] * edge[k]).sum::<f64>(),
            );
        }
        self.sums.xx = self.stencil.reduce(&diagonal);
        let gram = ToeplitzGram::new(self.stencil.clone(), &first_row, self.signed_edges(), &self.sums);
        (self.sums.centred(f64::EPSILON), gram)
    }

    /// Completes the linear sums, and returns the first row of G.
    fn finish(&mut self) -> Vec<f64> {
        let width = self.stencil.width();
        self.sums.x = self.stencil.reduce(&self.column_sums);
        self.sums.xy = self.stencil.reduce(&self.fft.sum_of_both(&mut self.cross, width));
        self.fft.sum_of_both(&mut self.first_row, width)
    }
}

/// Heads leave the sum, and tails enter it.
fn edge_sign(edge: usize) -> f64 {
    if edge.is_multiple_of(2) { -1.0 } else { 1.0 }
}

//! The linear maps between hat functions and the fine nodes that they are summed over.

use std::sync::Arc;

use crate::base::vector::{add_scaled, dot};

/// Hats hₖ over fine nodes sₗ with weights wₗ.
///
/// With φ = Σ φₖhₖ, the sum Σ wₗ φ(sₗ) g(sₗ) is Σ Wₖ φₖ ḡₖ, where Wₖ = Σ wₗhₖ(sₗ) and ḡₖ is the mean of
/// g under hat k. So the knots with the weights Wₖ are a grid like any other, whose rows are ḡ.
#[derive(Debug, PartialEq)]
pub(crate) struct Blend {
    pub(super) nodes: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// The two hats over each fine node, and their heights there.
    heights: Vec<(usize, f64)>,
    /// How many stand over each node: 2 hats, or 4 splines.
    pub(super) order: usize,
    /// Wₖ.
    pub(super) totals: Vec<f64>,
    /// For each hat, the first fine node under it, and the share of each from there on in its mean.
    means: Vec<(usize, Vec<f64>)>,
}

impl Blend {
    /// Beyond the outer knots, the outer hats stay at 1.
    pub(super) fn new(knots: &[f64], nodes: &[f64], weights: &[f64]) -> Self {
        let over = |&s: &f64| {
            let after = knots.partition_point(|&knot| knot <= s);
            let (left, right) = (after.saturating_sub(1), after.min(knots.len() - 1));
            let share = if left == right { 0.0 } else { (s - knots[left]) / (knots[right] - knots[left]) };
            [(left, 1.0 - share), (right, share)]
        };
        Self::of(nodes.iter().flat_map(over).collect(), knots.len(), nodes, weights)
    }

    pub(super) fn of_splines(cubic: &super::cubic::Cubic, nodes: &[f64], weights: &[f64]) -> Self {
        let heights =
            nodes.iter().map(|&s| cubic.heights(s)).flat_map(|(first, heights)| (first..).zip(heights));
        Self::of(heights.collect(), cubic.size(), nodes, weights)
    }

    fn of(heights: Vec<(usize, f64)>, size: usize, nodes: &[f64], weights: &[f64]) -> Self {
        let (order, mut totals) = (heights.len() / nodes.len(), vec![0.0; size]);
        for (over, weight) in heights.chunks(order).zip(weights) {
            over.iter().for_each(|&(hat, height)| totals[hat] += weight * height);
        }
        let mut means = vec![(0, Vec::new()); size];
        for (node, (over, weight)) in heights.chunks(order).zip(weights).enumerate() {
            for &(hat, height) in over.iter().filter(|(_, height)| *height != 0.0) {
                let (first, shares) = &mut means[hat];
                *first = if shares.is_empty() { node } else { *first };
                shares.resize(node - *first, 0.0);
                shares.push(weight * height / totals[hat]);
            }
        }
        Self { nodes: nodes.into(), weights: weights.into(), heights, order, totals, means }
    }

    pub(crate) fn is_cubic(&self) -> bool {
        self.order == 4
    }

    pub(crate) fn size(&self) -> usize {
        self.totals.len()
    }

    /// The two hats over a fine node, and their heights there.
    pub(crate) fn heights(&self, node: usize) -> &[(usize, f64)] {
        &self.heights[self.order * node..][..self.order]
    }

    /// The two hats over a fine node, and that node's share in the mean under each.
    pub(crate) fn shares(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        self.heights(node)
            .iter()
            .map(move |&(hat, height)| (hat, self.weights[node] * height / self.totals[hat]))
    }

    pub(crate) fn means(&self) -> &[(usize, Vec<f64>)] {
        &self.means
    }

    /// From g at the fine nodes to ḡ.
    pub(crate) fn average(&self, values: &[f64]) -> Vec<f64> {
        self.means.iter().map(|(first, shares)| dot(shares, &values[*first..])).collect()
    }

    /// The transpose of [`average`](Self::average): from Wₖφₖ to wₗφ(sₗ).
    pub(crate) fn spread(&self, taps: &[f64]) -> Vec<f64> {
        let mut spread = vec![0.0; self.nodes.len()];
        for ((first, shares), &tap) in self.means.iter().zip(taps) {
            add_scaled(&mut spread[*first..], tap, shares);
        }
        spread
    }

    /// From φₖ to φ(sₗ).
    pub(super) fn interpolate(&self, values: &[f64]) -> Vec<f64> {
        self.heights
            .chunks_exact(self.order)
            .map(|pair| pair.iter().map(|&(hat, height)| height * values[hat]).sum())
            .collect()
    }
}

/// Where g is read to make a row, and the hats that then average it, if any.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub(crate) nodes: &'a [f64],
    pub(crate) hats: Option<&'a Arc<Blend>>,
}

impl<'a> Columns<'a> {
    /// A column for each of `nodes`.
    pub(crate) fn at(nodes: &'a [f64]) -> Self {
        Self { nodes, hats: None }
    }

    /// The length of a row.
    pub(crate) fn size(&self) -> usize {
        self.hats.map_or(self.nodes.len(), |hats| hats.size())
    }
}

use std::fmt;
use std::ops::RangeInclusive;

use crate::base::text::Figure;
use crate::base::{Error, Result, at_least_one, limits, positive};

/// Increasing nodes sₗ with positive weights wₗ, on a support.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    support: (f64, f64),
}

impl Grid {
    /// Checks your own nodes and weights. The support runs from the first node to the last.
    ///
    /// # Errors
    /// Unless there are as many weights as nodes, the nodes increase, and the weights are positive.
    pub fn new(nodes: impl Into<Vec<f64>>, weights: impl Into<Vec<f64>>) -> Result<Self> {
        let (nodes, weights) = (nodes.into(), weights.into());
        Self::check_size(at_least_one("the number of nodes", nodes.len())?)?;
        if nodes.len() != weights.len() {
            let (nodes, weights) = (nodes.len(), weights.len());
            return Err(Error::Mismatch(format!("{nodes} nodes have {weights} weights; give one for each")));
        }
        if let Some(node) = nodes.iter().find(|node| !node.is_finite()) {
            return Err(Error::invalid_option("each node", node, "finite"));
        }
        if let Some(pair) = nodes.windows(2).find(|pair| pair[0] >= pair[1]) {
            return Err(Error::invalid_option("the nodes", format!("{pair:?}"), "increasing"));
        }
        weights.iter().try_for_each(|&weight| positive("each weight", weight).map(drop))?;
        Ok(Self { support: (nodes[0], nodes[nodes.len() - 1]), nodes, weights })
    }

    /// Widens the support beyond the outer nodes.
    ///
    /// # Errors
    /// Unless it is finite and holds all of the nodes.
    pub fn with_support(self, support: RangeInclusive<f64>) -> Result<Self> {
        let (start, end) = support.into_inner();
        if !(start <= self.nodes[0] && self.nodes[self.size() - 1] <= end && (end - start).is_finite()) {
            let support = format!("{start}..={end}");
            return Err(Error::invalid_option("support", support, "a finite interval around the nodes"));
        }
        Ok(Self { support: (start, end), ..self })
    }

    /// The nodes sₗ.
    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The weights wₗ.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The number of nodes, n.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The interval that the kernel lives on.
    pub fn support(&self) -> RangeInclusive<f64> {
        self.support.0..=self.support.1
    }

    /// The length of the support; for a lone node, its weight.
    pub fn length(&self) -> f64 {
        let length = self.support.1 - self.support.0;
        if length > 0.0 { length } else { self.weights[0] }
    }

    /// How many samples, `step` apart, a built-in operator may read on either side of a point.
    /// A piece of a long record needs this margin of input.
    pub fn reach(&self, step: f64) -> usize {
        // Interpolation and differences each look a few samples farther.
        const STENCILS: f64 = 8.0;
        (self.support.0.abs().max(self.support.1.abs()) / step + STENCILS).ceil().min(1e15) as usize
    }

    /// Whether the nodes are evenly spaced.
    pub(crate) fn is_uniform(&self) -> bool {
        let (first, gaps) = (self.nodes[0], (self.size() - 1).max(1) as f64);
        let spacing = (self.nodes[self.size() - 1] - first) / gaps;
        self.nodes.iter().enumerate().all(|(l, s)| (s - first - l as f64 * spacing).abs() <= 1e-8 * spacing)
    }

    /// Whether the two differ by rounding alone.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let near = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).zip(&self.weights).all(|((a, b), w)| (a - b).abs() <= 1e-9 * a.abs().max(*w))
        };
        self.size() == other.size() && near(&self.nodes, &other.nodes) && near(&self.weights, &other.weights)
    }

    pub(super) fn check_size(nodes: usize) -> Result<()> {
        let advice = "shorten the support, or use fewer nodes";
        limits::check_nodes(nodes, limits::NODES, "a grid", advice)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} nodes on [{}, {}]", self.size(), Figure(self.support.0), Figure(self.support.1))
    }
}

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::blend::{Blend, Columns};
use crate::base::text::Figure;
use crate::base::{Error, Result, at_least_one, limits, positive};
use crate::data::signal::STENCIL_MARGIN;

/// Increasing nodes sₗ with positive weights wₗ, on a support.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    nodes: Vec<f64>,
    weights: Vec<f64>,
    support: (f64, f64),
    /// Set where the nodes are the knots of [`Hats`](super::Hats).
    pub(super) hats: Option<Arc<Blend>>,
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
        Ok(Self { support: (nodes[0], nodes[nodes.len() - 1]), nodes, weights, hats: None })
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
        let steps = self.support.0.abs().max(self.support.1.abs()) / step;
        steps.ceil().min(1e15) as usize + STENCIL_MARGIN
    }

    /// Whether the nodes are the knots of [`Hats`](super::Hats).
    pub fn has_hats(&self) -> bool {
        self.hats.is_some()
    }

    pub(crate) fn has_splines(&self) -> bool {
        self.hats.as_ref().is_some_and(|hats| hats.is_cubic())
    }

    /// Where g is read to make a row.
    pub(crate) fn columns(&self) -> Columns<'_> {
        Columns {
            nodes: self.hats.as_ref().map_or(&self.nodes, |hats| &hats.nodes),
            hats: self.hats.as_ref(),
        }
    }

    /// The point rule that the hats are summed with, or this one if it has none.
    pub(crate) fn fine(&self) -> Self {
        let Some(hats) = &self.hats else { return self.clone() };
        Self { nodes: hats.nodes.clone(), weights: hats.weights.clone(), support: self.support, hats: None }
    }

    /// From a value at each node to one at each node of [`fine`](Self::fine).
    pub(crate) fn refine(&self, values: &[f64]) -> Vec<f64> {
        self.hats.as_ref().map_or_else(|| values.into(), |hats| hats.interpolate(values))
    }

    /// The point of the support nearest to 0, from which a kernel is expected to die away.
    pub(crate) fn origin(&self) -> f64 {
        0.0_f64.clamp(self.support.0, self.support.1)
    }

    /// The first and the last node, as far as the support cuts the kernel off there: lag 0 and
    /// a given delay don't.
    pub(crate) fn open_ends(&self) -> Vec<usize> {
        let (start, end) = self.support;
        [(start < 0.0).then_some(0), (end > 0.0 || start >= 0.0).then_some(self.size() - 1)]
            .into_iter()
            .flatten()
            .collect()
    }

    pub(crate) fn check_one_sided(&self, expected: &'static str) -> Result<()> {
        let (start, end) = self.support;
        if start < 0.0 && end > 0.0 {
            Err(Error::invalid_option("support", format!("{start}..{end}"), expected))
        } else {
            Ok(())
        }
    }

    /// Whether the nodes are evenly spaced.
    pub(crate) fn is_uniform(&self) -> bool {
        let (first, gaps) = (self.nodes[0], (self.size() - 1).max(1) as f64);
        let spacing = (self.nodes[self.size() - 1] - first) / gaps;
        self.nodes.iter().enumerate().all(|(l, s)| (s - first - l as f64 * spacing).abs() <= 1e-8 * spacing)
    }

    /// Whether the gaps between the nodes grow steadily, as those of a logarithmic grid do. Such a grid was made even in some
    /// other coordinate than s.
    pub(crate) fn is_graded(&self) -> bool {
        const GROWTH: f64 = 3.0;
        let gaps: Vec<f64> = self.nodes.windows(2).map(|pair| pair[1] - pair[0]).collect();
        !self.has_hats()
            && gaps.len() > 2
            && gaps.windows(2).all(|pair| (1.0..GROWTH).contains(&(pair[1] / pair[0])))
            && gaps[gaps.len() - 1] > GROWTH * gaps[0]
    }

    /// Whether the two differ by rounding alone.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        let near = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).zip(&self.weights).all(|((a, b), w)| (a - b).abs() <= 1e-9 * a.abs().max(*w))
        };
        self.size() == other.size()
            && near(&self.nodes, &other.nodes)
            && near(&self.weights, &other.weights)
            && self.has_hats() == other.has_hats()
            && (!self.has_hats() || self.fine().matches(&other.fine()))
    }

    pub(super) fn check_size(nodes: usize) -> Result<()> {
        let advice = "shorten the support, or use fewer nodes";
        limits::check_nodes(nodes, limits::NODES, "a grid", advice)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.has_splines() {
            "splines"
        } else if self.has_hats() {
            "hats"
        } else {
            "nodes"
        };
        write!(out, "{} {kind} on [{}, {}]", self.size(), Figure(self.support.0), Figure(self.support.1))
    }
}

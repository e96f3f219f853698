use kernlearn_core::Scalar;

use crate::data::signal::Signal;

/// How an input is sampled, and how far the operator reads from a point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub(crate) step: f64,
    pub(crate) samples: usize,
    two_sided: bool,
}

impl Sampling {
    /// For an operator that reads `u` on one side of each point. `None` if `u` is analytic.
    pub fn one_sided<T: Scalar>(u: &Signal<T>) -> Option<Self> {
        u.samples().map(|samples| Self {
            step: samples.step(),
            samples: samples.values().len(),
            two_sided: false,
        })
    }

    /// For an operator that reads `u` on both sides of each point.
    pub fn two_sided<T: Scalar>(u: &Signal<T>) -> Option<Self> {
        Self::one_sided(u).map(|sampling| Self { two_sided: true, ..sampling })
    }

    /// The samples that one row spans.
    pub(crate) fn span(&self, nodes: &[f64]) -> usize {
        let (first, last) = (nodes[0], nodes[nodes.len() - 1]);
        let reach = if self.two_sided { 2.0 * first.abs().max(last.abs()) } else { last - first };
        ((reach / self.step - 1e-6).ceil() + 1.0) as usize
    }
}

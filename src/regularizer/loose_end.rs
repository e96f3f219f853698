use super::{Prior, Regularizer, Space};
use crate::base::Result;

/// Another regularizer's kernel, with some variance of its own at the node where the support cuts it off.
///
/// That node takes up the quadrature's error at the ends of the support. A smooth prior without it
/// can explain the error only by swinging far in directions that the data don't see.
pub(crate) struct LooseEnd<R>(pub(crate) R);

impl<R: Regularizer> Regularizer for LooseEnd<R> {
    fn prior(&self, space: &Space) -> Result<Prior> {
        const VARIANCE: f64 = 0.03;
        let ends: Vec<f64> =
            space.grid().open_ends().into_iter().map(|end| space.grid().nodes()[end]).collect();
        self.0
            .prior(space)?
            .map_kernel(move |value, s, t| if s == t && ends.contains(&s) { value + VARIANCE } else { value })
    }
}

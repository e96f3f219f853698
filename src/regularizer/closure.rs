use super::{Prior, Regularizer, Space};
use crate::base::Result;

/// The regularizer whose reproducing kernel is a closure of (s, s′).
///
/// ```
/// use kernlearn::prelude::*;
///
/// let cauchy = kernlearn::regularizer::from_fn("cauchy", |s, t| 1.0 / (1.0 + 100.0 * (s - t).powi(2)));
/// let solver = Tikhonov::new().regularizer(cauchy);
/// ```
pub fn from_fn(name: impl Into<String>, kernel: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> FromFn {
    FromFn { name: name.into(), prior: Prior::kernel(kernel) }
}

/// A regularizer made by [`from_fn`].
#[derive(Clone, Debug)]
pub struct FromFn {
    name: String,
    prior: Prior,
}

impl Regularizer for FromFn {
    fn prior(&self, _: &Space) -> Result<Prior> {
        Ok(self.prior.clone())
    }

    fn name(&self) -> &str {
        &self.name
    }
}

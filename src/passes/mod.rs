//! The passes of `fit` over its records, and the statistics of residuals that `fit` and `learn` share.

pub(crate) mod problem;
pub(crate) mod residual;

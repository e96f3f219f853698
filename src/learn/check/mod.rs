//! Looks in the residuals for what the model leaves out.

pub(super) mod correlation;
pub(super) mod residuals;

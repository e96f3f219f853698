//! Looks in the residuals for what the model leaves out.

pub(super) mod correlation;
mod curves;
pub(super) mod residuals;
pub(super) mod slow_modes;
pub(super) mod tail;

//! Looks in the residuals for what the model leaves out. `docs/diagnostics.md` gives each threshold.

mod checks;
mod curves;
mod gain;
mod lags;
mod residuals;

pub(super) use checks::Checks;

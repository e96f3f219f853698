//! Looks in the residuals for what the model leaves out. `docs/diagnostics.md` gives each threshold.

mod checks;
mod curves;
mod lags;
mod residuals;

pub(super) use checks::Checks;

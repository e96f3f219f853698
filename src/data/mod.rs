//! Data as users hold them, before any operator reads them.

pub(crate) mod signal;
pub mod time;

//! The options that several commands share, and what they select in the library.

mod data;
mod method;
mod names;
mod support;
pub mod values;

pub use data::{DataOptions, OperatorName, Part, SeriesOptions};
pub use method::MethodOptions;
pub use support::Support;

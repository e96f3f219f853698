//! What a user gives: inputs with their operators, and the responses that they are to explain.

pub(crate) mod cause;
mod data_set;
mod family;
pub(crate) mod listed;
pub(crate) mod loaded;
pub(crate) mod response;
pub(crate) mod role;
pub(crate) mod series;
pub(crate) mod table;
pub(crate) mod term;

pub(crate) use data_set::DataSet;
pub use family::Family;
pub use response::Response;
pub(crate) use role::Role;
pub use role::{Baseline, Seasons};
pub use series::Series;
pub(crate) use term::Specification;
pub use term::Term;

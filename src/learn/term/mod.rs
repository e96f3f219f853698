//! What a model is made of: terms, each of which gives some columns, and the responses that they explain.

pub(crate) mod cause;
pub(crate) mod input;
pub(crate) mod response;
pub(crate) mod series;

pub(crate) use input::Outline;
pub use input::Term;
pub use response::Response;
pub use series::Series;

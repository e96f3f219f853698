//! What a model is made of: terms, each of which gives some columns, and the responses that they explain.

pub(crate) mod cause;
pub(crate) mod input;
pub(crate) mod loaded;
pub(crate) mod part;
pub(crate) mod response;
pub(crate) mod role;
pub(crate) mod series;
pub(crate) mod table;
pub(crate) mod tail;
pub(crate) mod waves;

pub(crate) use input::Outline;
pub use input::Term;
pub(crate) use part::{Filling, Part, Source};
pub use response::Response;
pub(crate) use role::Role;
pub use role::{Baseline, Seasons};
pub use series::Series;
pub(crate) use tail::{Shapes, Tail};
pub(crate) use waves::Waves;

//! Reads users' files into arrays, whatever their format. `docs/files.md` says what is accepted.
//!
//! It is public for the command and the Python package alone, and may change in any release.

#![allow(missing_debug_implementations)]

mod archive;
mod array;
mod bytes;
mod compression;
mod element;
mod guard;
pub(crate) mod limits;
mod location;
mod mat;
mod mat4;
mod npy;
mod octave;
mod opened;
#[cfg(feature = "parquet")]
mod parquet;
mod reader;
mod spool;
mod stack;
mod table;
mod text;
mod variables;
mod want;
mod watched;
mod wav;
mod xlsx;

pub use array::Array;
pub(crate) use bytes::Bytes;
pub use guard::silence_guarded_panics;
pub use location::Location;
pub(crate) use opened::Opened;
pub use reader::Reader;
pub use spool::Spool;
pub use stack::Stack;
pub use want::{Decimal, Delimiter, Found, Hints, Role};

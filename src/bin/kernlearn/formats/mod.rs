//! Reads users' files into arrays, whatever their format. `docs/files.md` says what is accepted.

mod archive;
mod array;
mod bytes;
mod element;
mod guard;
mod limits;
mod location;
mod mat;
mod mat4;
mod npy;
mod octave;
mod reader;
mod spool;
mod table;
mod text;
mod variables;
mod want;
mod wav;
pub mod write;
mod xlsx;

pub use array::Array;
pub use location::Location;
pub use reader::Reader;
pub use spool::Spool;
pub use table::{DAY, written};
pub use want::{Found, Hints, Role, TimeScale};

//! Reads users' files into arrays, whatever their format. `docs/files.md` says what is accepted.

mod archive;
mod array;
mod atoms;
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
mod stack;
mod table;
mod text;
mod tracks;
mod variables;
mod want;
mod wav;
pub mod write;
mod xlsx;

pub use array::Array;
pub use location::Location;
pub use reader::Reader;
pub use spool::Spool;
pub use stack::Stack;
pub use table::{DAY, written};
pub use tracks::particles;
pub use want::{Found, Hints, Role, TimeScale};

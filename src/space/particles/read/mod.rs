//! Reads particles from files and tables. `docs/particles.md` says what is accepted.
//!
//! Each format gives its cells as a [`Table`], and one set of rules finds the role of each column.

mod bead_table;
mod columns;
#[cfg(feature = "files")]
mod data_file;
#[cfg(feature = "files")]
mod gro;
#[cfg(feature = "files")]
mod trr;

#[cfg(feature = "files")]
mod comment;
#[cfg(feature = "files")]
mod dump;
mod elements;
mod header;
mod long_table;
#[cfg(feature = "files")]
mod reader;
mod role;
mod table;
#[cfg(feature = "files")]
mod text;
mod trajectory;
#[cfg(feature = "files")]
mod xyz;

pub use long_table::LongTable;
#[cfg(feature = "files")]
pub use reader::ParticleReader;
pub use role::Named;
pub use table::{Content, Table, Values};
pub use trajectory::{Sheet, Sheets, Trajectory};

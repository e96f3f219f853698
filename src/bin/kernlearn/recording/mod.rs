//! Turns the columns that `learn`'s options name into series on one grid for each run.

mod channel;
mod events;
mod grid;
mod names;
mod runs;
mod sources;

pub use runs::{Recording, Wishes};

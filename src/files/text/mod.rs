//! Delimited text, as people save it.

mod delimiter;
mod dialect;
mod lines;
mod plain;
mod rows;

pub use lines::Lines;
pub use rows::read;

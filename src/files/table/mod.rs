//! Finds the numbers in rows of cells, from text or from a sheet.

mod body;

mod cell;
mod layout;
mod row;
mod selection;

pub use body::{read, sample_has_room};
pub use cell::{Cell, WHICH_MARK};
pub use row::{Row, RowReader};

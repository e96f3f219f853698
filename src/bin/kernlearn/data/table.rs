//! Small tables, read whole.

use kernlearn::Matrix;
use kernlearn::files::{Array, Location, Reader, Role};

use crate::failure::Result;

fn whole(array: Array, transpose: bool) -> Result<Matrix> {
    let array = array.oriented(transpose)?;
    let values = array.read(0, 0..array.rows() * array.columns())?;
    Ok(Matrix::from_fn(array.rows(), array.columns(), |row, column| values[row * array.columns() + column]))
}

pub fn matrix(reader: &mut Reader<'_>, location: &Location, transpose: bool) -> Result<Matrix> {
    whole(reader.numbers(location)?, transpose)
}

/// All columns of numbers, without any index. Those of a wide array are its rows.
pub fn columns(reader: &mut Reader<'_>, location: &Location) -> Result<Vec<Vec<f64>>> {
    let array = reader.require(location, Role::Channels)?.array;
    let is_wide = array.rows() < array.columns();
    let table = whole(array, is_wide)?;
    Ok((0..table.columns()).map(|column| table.column(column).into()).collect())
}

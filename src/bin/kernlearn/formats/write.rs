//! Writes an array, whose rows are each in one stretch, a piece at a time.

use std::io::Write;
use std::path::Path;

use npyz::{WriteOptions, WriterBuilder};

use super::Array;
use crate::failure::Result;
use crate::output::numbers::write_number;

/// In the format that the name of `path` asks for.
pub fn table(out: &mut dyn Write, array: &Array, path: &Path) -> Result<()> {
    if path.extension().is_some_and(|extension| extension == "npy") {
        npy(out, array)
    } else {
        csv(out, array)
    }
}

pub fn csv(out: &mut dyn Write, array: &Array) -> Result<()> {
    // A blank line at either end would be skipped in reading, and shift the record.
    let missing = if array.columns() == 1 { "\"\"" } else { "" };
    text(out, array, missing, ["", "\n", "\n"])
}

/// A list of rows, with null for what is missing.
pub fn json(out: &mut dyn Write, array: &Array) -> Result<()> {
    text(out, array, "null", ["[[", "],[", "]]"])
}

fn text(
    out: &mut dyn Write,
    array: &Array,
    missing: &str,
    [open, between_rows, close]: [&str; 3],
) -> Result<()> {
    each_value(array, |index, value| {
        let before = if index == 0 {
            open
        } else if index % array.columns() == 0 {
            between_rows
        } else {
            ","
        };
        out.write_all(before.as_bytes())?;
        write_number(out, value, missing)
    })?;
    Ok(out.write_all(close.as_bytes())?)
}

fn npy(out: &mut dyn Write, array: &Array) -> Result<()> {
    let shape = [array.rows() as u64, array.columns() as u64];
    let shape = &shape[..if array.columns() == 1 { 1 } else { 2 }];
    let mut writer = WriteOptions::new().default_dtype().shape(shape).writer(out).begin_nd()?;
    each_value(array, |_, value| Ok(writer.push(&value)?))?;
    Ok(writer.finish()?)
}

fn each_value(array: &Array, mut take: impl FnMut(usize, f64) -> Result<()>) -> Result<()> {
    let mut indices = 0..;
    array.chunks(0, 0..array.rows() * array.columns()).try_for_each(|chunk| {
        chunk?.into_iter().zip(&mut indices).try_for_each(|(value, index)| take(index, value))
    })
}

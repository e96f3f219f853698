//! Writes an array, whose rows are each in one stretch, a piece at a time.

use std::io::Write;
use std::path::Path;

use kernlearn::files::Array;

use crate::failure::Result;
use crate::output::numbers::write_number;

/// In the format that the name of `path` asks for.
pub fn table(out: &mut dyn Write, array: &Array, path: &Path) -> Result<()> {
    let shape = [array.rows(), array.columns()];
    if is_npy(path) { npy(out, array, &shape[..if shape[1] == 1 { 1 } else { 2 }]) } else { csv(out, array) }
}

pub fn is_npy(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "npy")
}

pub fn csv(out: &mut dyn Write, array: &Array) -> Result<()> {
    // A blank line at either end would be skipped in reading, and shift the record.
    let missing = if array.columns() == 1 { "\"\"" } else { "" };
    text(out, array, missing, ["", "\n", "\n"])
}

/// A JSON list for each row, with commas between them and null for what is missing.
pub fn json_rows(out: &mut dyn Write, array: &Array) -> Result<()> {
    text(out, array, "null", ["[", "],[", "]"])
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
        Ok(write_number(out, value, missing)?)
    })?;
    Ok(out.write_all(close.as_bytes())?)
}

pub fn npy(out: &mut dyn Write, array: &Array, shape: &[usize]) -> Result<()> {
    let shape = format!(
        "({}{})",
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
        if shape.len() == 1 { "," } else { "" }
    );
    // Version 1.0, with a header padded to 128 bytes in all.
    out.write_all(b"\x93NUMPY\x01\x00\x76\x00")?;
    writeln!(out, "{:117}", format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}"))?;
    each_value(array, |_, value| Ok(out.write_all(&value.to_le_bytes())?))
}

fn each_value(array: &Array, mut take: impl FnMut(usize, f64) -> Result<()>) -> Result<()> {
    let mut indices = 0..;
    array.chunks(0, 0..array.rows() * array.columns()).try_for_each(|chunk| {
        chunk?.into_iter().zip(&mut indices).try_for_each(|(value, index)| take(index, value))
    })
}

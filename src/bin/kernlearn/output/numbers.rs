//! Numbers as text that reads back exactly.

use std::io::{self, Write};

use serde::Serialize;

use crate::failure::Result;

/// The shortest text for `value`, or `missing` for NaN.
pub fn write_number(out: &mut dyn Write, value: f64, missing: &str) -> io::Result<()> {
    if value.is_nan() { out.write_all(missing.as_bytes()) } else { write!(out, "{value:?}") }
}

/// A line of CSV.
pub fn write_row(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    for (index, value) in values.into_iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        write_number(out, value, "")?;
    }
    writeln!(out)
}

/// CSV with a header, from named columns of one length.
pub fn write_columns(out: &mut dyn Write, columns: &[(&str, &[f64])]) -> Result<()> {
    writeln!(out, "{}", columns.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(","))?;
    Ok((0..columns[0].1.len())
        .try_for_each(|row| write_row(out, columns.iter().map(|(_, values)| values[row])))?)
}

/// One line of JSON.
pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> Result<()> {
    serde_json::to_writer(&mut *out, value).map_err(std::io::Error::from)?;
    Ok(writeln!(out)?)
}

/// A user's text as a cell of CSV that no spreadsheet takes for a formula.
pub fn text_cell(text: &str) -> String {
    let guard =
        if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

/// A result's JSON, with the time that it took.
#[derive(serde::Serialize)]
pub struct Timed<'a, T> {
    #[serde(flatten)]
    pub result: &'a T,
    pub seconds: f64,
}

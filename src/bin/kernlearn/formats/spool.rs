use std::io::{self, BufWriter, Write};

use tempfile::SpooledTempFile;

use super::Array;
use super::element::Element;
use crate::failure::{Failure, Result};

/// Gathers values in memory, and past a few megabytes in a temporary file that leaves no trace.
pub struct Spool(pub(super) BufWriter<SpooledTempFile>);

impl Spool {
    pub fn new() -> Self {
        Self(BufWriter::with_capacity(1 << 16, SpooledTempFile::new(4 << 20)))
    }

    pub fn push(&mut self, value: f64) -> Result<()> {
        self.0.write_all(&value.to_le_bytes()).map_err(no_room)
    }

    pub fn extend(&mut self, values: &[f64]) -> Result<()> {
        values.iter().try_for_each(|&value| self.push(value))
    }

    pub fn push_missing(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.push(f64::NAN))
    }

    /// The values, row after row.
    pub fn finish(self, rows: usize, columns: usize) -> Result<Array> {
        let file = self.0.into_inner().map_err(|error| no_room(error.into_error()))?;
        Ok(Array::new(Box::new(file), 0, Element::DOUBLE, rows, columns))
    }
}

fn no_room(error: io::Error) -> Failure {
    Failure::Data(format!("a temporary file can't be written ({error}); set TMPDIR to a folder with room"))
}

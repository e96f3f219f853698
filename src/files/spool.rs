use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::bytes::Bytes;
use crate::base::Result;

/// Gathers values in memory, and past a few megabytes in a temporary file that leaves no trace.
pub struct Spool(BufWriter<SpooledTempFile>);

impl Default for Spool {
    fn default() -> Self {
        Self(BufWriter::with_capacity(1 << 16, SpooledTempFile::new(4 << 20)))
    }
}

impl Spool {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn push(&mut self, value: f64) -> Result<()> {
        Ok(self.write_all(&value.to_le_bytes())?)
    }

    pub fn extend(&mut self, values: &[f64]) -> Result<()> {
        Ok(self.write_all(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?)
    }

    pub fn push_missing(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.push(f64::NAN))
    }

    /// Goes on at the value with this index.
    pub(super) fn move_to(&mut self, index: usize) -> Result<()> {
        Ok(self.0.seek(SeekFrom::Start(8 * index as u64)).map(drop).map_err(no_room)?)
    }

    pub(super) fn into_bytes(self) -> Result<Box<dyn Bytes>> {
        Ok(Box::new(self.0.into_inner().map_err(|error| no_room(error.into_error()))?))
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(no_room)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().map_err(no_room)
    }
}

fn no_room(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::other(format!(
        "a temporary file can't be written in {} ({error}); set TMPDIR to a folder with room",
        folder.display()
    ))
}

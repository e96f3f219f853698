//! The sizes past which a file is refused, before anything large is allocated.

use std::io::Read;

use crate::base::{Result, refuse};

const MIB: u64 = 1 << 20;

/// The bytes in a line of text.
pub const LINE: usize = 64 << 20;

/// The bytes in the header of a .npy file, or in a name or list of fields of a MAT file.
pub const HEADER: u64 = 1 << 16;

/// Refuses compressed data that expand further than measurements do.
pub fn check_expansion(compressed: u64, expanded: u64) -> Result<()> {
    let limit = compressed.saturating_mul(100).clamp(256 * MIB, 16384 * MIB);
    if expanded > limit {
        refuse!(
            "it expands past the limit of {} MiB for its size; unpack it, or save it without compression, as .npy or .csv",
            limit / MIB
        );
    }
    Ok(())
}

/// Reads a pipe into memory.
pub fn read_pipe(pipe: impl Read) -> Result<Vec<u8>> {
    const MOST: u64 = 512 * MIB;
    let mut bytes = Vec::new();
    if pipe.take(MOST + 1).read_to_end(&mut bytes)? as u64 > MOST {
        refuse!("more than the limit of {} MiB came through the pipe; write the data to a file", MOST / MIB);
    }
    Ok(bytes)
}

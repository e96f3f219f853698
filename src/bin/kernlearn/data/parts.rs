//! Reads moment files.

use std::collections::HashSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Result, misuse};

/// Reads a moment file as `decode` does.
pub(super) fn read_part<T>(path: &Path, decode: impl Fn(File) -> kernlearn::Result<T>) -> Result<T> {
    let read = || Ok(decode(File::open(path)?)?);
    read().map_err(|failure: Failure| Failure::Data(failure.to_string()).within(path.display()))
}

/// The sum of `parts`, of which there is at least one.
pub fn merged<T>(
    parts: &[PathBuf],
    decode: impl Fn(File) -> kernlearn::Result<T>,
    merge: impl Fn(&mut T, &T) -> kernlearn::Result<()>,
) -> Result<T> {
    let mut seen = HashSet::new();
    if let Some(twice) = parts.iter().find(|part| part.canonicalize().is_ok_and(|path| !seen.insert(path))) {
        misuse!("{} is named twice, which would count its rows twice; name it once", twice.display());
    }
    let mut total = read_part(&parts[0], &decode)?;
    for part in &parts[1..] {
        let both = format!("{} and {}", parts[0].display(), part.display());
        merge(&mut total, &read_part(part, &decode)?).map_err(|error| Failure::from(error).within(both))?;
    }
    Ok(total)
}

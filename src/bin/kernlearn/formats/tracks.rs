//! Any file of particles, as frames. `docs/particles.md` says what is accepted.

use std::borrow::Cow;
use std::io::Read;

use kernlearn::space::particles::{Frame, Frames, LongTable};

use super::atoms::Atoms;
use crate::failure::{Result, refuse};
use kernlearn::files::{Hints, Location, Reader, Role, Stack};

/// Frames × particles × coordinates.
struct Positions(Stack);

impl Frames for Positions {
    fn count(&self) -> usize {
        self.0.shape()[0]
    }

    fn frame(&self, index: usize) -> kernlearn::Result<Cow<'_, Frame>> {
        Frame::new(self.0.shape().get(2).copied().unwrap_or(1), self.0.frame(index)?).map(Cow::Owned)
    }
}

/// The format is told by the file's contents.
pub fn particles(location: &Location, hints: &Hints, warnings: &mut Vec<String>) -> Result<Box<dyn Frames>> {
    let (path, mut head) = (location.path(), Vec::new());
    let mut read = || -> Result<Option<Atoms>> {
        if path.exists() && !path.is_file() {
            refuse!("the frames are read more than once, so they must be in a file");
        }
        std::fs::File::open(path)?.take(4096).read_to_end(&mut head)?;
        Atoms::open(path, &head, warnings)
    };
    if let Some(atoms) = read().map_err(|failure| failure.within(path.display()))? {
        return Ok(Box::new(atoms));
    }
    let is_workbook = head.starts_with(b"PK") && !head.windows(4).any(|word| word == b".npy");
    if is_workbook
        || !(head.contains(&0) || head.starts_with(b"\x93NUMPY") || head.starts_with(b"MATLAB"))
        || head.starts_with(b"\xFF\xFE")
    {
        return table(location, hints, warnings);
    }
    let stack = Stack::read(location, hints)?;
    if stack.shape().len() > 3 || stack.shape().get(2).is_some_and(|&coordinates| coordinates > 3) {
        refuse!(
            "{location}: the array has the shape {:?}; it must be frames × particles × 1 to 3 coordinates, or have the frames last with --transpose",
            stack.shape()
        );
    }
    Ok(Box::new(Positions(stack)))
}

fn table(location: &Location, hints: &Hints, warnings: &mut Vec<String>) -> Result<Box<dyn Frames>> {
    let mut reader = Reader::new(hints, Vec::new(), None);
    let table = LongTable::new(|name, is_text| {
        let found = match reader
            .require(&location.beside(name), if is_text { Role::Labels } else { Role::Numbers })
        {
            Err(failure) if failure.to_string().contains("there is no column") => return Ok(None),
            found => found.map_err(kernlearn::Error::other)?,
        };
        let values = found
            .array
            .read(0, 0..found.array.rows() * found.array.columns())
            .map_err(kernlearn::Error::other)?;
        Ok(Some((values, found.names)))
    });
    warnings.append(&mut reader.notes);
    Ok(Box::new(table.map_err(|error| crate::failure::Failure::from(error).within(location))?))
}

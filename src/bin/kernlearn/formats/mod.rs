//! Reads users' files into arrays, whatever their format. `docs/files.md` says what is accepted.

mod archive;
mod array;
mod element;
mod guard;
mod limits;
mod location;
mod mat;
mod npy;
mod octave;
mod spool;
mod table;
mod text;
mod variables;
pub mod write;
mod xlsx;

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use array::Array;
use guard::guarded;
pub use location::Location;
pub use spool::Spool;
pub use table::Hints;

use crate::failure::{Result, refuse};

/// Bytes that can be read in any order.
pub trait Bytes: Read + Seek + Send {}

impl<B: Read + Seek + Send> Bytes for B {}

/// What is wanted from a file.
#[derive(Clone, Copy)]
struct Request<'a> {
    name: Option<&'a str>,
    hints: &'a Hints,
    /// Whether dates count as numbers of days.
    dates: bool,
    /// Whether the call shows that the file has several columns.
    has_columns: bool,
}

/// Reads sources, and gathers the doubts that it has about them.
pub struct Reader<'a> {
    hints: &'a Hints,
    /// What came through pipes, which can't be read twice.
    piped: HashMap<PathBuf, Arc<[u8]>>,
    /// The files that must have several columns, which settles what `1,5` means.
    tables: Vec<&'a Path>,
    pub notes: Vec<String>,
}

impl<'a> Reader<'a> {
    /// Prepares to read `sources`, and a `design` if there is one.
    pub fn new(hints: &'a Hints, sources: &[&'a Location], design: Option<&'a Location>) -> Self {
        let is_later =
            |source: &&Location| source.name().and_then(|name| name.parse::<usize>().ok()) > Some(1);
        let tables = sources.iter().copied().filter(is_later).chain(design).map(Location::path).collect();
        Self { hints, piped: HashMap::new(), tables, notes: Vec::new() }
    }

    pub fn numbers(&mut self, source: &Location) -> Result<Array> {
        self.read(source, false)
    }

    pub fn times(&mut self, source: &Location) -> Result<Array> {
        self.read(source, true)
    }

    fn read(&mut self, source: &Location, dates: bool) -> Result<Array> {
        let (has_columns, mut notes) = (self.tables.contains(&source.path()), Vec::new());
        let request = Request { name: source.name(), hints: self.hints, dates, has_columns };
        let file = source.path().display();
        let array = self.open(source.path()).and_then(|bytes| read_any(bytes, request, &mut notes));
        let array = array.map_err(|failure| failure.within(&file))?;
        for note in notes.into_iter().map(|note| format!("{file}: {note}")) {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        if array.is_empty() {
            refuse!("{source}: it holds no numbers");
        }
        Ok(array.named(source.to_string()))
    }

    fn open(&mut self, path: &Path) -> Result<Box<dyn Bytes>> {
        if !self.piped.contains_key(path) {
            let file = File::open(path)?;
            match file.metadata()? {
                kind if kind.is_file() => return Ok(Box::new(file)),
                kind if kind.is_dir() => refuse!("it is a folder; name a file in it"),
                _ => self.piped.insert(path.into(), limits::read_pipe(file)?.into()),
            };
        }
        Ok(Box::new(Cursor::new(Arc::clone(&self.piped[path]))))
    }
}

/// Tells the format by the file's first bytes, since extensions often lie.
fn read_any(mut bytes: Box<dyn Bytes>, request: Request<'_>, notes: &mut Vec<String>) -> Result<Array> {
    let mut head = Vec::new();
    bytes.by_ref().take(4096).read_to_end(&mut head)?;
    bytes.rewind()?;
    let is_hdf5 = |at: usize| head.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF"));
    match head[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::read_file(bytes)?.column(request.name),
        [b'P', b'K', 3 | 5, 4 | 6, ..] => {
            let mut archive = archive::Archive::open(bytes)?;
            if archive.is_workbook()? {
                xlsx::read(archive, request, notes)
            } else {
                npy::read_archive(&mut archive, request.name)
            }
        }
        _ if head.starts_with(b"MATLAB 7.3") || is_hdf5(0) || is_hdf5(512) => {
            refuse!("HDF5 and MAT v7.3 files can't be read; in MATLAB or Octave, save with the option -v7")
        }
        _ if mat::is_mat(&head) => mat::read(BufReader::new(bytes), request.name),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            refuse!("this is an old or encrypted Excel file; save it as a plain .xlsx or .csv")
        }
        [0x1F, 0x8B, ..] => refuse!("it is compressed with gzip; unpack it first"),
        [0x80, 2..=5, ..] => refuse!("pickles can't be read; save the numbers with numpy.save"),
        _ if octave::is_octave(&head) => octave::read(bytes, &head, request.name),
        _ => text::read(bytes, &head, request, notes),
    }
}

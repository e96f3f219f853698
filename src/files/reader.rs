use std::collections::HashMap;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::array::Array;
use super::location::Location;
use super::opened::Opened;
use super::want::{Found, Hints, Request, Role, Want};
use super::{archive, mat, mat4, npy, octave, text, wav, xlsx};
use crate::base::{Error, Result, refuse};

/// Reads what a call names, and gathers the doubts that it has about it.
pub struct Reader<'a> {
    hints: &'a Hints,
    /// All that will be asked for, so that a text is parsed once for all of its columns.
    planned: Vec<(Location, Role)>,
    /// A clock that can't be read leaves the reason, which matters only if it is asked for.
    read: HashMap<(Location, Role), Option<Result<Found, String>>>,
    /// A pipe can't be read twice, and a compressed file needn't be unpacked twice.
    opened: HashMap<PathBuf, Opened>,
    /// A file that must have several columns, which settles what `1,5` means.
    design: Option<&'a Path>,
    pub notes: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(hints: &'a Hints, planned: Vec<(Location, Role)>, design: Option<&'a Location>) -> Self {
        let (read, opened, notes) = Default::default();
        Self { hints, planned, read, opened, design: design.map(Location::path), notes }
    }

    /// Adds to what will be asked for.
    pub fn plan(&mut self, more: impl IntoIterator<Item = (Location, Role)>) {
        self.planned.extend(more);
    }

    pub fn numbers(&mut self, location: &Location) -> Result<Array> {
        Ok(self.require(location, Role::Numbers)?.array)
    }

    /// What must be there, and hold a value.
    pub fn require(&mut self, location: &Location, role: Role) -> Result<Found> {
        match self.find(location, role)? {
            Some(found) if found.array.has_values()? => Ok(found),
            Some(found) if !found.array.is_empty() || location.name().is_some() => {
                refuse!(
                    "{location}: the column is empty: it has no value at all; check that it is the right one"
                )
            }
            _ => refuse!("{location}: it holds no numbers"),
        }
    }

    /// `None` only for a clock or a header that isn't there.
    pub fn find(&mut self, location: &Location, role: Role) -> Result<Option<Found>> {
        let key = (location.clone(), role);
        if !self.read.contains_key(&key) {
            self.read_file(&key).map_err(|error| error.within(location.path().display()))?;
        }
        let found = self.read[&key]
            .clone()
            .transpose()
            .map_err(|reason| Error::Unreadable(reason).within(location.path().display()))?;
        Ok(found.map(|found| Found { array: found.array.clone().named(location.to_string()), ..found }))
    }

    fn read_file(&mut self, first: &(Location, Role)) -> Result<()> {
        let path = first.0.path();
        let mut keys = vec![first.clone()];
        for key in self.planned.iter().filter(|key| key.0.path() == path) {
            if !(keys.contains(key) || self.read.contains_key(key)) {
                keys.push(key.clone());
            }
        }
        let wants: Vec<Want<'_>> =
            keys.iter().map(|(location, role)| Want { name: location.name(), role: *role }).collect();
        let is_later = |want: &Want<'_>| want.name.and_then(|name| name.parse::<usize>().ok()) > Some(1);
        let request = Request {
            wants: &wants,
            hints: self.hints,
            has_columns: self.design == Some(path) || wants.iter().any(is_later),
        };
        let mut notes = Vec::new();
        let found = read_any(&self.open(path)?, request, &mut notes)?;
        let found = found.into_iter().map(|own| own.map(|own| own.map_err(|error| error.to_string())));
        self.read.extend(keys.iter().cloned().zip(found));
        for note in notes.into_iter().map(|note| format!("{}: {note}", path.display())) {
            if !self.notes.contains(&note) {
                self.notes.push(note);
            }
        }
        Ok(())
    }

    pub(crate) fn open(&mut self, path: &Path) -> Result<Opened> {
        if !self.opened.contains_key(path) {
            self.opened.insert(path.into(), Opened::new(path, self.hints)?);
        }
        Ok(self.opened[path].clone())
    }
}

/// Reads the first want, and from text all of them. The format is told by the file's first bytes,
/// since extensions often lie.
fn read_any(
    file: &Opened,
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<Result<Found>>>> {
    if file.is_cut {
        refuse!("the compressed data are cut short or damaged; copy or compress the file again");
    }
    let (bytes, head) = (file.bytes()?, file.head()?);
    let is_hdf5 = |at: usize| head.get(at..).is_some_and(|rest| rest.starts_with(b"\x89HDF"));
    let Want { name, role } = request.wants[0];
    // Only a table has a clock or a header of its own.
    let unless_of_table = |read: Box<dyn FnOnce() -> Result<Found> + '_>| {
        (!matches!(role, Role::Clock | Role::Glance | Role::Header)).then(read).transpose()
    };
    let array = |read: Box<dyn FnOnce() -> Result<Array> + '_>| {
        unless_of_table(Box::new(|| {
            read()
                .and_then(|array| if role == Role::Frames { Ok(array) } else { array.matrix() })
                .map(Found::from)
        }))
    };
    let found = match head[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => array(Box::new(|| npy::read_file(bytes)?.column(name))),
        [b'P', b'K', 3 | 5, 4 | 6, ..] => {
            let mut archive = archive::Archive::open(bytes)?;
            if archive.is_workbook()? {
                xlsx::read(archive, request, notes)
            } else {
                array(Box::new(|| npy::read_archive(&mut archive, name)))
            }
        }
        #[cfg(feature = "parquet")]
        [b'P', b'A', b'R', b'1', 0x15, ..] => return super::parquet::read(bytes, request, notes),
        #[cfg(not(feature = "parquet"))]
        [b'P', b'A', b'R', b'1', 0x15, ..] => {
            refuse!(
                "this build can't read Parquet; install kernlearn with `--features parquet`, or save the table as CSV"
            )
        }
        _ if head.starts_with(b"MATLAB 7.3") || is_hdf5(0) || is_hdf5(512) => {
            refuse!("HDF5 and MAT v7.3 files can't be read; in MATLAB or Octave, save with the option -v7")
        }
        _ if wav::is_wav(&head) => unless_of_table(Box::new(|| wav::read(bytes, name))),
        _ if mat4::is_mat4(&head) => array(Box::new(|| mat4::read(bytes, name))),
        _ if mat::is_mat(&head) => array(Box::new(|| mat::read(BufReader::new(bytes), name))),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            refuse!("this is an old or encrypted Excel file; save it as a plain .xlsx or .csv")
        }
        _ if head.get(257..262) == Some(b"ustar") => {
            refuse!("it is a tar archive; unpack it, and name a file in it")
        }
        [0x80, 2..=5, ..] => refuse!("pickles can't be read; save the numbers with numpy.save"),
        _ if octave::is_octave(&head) => array(Box::new(|| octave::read(bytes, &head, name))),
        _ if role == Role::Frames => {
            return text::read(
                file.watched(request.hints)?,
                &head,
                Request { wants: &[Want { name, role: Role::Numbers }], ..request },
                notes,
            );
        }
        _ => return text::read(file.watched(request.hints)?, &head, request, notes),
    };
    Ok(vec![found?.map(Ok)])
}

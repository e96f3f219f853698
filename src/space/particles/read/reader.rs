//! Any file of particles, as frames.

use std::borrow::Cow;
use std::cell::RefCell;
use std::io::Read;
use std::path::Path;

use super::dump::{DUMP, is_dump};
use super::role::Named;
use super::table::{Content, Table, Values};
use super::text::{Format, TextFrames};
use super::trajectory::{Sheets, Trajectory};
use super::trr::{self, Trr};
use super::xyz::{XYZ, is_xyz};
use super::{data_file, gro};
use crate::base::text::counted;
use crate::base::{Error, Result, Warning, memory};
use crate::files::{Hints, Location, Opened, Reader, Role, Stack};
use crate::space::particles::result::model::ParticleModel;
use crate::space::particles::system::beads::Beads;
use crate::space::particles::system::frame::{Frame, Frames};
use crate::space::particles::system::topology::Topology;

/// Reads a LAMMPS dump, XYZ, GROMACS's TRR, a long table or an array, compressed or not. The format is told by the file's contents.
///
/// ```
/// use kernlearn::space::particles::{ParticleReader, Particles};
///
/// let run = ParticleReader::new().open("examples/data/mixture.lammpstrj")?;
/// let laws = Particles::new().support(2.5).learn(&[&run])?;
/// assert_eq!(laws.read[0].columns["fx"], "fx");
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ParticleReader {
    named: Named,
    hints: Hints,
}

impl ParticleReader {
    /// It finds the columns by their usual headers.
    pub fn new() -> Self {
        Self::default()
    }

    /// With what a front end was told.
    #[doc(hidden)]
    pub fn with(named: Named, hints: Hints) -> Self {
        Self { named, hints }
    }

    /// Names the column of a role by its header or its number. The roles are `frame`, `time`, `id`, `type`, `mol`, `mass`,
    /// `x`, `y`, `z`, `fx`, `fy`, `fz`, `vx`, `vy`, `vz`, and `force` for a column of vectors.
    ///
    /// # Errors
    /// If there is no such role, or it was named before.
    pub fn column(mut self, role: &str, name: &str) -> Result<Self> {
        self.named.add(role, name).map(|()| self)
    }

    /// Uses the columns that were named for `model`, where a file has them.
    #[must_use]
    #[doc(hidden)]
    pub fn for_model(mut self, model: &ParticleModel) -> Self {
        self.named.remember(&model.columns);
        self
    }

    /// What separates the cells of a table, where that is ambiguous: `tab`, `semicolon`, `bar`, `comma` or `space`.
    ///
    /// # Errors
    /// For another name.
    pub fn delimiter(mut self, name: &str) -> Result<Self> {
        self.hints.delimiter = Some(name.parse()?);
        Ok(self)
    }

    /// The decimal mark of a table, where that is ambiguous: `point` or `comma`.
    ///
    /// # Errors
    /// For another name.
    pub fn decimal(mut self, name: &str) -> Result<Self> {
        self.hints.decimal = Some(name.parse()?);
        Ok(self)
    }

    /// Whether the frames of an array lie along its last axis.
    #[must_use]
    pub fn transpose(mut self, transpose: bool) -> Self {
        self.hints.transpose = transpose;
        self
    }

    /// Opens one run. `FILE:NAME` names a variable in a file of several, and `FILE:SHEET!` a sheet.
    ///
    /// # Errors
    /// If the file can't be read, or lacks a column that is needed.
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Trajectory> {
        let location = Location::from(path.as_ref());
        let mut reader = Reader::new(&self.hints, Vec::new(), Some(&location));
        let mut read = || {
            let file = reader.open(location.path())?;
            let first_lines = file.first_lines(3)?;
            let compression = file.compression;
            let mut run = if trr::is_trr(&file.head()?) {
                self.of_trr(file, &location)
            } else if is_dump(&first_lines) {
                self.of_text(file, &DUMP, &location)
            } else if is_xyz(&first_lines) {
                self.of_text(file, &XYZ, &location)
            } else {
                self.of_table_or_array(&mut reader, &location)
            }?;
            let provenance = &mut run.description.provenance;
            provenance.file = Some(location.to_string());
            provenance.format.extend(compression.map(|own| format!(", compressed with {}", own.name())));
            Ok(run)
        };
        let mut run = read().map_err(|error: Error| error.within(location.path().display()))?;
        run.description.warnings.extend(reader.notes.into_iter().map(Warning::Other));
        Ok(run)
    }

    /// Reads a LAMMPS data file, or the names in GROMACS's .gro file.
    ///
    /// # Errors
    /// If it is neither, or is damaged.
    pub fn topology(&self, path: impl AsRef<Path>) -> Result<Topology> {
        let read = || {
            let file = Opened::new(path.as_ref(), &self.hints)?.in_plain_lines(&self.hints)?;
            let mut bytes = Vec::new();
            file.bytes()?.read_to_end(&mut bytes)?;
            let lines: Vec<String> = String::from_utf8_lossy(&bytes).lines().map(String::from).collect();
            gro::count(&lines).map_or_else(|| data_file::read(&lines), |count| gro::read(&lines, count))
        };
        read().map_err(|error: Error| error.within(path.as_ref().display()))
    }

    /// Reads a table with a row for each atom, and the columns `atom`, `bead` and perhaps the bead's `type`.
    ///
    /// # Errors
    /// If it can't be read, or lacks such a column.
    pub fn beads(&self, path: impl AsRef<Path>) -> Result<Beads> {
        let location = Location::from(path.as_ref());
        let mut reader = Reader::new(&self.hints, Vec::new(), Some(&location));
        let mut read = || {
            let headers =
                reader.find(&location, Role::Header)?.map(|header| header.names).unwrap_or_default();
            Beads::of_table(&InFile { reader: RefCell::new(&mut reader), location: &location, headers })
        };
        read().map_err(|error| error.within(location.path().display()))
    }

    fn of_trr(&self, file: Opened, location: &Location) -> Result<Trajectory> {
        let frames = Trr::scan(file)?;
        let cut = frames.is_cut.then(|| cut_off(location, frames.count() + frames.skipped));
        let skipped = frames.skipped;
        let mut run = Trajectory::of_sheets(Box::new(frames), trr::NAME, &self.named)?;
        run.description.lacks_names = true;
        run.description.warnings.extend(cut);
        run.description.notes.extend((skipped > 0).then(|| {
            format!("{} without both positions and forces went unused.", counted(skipped, "frame"))
        }));
        Ok(run)
    }

    fn of_text(&self, file: Opened, format: &'static Format, location: &Location) -> Result<Trajectory> {
        let frames = TextFrames::scan(file.in_plain_lines(&self.hints)?, format, &self.hints)?;
        let (count, is_cut) = (frames.count(), frames.is_cut);
        let mut run = Trajectory::of_sheets(Box::new(frames), format.name, &self.named)?;
        let description = &mut run.description;
        description.may_reorder = format.name == DUMP.name;
        description.warnings.extend(is_cut.then(|| cut_off(location, count)));
        let unnamed =
            description.provenance.ignored.iter().filter(|name| name.parse::<usize>().is_ok()).count();
        description.of_tracks.extend(
            (unnamed >= 3 && !description.provenance.columns.contains_key("fx")).then(|| Warning::Reading {
                finding: format!(
                    "Each atom has {unnamed} more values that the file gives no names, and they were ignored."
                ),
                advice: "If they hold the forces, name them by their numbers, as in `column=fx=5`.",
            }),
        );
        Ok(run)
    }

    fn of_table_or_array(&self, reader: &mut Reader<'_>, location: &Location) -> Result<Trajectory> {
        let Some(header) = reader.find(location, Role::Header)? else {
            let stack = Stack::of(reader.require(location, Role::Frames)?.array, &self.hints)?;
            if stack.shape().len() > 3 || stack.shape().get(2).is_some_and(|&coordinates| coordinates > 3) {
                return Err(Error::unusable(
                    format!("the array has the shape {:?}", stack.shape()),
                    "it must be frames × particles × 1 to 3 coordinates, or have the frames last with `transpose=on`",
                ));
            }
            return Trajectory::of_array(Box::new(Positions(stack)), &self.named);
        };
        let table = InFile { reader: RefCell::new(reader), location, headers: header.names };
        let mut run = Trajectory::of_table(&table, &self.named)?;
        run.description.stated_step =
            header.preamble.iter().find_map(|line| frame_rate(line)).map(f64::recip);
        Ok(run)
    }
}

fn cut_off(location: &Location, whole: usize) -> Warning {
    Warning::Other(format!(
        "{location} is cut off within frame {}, so only the {whole} before it were used.",
        whole + 1
    ))
}

/// The frames in a second, from a line such as `framerate: 25 fps`, which heads data on pedestrians.
fn frame_rate(line: &str) -> Option<f64> {
    let (key, value) = line.split_once([':', '='])?;
    let rate: f64 = value.split_whitespace().next()?.parse().ok()?;
    (super::header::word(key) == "framerate" && rate.is_normal() && rate > 0.0).then_some(rate)
}

/// A table that is parsed once for all the columns that are wanted.
struct InFile<'a, 'b> {
    reader: RefCell<&'a mut Reader<'b>>,
    location: &'a Location,
    headers: Vec<String>,
}

impl Table for InFile<'_, '_> {
    fn headers(&self) -> &[String] {
        &self.headers
    }

    fn read(&self, wanted: &[(usize, Content)]) -> Result<Vec<Values>> {
        let key = |&(column, content): &(usize, Content)| {
            let role = match content {
                Content::Numbers | Content::Flags => Role::Numbers,
                Content::Times => Role::Times,
                Content::Labels => Role::Labels,
            };
            let is_unique = self.headers.iter().filter(|own| **own == self.headers[column]).count() == 1;
            // A header may be a number too, and would then win over that number.
            let is_numbered = self.headers[column].parse::<usize>().is_ok() && is_unique;
            (
                self.location.beside(&if is_numbered {
                    self.headers[column].clone()
                } else {
                    (column + 1).to_string()
                }),
                role,
            )
        };
        let mut reader = self.reader.borrow_mut();
        reader.plan(wanted.iter().map(key));
        let mut left = wanted.len();
        let values = |wanted: &(usize, Content)| {
            let (location, role) = key(wanted);
            let found = reader
                .find(&location, role)?
                .ok_or_else(|| Error::Unreadable("it holds no numbers".into()))?;
            // Each row also gets a place in its frame, and an id.
            let rows = found.array.rows();
            memory::check(
                rows * (left + 3),
                || format!("a table of {rows} rows"),
                "split it into several runs, or allow more memory",
            )?;
            left -= 1;
            Ok(Values {
                numbers: found.array.read(0, 0..found.array.rows())?,
                labels: if found.has_labels { found.names } else { Vec::new() },
                origin: found.scale.origin(),
            })
        };
        wanted.iter().map(values).collect()
    }
}

/// Frames × particles × coordinates.
struct Positions(Stack);

impl Frames for Positions {
    fn count(&self) -> usize {
        self.0.shape()[0]
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        Frame::new(self.0.shape().get(2).copied().unwrap_or(1), self.0.frame(index)?).map(Cow::Owned)
    }
}

//! Particles and fields, as Python hands them over: by a path, as a table, or a frame at a time.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use kernlearn::Result;
use kernlearn::files::Hints;
use kernlearn::space::fields::Snapshots;
use kernlearn::space::particles::sources::{Named, Sheet, Sheets, Values};
use kernlearn::space::particles::{Beads, Frame, Frames, ParticleReader, Topology, Trajectory};
use kernlearn::time::UNIX_EPOCH;
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::host::Host;

pub struct Numbers(Vec<f64>);

impl<'py> FromPyObject<'_, 'py> for Numbers {
    type Error = PyErr;

    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(given.extract::<PyReadonlyArray1<'py, f64>>()?.as_array().to_vec()))
    }
}

/// `kernlearn._particles.Column`.
#[derive(FromPyObject)]
pub struct Column {
    header: String,
    numbers: Numbers,
    labels: Vec<String>,
    origin: Option<i32>,
}

fn table(columns: Vec<Column>) -> (Vec<String>, Vec<Values>) {
    let parts = |Column { header, numbers, labels, origin }| {
        (header, Values { numbers: numbers.0, labels, origin: origin.map(|day: i32| day + UNIX_EPOCH) })
    };
    columns.into_iter().map(parts).unzip()
}

/// A run, as a function of the frame's index.
pub struct Asked {
    shape: Vec<usize>,
    function: Arc<Py<PyAny>>,
    host: Host,
}

pub type Movie = (Vec<usize>, Py<PyAny>);

impl Asked {
    pub fn new((shape, function): Movie, host: &Host) -> Self {
        Self { shape, function: Arc::new(function), host: host.clone() }
    }

    fn ask<R: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr> + Send + 'static>(
        &self,
        index: usize,
    ) -> Result<R> {
        let function = Arc::clone(&self.function);
        self.host.ask(move |py| function.bind(py).call1((index,))?.extract())
    }
}

impl Snapshots for Asked {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn frame(&self, index: usize) -> Result<Vec<f64>> {
        self.ask(index).map(|Numbers(values)| values)
    }
}

/// `kernlearn._particles.Frame`.
#[derive(FromPyObject)]
struct GivenFrame {
    dimensions: usize,
    positions: Numbers,
    forces: Option<Numbers>,
    velocities: Option<Numbers>,
    species: Option<Vec<String>>,
    molecules: Option<Vec<i64>>,
}

impl Frames for Asked {
    fn count(&self) -> usize {
        self.shape[0]
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        let given: GivenFrame = self.ask(index)?;
        let mut frame = Frame::new(given.dimensions, given.positions.0)?;
        frame = given.forces.into_iter().try_fold(frame, |frame, own| frame.forces(own.0))?;
        frame = given.velocities.into_iter().try_fold(frame, |frame, own| frame.velocities(own.0))?;
        frame = given.molecules.into_iter().try_fold(frame, Frame::molecules)?;
        given.species.into_iter().try_fold(frame, |frame, own| frame.species(&own)).map(Cow::Owned)
    }
}

/// `kernlearn._particles.Sheet`.
#[derive(FromPyObject)]
struct GivenSheet {
    columns: Vec<Column>,
    cell: Option<([[f64; 3]; 3], [bool; 3])>,
}

struct AskedSheets {
    frames: Asked,
    stamps: Vec<(String, Vec<f64>)>,
}

impl Sheets for AskedSheets {
    fn count(&self) -> usize {
        self.frames.shape[0]
    }

    fn sheet(&self, index: usize) -> Result<Sheet> {
        let GivenSheet { columns, cell } = self.frames.ask(index)?;
        Ok(Sheet { table: Box::new(table(columns)), cell, origin: None })
    }

    fn stamps(&self) -> &[(String, Vec<f64>)] {
        &self.stamps
    }
}

/// The classes of `kernlearn._particles.Run`.
#[derive(FromPyObject)]
pub enum Run {
    File { path: PathBuf },
    Table { columns: Vec<Column> },
    Sheets { format: String, sheets: Movie, stamps: Vec<(String, Vec<f64>)> },
    Array { frames: Movie },
}

impl Run {
    pub fn open(self, named: &Named, hints: &Hints, host: &Host) -> Result<Trajectory> {
        match self {
            Self::File { path } => ParticleReader::with(named.clone(), hints.clone()).open(path),
            Self::Table { columns } => Trajectory::of_table(&table(columns), named),
            Self::Sheets { format, sheets, stamps } => Trajectory::of_sheets(
                Box::new(AskedSheets { frames: Asked::new(sheets, host), stamps }),
                &format,
                named,
            ),
            Self::Array { frames } => Trajectory::of_array(Box::new(Asked::new(frames, host)), named),
        }
    }
}

/// The classes of `kernlearn._molecules.topology`.
#[derive(FromPyObject)]
pub enum GivenTopology {
    File {
        path: PathBuf,
    },
    Links {
        bonds: Vec<(String, [i64; 2])>,
        angles: Vec<(String, [i64; 3])>,
        dihedrals: Vec<(String, [i64; 4])>,
    },
}

impl GivenTopology {
    pub fn open(&self) -> Result<Topology> {
        match self {
            Self::File { path } => ParticleReader::new().topology(path),
            Self::Links { bonds, angles, dihedrals } => {
                let topology = bonds.iter().fold(Topology::new(), |own, (name, ids)| own.bond(name, *ids));
                let topology = angles.iter().fold(topology, |own, (name, ids)| own.angle(name, *ids));
                Ok(dihedrals.iter().fold(topology, |own, (name, ids)| own.dihedral(name, *ids)))
            }
        }
    }
}

/// What `kernlearn._molecules.beads` gives. A table without columns makes a bead of each molecule.
#[derive(FromPyObject)]
pub enum GivenBeads {
    File { path: PathBuf },
    Table { columns: Vec<Column> },
}

impl GivenBeads {
    pub fn open(self, reader: &ParticleReader) -> Result<Beads> {
        match self {
            Self::File { path } => reader.beads(path),
            Self::Table { columns } if columns.is_empty() => Ok(Beads::new()),
            Self::Table { columns } => Beads::of_table(&table(columns)),
        }
    }
}

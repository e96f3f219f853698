//! How files of particles are read, for `particles` and for `predict`.

use std::path::PathBuf;

use kernlearn::files::Hints;
use kernlearn::space::particles::sources::Named;
use kernlearn::space::particles::{Cell, ParticleReader, Topology};

use super::values::positive;
use crate::failure::Result;

#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub struct ParticleOptions {
    /// For particles, the periodic box, where the file has none: one length, or one for each axis
    #[arg(long = "box", value_name = "L", num_args = 1..=3, value_delimiter = ',', value_parser = positive)]
    lengths: Vec<f64>,
    /// For particles, the column of a role: frame, time, id, type, mol, mass, x, y, z, fx, fy, fz, vx, vy, vz, or force for a
    /// column of vectors. May repeat [default: by the usual headers]
    #[arg(long, value_name = "ROLE=NAME", value_parser = role_and_name)]
    column: Vec<(String, String)>,
    /// For particles, a LAMMPS data file, whose bonds, angles and dihedrals get kernels, or a .gro file with the names
    #[arg(long, value_name = "FILE")]
    pub topology: Option<PathBuf>,
}

fn role_and_name(text: &str) -> Result<(String, String), &'static str> {
    let (role, name) = text.split_once('=').ok_or("write it as ROLE=NAME, such as id=Trajectory")?;
    Ok((role.into(), name.into()))
}

impl ParticleOptions {
    pub fn names_columns(&self) -> bool {
        !self.column.is_empty()
    }

    pub fn cell(&self) -> Result<Option<Cell>> {
        Ok((!self.lengths.is_empty()).then(|| Cell::orthogonal(&self.lengths)).transpose()?)
    }

    pub fn topology(&self, reader: &ParticleReader) -> Result<Option<Topology>> {
        Ok(self.topology.as_ref().map(|path| reader.topology(path)).transpose()?)
    }

    pub fn reader(&self, hints: &Hints) -> Result<ParticleReader> {
        let mut named = Named::default();
        self.column.iter().try_for_each(|(role, name)| named.add(role, name))?;
        Ok(ParticleReader::with(named, hints.clone()))
    }
}

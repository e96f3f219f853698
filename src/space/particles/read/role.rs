//! What a column of particles may hold, and the headers that people give it.

use std::collections::BTreeMap;

use crate::base::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Frame,
    Time,
    Id,
    Type,
    Molecule,
    Mass,
    /// This and the next three have the number of an axis.
    Position(usize),
    Force(usize),
    Velocity(usize),
    Free(usize),
}

impl Role {
    pub(super) const SCALARS: [Self; 6] =
        [Self::Frame, Self::Time, Self::Id, Self::Type, Self::Molecule, Self::Mass];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Frame => "frame",
            Self::Time => "time",
            Self::Id => "id",
            Self::Type => "type",
            Self::Molecule => "mol",
            Self::Mass => "mass",
            Self::Position(axis) => ["x", "y", "z"][axis],
            Self::Force(axis) => ["fx", "fy", "fz"][axis],
            Self::Velocity(axis) => ["vx", "vy", "vz"][axis],
            Self::Free(axis) => ["move_mask", "move_mask_y", "move_mask_z"][axis],
        }
    }

    /// The roles that a user may name.
    pub(super) fn all() -> impl Iterator<Item = Self> {
        let vectors =
            [Self::Position, Self::Force, Self::Velocity].into_iter().flat_map(|role| (0..3).map(role));
        Self::SCALARS.into_iter().chain(vectors)
    }

    /// Its usual headers, the surest first, in lower case and without marks. For a vector they leave out the axis.
    pub(super) fn usual_headers(self) -> &'static [&'static str] {
        match self {
            Self::Frame => &[
                "frame",
                "step",
                "timestep",
                "frameid",
                "framenumber",
                "frameindex",
                "fr",
                "timeindex",
                "timepoint",
                "slice",
                "slicen",
            ],
            Self::Time => &["t", "time", "positiont", "timestamp", "datetime"],
            // TrackMate and Imaris also have a column ID, which tells spots apart and not their tracks.
            Self::Id => &[
                "particle",
                "trackid",
                "track",
                "trackn",
                "trajectory",
                "trajectoryid",
                "persid",
                "pedid",
                "pedestrianid",
                "personid",
                "agentid",
                "particleid",
                "parent",
                "id",
                "ids",
                "atomid",
            ],
            Self::Type => &["type", "typelabel", "species", "element", "symbol", "symbols"],
            Self::Molecule => &["mol", "molecule", "molid"],
            Self::Mass => &["mass", "masses"],
            Self::Position(_) => &["", "position", "pos", "positions", "u", "s", "su"],
            Self::Force(_) => &["f", "force", "forces", "refforces"],
            Self::Velocity(_) => &["v", "vel", "velo", "velocity", "velocities"],
            Self::Free(_) => &["movemask"],
        }
    }
}

/// The role of a column of vectors that holds all of the force.
pub(super) const FORCE: &str = "force";

/// The columns that a user has named, by their roles.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Named {
    pub(super) given: BTreeMap<String, String>,
    /// Those that a model was learned from. They serve where a file has them.
    pub(super) remembered: BTreeMap<String, String>,
}

impl Named {
    /// # Errors
    /// If there is no such role, or it was named before.
    pub fn add(&mut self, role: &str, name: &str) -> Result<()> {
        if role != FORCE && !Role::all().any(|own| own.name() == role) {
            let roles = "for one of the roles frame, time, id, type, mol, mass, x, y, z, fx, fy, fz, vx, vy, vz and force";
            return Err(Error::invalid_option("column", format!("for {role}"), roles));
        }
        let is_again = self.given.insert(role.into(), name.into()).is_some_and(|before| before != name);
        if is_again
            || self.given.contains_key(FORCE)
                && (0..3).any(|axis| self.given.contains_key(Role::Force(axis).name()))
        {
            return Err(Error::invalid_option(
                "column",
                format!("twice for {role}"),
                "given once for each role",
            ));
        }
        Ok(())
    }

    /// Falls back on the columns that a model was learned from.
    pub fn remember(&mut self, columns: &BTreeMap<String, String>) {
        self.remembered.clone_from(columns);
    }
}

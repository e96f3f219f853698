//! Laws that predict, and their tables for LAMMPS.

pub(super) mod model;
pub(super) mod table;

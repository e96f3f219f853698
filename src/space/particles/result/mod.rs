//! Laws that predict, and their tables for LAMMPS.

pub(super) mod model;
pub(super) mod section;
pub(super) mod table;

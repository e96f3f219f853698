//! The terms of the force on a particle, and the columns that they make.

pub(super) mod basis;
mod bonded;
pub(super) mod neighbours;
pub(super) mod operator;
pub(super) mod polynomial;
pub(super) mod scene;

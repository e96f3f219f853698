//! The sizes past which work is refused. A later release may raise them.

use super::{Error, Result};

/// The most nodes of any grid.
pub const NODES: usize = 2_000_000;

/// The most nodes for which an n × n matrix is formed: moments, Tikhonov and least squares.
pub const DENSE_NODES: usize = 8192;

/// The most nodes of the ensemble, which decomposes an n × n matrix for each candidate.
pub const ENSEMBLE_NODES: usize = 2048;

/// The most inputs of `learn`.
pub const INPUTS: usize = 64;

/// The most levels of a control.
pub const LEVELS: usize = 256;

/// The most unknowns of `learn` for one response: the nodes, or the hats, of all its inputs together.
pub const LEARNED_NODES: usize = 2048;

/// The most steps of the iterative and hybrid solvers.
pub const ITERATIONS: usize = 2000;

pub(crate) fn check_nodes(
    nodes: usize,
    limit: usize,
    what: &'static str,
    advice: &'static str,
) -> Result<()> {
    if nodes > limit { Err(Error::TooManyNodes { nodes, limit, what, advice }) } else { Ok(()) }
}

pub(crate) fn check_learned(nodes: usize) -> Result<()> {
    check_nodes(
        nodes,
        LEARNED_NODES,
        "all inputs of learn together",
        "give supports in place of nodes, or use hats",
    )?;
    check_matrices(16, nodes)
}

pub(crate) fn check_dense(nodes: usize) -> Result<()> {
    let advice = "fit the records with the hybrid solver, or use fewer nodes";
    check_nodes(nodes, DENSE_NODES, "the moments and the direct solvers", advice)
}

/// Refuses unless so many more matrices over the `nodes` fit into memory.
pub(crate) fn check_matrices(matrices: usize, nodes: usize) -> Result<()> {
    let advice = "use fewer nodes, a shorter `support` or fewer inputs, or allow more memory";
    super::memory::check(matrices * nodes * nodes, || format!("{nodes} nodes"), advice)
}

/// The species of particles.
pub const SPECIES: usize = 8;

/// The neighbours of one particle, with all periodic images.
pub const NEIGHBOURS: usize = 20_000;

/// The cells of one snapshot of a field.
pub const CELLS: usize = 1 << 24;

/// The types of bonds, angles and dihedrals, together.
pub const BONDED_TYPES: usize = 64;

//! The names in GROMACS's .gro file.
//!
//! After a title and the count, each atom's line has five columns each for its residue's number, its residue's name and its own name.
//! Numbers start again past 99,999, so atoms and residues are counted here.

use crate::base::{Result, refuse};
use crate::space::particles::system::topology::{Atom, Topology};

/// The count of its atoms, if it is such a file.
pub(super) fn count(lines: &[String]) -> Option<usize> {
    lines.get(1)?.trim().parse().ok()
}

pub(super) fn read(lines: &[String], count: usize) -> Result<Topology> {
    if lines.len() - 2 < count {
        refuse!("it counts {count} atoms, but ends after {}; it may be cut short", lines.len() - 2);
    }
    let mut topology = Topology::default();
    let mut last = None;
    for (line, id) in lines[2..2 + count].iter().zip(1..) {
        let fields = line.get(..5).zip(line.get(5..10)).zip(line.get(10..15));
        let Some(((number, residue), name)) =
            fields.filter(|((number, _), _)| number.trim().parse::<i64>().is_ok())
        else {
            refuse!(
                "line {}: it doesn't begin with a residue's number, its name and an atom's name, in five columns each",
                id + 2
            );
        };
        if last.replace((number, residue)) != Some((number, residue)) {
            topology.residues.insert(topology.residues.len() as i64 + 1, residue.trim().into());
        }
        let molecule = topology.residues.len() as i64;
        topology.atoms.push(Atom { id, species: name.trim().into(), molecule, mass: None });
    }
    Ok(topology)
}

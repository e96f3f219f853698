//! Coarse-graining: groups of atoms become beads at their centres of mass.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::cell::{Vector, plus};
use super::frame::Frame;
use crate::base::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Bead {
    pub(crate) id: i64,
    pub(crate) species: Option<String>,
    /// The id of each of its atoms.
    pub(crate) atoms: Vec<i64>,
}

/// Which atoms make which bead. A bead lies at their centre of mass, and feels the sum of their forces.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Beads {
    /// With none listed, each molecule is one.
    pub(crate) listed: Vec<Bead>,
}

/// A bead's id, its species if that is known, and the places of its atoms in a frame.
type Group = (i64, Option<String>, Vec<usize>);

impl Beads {
    /// Each molecule is one bead, unless some are listed with [`bead`](Self::bead).
    pub fn new() -> Self {
        Self::default()
    }

    /// With a bead of this id and species, made of the `atoms` with these ids. Atoms that are in no bead are left out.
    #[must_use]
    pub fn bead(mut self, id: i64, species: &str, atoms: &[i64]) -> Self {
        self.listed.push(Bead { id, species: Some(species.into()), atoms: atoms.into() });
        self
    }

    pub(crate) fn check(&self) -> Result<()> {
        let faulty = |cause: String| Err(Error::unusable(cause, "correct the `beads`"));
        let mut beads = HashSet::new();
        let mut atoms = HashSet::new();
        for bead in &self.listed {
            if bead.atoms.is_empty() || !beads.insert(bead.id) {
                return faulty(format!("the bead {} has no atoms, or is listed twice", bead.id));
            }
            if let Some(atom) = bead.atoms.iter().find(|&&atom| !atoms.insert(atom)) {
                return faulty(format!("the atom {atom} is listed twice, so its force would count twice"));
            }
        }
        Ok(())
    }

    fn of_molecules(frame: &Frame, residues: Option<&BTreeMap<i64, String>>) -> Result<Vec<Group>> {
        if frame.molecules.iter().all(|&number| number == 0) {
            return Err(Error::unusable(
                "the frames don't say which molecule an atom is in",
                "name that column with `column=mol=NAME`, give a `topology`, or give the `beads` as a table",
            ));
        }
        let last = frame.molecules.iter().copied().fold(0, i64::max);
        let mut order: Vec<usize> = (0..frame.ids.len()).collect();
        order.sort_by_key(|&atom| frame.ids[atom]);
        let mut molecules: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        for atom in order {
            let alone = last.saturating_add(1).saturating_add(frame.ids[atom].saturating_abs());
            molecules.entry(frame.molecule(atom).unwrap_or(alone)).or_default().push(atom);
        }
        let group = |(id, atoms)| (id, residues.and_then(|names| names.get(&id)).cloned(), atoms);
        Ok(molecules.into_iter().map(group).collect())
    }

    fn as_listed(&self, frame: &Frame) -> Result<Vec<Group>> {
        let places: HashMap<i64, usize> = frame.ids.iter().copied().zip(0..).collect();
        let group = |bead: &Bead| {
            let place = |id: &i64| {
                let cause =
                    || format!("the bead {} has the atom {id}, and a frame has none with that id", bead.id);
                places.get(id).copied().ok_or_else(|| Error::unusable(cause(), "correct the `beads`"))
            };
            Ok((bead.id, bead.species.clone(), bead.atoms.iter().map(place).collect::<Result<_>>()?))
        };
        self.listed.iter().map(group).collect()
    }

    /// The frame of the beads. `residues` name the molecules.
    pub(crate) fn of(&self, atoms: &Frame, residues: Option<&BTreeMap<i64, String>>) -> Result<Frame> {
        let groups =
            if self.listed.is_empty() { Self::of_molecules(atoms, residues) } else { self.as_listed(atoms) }?;
        let members = || groups.iter().map(|(_, _, own)| &own[..]);
        let mass = |own: &[usize]| own.iter().map(|&atom| atoms.mass(atom)).sum::<f64>();
        let mean = |own: &[usize], vectors: &[Vector]| {
            let whole = mass(own);
            own.iter()
                .zip(vectors)
                .fold([0.0; 3], |sum, (&atom, &vector)| plus(sum, atoms.mass(atom) / whole, vector))
        };
        let of = |own: &[usize], all: &[Vector]| own.iter().map(|&atom| all[atom]).collect::<Vec<_>>();
        let total = |vectors: Vec<Vector>| vectors.into_iter().fold([0.0; 3], |sum, own| plus(sum, 1.0, own));
        let held = |own: &[usize]| [0, 1, 2].map(|axis| own.iter().any(|&atom| atoms.held_axes(atom)[axis]));
        let names: Vec<String> =
            groups.iter().map(|(_, name, own)| name.clone().unwrap_or_else(|| formula(atoms, own))).collect();
        let beads = Frame {
            positions: members().map(|own| mean(own, &made_whole(atoms, own))).collect(),
            forces: atoms.forces.as_ref().map(|all| members().map(|own| total(of(own, all))).collect()),
            velocities: atoms
                .velocities
                .as_ref()
                .map(|all| members().map(|own| mean(own, &of(own, all))).collect()),
            ids: groups.iter().map(|(id, ..)| *id).collect(),
            molecules: members().map(|own| atoms.molecule(own[0]).unwrap_or(0)).collect(),
            masses: members().filter(|_| !atoms.masses.is_empty()).map(mass).collect(),
            held: members().map(held).collect(),
            cell: atoms.cell.clone(),
            ..Frame::new(atoms.dimensions, Vec::new())?
        };
        Ok(beads.named(names.iter().map(String::as_str)))
    }
}

/// Each atom in the image that is nearest to the atom before it, so that a chain may be longer than the box.
fn made_whole(frame: &Frame, atoms: &[usize]) -> Vec<Vector> {
    let next = |last: &mut Vector, &atom: &usize| {
        *last = plus(*last, 1.0, frame.arm(*last, frame.positions[atom]));
        Some(*last)
    };
    atoms.iter().scan(frame.positions[atoms[0]], next).collect()
}

/// Such as `H2O`, or `1x2_2` for two atoms of the type 1 and one of the type 2.
fn formula(frame: &Frame, atoms: &[usize]) -> String {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    atoms.iter().for_each(|&atom| *counts.entry(frame.name(atom)).or_default() += 1);
    let are_words = counts.keys().all(|name| name.chars().all(char::is_alphabetic));
    let (times, between) = if are_words { ("", "") } else { ("x", "_") };
    let part =
        |(name, count): (&str, usize)| if count > 1 { format!("{name}{times}{count}") } else { name.into() };
    counts.into_iter().map(part).collect::<Vec<_>>().join(between)
}

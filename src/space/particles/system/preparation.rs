//! What is done to each frame as it is read: it takes in the topology and the masses, and its atoms become beads.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::beads::Beads;
use super::cell::length;
use super::frame::Frame;
use super::links::{Bonding, Links, unmatched};
use super::topology::{Atom, Topology};
use crate::base::text::{Figure, counted, listed, quoted};
use crate::base::vector::quantile;
use crate::base::{Error, Result, positive};

/// What a user says of the particles. A model keeps it, to treat other frames alike.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
pub(crate) struct System {
    pub(crate) topology: Option<Arc<Topology>>,
    pub(crate) exclude: Option<usize>,
    pub(crate) beads: Option<Arc<Beads>>,
    /// The mass of each species that is named, and of all others.
    pub(crate) masses: BTreeMap<String, f64>,
    pub(crate) mass: Option<f64>,
}

impl System {
    pub(crate) fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn has_masses(&self) -> bool {
        self.mass.is_some() || !self.masses.is_empty()
    }
}

#[derive(Default)]
pub(crate) struct Preparation {
    pub(crate) system: System,
    links: Arc<Links>,
}

impl Preparation {
    pub(crate) fn new(system: &System) -> Result<Self> {
        let has_links = system.topology.as_ref().is_some_and(|own| own.has_links().contains(&true));
        match system.exclude {
            Some(bonds @ 4..) => {
                return Err(Error::invalid_option("exclude", bonds, "0 to 3 bonds, as in LAMMPS"));
            }
            Some(_) if !has_links => {
                return Err(Error::WrongCall {
                    advice: "`exclude` counts bonds, so it needs a `topology` that has some",
                });
            }
            _ => {}
        }
        system.masses.values().chain(&system.mass).try_for_each(|&mass| positive("mass", mass).map(drop))?;
        system.beads.iter().try_for_each(|beads| beads.check())?;
        let links = system.topology.as_ref().map(|own| Links::new(own, system.exclude)).transpose()?;
        Ok(Self { system: system.clone(), links: Arc::new(links.unwrap_or_default()) })
    }

    /// The frame with all that is known of its atoms, and the topology, if that is one of beads and is still to be used.
    pub(crate) fn of_atoms(&self, frame: Frame) -> Result<(Frame, Option<&Topology>)> {
        let topology = self.system.topology.as_deref();
        let is_of_atoms = |own: &&Topology| self.system.beads.is_none() || own.atoms.len() == frame.ids.len();
        let (frame, left) = match topology.filter(is_of_atoms) {
            Some(topology) => (self.described(frame, topology, true)?, None),
            None => (frame, topology),
        };
        Ok((self.weighed(frame)?, left))
    }

    pub(crate) fn apply(&self, frame: Frame) -> Result<Frame> {
        if frame.ids.is_empty() {
            return Ok(frame);
        }
        let (atoms, left) = self.of_atoms(frame)?;
        let Some(beads) = &self.system.beads else { return Ok(atoms) };
        let beads = beads.of(&atoms, self.system.topology.as_ref().map(|own| &own.residues))?;
        left.into_iter().try_fold(beads, |beads, topology| self.described(beads, topology, false))
    }

    /// With the topology's types, molecules, masses and links. The types of atoms must agree with the frame's own.
    fn described(&self, mut frame: Frame, topology: &Topology, are_atoms: bool) -> Result<Frame> {
        let count = topology.atoms.len();
        if count > 0 && count != frame.ids.len() {
            let found = counted(frame.ids.len(), if are_atoms { "particle" } else { "bead" });
            return Err(unmatched(format!("it has {}, and a frame has {found}", counted(count, "atom"))));
        }
        let bonding = Bonding::new(&self.links, &frame.ids)?;
        if count > 0 {
            let atoms: Vec<&Atom> =
                (0..count).filter_map(|own| Some(&topology.atoms[bonding.atom(own)?])).collect();
            if are_atoms && frame.has_species {
                check_types(&frame, &atoms)?;
            }
            frame = frame.named(atoms.iter().map(|atom| atom.species.as_str()));
            if atoms.iter().any(|atom| atom.molecule != 0) {
                frame.molecules = atoms.iter().map(|atom| atom.molecule).collect();
            }
            if frame.masses.is_empty() {
                frame.masses = atoms.iter().map(|atom| atom.mass).collect::<Option<_>>().unwrap_or_default();
            }
        }
        frame.bonding = Some(bonding).filter(|_| !self.links.all.is_empty());
        Ok(frame)
    }

    fn weighed(&self, frame: Frame) -> Result<Frame> {
        if !self.system.has_masses() {
            return Ok(frame);
        }
        let mass = |particle: usize| {
            let name = frame.name(particle);
            let given = self.system.masses.get(name).or(self.system.mass.as_ref());
            let cause = || format!("the species {} has no mass", quoted(name));
            given
                .or(frame.masses.get(particle))
                .copied()
                .ok_or_else(|| Error::unusable(cause(), "give that too with `mass`"))
        };
        Ok(Frame { masses: (0..frame.ids.len()).map(mass).collect::<Result<_>>()?, ..frame })
    }

    /// Refuses a mass for a species that these `atoms` don't have, which is a slip of the pen.
    pub(crate) fn check_masses(&self, atoms: &[Frame]) -> Result<()> {
        let mut names: Vec<&String> = atoms.iter().flat_map(|frame| &frame.names).collect();
        names.sort();
        names.dedup();
        match self.system.masses.keys().find(|name| !names.contains(name)) {
            Some(name) => Err(Error::unusable(
                format!("there is no species {}; there are {}", quoted(name), listed(&names)),
                "correct that `mass`",
            )),
            None => Ok(()),
        }
    }
}

/// A frame may call its species otherwise, as by their elements, but one type can't be two of them.
fn check_types(frame: &Frame, atoms: &[&Atom]) -> Result<()> {
    let mut names: BTreeMap<&str, &str> = BTreeMap::new();
    let number = |name: &str| name.parse::<f64>().ok();
    for (particle, atom) in atoms.iter().enumerate() {
        let name = frame.name(particle);
        let differ = number(name).zip(number(&atom.species)).is_some_and(|(own, other)| own != other);
        if differ || *names.entry(&atom.species).or_insert(name) != name {
            return Err(unmatched(format!(
                "its atom {} is of the type {}, and of the type {} in a frame",
                atom.id,
                quoted(&atom.species),
                quoted(name)
            )));
        }
    }
    Ok(())
}

/// Refuses bonds that are as long as the distances between particles taken at random, as when the atoms were numbered anew.
pub(crate) fn check_bonds(frame: &Frame) -> Result<()> {
    /// Among fewer bonds, chance could make it so. With many, a wrong numbering gives a ratio of 1.
    const ENOUGH: usize = 30;
    const LONG: f64 = 0.8;
    let Some(bonding) = &frame.bonding else { return Ok(()) };
    let ends = bonding.links.all.iter().filter(|link| link.atoms.len() == 2);
    let ends: Vec<[usize; 2]> =
        ends.map(|link| [0, 1].map(|end| bonding.particles[link.atoms[end]])).collect();
    if ends.len() < ENOUGH {
        return Ok(());
    }
    let median = |shift: usize| {
        let other = |bond: usize| frame.positions[ends[(bond + shift) % ends.len()][1]];
        let lengths =
            (0..ends.len()).map(|bond| length(frame.arm(frame.positions[ends[bond][0]], other(bond))));
        quantile(&lengths.map(|own| if own.is_nan() { 0.0 } else { own }).collect::<Vec<_>>(), 0.5)
    };
    let bonded = median(0);
    if bonded > LONG * median(ends.len() / 2) {
        return Err(unmatched(format!(
            "bonded atoms lie {} apart, as far as any others do, so they must be numbered otherwise",
            Figure(bonded)
        )));
    }
    Ok(())
}

//! A topology, indexed for the question of what binds one atom.

use std::collections::HashMap;
use std::sync::Arc;

use super::topology::{LINKS, Topology};
use crate::base::{Error, Result, limits};

#[derive(Debug, PartialEq)]
pub(crate) struct Link {
    /// Its place among the types of links with as many atoms.
    pub(crate) kind: usize,
    pub(crate) atoms: Vec<usize>,
}

/// Atoms count by their place in the topology.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Links {
    pub(crate) ids: Vec<i64>,
    places: HashMap<i64, usize>,
    pub(crate) all: Vec<Link>,
    /// For each atom, the links that hold it, and the atoms whose pair force it doesn't feel.
    of_atom: Vec<Vec<usize>>,
    excluded: Vec<Vec<usize>>,
}

/// Refuses a topology for a `cause`.
pub(crate) fn unmatched(cause: String) -> Error {
    Error::unusable(
        format!("the topology doesn't match the frames: {cause}"),
        "give the `topology` of the very system that was recorded, with the same ids",
    )
}

impl Links {
    /// Pairs up to `exclude` bonds apart feel no pair force. By default those are the pairs that share a link.
    pub(crate) fn new(topology: &Topology, exclude: Option<usize>) -> Result<Self> {
        let faulty = |cause: String| Error::unusable(cause, "correct the `topology`");
        let types: usize = topology.links.iter().map(|own| own.types.len()).sum();
        if types > limits::BONDED_TYPES {
            return Err(Error::unusable(
                format!(
                    "there are {types} types of bonds, angles and dihedrals, past the limit of {}",
                    limits::BONDED_TYPES
                ),
                "give those that are alike one type",
            ));
        }
        let mut links = Self::default();
        for (place, atom) in topology.atoms.iter().enumerate() {
            if links.place(atom.id) != place {
                return Err(faulty(format!("two atoms of the topology have the id {}", atom.id)));
            }
        }
        for (order, linked) in topology.links.iter().enumerate() {
            for (kind, ids) in &linked.members {
                let name = || format!("the {} of the atoms {ids:?}", LINKS[order]);
                let repeats = (1..ids.len()).any(|at| ids[..at].contains(&ids[at]));
                if repeats || ids.len() != order + 2 || *kind >= linked.types.len() {
                    return Err(faulty(format!("{} needs a type and {} different atoms", name(), order + 2)));
                }
                let atoms: Vec<usize> = ids.iter().map(|&id| links.place(id)).collect();
                if !topology.atoms.is_empty() && links.ids.len() > topology.atoms.len() {
                    return Err(faulty(format!("{} holds one that the topology doesn't list", name())));
                }
                atoms.iter().for_each(|&atom| links.of_atom[atom].push(links.all.len()));
                links.all.push(Link { kind: *kind, atoms });
            }
        }
        links.excluded = (0..links.ids.len()).map(|atom| links.linked_to(atom, exclude)).collect();
        Ok(links)
    }

    fn place(&mut self, id: i64) -> usize {
        *self.places.entry(id).or_insert_with(|| {
            self.ids.push(id);
            self.of_atom.push(Vec::new());
            self.ids.len() - 1
        })
    }

    /// The atoms up to so many `bonds` away, or else those that share a link with it.
    fn linked_to(&self, atom: usize, bonds: Option<usize>) -> Vec<usize> {
        let mut reached = vec![atom];
        for _ in 0..bonds.unwrap_or(1) {
            let links = reached.iter().flat_map(|&own| &self.of_atom[own]).map(|&link| &self.all[link].atoms);
            let next: Vec<usize> =
                links.filter(|own| bonds.is_none() || own.len() == 2).flatten().copied().collect();
            reached.extend(next);
            reached.sort_unstable();
            reached.dedup();
        }
        reached.retain(|&own| own != atom);
        reached
    }
}

/// The links in one frame.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bonding {
    pub(crate) links: Arc<Links>,
    /// The atom that each particle is, and the particle that each atom is.
    atoms: Vec<Option<usize>>,
    pub(crate) particles: Vec<usize>,
}

impl Bonding {
    /// For particles with these `ids`.
    pub(crate) fn new(links: &Arc<Links>, ids: &[i64]) -> Result<Self> {
        let atoms: Vec<Option<usize>> = ids.iter().map(|id| links.places.get(id).copied()).collect();
        let mut particles = vec![None; links.ids.len()];
        for (particle, atom) in atoms.iter().enumerate() {
            atom.iter().for_each(|&atom| particles[atom] = Some(particle));
        }
        let present = |(particle, id): (Option<usize>, &i64)| {
            particle
                .ok_or_else(|| unmatched(format!("it has an atom with the id {id}, and a frame has none")))
        };
        let particles = particles.into_iter().zip(&links.ids).map(present).collect::<Result<_>>()?;
        Ok(Self { links: Arc::clone(links), atoms, particles })
    }

    #[inline]
    pub(crate) fn atom(&self, particle: usize) -> Option<usize> {
        *self.atoms.get(particle)?
    }

    /// Each link that holds a particle, with the particle's place in it.
    pub(crate) fn of(&self, particle: usize) -> impl Iterator<Item = (&Link, usize)> {
        self.atom(particle).into_iter().flat_map(move |atom| {
            let links = self.links.of_atom[atom].iter().map(|&link| &self.links.all[link]);
            links.map(move |link| (link, link.atoms.iter().take_while(|&&own| own != atom).count()))
        })
    }

    #[inline]
    pub(crate) fn excludes(&self, particle: usize, other: usize) -> bool {
        self.atom(particle)
            .zip(self.atom(other))
            .is_some_and(|(own, other)| self.links.excluded[own].contains(&other))
    }
}

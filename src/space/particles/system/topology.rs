//! What is known of the atoms beside their frames: their types, molecules and masses, and what binds them.

use std::collections::BTreeMap;

/// The words for links of two, three and four atoms.
pub(crate) const LINKS: [&str; 3] = ["bond", "angle", "dihedral"];

#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Atom {
    pub(crate) id: i64,
    pub(crate) species: String,
    pub(crate) molecule: i64,
    pub(crate) mass: Option<f64>,
}

/// The bonds, the angles or the dihedrals.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Linked {
    /// The name of each type. LAMMPS counts them from 1.
    pub(crate) types: Vec<String>,
    /// Each with its place among the types, and the ids of its atoms.
    pub(crate) members: Vec<(usize, Vec<i64>)>,
}

/// The bonds, angles and dihedrals of some molecules. Each type of them gets a kernel.
///
/// ```
/// use kernlearn::space::particles::Topology;
///
/// let chain = Topology::new().bond("C-C", [1, 2]).bond("C-C", [2, 3]).angle("C-C-C", [1, 2, 3]);
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Topology {
    /// None are listed unless it came from a file.
    pub(crate) atoms: Vec<Atom>,
    pub(crate) links: [Linked; 3],
    /// The name of each molecule, where the file has them.
    pub(crate) residues: BTreeMap<i64, String>,
    /// How many the file has. They get no kernel.
    pub(crate) impropers: usize,
}

impl Topology {
    /// With nothing bound.
    pub fn new() -> Self {
        Self::default()
    }

    /// With a bond of this type between the particles with these ids.
    #[must_use]
    pub fn bond(self, name: &str, ids: [i64; 2]) -> Self {
        self.with(name, &ids)
    }

    /// With an angle of this type at the middle one of three particles.
    #[must_use]
    pub fn angle(self, name: &str, ids: [i64; 3]) -> Self {
        self.with(name, &ids)
    }

    /// With a dihedral of this type about the line through the middle two of four particles.
    #[must_use]
    pub fn dihedral(self, name: &str, ids: [i64; 4]) -> Self {
        self.with(name, &ids)
    }

    fn with(mut self, name: &str, ids: &[i64]) -> Self {
        let Linked { types, members } = &mut self.links[ids.len() - 2];
        let place = types.iter().position(|known| known == name).unwrap_or(types.len());
        types.extend((place == types.len()).then(|| name.into()));
        members.push((place, ids.into()));
        self
    }

    /// Whether it has any bonds, any angles, and any dihedrals.
    pub(crate) fn has_links(&self) -> [bool; 3] {
        self.links.each_ref().map(|own| !own.members.is_empty())
    }
}

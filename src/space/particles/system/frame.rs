//! Particles at one time.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::cell::{Cell, Vector, length, minus};
use super::description::Description;
use super::links::Bonding;
use crate::base::{Error, Result, positive};

/// The particles at one time. A particle whose position is NaN is lost, and takes no part.
#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub(crate) dimensions: usize,
    pub(crate) positions: Vec<Vector>,
    pub(crate) forces: Option<Vec<Vector>>,
    pub(crate) velocities: Option<Vec<Vector>>,
    pub(crate) ids: Vec<i64>,
    /// For each particle, its place among the names.
    pub(crate) kinds: Vec<usize>,
    pub(crate) names: Vec<String>,
    /// Whether those names were given.
    pub(crate) has_species: bool,
    /// Each is empty if it is unknown. A particle of the molecule 0 is in none.
    pub(crate) molecules: Vec<i64>,
    pub(crate) masses: Vec<f64>,
    pub(crate) bonding: Option<Bonding>,
    pub(crate) cell: Option<Cell>,
    /// For each particle, the axes along which it is held. It is empty if none is.
    pub(crate) held: Vec<[bool; 3]>,
}

impl Frame {
    /// From the coordinates of one particle after another. All are of the species `1`, and in open space.
    ///
    /// # Errors
    /// If there aren't 1 to 3 dimensions, a particle lacks a coordinate, or one is infinite.
    pub fn new(dimensions: usize, positions: Vec<f64>) -> Result<Self> {
        if !(1..=3).contains(&dimensions) {
            return Err(Error::unusable(
                format!("the particles have {dimensions} coordinates"),
                "give 1 to 3, as frames × particles × coordinates",
            ));
        }
        let count = positions.len() / dimensions;
        let empty = Self {
            dimensions,
            positions: Vec::new(),
            forces: None,
            velocities: None,
            ids: (1..=count as i64).collect(),
            kinds: vec![0; count],
            names: vec!["1".into()],
            has_species: false,
            molecules: Vec::new(),
            masses: Vec::new(),
            bonding: None,
            cell: None,
            held: Vec::new(),
        };
        Ok(Self { positions: empty.vectors(&positions, "position")?, ..empty })
    }

    fn vectors(&self, values: &[f64], what: &str) -> Result<Vec<Vector>> {
        self.check_count(values.len(), self.dimensions, what)?;
        if values.iter().any(|value| value.abs() > 1e100) {
            return Err(Error::Infinite(format!("a particle's {what}")));
        }
        Ok(values
            .chunks(self.dimensions)
            .map(|own| [0, 1, 2].map(|axis| own.get(axis).copied().unwrap_or(0.0)))
            .collect())
    }

    fn check_count(&self, given: usize, each: usize, what: &str) -> Result<()> {
        let needed = each * self.ids.len();
        if given == needed {
            Ok(())
        } else {
            Err(Error::Mismatch(format!(
                "{} particles need {needed} numbers for their {what}, not {given}",
                self.ids.len()
            )))
        }
    }

    /// With the force on each particle.
    ///
    /// # Errors
    /// If they are laid out otherwise than the positions.
    pub fn forces(self, forces: Vec<f64>) -> Result<Self> {
        Ok(Self { forces: Some(self.vectors(&forces, "force")?), ..self })
    }

    /// With the velocity of each particle, which alignment then uses in place of differences.
    ///
    /// # Errors
    /// If they are laid out otherwise than the positions.
    pub fn velocities(self, velocities: Vec<f64>) -> Result<Self> {
        Ok(Self { velocities: Some(self.vectors(&velocities, "velocity")?), ..self })
    }

    /// With what tells each particle from frame to frame. By default that is its place, from 1.
    ///
    /// # Errors
    /// If there isn't one for each particle, or two are the same.
    pub fn ids(self, ids: Vec<i64>) -> Result<Self> {
        self.check_count(ids.len(), 1, "id")?;
        let mut sorted = ids.clone();
        sorted.sort_unstable();
        match sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Error::Mismatch(format!(
                "two particles of one frame have the id {}; give each its own",
                pair[0]
            ))),
            None => Ok(Self { ids, ..self }),
        }
    }

    /// With the species of each particle.
    ///
    /// # Errors
    /// If there isn't one for each particle, or there are more than [`limits::SPECIES`](crate::limits::SPECIES).
    pub fn species<S: AsRef<str>>(self, species: &[S]) -> Result<Self> {
        self.check_count(species.len(), 1, "species")?;
        let frame = self.named(species.iter().map(AsRef::as_ref));
        check_species(frame.names.len()).map(|()| frame)
    }

    /// With any number of species, as atoms may have that are yet to become beads.
    pub(crate) fn named<'a>(self, species: impl Iterator<Item = &'a str>) -> Self {
        let mut places: BTreeMap<&str, usize> = BTreeMap::new();
        let mut names: Vec<String> = Vec::new();
        let place = |name: &'a str| {
            *places.entry(name).or_insert_with(|| {
                names.push(name.into());
                names.len() - 1
            })
        };
        let kinds = species.map(place).collect();
        Self { names, kinds, has_species: true, ..self }
    }

    pub(crate) fn name(&self, particle: usize) -> &str {
        &self.names[self.kinds[particle]]
    }

    /// With the number of each particle's molecule, or 0 for one that is in none.
    ///
    /// # Errors
    /// If there isn't one for each particle.
    pub fn molecules(self, molecules: Vec<i64>) -> Result<Self> {
        self.check_count(molecules.len(), 1, "molecule")?;
        Ok(Self { molecules, ..self })
    }

    #[inline]
    pub(crate) fn molecule(&self, particle: usize) -> Option<i64> {
        self.molecules.get(particle).copied().filter(|&number| number != 0)
    }

    /// Whether some particles share a molecule. Programs that know of none may put all into one.
    pub(crate) fn has_molecules(&self) -> bool {
        let mut numbers = self.molecules.clone();
        numbers.sort_unstable();
        numbers.first() != numbers.last() && numbers.windows(2).any(|pair| pair[0] == pair[1] && pair[0] != 0)
    }

    /// With the mass of each particle, by which an acceleration becomes a force.
    ///
    /// # Errors
    /// If there isn't a positive one for each particle.
    pub fn masses(self, masses: Vec<f64>) -> Result<Self> {
        self.check_count(masses.len(), 1, "mass")?;
        masses.iter().try_for_each(|&mass| positive("mass", mass).map(drop))?;
        Ok(Self { masses, ..self })
    }

    /// Without masses, each is 1.
    pub(crate) fn mass(&self, particle: usize) -> f64 {
        self.masses.get(particle).copied().unwrap_or(1.0)
    }

    /// From one place to the nearest image of another.
    #[inline]
    pub(crate) fn arm(&self, from: Vector, to: Vector) -> Vector {
        self.cell.as_ref().map_or(minus(to, from), |cell| cell.reduced(minus(to, from), f64::round))
    }

    /// Whether no image of the `other` particle is nearer than this `distance`.
    pub(crate) fn is_nearest_image(&self, particle: usize, other: usize, distance: f64) -> bool {
        distance <= (1.0 + 1e-6) * length(self.arm(self.positions[other], self.positions[particle]))
    }

    /// With whether each particle is held in its place. Such a one pushes the others, but gives no rows.
    ///
    /// # Errors
    /// If there isn't a flag for each particle.
    pub fn held(self, held: &[bool]) -> Result<Self> {
        self.check_count(held.len(), 1, "flag")?;
        Ok(Self { held: held.iter().map(|&own| [own; 3]).collect(), ..self })
    }

    /// Adds a particle that only pushes the others.
    pub(crate) fn add_held(&mut self, id: i64, position: Vector, species: &str, molecule: Option<i64>) {
        // A frame without particles may still have a name.
        self.names.truncate(self.kinds.len());
        let kind = self.names.iter().position(|own| own == species).unwrap_or(self.names.len());
        self.names.extend((kind == self.names.len()).then(|| species.into()));
        self.held.resize(self.ids.len(), [false; 3]);
        self.held.push([true; 3]);
        self.kinds.push(kind);
        self.ids.push(id);
        self.positions.push(position);
        self.molecules.extend(molecule);
        self.forces.iter_mut().chain(&mut self.velocities).for_each(|own| own.push([f64::NAN; 3]));
    }

    pub(crate) fn held_axes(&self, particle: usize) -> [bool; 3] {
        self.held.get(particle).copied().unwrap_or_default()
    }

    /// Whether a particle is held along all of its axes.
    pub(crate) fn is_held(&self, particle: usize) -> bool {
        !self.held_axes(particle)[..self.dimensions].contains(&false)
    }

    /// In a box.
    #[must_use]
    pub fn cell(self, mut cell: Cell) -> Self {
        cell.is_periodic[self.dimensions..].fill(false);
        Self { cell: Some(cell).filter(|cell| cell.is_periodic.contains(&true)), ..self }
    }

    /// The number of coordinates of each particle.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The id of each particle.
    pub fn particles(&self) -> &[i64] {
        &self.ids
    }

    /// In this box, unless it has its own.
    pub(crate) fn or_in<'a>(frame: Cow<'a, Self>, cell: Option<&Cell>) -> Cow<'a, Self> {
        match cell.filter(|_| frame.cell.is_none()) {
            Some(cell) => Cow::Owned(frame.into_owned().cell(cell.clone())),
            None => frame,
        }
    }

    /// For each particle, how far it has come since an `earlier` frame, and its place there. NaN if either lacks it.
    pub(crate) fn moves_since(&self, earlier: &Self) -> Vec<(Vector, Option<usize>)> {
        let places: std::collections::HashMap<i64, usize> = if earlier.ids == self.ids {
            Default::default()
        } else {
            earlier.ids.iter().copied().zip(0..).collect()
        };
        let moved = |(own, id): (usize, &i64)| {
            let before = if earlier.ids.get(own) == Some(id) { Some(own) } else { places.get(id).copied() };
            (
                before
                    .map_or([f64::NAN; 3], |before| self.arm(earlier.positions[before], self.positions[own])),
                before,
            )
        };
        self.ids.iter().enumerate().map(moved).collect()
    }
}

pub(crate) fn check_species(count: usize) -> Result<()> {
    let limit = crate::base::limits::SPECIES;
    if count > limit {
        Err(Error::unusable(
            format!("there are more species than the limit of {limit}"),
            "give those that are alike one name",
        ))
    } else {
        Ok(())
    }
}

/// At most `most` of `count` frames, from all over.
pub(crate) fn spread_over(count: usize, most: usize) -> Vec<usize> {
    (0..count.min(most)).map(|k| (2 * k + 1) * count / (2 * count.min(most))).collect()
}

/// One run: frames that can be read in any order, and on several threads.
pub trait Frames: Sync {
    /// How many there are.
    fn count(&self) -> usize;

    /// One of them, counted from 0.
    ///
    /// # Errors
    /// If it can't be read.
    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>>;

    /// What one of the library's readers knows of the run.
    #[doc(hidden)]
    fn description(&self) -> Option<&Description> {
        None
    }
}

impl Frames for Vec<Frame> {
    fn count(&self) -> usize {
        self.len()
    }

    fn frame(&self, index: usize) -> Result<Cow<'_, Frame>> {
        Ok(Cow::Borrowed(&self[index]))
    }
}

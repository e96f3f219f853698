//! Finds the role of each column from the headers, and makes frames of the columns' values.

use std::collections::BTreeMap;

use super::elements;
use super::header::{Header, as_wholes, whole, word};
use super::role::{FORCE, Named, Role};
use super::table::{Content, Table, Values};
use crate::base::text::{is_missing_word, list, listed, quoted};
use crate::base::{Error, Result, Warning};
use crate::space::particles::system::description::Description;
use crate::space::particles::system::frame::Frame;

/// The headers of atomic numbers. A `z` is one only where the positions lie elsewhere.
const ATOMIC_NUMBERS: [&str; 4] = ["z", "numbers", "atomicnumber", "atomicnumbers"];

pub(super) struct Columns {
    pub(super) names: Vec<String>,
    headers: Vec<Header>,
    roles: BTreeMap<Role, usize>,
    /// The roles that a user named, now or for a model.
    named: BTreeMap<String, String>,
    /// Whether the force was chosen by its usual header, among several vectors that may hold one.
    has_rival_forces: bool,
}

impl Columns {
    /// A frame that stands alone has no use for a column of times, so `is_long` says whether to look for one.
    pub(super) fn find(names: &[String], named: &Named, is_long: bool) -> Result<Self> {
        let name = |(name, number): (&String, usize)| {
            if name.is_empty() { number.to_string() } else { name.clone() }
        };
        let mut own = Self {
            names: names.iter().zip(1..).map(name).collect(),
            headers: names.iter().map(|name| Header::new(name)).collect(),
            roles: BTreeMap::new(),
            named: BTreeMap::new(),
            has_rival_forces: false,
        };
        let is_clock = |role: &str| [Role::Frame, Role::Time].iter().any(|own| own.name() == role);
        for (role, name) in named.given.iter().filter(|(role, _)| is_long || !is_clock(role)) {
            if !own.take_named(role, name) {
                let kind = if role == FORCE { "column of vectors" } else { "column" };
                return Err(
                    own.lacks(format!("there is no {kind} {}", quoted(name)), "correct that `column`")
                );
            }
        }
        for (role, name) in named.remembered.iter().filter(|(role, _)| is_long || !is_clock(role)) {
            own.take_named(role, name);
        }
        own.find_vector(Role::Position);
        own.find_vector(Role::Velocity);
        own.find_force();
        own.find_vector(Role::Free);
        for role in Role::SCALARS.into_iter().filter(|role| is_long || !is_clock(role.name())) {
            own.find_scalar(role, role.usual_headers());
        }
        own.find_scalar(Role::Type, &ATOMIC_NUMBERS);
        own.find_scalar(Role::Free(0), Role::Free(0).usual_headers());
        own.check_axes()?;
        Ok(own)
    }

    pub(super) fn lacks(&self, what: String, advice: &'static str) -> Error {
        Error::unusable(format!("{what}; the columns are {}", list(&as_wholes(self.names.iter()))), advice)
    }

    pub(super) fn of(&self, role: Role) -> Option<usize> {
        self.roles.get(&role).copied()
    }

    fn is_free(&self, column: usize) -> bool {
        !self.roles.values().any(|&own| own == column)
    }

    fn first_free(&self, suits: impl Fn(&Header) -> bool) -> Option<usize> {
        (0..self.headers.len()).find(|&column| suits(&self.headers[column]) && self.is_free(column))
    }

    /// Gives a role to the column with this header or number, unless it has a column. False if there is none such.
    fn take_named(&mut self, role: &str, name: &str) -> bool {
        let found: Vec<(Role, usize)> = match Role::all().find(|own| own.name() == role) {
            Some(role) => {
                let exact = self.names.iter().position(|own| own == name);
                let loose = || self.names.iter().position(|own| word(own) == word(name));
                let numbered =
                    || name.parse::<usize>().ok()?.checked_sub(1).filter(|&at| at < self.names.len());
                exact.or_else(loose).or_else(numbered).map(|column| (role, column)).into_iter().collect()
            }
            None => self
                .axes_of(&word(name))
                .into_iter()
                .zip(0..)
                .map(|(column, axis)| (Role::Force(axis), column))
                .collect(),
        };
        if !found.is_empty() && found.iter().all(|(role, _)| self.of(*role).is_none()) {
            self.roles.extend(found.iter().copied());
            self.named.insert(role.into(), name.into());
        }
        !found.is_empty()
    }

    /// The free columns of a vector, from its first axis on.
    fn axes_of(&self, vector: &str) -> Vec<usize> {
        (0..3).map_while(|axis| self.first_free(|header| header.is_axis_of(vector, axis))).collect()
    }

    fn find_scalar(&mut self, role: Role, usual: &[&str]) {
        let found = usual.iter().find_map(|word| self.first_free(|header| header.word == *word));
        if let Some(column) = found {
            self.roles.entry(role).or_insert(column);
        }
    }

    /// Each axis may be spelled in its own way, as in `xu yu z`, unless the vector is numbered.
    fn find_vector(&mut self, role: fn(usize) -> Role) {
        let mut vectors: Vec<&str> = role(0).usual_headers().to_vec();
        let is_numbered = |vector: &&str| {
            self.axes_of(vector).first().is_some_and(|&first| self.headers[first].is_numbered)
        };
        if let Some(numbered) = vectors.iter().copied().find(is_numbered) {
            vectors = vec![numbered];
        }
        for axis in 0..3 {
            let found =
                vectors.iter().find_map(|vector| self.first_free(|header| header.is_axis_of(vector, axis)));
            if let Some(column) = found {
                self.roles.entry(role(axis)).or_insert(column);
            }
        }
    }

    /// The only vector that speaks of a force; or of several, the only one with a usual header.
    fn find_force(&mut self) {
        if (0..3).any(|axis| self.of(Role::Force(axis)).is_some()) {
            return self.find_vector(Role::Force);
        }
        let usual = Role::Force(0).usual_headers();
        let is_whole = |vector: &String| {
            usual.contains(&vector.as_str()) || self.axes_of(vector).len() >= self.dimensions()
        };
        let mut vectors: Vec<String> = (self.headers.iter().filter(|header| header.is_of_force()))
            .filter_map(|header| Some(header.component.clone()?.0))
            .filter(is_whole)
            .collect();
        vectors.sort();
        vectors.dedup();
        let has_rivals = vectors.len() > 1;
        // A compute or a fix that is only called f may be anything.
        vectors.retain(|vector| usual.contains(&vector.as_str()) || !has_rivals && vector.contains(FORCE));
        if let [vector] = &vectors[..] {
            for axis in 0..3 {
                let found = self.first_free(|header| header.is_axis_of(vector, axis));
                self.roles.extend(found.map(|column| (Role::Force(axis), column)));
            }
            self.has_rival_forces = has_rivals;
        }
    }

    pub(super) fn dimensions(&self) -> usize {
        (0..3).rfind(|&axis| self.of(Role::Position(axis)).is_some()).map_or(1, |last| last + 1)
    }

    /// Refuses a vector that lacks an axis, and drops the axes that the positions don't have.
    fn check_axes(&mut self) -> Result<()> {
        let dimensions = self.dimensions();
        if let Some(role) = (0..dimensions).map(Role::Position).find(|&role| self.of(role).is_none()) {
            return Err(self.lacks(
                format!("there is no column of positions along {}", role.name()),
                "name it with `column`",
            ));
        }
        let has_velocities = (0..dimensions).all(|axis| self.of(Role::Velocity(axis)).is_some());
        self.roles.retain(|role, _| match *role {
            Role::Velocity(axis) => has_velocities && axis < dimensions,
            Role::Force(axis) | Role::Free(axis) => axis < dimensions,
            _ => true,
        });
        Ok(())
    }

    /// Leaves out the third axis.
    pub(super) fn flatten(&mut self) {
        self.roles.retain(|role, _| {
            !matches!(role, Role::Position(2) | Role::Force(2) | Role::Velocity(2) | Role::Free(2))
        });
    }

    /// Refuses a force that lacks an axis. In a plane it needs no third.
    pub(super) fn check_force(&self) -> Result<()> {
        let missing: Vec<Role> =
            (0..self.dimensions()).map(Role::Force).filter(|&role| self.of(role).is_none()).collect();
        if missing.is_empty() || missing.len() == self.dimensions() {
            return Ok(());
        }
        Err(self.lacks(
            format!("there is no column {}, beside the other forces", missing[0].name()),
            "name it with `column`",
        ))
    }

    /// Whether a user said that the particles have a third coordinate.
    pub(super) fn is_solid(&self) -> bool {
        self.named.contains_key(Role::Position(2).name())
    }

    /// Whether positions along an axis are shares of the box's edge, as LAMMPS's `xs` are.
    pub(super) fn is_scaled(&self, axis: usize) -> bool {
        let component =
            self.of(Role::Position(axis)).and_then(|column| self.headers[column].component.as_ref());
        component.is_some_and(|(vector, _)| vector == "s" || vector == "su")
    }

    /// Other columns with the very header of one that has a role, each with that one.
    pub(super) fn twins(&self) -> Vec<(Role, usize)> {
        let twin = |(&role, &own): (&Role, &usize)| {
            (0..self.names.len())
                .find(|&other| self.names[other] == self.names[own] && self.is_free(other))
                .map(|other| (role, other))
        };
        self.roles.iter().filter_map(twin).collect()
    }

    /// How the column of a role is read.
    pub(super) fn content(role: Role, ids: Content) -> Content {
        match role {
            Role::Time => Content::Times,
            Role::Id => ids,
            Role::Type | Role::Molecule => Content::Labels,
            Role::Free(_) => Content::Flags,
            _ => Content::Numbers,
        }
    }

    /// Leaves out the masses, unless a user named their column. False if it has none to leave out.
    pub(super) fn drop_masses(&mut self) -> bool {
        !self.named.contains_key(Role::Mass.name()) && self.roles.remove(&Role::Mass).is_some()
    }

    /// The values of each role.
    pub(super) fn read(&mut self, table: &dyn Table, ids: Content) -> Result<Cells> {
        let wanted: Vec<_> =
            self.roles.iter().map(|(&role, &column)| (column, Self::content(role, ids))).collect();
        let values = match table.read(&wanted) {
            // A column of that name may hold words.
            Err(_) if self.drop_masses() => return self.read(table, ids),
            values => values?,
        };
        let mut cells: BTreeMap<Role, Values> = self.roles.keys().copied().zip(values).collect();
        let rows = cells[&Role::Position(0)].numbers.len();
        if cells.values().any(|values| values.numbers.len() != rows) {
            return Err(Error::Mismatch("the table's columns differ in length".into()));
        }
        let are_atomic =
            self.of(Role::Type).is_some_and(|own| ATOMIC_NUMBERS.contains(&self.headers[own].word.as_str()));
        for label in cells
            .get_mut(&Role::Type)
            .into_iter()
            .flat_map(|species| &mut species.labels)
            .filter(|_| are_atomic)
        {
            *label = elements::symbol(label).map_or(label.clone(), String::from);
        }
        Ok(Cells(cells))
    }

    /// Says which columns serve and which don't.
    pub(super) fn describe(&self, description: &mut Description) {
        let shown = |(role, &column): (&Role, &usize)| {
            // The parts of a vector go by its name, unless some serve for something else.
            let is_whole = self.headers[column].is_numbered
                && !self.named.contains_key(role.name())
                && !Role::SCALARS.contains(role);
            (
                role.name().into(),
                if is_whole { whole(&self.names[column]) } else { &self.names[column] }.into(),
            )
        };
        let is_used = |name: &str| self.roles.values().any(|&own| whole(&self.names[own]) == whole(name));
        let unused = |suits: fn(&Header) -> bool| {
            as_wholes(
                self.names
                    .iter()
                    .zip(&self.headers)
                    .filter(|(name, header)| suits(header) && !is_used(name))
                    .map(|it| it.0),
            )
        };
        description.provenance.columns.extend(self.roles.iter().map(shown));
        description.provenance.ignored = unused(|_| true);
        description.named.extend(self.named.clone());
        let other_forces = unused(Header::is_of_force);
        match self.of(Role::Force(0)) {
            None => description.unread_forces = other_forces,
            Some(column) => description.warnings.extend(self.has_rival_forces.then(|| Warning::Reading {
                finding: format!(
                    "The force was taken from {}, and not from {}.",
                    whole(&self.names[column]),
                    listed(&other_forces)
                ),
                advice: "To choose, name it with `column=force=NAME`.",
            })),
        }
    }
}

/// The values of each role, with a row for each particle.
#[derive(Clone, Debug)]
pub(super) struct Cells(pub(super) BTreeMap<Role, Values>);

impl Cells {
    pub(super) fn numbers(&self, role: Role) -> Option<&[f64]> {
        self.0.get(&role).map(|values| &values.numbers[..])
    }

    pub(super) fn rows(&self) -> usize {
        self.numbers(Role::Position(0)).map_or(0, <[f64]>::len)
    }

    /// Whether some rows have one z, and no force along it.
    pub(super) fn are_in_a_plane(&self, rows: impl Iterator<Item = usize> + Clone) -> bool {
        let known = |role: Role| {
            let rows = rows.clone();
            self.numbers(role)
                .into_iter()
                .flat_map(move |own| rows.clone().map(|row| own[row]))
                .filter(|value| !value.is_nan())
        };
        let first = known(Role::Position(2)).next();
        known(Role::Position(2)).all(|z| Some(z) == first) && known(Role::Force(2)).all(|force| force == 0.0)
    }

    /// The frame of some rows, without its ids or its box.
    pub(super) fn frame(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        dimensions: usize,
    ) -> Result<Frame> {
        let vectors = |role: fn(usize) -> Role| {
            let axes: Vec<&[f64]> =
                (0..dimensions).map(|axis| self.numbers(role(axis))).collect::<Option<_>>()?;
            Some(rows.clone().flat_map(|row| axes.iter().map(move |axis| axis[row])).collect::<Vec<f64>>())
        };
        let mut frame = Frame::new(dimensions, vectors(Role::Position).unwrap_or_default())?;
        if let Some(forces) = vectors(Role::Force) {
            frame = frame.forces(forces)?;
        }
        if let Some(velocities) = vectors(Role::Velocity) {
            frame = frame.velocities(velocities)?;
        }
        if let Some(species) = self.0.get(&Role::Type) {
            let names: Option<Vec<&str>> = rows.clone().map(|row| species.label(row)).collect();
            frame = frame.named(
                names
                    .ok_or_else(|| Error::unusable("a particle has no species", "give each one"))?
                    .into_iter(),
            );
        }
        if let Some(molecules) = self.0.get(&Role::Molecule) {
            // A name counts by its code, below 0 where no number of a molecule is.
            let number = |row: usize| {
                let label = molecules.label(row).filter(|label| !is_missing_word(label))?;
                Some(
                    label
                        .parse::<f64>()
                        .ok()
                        .filter(|own| own.fract() == 0.0)
                        .unwrap_or(-molecules.numbers[row]) as i64,
                )
            };
            frame.molecules = rows.clone().map(|row| number(row).unwrap_or(0)).collect();
        }
        if let Some(masses) = self.numbers(Role::Mass).filter(|all| rows.clone().all(|row| all[row] > 0.0)) {
            frame = frame.masses(rows.clone().map(|row| masses[row]).collect())?;
        }
        if let Some(all) = self.numbers(Role::Free(0)) {
            let free = [0, 1, 2].map(|axis| self.numbers(Role::Free(axis)).unwrap_or(all));
            frame.held = rows.map(|row| free.map(|own| own[row] == 0.0)).collect();
        }
        Ok(frame)
    }
}

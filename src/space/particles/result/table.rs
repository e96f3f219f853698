//! The laws as a file for LAMMPS's tabulated styles, with the commands that load it.

use std::fmt::Write;

use super::model::ParticleModel;
use super::section::{self, ANGLES, POINTS};
use crate::base::text::listed;
use crate::base::{Error, Result, Warning};
use crate::space::particles::system::topology::LINKS;
use crate::space::particles::terms::basis::Kind;
use crate::space::result::Law;

/// The section of a pair that has no law.
const NO_FORCE: &str = "none";

/// A file's name as one word of a LAMMPS command. Quotes keep spaces, `#` and `$` from being read.
fn as_one_word(name: &str) -> String {
    let name = name.replace(['\n', '\r'], " ");
    match (name.contains('"'), name.contains('\'')) {
        _ if name.chars().all(|letter| letter.is_alphanumeric() || "._-+/".contains(letter)) => name,
        (false, _) => format!("\"{name}\""),
        (true, false) => format!("'{name}'"),
        (true, true) => format!("\"\"\"{name}\"\"\""),
    }
}

impl ParticleModel {
    /// LAMMPS's type of each species. Its types start at 1, so numbers keep their order and start there or later.
    fn types(&self) -> Vec<usize> {
        let number = |name: &String| name.parse::<u16>().ok().filter(|number| number.to_string() == *name);
        match self.species.iter().map(number).collect::<Option<Vec<u16>>>() {
            Some(numbers) => {
                numbers.iter().map(|&own| usize::from(own) + usize::from(numbers.contains(&0))).collect()
            }
            None => (1..=self.species.len()).collect(),
        }
    }

    /// What a [`table`](Self::table) would leave out, if anything.
    ///
    /// # Errors
    /// If the laws are nonreciprocal, which no table can hold.
    #[doc(hidden)]
    pub fn check_table(&self) -> Result<Option<Warning>> {
        if self.further.nonreciprocal {
            return Err(Error::WrongCall {
                advice: "a table for LAMMPS holds one force for each pair, so it doesn't go with `nonreciprocal=on`",
            });
        }
        Ok(self.left_out().map(Warning::Other))
    }

    fn left_out(&self) -> Option<String> {
        let plan = self.basis().plan();
        let terms = [
            (Kind::Alignment, "the alignment"),
            (Kind::Intramolecular, "the forces within molecules"),
            (Kind::External, "the external force"),
            (Kind::Own, "the terms in a particle's own velocity"),
        ];
        let names: Vec<&str> =
            terms.into_iter().filter(|(kind, _)| plan.first(*kind).is_some()).map(|(_, name)| name).collect();
        (!names.is_empty()).then(|| {
            format!("The table leaves out {}, for which LAMMPS has no tabulated style.", listed(&names))
        })
    }

    /// The commands that load the bonds, angles and dihedrals from a `file`, and their sections.
    fn bonded_tables(&self, file: &str) -> [String; 2] {
        let [mut commands, mut sections] = [String::new(), String::new()];
        let plan = self.basis().plan();
        let has = Kind::BONDED.map(|kind| plan.first(kind).is_some());
        for (kind, name) in
            Kind::BONDED.into_iter().zip(LINKS).filter(|(kind, _)| plan.first(*kind).is_some())
        {
            let _ = writeln!(
                commands,
                "# {name}_style table linear {}",
                if kind == Kind::Bond { POINTS } else { ANGLES }
            );
            for (family, number) in plan.families.iter().filter(|own| own.kind == kind).zip(1..) {
                let keyword = format!("{name}-{number}");
                let _ = writeln!(commands, "# {name}_coeff {number} {file} {keyword}");
                section::write(&mut sections, &keyword, kind, self.law(family, None), self.support);
            }
        }
        if let Some(last) = has.iter().rposition(|&own| own) {
            let apart = self.system.exclude.unwrap_or(last + 1);
            let weights = [1, 2, 3].map(|bonds| if bonds <= apart { "0" } else { "1" }).join(" ");
            // With these words, LAMMPS leaves out only the pairs that an angle or a dihedral links.
            let linked = ["", " angle yes", " angle yes dihedral yes"]
                [if self.system.exclude.is_none() { last } else { 0 }];
            let _ = writeln!(commands, "# special_bonds lj/coul {weights}{linked}");
        }
        [commands, sections]
    }

    /// The force and the potential of each pair, bond, angle and dihedral, as LAMMPS reads them. Its first lines say which type is
    /// which species, and give the commands that load it from a file of this `name`. A pair that never met has no force.
    pub fn table(&self, name: &str) -> String {
        let (file, types) = (as_one_word(name), self.types());
        let is_plain = |name: &String| {
            !name.is_empty() && name.chars().all(|own| own.is_ascii_alphanumeric() || own == '_')
        };
        let mut sections: Vec<([usize; 2], String, &Law)> = Vec::new();
        for law in self
            .kernels
            .iter()
            .filter(|law| law.operator == "force" && law.kind.as_deref().is_none_or(|kind| kind == "pair"))
        {
            let type_of = |name: &String| self.species.binary_search(name).map_or(1, |at| types[at]);
            let mut pair = law.pair.as_ref().map_or([1; 2], |pair| pair.each_ref().map(type_of));
            pair.sort_unstable();
            let keyword = if self.species.iter().all(is_plain) {
                law.name()
            } else {
                format!("{}-{}", pair[0], pair[1])
            };
            sections.push((pair, keyword, law));
        }
        let most = types.iter().copied().max().unwrap_or(1);
        let lacks_pairs = sections.len() < most * (most + 1) / 2;

        let mut text = String::from("# Forces learned by kernlearn.\n");
        for (species, number) in
            self.species.iter().zip(&types).filter(|(name, number)| **name != number.to_string())
        {
            let _ =
                writeln!(text, "# Type {number} is the species {}.", species.replace(char::is_control, " "));
        }
        if self.mean_field {
            text += "# These are mean-field laws: divide them by the number of particles.\n";
        }
        match self.response() {
            "velocity" => text += "# These are velocities. Times the friction kT / D they are forces.\n",
            "acceleration" if self.masses.is_empty() => {
                text += "# No masses were given, so these are the forces between masses of 1.\n"
            }
            _ => {}
        }
        text.extend(self.left_out().map(|sentence| format!("# {sentence}\n")));
        if lacks_pairs {
            text += "# Some pairs of types never met in the data, and get no force.\n";
        }
        let _ = writeln!(text, "# Load them with:\n# pair_style table linear {POINTS}");
        if lacks_pairs {
            let _ = writeln!(text, "# pair_coeff * * {file} {NO_FORCE}");
        }
        for ([first, second], keyword, _) in &sections {
            let _ = writeln!(text, "# pair_coeff {first} {second} {file} {keyword}");
        }
        let [commands, bonded] = self.bonded_tables(&file);
        text += &commands;
        for (_, keyword, law) in &sections {
            section::write(&mut text, keyword, Kind::Pair, Some(law), self.support);
        }
        if lacks_pairs {
            section::write(&mut text, NO_FORCE, Kind::Pair, None, self.support);
        }
        text + &bonded
    }
}

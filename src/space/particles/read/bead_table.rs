//! A table of which atoms make which bead.

use std::collections::BTreeMap;

use super::header::word;
use super::table::{Content, Table};
use crate::base::text::{list, quoted};
use crate::base::{Error, Result};
use crate::space::particles::system::beads::{Bead, Beads};

impl Beads {
    /// From a table with a row for each atom.
    #[doc(hidden)]
    pub fn of_table(table: &dyn Table) -> Result<Self> {
        let faulty = |cause: String| {
            Error::unusable(
                cause,
                "the table of `beads` needs a row for each atom, with the columns atom, bead and perhaps type",
            )
        };
        let find = |usual: &[&str]| {
            usual.iter().find_map(|name| table.headers().iter().position(|own| word(own) == *name))
        };
        let (Some(atom), Some(bead)) = (find(&["atom", "atomid", "id"]), find(&["bead", "beadid"])) else {
            return Err(faulty(format!("the columns are {}", list(table.headers()))));
        };
        let species = find(&["beadtype", "type", "species"]).map(|column| (column, Content::Labels));
        let wanted: Vec<_> =
            [(atom, Content::Numbers), (bead, Content::Labels)].into_iter().chain(species).collect();
        let columns = table.read(&wanted)?;
        let number = |label: &str| label.parse::<f64>().ok().filter(|own| own.fract() == 0.0);
        let are_numbers = columns[1].labels.iter().all(|label| number(label).is_some());
        let mut beads: BTreeMap<i64, Bead> = BTreeMap::new();
        for (row, atom) in columns[0].numbers.iter().enumerate() {
            let Some(label) = columns[1].label(row).filter(|_| atom.fract() == 0.0) else {
                return Err(faulty(format!(
                    "row {} lacks the whole number of an atom, or its bead",
                    row + 1
                )));
            };
            let id = number(label).filter(|_| are_numbers).unwrap_or(columns[1].numbers[row]) as i64;
            let species = columns.get(2).and_then(|own| own.label(row)).map(String::from);
            let bead =
                beads.entry(id).or_insert_with(|| Bead { id, species: species.clone(), atoms: Vec::new() });
            if species.is_some() && species != bead.species {
                return Err(faulty(format!("the bead {} has two types", quoted(label))));
            }
            bead.atoms.push(*atom as i64);
        }
        if beads.is_empty() {
            return Err(faulty("there are no rows".into()));
        }
        Ok(Self { listed: beads.into_values().collect() })
    }
}

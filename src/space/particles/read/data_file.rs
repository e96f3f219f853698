//! A LAMMPS data file, as `read_data` takes it and `write_data` makes it.
//!
//! After a title and a header of counts come sections, each under a line that holds only words. All but those of the atoms, their
//! masses, their links and the labels of their types are passed over.

use std::collections::HashMap;

use super::text::number;
use crate::base::text::{counted, quoted};
use crate::base::{Result, limits, refuse};
use crate::space::particles::system::topology::{Atom, LINKS, Topology};

/// The styles whose second column is the molecule.
const MOLECULAR: [&str; 7] = ["bond", "angle", "molecular", "full", "line", "tri", "template"];

/// A line's number, and its words.
type Line<'a> = (usize, Vec<&'a str>);

#[derive(Default)]
struct DataFile<'a> {
    /// By their names, such as `bonds` or `bond types`.
    counts: HashMap<String, usize>,
    /// By their headings, in lower case.
    sections: HashMap<String, Vec<Line<'a>>>,
    /// What the remark after the heading of the atoms says.
    style: Option<&'a str>,
}

pub(super) fn read(lines: &[String]) -> Result<Topology> {
    let file = DataFile::split(lines);
    if !file.sections.contains_key("atoms") {
        refuse!(
            "it has no section Atoms; give a LAMMPS data file, as write_data makes it, or GROMACS's .gro"
        );
    }
    let mut topology =
        Topology { atoms: file.atoms()?, impropers: file.count("impropers"), ..Topology::default() };
    for (order, (linked, name)) in topology.links.iter_mut().zip(LINKS).enumerate() {
        let lines = file.section(&format!("{name}s"), order + 4)?;
        // One more than the limit is enough for a refusal.
        let count = if lines.is_empty() { 0 } else { file.count(&format!("{name} types")) };
        let labels = file.labels(name);
        let label = |own: usize| {
            labels.iter().find(|label| label.1 == own).map_or(own.to_string(), |label| label.0.into())
        };
        linked.types = (1..=count.min(limits::BONDED_TYPES + 1)).map(label).collect();
        for (row, words) in lines {
            let ids = words[2..order + 4].iter().map(|word| whole(word, *row)).collect::<Result<_>>()?;
            linked.members.push((kind(words[1], &labels, count, *row)? - 1, ids));
        }
    }
    Ok(topology)
}

fn whole(word: &str, row: usize) -> Result<i64> {
    word.parse().or_else(|_| refuse!("line {row}: {} stands where a whole number should", quoted(word)))
}

/// The number of a type, of which there are so many.
fn kind(word: &str, labels: &[(&str, usize)], count: usize, row: usize) -> Result<usize> {
    let labelled = labels.iter().find(|label| label.0 == word).map(|label| label.1);
    match labelled.or(word.parse().ok()).filter(|own| (1..=count).contains(own)) {
        Some(kind) => Ok(kind),
        None => refuse!(
            "line {row}: {} is none of the {} that the header counts",
            quoted(word),
            counted(count, "type")
        ),
    }
}

impl<'a> DataFile<'a> {
    fn split(lines: &'a [String]) -> Self {
        let mut file = Self::default();
        let mut heading: Option<String> = None;
        for (line, row) in lines.iter().zip(1..).skip(1) {
            let (text, remark) = line.split_once('#').unwrap_or((line, ""));
            let words: Vec<&str> = text.split_whitespace().collect();
            let is_number = |word: &&str| word.parse::<f64>().is_ok();
            match (&words[..], &heading) {
                ([], _) => {}
                _ if !words.iter().any(is_number) => {
                    let name = words.join(" ").to_lowercase();
                    file.style = file.style.or(remark.split_whitespace().next().filter(|_| name == "atoms"));
                    heading = Some(name);
                }
                (_, Some(name)) => file.sections.entry(name.clone()).or_default().push((row, words)),
                ([count, name @ ..], None) => {
                    file.counts.extend(count.parse().ok().map(|count| (name.join(" "), count)))
                }
            }
        }
        file
    }

    fn count(&self, name: &str) -> usize {
        self.counts.get(name).copied().unwrap_or(0)
    }

    fn lines(&self, name: &str) -> &[Line<'a>] {
        self.sections.get(name).map_or(&[], Vec::as_slice)
    }

    /// The lines of a section that the header counts, each with at least so many `words`.
    fn section(&self, name: &str, words: usize) -> Result<&[Line<'a>]> {
        let lines = self.lines(name);
        if lines.len() != self.count(name) {
            refuse!(
                "its header counts {} {name}, but it holds {}; it may be cut short",
                self.count(name),
                lines.len()
            );
        }
        match lines.iter().find(|line| line.1.len() < words) {
            Some((row, _)) => refuse!("line {row}: each of the {name} needs at least {words} values"),
            None => Ok(lines),
        }
    }

    /// Each label of the types of atoms or links, with its number.
    fn labels(&self, name: &str) -> Vec<(&'a str, usize)> {
        let lines = self.lines(&format!("{name} type labels"));
        lines.iter().filter_map(|(_, words)| Some((*words.get(1)?, words[0].parse().ok()?))).collect()
    }

    fn atoms(&self) -> Result<Vec<Atom>> {
        let lines = self.section("atoms", 5)?;
        let labels = self.labels("atom");
        let kind = |word: &str, row: usize| kind(word, &labels, self.count("atom types"), row);
        let mut masses = HashMap::new();
        for (row, words) in self.lines("masses") {
            let mass = number(words[words.len() - 1].as_bytes())
                .map_err(|error| error.within(format!("line {row}")))?;
            masses.insert(kind(words[0], *row)?, mass);
        }
        // Without a style, a type in the third column tells a molecule in the second from a type and a charge.
        let has_molecules = self
            .style
            .filter(|style| {
                MOLECULAR.contains(style) || ["atomic", "charge", "sphere", "hybrid"].contains(style)
            })
            .map_or_else(
                || {
                    lines
                        .iter()
                        .all(|(row, words)| ![5, 8].contains(&words.len()) && kind(words[2], *row).is_ok())
                },
                |style| MOLECULAR.contains(&style),
            );
        let column = if self.style == Some("template") { 4 } else { 1 + usize::from(has_molecules) };
        let atom = |(row, words): &Line<'_>| {
            let kind = kind(words[column], *row)?;
            Ok(Atom {
                id: whole(words[0], *row)?,
                species: kind.to_string(),
                molecule: if has_molecules { whole(words[1], *row)? } else { 0 },
                mass: masses.get(&kind).copied().filter(|mass| mass.is_normal() && *mass > 0.0),
            })
        };
        lines.iter().map(atom).collect()
    }
}

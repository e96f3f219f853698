//! The laws as a file for LAMMPS's `pair_style table`.

use std::fmt::Write;

use super::model::ParticleModel;
use crate::base::vector::largest;
use crate::space::result::Law;

const POINTS: usize = 4000;
/// The table starts at this share of the least distance seen.
const CORE: f64 = 0.2;

/// The integral of a force from each of its even nodes to the last, or to where it `is_bound` most firmly.
pub(crate) fn potential(force: &[f64], step: f64, is_bound: bool) -> Vec<f64> {
    let mut potential = vec![0.0; force.len()];
    (0..force.len() - 1)
        .rev()
        .for_each(|k| potential[k] = potential[k + 1] + step * force[k].midpoint(force[k + 1]));
    let least = if is_bound { potential.iter().copied().fold(0.0, f64::min) } else { 0.0 };
    potential.iter().map(|own| own - least).collect()
}

/// Below the least distance the data say nothing, so the force goes on as a power that repels ever more.
fn with_core(law: &Law, distance: f64) -> f64 {
    let (least, size) = (law.nodes[0], largest(&law.phi).max(f64::MIN_POSITIVE));
    let slope = (law.phi[1] - law.phi[0]) / (law.nodes[1] - least);
    if distance >= least {
        law.at(distance)
    } else {
        law.phi[0] + size * ((least / distance).powf((-slope * least / size).clamp(4.0, 14.0)) - 1.0)
    }
}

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

fn write_section(
    text: &mut String,
    keyword: &str,
    [first, last]: [f64; 2],
    points: usize,
    force: impl Fn(f64) -> f64,
) {
    let step = (last - first) / (points - 1) as f64;
    let force: Vec<f64> = (0..points).map(|k| force(first + step * k as f64)).collect();
    let _ = write!(text, "\n{keyword}\nN {points} R {first:e} {last:e}\n\n");
    for (k, (energy, force)) in potential(&force, step, false).iter().zip(&force).enumerate() {
        let _ = writeln!(text, "{} {:.12e} {energy:.12e} {force:.12e}", k + 1, first + step * k as f64);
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

    /// The force and the potential of each pair, as LAMMPS reads them. Its first lines say which type is which species,
    /// and give the commands that load it from a file of this `name`. A pair that never met has no force.
    pub fn table(&self, name: &str) -> String {
        let (file, types) = (as_one_word(name), self.types());
        let is_plain = |name: &String| {
            !name.is_empty() && name.chars().all(|own| own.is_ascii_alphanumeric() || own == '_')
        };
        let mut sections: Vec<([usize; 2], String, &Law)> = Vec::new();
        for law in self.kernels.iter().filter(|law| law.operator == "force") {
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

        let mut text = String::from("# Pair forces learned by kernlearn.\n");
        for (species, number) in
            self.species.iter().zip(&types).filter(|(name, number)| **name != number.to_string())
        {
            let _ =
                writeln!(text, "# Type {number} is the species {}.", species.replace(char::is_control, " "));
        }
        if self.mean_field {
            text += "# These are mean-field laws: divide them by the number of particles.\n";
        }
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
        for (_, keyword, law) in &sections {
            let ends = [CORE * law.nodes[0], law.nodes[law.nodes.len() - 1]];
            write_section(&mut text, keyword, ends, POINTS, |distance| with_core(law, distance));
        }
        if lacks_pairs {
            // LAMMPS stops a run in which a pair comes closer than its table starts.
            write_section(&mut text, NO_FORCE, [1e-9 * self.support, self.support], 4, |_| 0.0);
        }
        text
    }
}

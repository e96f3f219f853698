//! The laws as a file for LAMMPS's `pair_style table`.

use std::fmt::Write;

use super::model::ParticleModel;
use crate::base::vector::largest;
use crate::space::result::Law;

const POINTS: usize = 4000;
/// The table starts at this share of the least distance seen.
const CORE: f64 = 0.2;

/// The integral of a force from each of its even nodes to the last.
pub(super) fn potential(force: &[f64], step: f64) -> Vec<f64> {
    let mut potential = vec![0.0; force.len()];
    (0..force.len() - 1)
        .rev()
        .for_each(|k| potential[k] = potential[k + 1] + step * force[k].midpoint(force[k + 1]));
    potential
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

impl ParticleModel {
    /// The force and the potential of each pair, as LAMMPS reads them. Its first lines give the commands that
    /// load it from a file of this `name`. A pair that never met has no section.
    pub fn table(&self, name: &str) -> String {
        let forces = || self.kernels.iter().filter(|law| law.operator == "force");
        let word = |text: &str| text.replace(|letter: char| letter.is_whitespace() || letter == '#', "_");
        // Species that are LAMMPS's own numbers keep them.
        let are_numbers = self.species.iter().all(|name| name.parse::<u32>().is_ok());
        let number = |name: &String| {
            name.parse()
                .ok()
                .filter(|_| are_numbers)
                .unwrap_or(1 + self.species.binary_search(name).unwrap_or(0))
        };
        let mut text = format!(
            "# Pair forces learned by kernlearn. Load them with:\n# pair_style table linear {POINTS}\n"
        );
        for law in forces() {
            let numbers = law.pair.iter().flatten().map(number);
            let _ = writeln!(
                text,
                "# pair_coeff {} {} {} {}",
                numbers.clone().min().unwrap_or(1),
                numbers.max().unwrap_or(1),
                name.replace('\n', " "),
                word(&law.name())
            );
        }
        text += if self.mean_field {
            "# These are mean-field laws: divide them by the number of particles.\n"
        } else {
            ""
        };
        for law in forces() {
            let (first, last) = (CORE * law.nodes[0], law.nodes[law.nodes.len() - 1]);
            let step = (last - first) / (POINTS - 1) as f64;
            let force: Vec<f64> = (0..POINTS).map(|k| with_core(law, first + step * k as f64)).collect();
            let _ = write!(text, "\n{}\nN {POINTS} R {first:e} {last:e}\n\n", word(&law.name()));
            for (k, (energy, force)) in potential(&force, step).iter().zip(&force).enumerate() {
                let _ =
                    writeln!(text, "{} {:.12e} {energy:.12e} {force:.12e}", k + 1, first + step * k as f64);
            }
        }
        text
    }
}

//! One force, tabulated as LAMMPS reads it.

use std::f64::consts::PI;
use std::fmt::Write;

use crate::base::vector::largest;
use crate::space::particles::terms::basis::Kind;
use crate::space::result::Law;

/// Of a pair and of a bond. An angle has fewer, as LAMMPS fits a dihedral's spline slowly.
pub(super) const POINTS: usize = 4000;
pub(super) const ANGLES: usize = 1441;
/// A table of distances starts at this share of the least one seen. That of a bond ends at twice the greatest.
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

/// Beyond the values that were seen, a link goes on as a spring that is at least as stiff as it is within them.
fn with_spring(law: &Law, value: f64) -> f64 {
    let [least, most] = law.ends();
    let stiffness = 2.0 * largest(&law.phi) / (most - least);
    law.at(value) - stiffness * (value - value.clamp(least, most))
}

/// A pair without a `law` has no force up to this `support`, and so has a link.
pub(super) fn write(text: &mut String, keyword: &str, kind: Kind, law: Option<&Law>, support: f64) {
    // LAMMPS stops a run in which a pair comes closer than its table starts.
    let [least, most] = law.map_or([1e-9 * support, support], Law::ends);
    let ([first, last], points) = match kind {
        Kind::Bond => ([CORE * least, 2.0 * most], POINTS),
        Kind::Angle => ([0.0, PI], ANGLES),
        Kind::Dihedral => ([-PI, PI], ANGLES),
        _ => ([CORE * least, most], if law.is_some() { POINTS } else { 4 }),
    };
    let step = (last - first) / (points - 1) as f64;
    let extended = if kind.is_paired() { with_core } else { with_spring };
    let forces: Vec<f64> =
        (0..points).map(|k| law.map_or(0.0, |law| extended(law, first + step * k as f64))).collect();
    let energies = potential(&forces, step, !kind.is_paired());
    // A dihedral's last point is its first again.
    let (count, heading) = match kind {
        Kind::Dihedral => (points - 1, " DEGREES".into()),
        Kind::Bond | Kind::Angle => (points, String::new()),
        _ => (points, format!(" R {first:e} {last:e}")),
    };
    let unit = if matches!(kind, Kind::Angle | Kind::Dihedral) { 180.0 / PI } else { 1.0 };
    let _ = write!(text, "\n{keyword}\nN {count}{heading}\n\n");
    for (k, (energy, force)) in energies.iter().zip(&forces).enumerate().take(count) {
        let _ = writeln!(
            text,
            "{} {:.12e} {energy:.12e} {:.12e}",
            k + 1,
            unit * (first + step * k as f64),
            force / unit
        );
    }
}

//! The variable of a bond, an angle or a dihedral, and its gradient in the position of each atom.
//!
//! The force on an atom is the kernel times that gradient, so the kernel is minus the derivative of a potential. A dihedral is 0
//! where the outer atoms are on one side, and has IUPAC's sign, as in LAMMPS. Its gradient is that of Blondel and Karplus (1996),
//! doi:10.1002/(SICI)1096-987X(19960715)17:9<1132::AID-JCC5>3.0.CO;2-T.

use crate::space::particles::system::cell::{Vector, cross, inner, length, plus};

/// The variable of the link whose `arms` lead from each atom to the next, and its gradient at the atom in this `place`.
pub(crate) fn variable(arms: &[Vector], place: usize) -> (f64, Vector) {
    // A straight angle has no plane, and so no gradient.
    let over = |vector: Vector, divisor: f64| {
        if divisor == 0.0 { [0.0; 3] } else { vector.map(|own| own / divisor) }
    };
    let (value, first, last, weights) = match *arms {
        [arm] => {
            let direction = over(arm, length(arm));
            (length(arm), direction, direction, [[-1.0, 0.0], [0.0, 1.0]][place])
        }
        [a, b] => {
            let normal = cross(a, b);
            let first = over(cross(a, normal), inner(a, a) * length(normal));
            let last = over(cross(b, normal), inner(b, b) * length(normal));
            (length(normal).atan2(-inner(a, b)), first, last, [[1.0, 0.0], [-1.0, -1.0], [0.0, 1.0]][place])
        }
        [a, b, c, ..] => {
            let (before, after) = (cross(a, b), cross(b, c));
            let first = over(before, -inner(before, before) / length(b));
            let last = over(after, inner(after, after) / length(b));
            let [p, q] = [a, c].map(|arm| inner(arm, b) / inner(b, b));
            let weights = [[1.0, 0.0], [-1.0 - p, q], [p, -1.0 - q], [0.0, 1.0]][place];
            ((length(b) * inner(a, after)).atan2(inner(before, after)), first, last, weights)
        }
        [] => return (f64::NAN, [f64::NAN; 3]),
    };
    (value, plus(first.map(|own| weights[0] * own), weights[1], last))
}

/// The Laplacian of the variable in that atom's position, along so many `axes`, by central differences of the gradient.
pub(crate) fn laplacian(arms: &[Vector], place: usize, axes: usize) -> f64 {
    let step = 1e-5 * length(arms[0]);
    let slope = |axis: usize, shift: f64| variable(&moved(arms, place, axis, shift), place).1[axis];
    (0..axes).map(|axis| (slope(axis, step) - slope(axis, -step)) / (2.0 * step)).sum()
}

fn moved(arms: &[Vector], place: usize, axis: usize, shift: f64) -> Vec<Vector> {
    let mut arms = arms.to_vec();
    arms.get_mut(place).into_iter().for_each(|after| after[axis] -= shift);
    arms.get_mut(place.wrapping_sub(1)).into_iter().for_each(|before| before[axis] += shift);
    arms
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARMS: [Vector; 3] = [[0.9, 0.3, -0.2], [0.1, 1.1, 0.4], [-0.5, 0.2, 0.8]];

    #[test]
    fn each_gradient_is_that_of_its_variable() {
        for (count, place, axis) in
            (1..=3).flat_map(|count| (0..3 * (count + 1)).map(move |k| (count, k / 3, k % 3)))
        {
            let value = |shift| variable(&moved(&ARMS[..count], place, axis, shift), place).0;
            let slope = variable(&ARMS[..count], place).1[axis];
            assert!(((value(1e-6) - value(-1e-6)) / 2e-6 - slope).abs() < 1e-8, "{count} arms, atom {place}");
        }
    }

    #[test]
    fn the_laplacians_have_their_closed_forms() {
        let arm = length(ARMS[0]);
        assert!((laplacian(&ARMS[..1], 0, 3) - 2.0 / arm).abs() < 1e-8);
        let angle = variable(&ARMS[..2], 0).0;
        assert!((laplacian(&ARMS[..2], 0, 3) - 1.0 / angle.tan() / (arm * arm)).abs() < 1e-8);
    }
}

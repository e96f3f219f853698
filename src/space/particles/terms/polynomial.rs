//! Smooth fields of position: a product of Legendre's polynomials in the coordinates, along one axis.

use crate::space::particles::system::cell::Vector;

#[derive(Clone, Copy)]
pub(crate) struct Polynomial {
    /// That of the force.
    pub(crate) axis: usize,
    degrees: [usize; 3],
}

impl Polynomial {
    /// All up to a total `degree`.
    pub(crate) fn all(dimensions: usize, degree: usize) -> Vec<Self> {
        let up_to = |axis: usize| 0..=if axis < dimensions { degree } else { 0 };
        let degrees = up_to(0).flat_map(|x| up_to(1).flat_map(move |y| up_to(2).map(move |z| [x, y, z])));
        let all = degrees.flat_map(|degrees| (0..dimensions).map(move |axis| Self { axis, degrees }));
        all.filter(|own| own.degree() <= degree).collect()
    }

    /// Those that depend on another axis than their own, up to the degree that keeps them under fifty.
    pub(crate) fn mixed(dimensions: usize) -> Vec<Self> {
        let mut all = Self::all(dimensions, if dimensions < 3 { 5 } else { 3 });
        all.retain(|own| own.degree() > own.degrees[own.axis]);
        all
    }

    pub(crate) fn degree(&self) -> usize {
        self.degrees.iter().sum()
    }

    /// Its value at a `place` that counts from −1 to 1, and its derivative along its own axis.
    pub(crate) fn at(&self, place: Vector) -> [f64; 2] {
        (0..3).fold([1.0; 2], |[value, slope], axis| {
            let own = legendre(self.degrees[axis], place[axis]);
            [value * own[0], slope * own[usize::from(axis == self.axis)]]
        })
    }
}

/// With its derivative, by Bonnet's recursion.
fn legendre(degree: usize, x: f64) -> [f64; 2] {
    let (mut before, mut value, mut slope) = (0.0, 1.0, 0.0);
    for n in (0..degree).map(|n| n as f64) {
        slope = (n + 1.0) * value + x * slope;
        (before, value) = (value, ((2.0 * n + 1.0) * x * value - n * before) / (n + 1.0));
    }
    [value, slope]
}

#[cfg(test)]
mod tests {
    use super::Polynomial;

    #[test]
    fn a_product_has_its_closed_form() {
        let [x, y] = [0.3_f64, -0.8_f64];
        let across = (3.0 * y * y - 1.0) / 2.0;
        let [value, slope] = Polynomial { axis: 0, degrees: [3, 2, 0] }.at([x, y, 0.0]);
        assert!((value - across * (5.0 * x.powi(3) - 3.0 * x) / 2.0).abs() < 1e-14);
        assert!((slope - across * (15.0 * x * x - 3.0) / 2.0).abs() < 1e-14);
        assert_eq!([0, 1, 2, 3].map(|dimensions| Polynomial::mixed(dimensions).len()), [0, 0, 30, 48]);
    }
}

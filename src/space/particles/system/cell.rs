//! Vectors in space, and the box that they lie in.

use crate::base::{Error, Result};

pub(crate) type Vector = [f64; 3];

pub(crate) fn minus(a: Vector, b: Vector) -> Vector {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

pub(crate) fn inner(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

pub(crate) fn cross(a: Vector, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3])
}

pub(crate) fn length(vector: Vector) -> f64 {
    inner(vector, vector).sqrt()
}

/// `a` plus `factor` times `b`.
pub(crate) fn plus(a: Vector, factor: f64, b: Vector) -> Vector {
    [0, 1, 2].map(|k| a[k] + factor * b[k])
}

/// Of this `length`, along one axis.
pub(crate) fn along(axis: usize, length: f64) -> Vector {
    [0, 1, 2].map(|k| if k == axis { length } else { 0.0 })
}

pub(crate) fn is_known(vector: Vector) -> bool {
    !inner(vector, vector).is_nan()
}

/// A box that repeats along some of its edges.
#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub(crate) edges: [Vector; 3],
    /// A position's product with each gives its share of that edge.
    pub(crate) duals: [Vector; 3],
    pub(crate) is_periodic: [bool; 3],
}

impl Cell {
    /// A triclinic box. Its edges may be 0 along the axes that the particles don't use.
    ///
    /// # Errors
    /// If the edges enclose no volume.
    pub fn new(mut edges: [[f64; 3]; 3], mut is_periodic: [bool; 3]) -> Result<Self> {
        for axis in 0..3 {
            if edges[axis] == [0.0; 3] {
                (edges[axis][axis], is_periodic[axis]) = (1.0, false);
            }
        }
        let volume = inner(edges[0], cross(edges[1], edges[2]));
        if !volume.is_normal() {
            return Err(Error::unusable("the box has no volume", "check its edges, or give them with `box`"));
        }
        Ok(Self {
            duals: [0, 1, 2]
                .map(|k| cross(edges[(k + 1) % 3], edges[(k + 2) % 3]).map(|entry| entry / volume)),
            edges,
            is_periodic,
        })
    }

    /// A box with right angles and these lengths, which repeats along each. One length serves for all axes.
    ///
    /// # Errors
    /// If there are none or more than three, or one isn't positive.
    pub fn orthogonal(lengths: &[f64]) -> Result<Self> {
        if !(1..=3).contains(&lengths.len()) || !lengths.iter().all(|&length| length > 0.0) {
            return Err(Error::invalid_option(
                "box",
                format!("{lengths:?}"),
                "one positive length, or one for each axis",
            ));
        }
        let length =
            |axis: usize| lengths.get(if lengths.len() == 1 { 0 } else { axis }).copied().unwrap_or(0.0);
        Self::new([0, 1, 2].map(|axis| along(axis, length(axis))), [true; 3])
    }

    /// Moved by whole edges, so that each share of a periodic edge is what `whole` leaves of it.
    pub(crate) fn reduced(&self, vector: Vector, whole: fn(f64) -> f64) -> Vector {
        (0..3).filter(|&k| self.is_periodic[k]).fold(vector, |moved, k| {
            minus(moved, self.edges[k].map(|entry| entry * whole(inner(vector, self.duals[k]))))
        })
    }
}

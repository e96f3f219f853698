use std::str::FromStr;

use super::lattice::Lattice;
use crate::base::vector::{dot, times};
use crate::base::{Error, Result};
use crate::data::signal::Outside;
use crate::operator::Operator;

/// What a radial kernel does to a field. The integrals run over space.
///
/// As an [`Operator`], for `fit` or a term of `learn`, it sums over the shell at each node directly, and the nodes
/// must lie the field's least step apart. [`Fields`](super::Fields) makes the same sums by FFT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Radial {
    /// ∫ φ(|y|) (u(x + y) − u(x)) dy.
    Nonlocal,
    /// ∇·(u ∫ φ(|y|) (y / |y|) u(x − y) dy), so a positive φ attracts.
    Aggregation,
    /// ∫ φ(|y|) u(x − y) dy: a blur.
    Integral,
}

impl FromStr for Radial {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::Nonlocal, Self::Aggregation, Self::Integral]
            .into_iter()
            .find(|it| it.name() == name)
            .ok_or_else(|| Error::invalid_option("operator", name, "nonlocal, aggregation or integral"))
    }
}

/// One snapshot, as the input of a [`Radial`] operator. Its points are the places of its values.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub(super) lattice: Lattice,
    pub(super) values: Vec<f64>,
    gradient: Vec<Vec<f64>>,
}

impl Field {
    /// From values with the last axis running fastest. Without `outside`, the field is unknown past its edges.
    ///
    /// # Errors
    /// If they don't fill the shape, or there isn't a positive step for each axis.
    pub fn new(shape: &[usize], steps: &[f64], values: Vec<f64>, outside: Option<Outside>) -> Result<Self> {
        let lattice = Lattice { shape: shape.into(), steps: steps.into(), outside };
        if shape.len() != steps.len()
            || values.is_empty()
            || lattice.size() != values.len()
            || !steps.iter().all(|&step| step > 0.0)
        {
            return Err(Error::Mismatch(format!(
                "a field of the shape {shape:?} needs a value for each cell, and a positive step for each axis"
            )));
        }
        Ok(Self {
            gradient: (0..shape.len()).map(|axis| lattice.derivative(&values, axis)).collect(),
            lattice,
            values,
        })
    }

    /// Of the values or a gradient, so many cells before a point.
    pub(super) fn before(&self, values: &[f64], mut point: usize, offset: &[isize]) -> f64 {
        let (mut place, mut stride) = (0, 1);
        for (&length, cells) in self.lattice.shape.iter().zip(offset).rev() {
            let Some(own) = self.lattice.source((point % length) as isize - cells, length) else {
                return self.lattice.outside.map_or(f64::NAN, |_| 0.0);
            };
            (place, stride, point) = (place + own * stride, stride * length, point / length);
        }
        values[place]
    }
}

impl Operator for Radial {
    type Input = Field;
    type Point = usize;

    fn functional(&self, u: &Field, &x: &usize, s: f64) -> f64 {
        let (step, volume) = (
            u.lattice.steps.iter().copied().fold(f64::MAX, f64::min),
            u.lattice.steps.iter().product::<f64>(),
        );
        let term = |(cells, offset, _): (Vec<isize>, Vec<f64>, f64)| {
            let length = dot(&offset, &offset).sqrt();
            let (share, there) = ((1.0 - (length - s).abs() / step).max(0.0), u.before(&u.values, x, &cells));
            let slopes = || {
                u.gradient
                    .iter()
                    .map(|slope| slope[x] * there + u.values[x] * u.before(slope, x, &cells))
                    .collect::<Vec<_>>()
            };
            match self {
                _ if share == 0.0 || length == 0.0 && *self != Self::Integral => 0.0,
                Self::Nonlocal => share * (there - u.values[x]),
                Self::Integral => share * there,
                Self::Aggregation => share * times(&slopes(), &offset).iter().sum::<f64>() / length,
            }
        };
        u.lattice.offsets(s + step).into_iter().map(term).sum::<f64>() * volume / step
    }

    fn name(&self) -> &str {
        match self {
            Self::Nonlocal => "nonlocal",
            Self::Aggregation => "aggregation",
            Self::Integral => "integral",
        }
    }
}

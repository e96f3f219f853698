use std::str::FromStr;

use super::lattice::Lattice;
use crate::base::vector::{add_scaled, dot, largest, scaled};
use crate::base::{Error, Result};
use crate::data::signal::Outside;
use crate::operator::Operator;

/// What a radial kernel does to a field. The integrals run over space.
///
/// As an [`Operator`], for `fit` or a term of `learn`, it sums over the shell at each node directly, and the nodes
/// must lie the field's least step apart. [`Fields`](super::Fields) takes the same taps, and sums them for all points at once by FFT.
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

/// One offset of a grid, in cells, and the weight of the field there in each filter that has one.
pub(super) type Tap = (Vec<isize>, Vec<(usize, f64)>);

impl Radial {
    /// The filters that one kernel makes. Aggregation has one for each axis of its velocity.
    pub(super) fn filters(self, lattice: &Lattice) -> usize {
        if self == Self::Aggregation { lattice.shape.len() } else { 1 }
    }

    /// The operator's integral as a sum over a grid, for several `kernels` of distance. Their filters follow each other.
    pub(super) fn taps(
        self,
        lattice: &Lattice,
        support: f64,
        kernels: impl Fn(f64) -> Vec<f64>,
        mut take: impl FnMut(Tap),
    ) {
        let (axes, volume) = (self.filters(lattice), lattice.steps.iter().product::<f64>());
        let mut totals: Vec<f64> = Vec::new();
        for (cells, offset, share) in lattice.offsets(support) {
            let length = dot(&offset, &offset).sqrt();
            let values = scaled(&kernels(length.min(support)), share * volume);
            totals.resize(values.len(), 0.0);
            add_scaled(&mut totals, -1.0, &values);
            let direction = |axis: usize| {
                if self == Self::Aggregation { offset[axis] / length.max(f64::MIN_POSITIVE) } else { 1.0 }
            };
            let weights = values.iter().flat_map(|value| (0..axes).map(move |axis| value * direction(axis)));
            take((cells, weights.enumerate().filter(|own| own.1 != 0.0).collect()));
        }
        if self == Self::Nonlocal {
            take((
                vec![0; lattice.shape.len()],
                totals.into_iter().enumerate().filter(|own| own.1 != 0.0).collect(),
            ));
        }
    }
}

impl Operator for Radial {
    type Input = Field;
    type Point = usize;

    fn functional(&self, u: &Field, &x: &usize, s: f64) -> f64 {
        let step = u.lattice.steps.iter().copied().fold(f64::MAX, f64::min);
        let shell = |length: f64| vec![(1.0 - (length - s).abs() / step).max(0.0) / step];
        let mut total = 0.0;
        // So far out that no cell of the shell counts only in part.
        self.taps(&u.lattice, s + step + largest(&u.lattice.steps), shell, |(cells, weights)| {
            for (axis, weight) in weights {
                let (there, slope) = (u.before(&u.values, x, &cells), &u.gradient[axis]);
                total += weight
                    * if *self == Self::Aggregation {
                        slope[x] * there + u.values[x] * u.before(slope, x, &cells)
                    } else {
                        there
                    };
            }
        });
        total
    }

    fn name(&self) -> &str {
        match self {
            Self::Nonlocal => "nonlocal",
            Self::Aggregation => "aggregation",
            Self::Integral => "integral",
        }
    }
}

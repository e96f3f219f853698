//! A kernel of two or three variables.

use crate::base::text::Figure;
use crate::base::vector::largest;
use crate::solver::fit::Band;

/// A kernel on the product of some axes, with its 95 % band. The values run fastest along the last axis, and in JSON they are nested.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Surface {
    /// What it is a kernel of.
    pub name: String,
    /// What each variable is.
    pub variables: Vec<String>,
    /// The nodes of each.
    pub axes: Vec<Vec<f64>>,
    /// φ at each point.
    pub phi: Vec<f64>,
    /// The band's lower edge.
    pub lower: Vec<f64>,
    /// Its upper edge.
    pub upper: Vec<f64>,
    /// The integral over all variables but the first, at each node of that. For an effect by value and lag, it is the whole effect.
    pub total: Vec<f64>,
    /// Its standard deviation.
    pub total_std: Vec<f64>,
}

impl Surface {
    /// From φ and the totals, each beside its deviations.
    pub(crate) fn new(
        name: &str,
        axes: Vec<(String, Vec<f64>)>,
        [phi, deviations]: [Vec<f64>; 2],
        [total, total_std]: [Vec<f64>; 2],
    ) -> Self {
        let (band, (variables, axes)) = (Band::around(&phi, &deviations), axes.into_iter().unzip());
        Self {
            name: name.into(),
            variables,
            axes,
            lower: band.lower().into(),
            upper: band.upper().into(),
            phi,
            total,
            total_std,
        }
    }

    /// The index along each axis of the value that is largest, whatever its sign.
    pub(crate) fn top(&self) -> Vec<usize> {
        let most = largest(&self.phi);
        let mut rest = self.phi.iter().position(|own| own.abs() == most).unwrap_or(0);
        let mut indices = vec![0; self.axes.len()];
        for (index, axis) in indices.iter_mut().zip(&self.axes).rev() {
            (*index, rest) = (rest % axis.len(), rest / axis.len());
        }
        indices
    }

    /// The place among the values of the point with these `indices`.
    pub(crate) fn place(&self, indices: &[usize]) -> usize {
        indices.iter().zip(&self.axes).fold(0, |place, (index, axis)| place * axis.len() + index)
    }

    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let (top, each) = (self.top(), || self.variables.iter().zip(&self.axes));
        let ranges: Vec<String> = each()
            .map(|(name, axis)| {
                format!(
                    "{} nodes of {name} from {} to {}",
                    axis.len(),
                    Figure(axis[0]),
                    Figure(axis[axis.len() - 1])
                )
            })
            .collect();
        let place: Vec<String> = each()
            .zip(&top)
            .map(|((name, axis), &index)| format!("{name} = {}", Figure(axis[index])))
            .collect();
        let at = self.place(&top);
        let height =
            super::posterior::with_deviation(self.phi[at], (self.upper[at] - self.phi[at]) / Band::REACH);
        vec![
            ("surface", format!("{}: {}", self.name, ranges.join(", by "))),
            ("largest", format!("{height}, at {}", place.join(" and "))),
        ]
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Surface {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Nested<'a>(&'a [f64], &'a [Vec<f64>]);

        impl serde::Serialize for Nested<'_> {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.1 {
                    [first, rest @ ..] if !rest.is_empty() => serializer
                        .collect_seq(self.0.chunks(self.0.len() / first.len()).map(|own| Nested(own, rest))),
                    _ => self.0.serialize(serializer),
                }
            }
        }

        #[derive(serde::Serialize)]
        struct Keys<'a> {
            name: &'a str,
            variables: &'a [String],
            axes: &'a [Vec<f64>],
            phi: Nested<'a>,
            lower: Nested<'a>,
            upper: Nested<'a>,
            total: &'a [f64],
            total_std: &'a [f64],
        }
        let Self { name, variables, axes, total, total_std, .. } = self;
        let [phi, lower, upper] = [&self.phi, &self.lower, &self.upper].map(|values| Nested(values, axes));
        Keys { name, variables, axes, phi, lower, upper, total, total_std }.serialize(serializer)
    }
}

//! The nodes of an equation: those that were given, or those that its data can tell of.

use std::f64::consts::{FRAC_PI_2, PI};

use super::equation::Equation;
use super::measurements::Measurements;
use crate::base::vector::zip_with;
use crate::base::{Error, Result};
use crate::inverse::inversion::Inversion;
use crate::quadrature::Grid;

/// No equation of the first kind resolves more.
const NODES: usize = 100;

impl Equation {
    /// Where the `data` can tell of φ.
    fn reach(&self, data: &Measurements) -> Result<[f64; 2]> {
        Ok(match self {
            Self::Decay => data.range().map(|[first, last]| [first, 2.0 * last])?,
            // A quicker arc can't be told from the resistance and the inductance.
            Self::Impedance => data.range().map(|[least, most]| [most.recip(), least.recip()])?,
            // A relaxation shows for some way on either side of its own frequency (Davies and Anderssen, 1997).
            Self::Moduli => {
                data.range().map(|[least, most]| [(-FRAC_PI_2).exp() / most, FRAC_PI_2.exp() / least])?
            }
            Self::Scattering => [0.0, PI / data.range()?[0]],
            // The usual limits of DEER (Jeschke, 2012): 6 nm for a trace of 2 µs.
            Self::Dipolar => [1.5, (6.0 * (data.range()?[1] / 2.0).cbrt()).max(3.0)],
            Self::Matrix(_) => {
                return Err(Error::WrongCall { advice: "a `matrix` needs the `nodes` of its columns" });
            }
            _ => return Err(Error::WrongCall { advice: "a function K needs `support` or `nodes`" }),
        })
    }
}

impl Inversion {
    /// The nodes and the weights that an `equation` gets, other than [`Memory`](Equation::Memory). Each node stands for the
    /// cell that reaches halfway to its neighbours, and an outer one for as much outwards.
    ///
    /// # Errors
    /// If the nodes don't increase, or lie where the equation has no meaning, or if the equation needs some and has none.
    #[doc(hidden)]
    pub fn grid(&self, equation: &Equation, data: &Measurements) -> Result<Grid> {
        let is_logarithmic = equation.is_logarithmic();
        let nodes = match (&self.nodes, &self.support, equation) {
            (Some(_), Some(_), _) => {
                return Err(Error::WrongCall { advice: "give `support` or `nodes`, and not both" });
            }
            (Some(nodes), ..) => nodes.clone(),
            (None, support, _) => {
                let is_own = matches!(equation, Equation::Matrix(_));
                let [mut start, end] = match support.as_ref().filter(|_| !is_own) {
                    Some(support) => [*support.start(), *support.end()],
                    None => equation.reach(data)?,
                };
                if start == 0.0 && (is_logarithmic || matches!(equation, Equation::Dipolar)) {
                    start = equation.reach(data)?[0];
                }
                if !(start < end && (end - start).is_finite()) || is_logarithmic && start < 0.0 {
                    return Err(Error::invalid_option(
                        "support",
                        format!("{start}..{end}"),
                        "a finite interval where φ can lie",
                    ));
                }
                let shares = (0..NODES).map(|node| node as f64 / (NODES - 1) as f64);
                shares
                    .map(|share| {
                        if is_logarithmic {
                            start * (end / start).powf(share)
                        } else {
                            start + share * (end - start)
                        }
                    })
                    .collect()
            }
        };
        if nodes.len() < 3 {
            return Err(Error::invalid_option("nodes", format!("{} of them", nodes.len()), "at least three"));
        }
        // Checks their order before any gap is taken.
        Grid::new(&nodes[..], vec![1.0; nodes.len()])?;
        if equation.is_distribution()
            && (nodes[0] < 0.0 || nodes[0] == 0.0 && !matches!(equation, Equation::Scattering))
        {
            return Err(Error::invalid_option("nodes", nodes[0], "above 0"));
        }
        let places: Vec<f64> =
            nodes.iter().map(|&node| if is_logarithmic { node.ln() } else { node }).collect();
        let gaps = zip_with(&places[1..], &places, |next, own| next - own);
        let gaps = [&gaps[..1], &gaps, &gaps[gaps.len() - 1..]].concat();
        Grid::new(nodes, zip_with(&gaps[1..], &gaps, f64::midpoint))
    }
}

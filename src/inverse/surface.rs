//! The full model of a kernel of several variables.

use std::fmt;
use std::sync::Arc;

use kernlearn_core::Scalar;

use super::distribution::deviation;
use super::inversion::Inversion;
use super::posterior::{DRAWS, Drawn, Prior};
use super::result::Inverted;
use crate::base::vector::{mean, scaled, sum, zip_with};
use crate::base::{Error, Result};
use crate::learn::result::Surface;
use crate::model::component::{Hyperprior, Separable, Shaped};
use crate::model::control::KERNEL_SIZE;
use crate::model::{Axis, KernelPrior, Sign};
use crate::operator::{Operator, Product};
use crate::passes::problem::Problem;
use crate::quadrature::Grid;
use crate::regularizer::Automatic;

impl Inversion {
    /// As [`solve`](Self::solve), for a kernel of several variables. Its prior is a product over the axes, and the automatic
    /// kernel is weighed beside that.
    ///
    /// # Errors
    /// As `solve`, or if a sign was given.
    pub fn surface<O, T: Scalar, const D: usize>(
        &self,
        problem: &Problem<'_, &Product<O, D>, T>,
    ) -> Result<Inverted<Surface>>
    where
        O: Operator<T, [f64; D]>,
    {
        /// The automatic kernel has full rank, so past this it would take most of the time.
        const MOST_FOR_AUTOMATIC: usize = 400;
        if self.sign.is_some_and(|sign| sign != Sign::Any) {
            return Err(Error::WrongCall { advice: "a kernel of several variables can't have a `sign`" });
        }
        let (grid, axes) = (problem.grid(), problem.operator().axes());
        self.check_size(grid.size())?;
        let factor = |grid: &Grid| {
            let axis = Axis::of_grid(grid, mean(grid.weights()));
            (Shaped::along(&axis, 0.3), Arc::new(axis))
        };
        let first =
            Separable::component(Hyperprior::log_normal(KERNEL_SIZE), axes.iter().map(factor).collect());
        let axis = Axis::new(grid.nodes().into(), scaled(grid.weights(), mean(grid.weights()).recip()));
        let mut search =
            KernelPrior { usual_decay: None, regularizers: Vec::new(), ..KernelPrior::counted("φ", &axis)? };
        search.regularizers.extend((grid.size() <= MOST_FOR_AUTOMATIC).then(|| Arc::new(Automatic) as _));
        let prior = Prior {
            sign: Sign::Any,
            envelope: axis.widths.clone(),
            axis: Arc::new(axis),
            search,
            first: vec![first],
            draws: DRAWS,
        };
        let surface = |drawn: &Drawn| {
            let at_nodes =
                |taps: &[f64]| zip_with(&taps[..grid.size()], grid.weights(), |tap, weight| tap / weight);
            let inner = grid.size() / axes[0].size();
            let total = |node: usize| {
                let of = |taps: &Vec<f64>| sum(&taps[node * inner..][..inner]) / axes[0].weights()[node];
                (of(&drawn.mean), deviation(of(&drawn.mean), drawn.draws.iter().map(of)))
            };
            let named = axes
                .iter()
                .zip(1..)
                .map(|(grid, number)| (format!("s{number}"), grid.nodes().into()))
                .collect();
            let phi =
                [&drawn.mean, drawn.deviations.as_ref().unwrap_or(&drawn.mean)].map(|own| at_nodes(own));
            Surface::new(
                problem.operator().name(),
                named,
                phi,
                (0..axes[0].size()).map(total).unzip::<_, _, Vec<f64>, Vec<f64>>().into(),
            )
        };
        self.for_problem(problem)?.fit(problem, &prior, &[], surface)
    }
}

impl fmt::Display for Inverted<Surface> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(out, &self.kernel.facts(), "")
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Inverted<Surface> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize_under("surfaces", serializer)
    }
}

//! The operator and the nodes, by name.

use std::ops::RangeInclusive;

use super::Method;
use crate::base::{Error, Result, Warning, limits};
use crate::data::signal::Signal;
use crate::operator::{Aggregation, Integral, Nonlocal, Operator};
use crate::quadrature::{
    GaussLegendre, Grid, Hats, Lags, LeftRiemann, Midpoint, Quadrature, RightRiemann, Simpson, Splines,
    Trapezoid,
};

impl Method {
    /// The operator.
    ///
    /// # Errors
    /// If there is none of that name.
    pub fn operator(&self) -> Result<&'static dyn Operator<Input = Signal, Point = f64>> {
        let name = self.operator.as_deref().unwrap_or("integral");
        let all: [&'static dyn Operator<Input = Signal, Point = f64>; 3] =
            [&Integral, &Nonlocal, &Aggregation];
        all.into_iter()
            .find(|operator| operator.name() == name)
            .ok_or_else(|| Error::invalid_option("operator", name, "integral, nonlocal or aggregation"))
    }

    /// The nodes on `support`, whose ends are rounded to whole steps. Any doubts go to `warnings`.
    ///
    /// # Errors
    /// If the support is shorter than the step, a name is unknown, or the nodes are too many.
    pub fn grid(&self, support: RangeInclusive<f64>, step: f64, warnings: &mut Vec<Warning>) -> Result<Grid> {
        let lags = Lags::on(support, step, warnings)?;
        let (support, steps) = (lags.support(step), lags.steps());
        let cells = self.nodes.unwrap_or(steps);
        if cells > steps && cells <= limits::NODES {
            warnings.push(Warning::Other(format!("{cells} cells are finer than the {steps} steps in the support, which can't resolve them. Use fewer.")));
        }
        let is_integral = self.operator()?.name() == "integral";
        match self.quadrature.as_deref() {
            None if is_integral => Hats::even(Trapezoid::new(support, steps.max(cells))?, cells + 1)?.grid(),
            None => Hats::even(RightRiemann::new(support, steps.max(cells))?, cells)?.grid(),
            Some("splines") if is_integral => {
                Splines::even(Trapezoid::new(support, steps)?, self.nodes.unwrap_or(steps.min(40)))?.grid()
            }
            Some("splines") => {
                Splines::even(RightRiemann::new(support, steps)?, self.nodes.unwrap_or(steps.min(40)))?.grid()
            }
            Some("right") => RightRiemann::new(support, cells)?.grid(),
            Some("left") => LeftRiemann::new(support, cells)?.grid(),
            Some("trapezoid") => Trapezoid::new(support, cells)?.grid(),
            Some("simpson") => Simpson::new(support, cells)?.grid(),
            Some("midpoint") => Midpoint::new(support, cells)?.grid(),
            Some("gauss") => GaussLegendre::new(support, cells)?.grid(),
            Some(name) => Err(Error::invalid_option(
                "quadrature",
                name,
                "right, left, trapezoid, simpson, midpoint, gauss or splines",
            )),
        }
    }
}

//! A covariance of which only the size is tuned: what a [`Regularizer`] describes.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::dense::{add_block, diagonal, scale};
use crate::base::vector::{largest, zip_with};
use crate::base::{Engine, Error, Result};
use crate::model::axis::Axis;
use crate::model::control::KERNEL_SIZE;
use crate::model::regression::Regression;
use crate::passes::problem::Products;
use crate::quadrature::Grid;
use crate::regularizer::tuning::Likelihood;
use crate::regularizer::{Form, Regularizer};
use crate::rule::spectrum::{Decomposition, Equations, Factorization};
use crate::sums::{DEFAULT_FLOOR, Measure, Moments, Setup, Sums};

pub(crate) struct Pattern {
    name: String,
    /// Its largest variance is 1.
    pub(crate) matrix: Matrix,
    /// The largest variance of the regularizer's own K.
    pub(crate) unit: f64,
}

impl Pattern {
    /// A component for each regularizer. `data` has the kernel on `grid` as its only term.
    pub(crate) fn of_regularizers(
        regularizers: &[Arc<dyn Regularizer>],
        data: &Regression,
        grid: &Grid,
        engine: &Engine,
    ) -> Result<Vec<Component>> {
        let decomposition = decomposed(data, grid, engine)?;
        let mut space = decomposition.equations.space();
        if regularizers.iter().any(|regularizer| regularizer.is_tuned()) {
            let likelihood =
                Likelihood::new(grid.clone(), &data.gram, &data.cross, data.energy, data.rows, engine)?;
            space.likelihood = Some(Arc::new(likelihood));
        }
        let component = |regularizer: &Arc<dyn Regularizer>| {
            let prior = regularizer.prior(&space)?;
            prior.check(grid.size())?;
            let mut matrix = match prior.form {
                Form::Power(_) => Factorization::new(&decomposition, &prior, engine)?.power_matrix(engine),
                _ => prior.to_matrix(grid, engine)?,
            };
            let unit = largest(&diagonal(&matrix));
            if unit == 0.0 {
                return Err(Error::InvalidPrior("it is zero wherever the data say anything"));
            }
            engine.semidefinite_factor(&matrix)?;
            scale(&mut matrix, unit.recip());
            let pattern = Self { name: regularizer.name().into(), matrix, unit };
            Ok(Component::new(pattern, vec![Hyperprior::log_normal(KERNEL_SIZE)]))
        };
        regularizers.iter().map(component).collect()
    }
}

/// The regression of one kernel as the moments of its operator, from which Li and Lu's kernel and a rule's spectrum come.
pub(crate) fn decomposed(data: &Regression, grid: &Grid, engine: &Engine) -> Result<Decomposition> {
    let weights = grid.weights();
    let rows = data.rows.round().max(1.0);
    let scatter =
        Matrix::from_fn(grid.size(), grid.size(), |i, j| data.gram[(i, j)] / weights[i] / weights[j]);
    let spread: Vec<f64> = diagonal(&scatter).iter().map(|square| square.max(0.0)).collect();
    let sums = Sums {
        rows: rows as u64,
        weight: rows,
        mass: spread.iter().map(|square| (rows * square).sqrt()).collect(),
        spread,
        covariation: zip_with(&data.cross, weights, |cross, weight| cross / weight),
        response_spread: data.energy,
        ..Sums::empty(grid.size())
    };
    let setup = Setup { operator: String::new(), grid: grid.clone(), intercept: false, step: None };
    let moments = Moments { setup, sums, scatter };
    let products = Products::of_moments(&moments);
    let equations = Equations::new(&moments.setup, &products, Measure::L1, DEFAULT_FLOOR, engine)?;
    Decomposition::new(equations, &moments, &Engine { monitor: None, ..engine.clone() })
}

impl Covariance for Pattern {
    fn add_to(&self, total: &mut Matrix, _: &Axis, values: &[f64]) {
        add_block(total, (0, 0), (2.0 * values[0]).exp(), &self.matrix);
    }

    fn slopes(&self, _: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        vec![Slope::of_matrix(&self.matrix, 2.0 * (2.0 * values[0]).exp(), probe)]
    }

    fn describe(&self, _: &[f64], _: f64) -> String {
        self.name.clone()
    }
}

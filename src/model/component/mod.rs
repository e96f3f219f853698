//! The prior of a term is a sum of components. Each is a covariance with a few hyperparameters.

mod independent;
pub(super) mod pattern;
mod power;
mod separable;
pub(crate) mod shaped;
mod tail;

use std::any::Any;
use std::sync::Arc;

pub(crate) use independent::Independent;
use kernlearn_core::Matrix;
pub(crate) use pattern::Pattern;
pub(crate) use power::PowerLaw;
pub(crate) use separable::Separable;
pub(crate) use shaped::{Rise, Shape, Shaped};
pub(crate) use tail::Tail;

use super::axis::Axis;
use super::control::COMPONENT_PENALTY;
use crate::base::vector::{combine, dot};

/// A family of covariances K on an axis. The first of its `values` is the logarithm of its size, so K ∝ exp(2 values₀).
pub(crate) trait Covariance: Any + Send + Sync {
    /// Adds K to `total`.
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]);

    /// The derivative of K in each of the values, as far as the evidence needs it.
    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope>;

    /// What results call it. A place on the axis stands for `unit` of the user's.
    fn describe(&self, values: &[f64], unit: f64) -> String;
}

/// What a derivative K′ is applied to.
pub(crate) struct Probe<'a> {
    pub(crate) matrix: &'a Matrix,
    pub(crate) vectors: &'a [Vec<f64>],
}

/// tr(K′ · the probe's matrix), and K′ · each of the probe's vectors.
#[derive(Clone)]
pub(crate) struct Slope {
    pub(crate) trace: f64,
    pub(crate) products: Vec<Vec<f64>>,
}

impl Slope {
    fn zero(probe: &Probe<'_>) -> Self {
        Self { trace: 0.0, products: vec![vec![0.0; probe.matrix.rows()]; probe.vectors.len()] }
    }

    /// For K′ = `factor` · `matrix`.
    fn of_matrix(matrix: &Matrix, factor: f64, probe: &Probe<'_>) -> Self {
        let mut slope = Self::zero(probe);
        for (product, vector) in slope.products.iter_mut().zip(probe.vectors) {
            let columns =
                vector.iter().enumerate().map(|(column, entry)| (factor * entry, matrix.column(column)));
            combine(product, &columns.collect::<Vec<_>>());
        }
        Self { trace: factor * dot(matrix.as_slice(), probe.matrix.as_slice()), ..slope }
    }
}

/// The normal prior of a hyperparameter. A deviation of 0 holds it fixed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hyperprior {
    pub(crate) mean: f64,
    pub(crate) deviation: f64,
}

impl Hyperprior {
    pub(crate) const fn new(mean: f64, deviation: f64) -> Self {
        Self { mean, deviation }
    }

    /// For the logarithm of a quantity with this `median`.
    pub(crate) fn log_normal([median, deviation]: [f64; 2]) -> Self {
        Self::new(median.ln(), deviation)
    }
}

#[derive(Clone)]
pub(crate) struct Component {
    pub(crate) covariance: Arc<dyn Covariance>,
    pub(crate) values: Vec<f64>,
    pub(crate) hyperpriors: Vec<Hyperprior>,
    /// −2 log of its prior odds.
    pub(crate) penalty: f64,
}

/// The components of each term.
pub(crate) type Priors = Vec<Vec<Component>>;

impl Component {
    /// At the means of its `hyperpriors`.
    pub(crate) fn new(covariance: impl Covariance, hyperpriors: Vec<Hyperprior>) -> Self {
        let values = hyperpriors.iter().map(|hyperprior| hyperprior.mean).collect();
        Self { covariance: Arc::new(covariance), values, hyperpriors, penalty: COMPONENT_PENALTY }
    }

    /// Its covariance, if that is of this type.
    pub(crate) fn of<C: Covariance>(&self) -> Option<&C> {
        (&*self.covariance as &dyn Any).downcast_ref()
    }

    pub(crate) fn is<C: Covariance>(&self) -> bool {
        self.of::<C>().is_some()
    }

    /// Whether both are of one family. Those that have only a size are told apart by their names.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let family = |it: &Self| (&*it.covariance as &dyn Any).type_id();
        let name = |it: &Self| (it.values.len() == 1).then(|| it.covariance.describe(&it.values, 1.0));
        family(self) == family(other) && name(self) == name(other)
    }

    /// The indices of the values that are tuned.
    pub(super) fn free(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.values.len()).filter(|&index| self.hyperpriors[index].deviation > 0.0)
    }

    /// The values of the same covariance over a noise of this `variance`.
    pub(super) fn relative_to(&self, variance: f64) -> Vec<f64> {
        let mut values = self.values.clone();
        values[0] -= 0.5 * variance.ln();
        values
    }

    /// Multiplies the covariance by `factor`.
    pub(crate) fn scale(&mut self, factor: f64) {
        self.values[0] += 0.5 * factor.ln();
    }

    /// With this hyperparameter no longer tuned.
    pub(crate) fn with_fixed(mut self, index: usize, value: f64) -> Self {
        self.hyperpriors[index] = Hyperprior::new(value, 0.0);
        self.with_value(index, value)
    }

    /// With all hyperparameters held where they are.
    pub(crate) fn fixed(mut self) -> Self {
        self.hyperpriors = self.values.iter().map(|&value| Hyperprior::new(value, 0.0)).collect();
        self
    }

    pub(crate) fn with_value(mut self, index: usize, value: f64) -> Self {
        self.values[index] = value;
        self
    }
}

/// The sum of some components, over a noise of this `variance`.
pub(crate) fn covariance_of(components: &[Component], axis: &Axis, variance: f64) -> Matrix {
    let mut total = Matrix::zeros(axis.size(), axis.size());
    for component in components {
        component.covariance.add_to(&mut total, axis, &component.relative_to(variance));
    }
    total
}

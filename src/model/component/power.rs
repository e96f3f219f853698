//! A power of the distance times a smooth function of its logarithm, as fractional and peridynamic kernels are:
//!
//! ```text
//! K(s, t) = a² (st / s₁²)^(−α) exp(−((ln s − ln t) / ℓ)²),    with s₁ the first place.
//! ```

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::dense::add_block;
use crate::base::text::Figure;
use crate::model::axis::Axis;
use crate::model::control::{COMPONENT_PENALTY, KERNEL_SIZE, POWER_LAW};

/// Its values are ln a, α and ln ℓ.
pub(crate) struct PowerLaw;

impl PowerLaw {
    /// `None` unless the `axis` is of distances above 0. It pays for the fine detail too, which it goes without.
    pub(crate) fn component(axis: &Axis) -> Option<Component> {
        let ([power, deviation], length) = (POWER_LAW[0], Hyperprior::log_normal(POWER_LAW[1]));
        let hyperpriors =
            vec![Hyperprior::log_normal(KERNEL_SIZE), Hyperprior::new(power, deviation), length];
        (axis.places[0] > 0.0)
            .then(|| Component { penalty: 2.0 * COMPONENT_PENALTY, ..Component::new(Self, hyperpriors) })
    }

    /// K, with each entry times a `factor` of the sum of its two logarithms and of their squared distance over ℓ.
    fn matrix(axis: &Axis, values: &[f64], factor: impl Fn(f64, f64) -> f64) -> Matrix {
        let logarithms: Vec<f64> = axis.places.iter().map(|place| (place / axis.places[0]).ln()).collect();
        let length = values[2].exp();
        Matrix::from_fn(axis.size(), axis.size(), |i, j| {
            let (sum, apart) =
                (logarithms[i] + logarithms[j], ((logarithms[i] - logarithms[j]) / length).powi(2));
            factor(sum, apart) * (2.0 * values[0] - values[1] * sum - apart).max(-200.0).exp()
        })
    }
}

impl Covariance for PowerLaw {
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]) {
        add_block(total, (0, 0), 1.0, &Self::matrix(axis, values, |_, _| 1.0));
    }

    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let factors: [fn(f64, f64) -> f64; 3] = [|_, _| 2.0, |sum, _| -sum, |_, apart| 2.0 * apart];
        factors
            .iter()
            .map(|factor| Slope::of_matrix(&Self::matrix(axis, values, factor), 1.0, probe))
            .collect()
    }

    fn describe(&self, values: &[f64], _: f64) -> String {
        format!("power {}", Figure((-100.0 * values[1]).round() / 100.0))
    }
}

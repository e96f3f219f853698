//! A power of the distance times a smooth function of its logarithm, as fractional and peridynamic kernels are:
//!
//! ```text
//! K(s, t) = a² (st / s₁²)^(−α) exp(−r (s + t) / sₙ) exp(−((ln s − ln t) / ℓ)²),    with s₁ the first place and sₙ the last.
//! ```

use kernlearn_core::Matrix;

use super::{Component, Covariance, Hyperprior, Probe, Slope};
use crate::base::dense::add_block;
use crate::base::text::Figure;
use crate::base::vector::dot;
use crate::model::axis::Axis;
use crate::model::control::{COMPONENT_PENALTY, KERNEL_SIZE, POWER_LAW};

/// Its values are ln a, α, the rate r at which it is tempered, and ln ℓ.
pub(crate) struct PowerLaw;

const RATE: usize = 2;

impl PowerLaw {
    /// A pure one and a tempered one, if the `axis` is of distances above 0. Each pays for the fine detail too, which it goes without.
    pub(crate) fn components(axis: &Axis) -> Vec<Component> {
        if axis.places[0] <= 0.0 {
            return Vec::new();
        }
        let [power, rate] =
            [POWER_LAW[0], POWER_LAW[1]].map(|[mean, deviation]| Hyperprior::new(mean, deviation));
        let hyperpriors =
            vec![Hyperprior::log_normal(KERNEL_SIZE), power, rate, Hyperprior::log_normal(POWER_LAW[2])];
        let tempered = Component { penalty: 2.0 * COMPONENT_PENALTY, ..Component::new(Self, hyperpriors) };
        vec![
            Component { penalty: 3.0 * COMPONENT_PENALTY, ..tempered.clone().with_fixed(RATE, 0.0) },
            tempered,
        ]
    }

    /// K, or its derivative in the value with this `index`.
    fn matrix(axis: &Axis, values: &[f64], index: Option<usize>) -> Matrix {
        let places = &axis.places;
        let logarithms: Vec<f64> = places.iter().map(|place| (place / places[0]).ln()).collect();
        let (length, last) = (values[3].exp(), places[places.len() - 1]);
        Matrix::from_fn(axis.size(), axis.size(), |i, j| {
            let apart = ((logarithms[i] - logarithms[j]) / length).powi(2);
            let slopes = [2.0, -logarithms[i] - logarithms[j], -(places[i] + places[j]) / last, 2.0 * apart];
            let exponent = dot(&slopes[..3], &values[..3]) - apart;
            index.map_or(1.0, |index| slopes[index]) * exponent.max(-200.0).exp()
        })
    }
}

impl Covariance for PowerLaw {
    fn add_to(&self, total: &mut Matrix, axis: &Axis, values: &[f64]) {
        add_block(total, (0, 0), 1.0, &Self::matrix(axis, values, None));
    }

    fn slopes(&self, axis: &Axis, values: &[f64], probe: &Probe<'_>) -> Vec<Slope> {
        let slope = |index| Slope::of_matrix(&Self::matrix(axis, values, Some(index)), 1.0, probe);
        (0..values.len()).map(slope).collect()
    }

    fn describe(&self, values: &[f64], _: f64) -> String {
        format!("power {}", Figure((-100.0 * values[1]).round() / 100.0))
    }
}

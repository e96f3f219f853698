use std::f64::consts::PI;

use kernlearn_core::Scalar;

use crate::data::signal::Signal;
use crate::operator::{Aggregation, Integral, Nonlocal, Operator};

/// One of the paper's examples: an operator, a kernel, and a kind of random input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Example {
    /// φ = sin 2πs, and u = Σ Xₙ cos 2πny for n = 1..30, where Xₙ has standard deviation 2/n².
    Integral,
    /// φ = sin 4πs up to s = 0.8, and the same u cut to [−0.5, 0.8].
    Nonlocal,
    /// φ = −2 sin³ 6πs, and u = 1 + Σ ±cos(2πny) / n².
    Aggregation,
}

impl Example {
    /// The examples, in the paper's order.
    pub const ALL: &[Self] = &[Self::Integral, Self::Nonlocal, Self::Aggregation];

    /// The example's operator.
    pub fn operator<T: Scalar>(self) -> &'static dyn Operator<T, Input = Signal<T>, Point = f64> {
        match self {
            Self::Integral => &Integral,
            Self::Nonlocal => &Nonlocal,
            Self::Aggregation => &Aggregation,
        }
    }

    /// The name of that operator.
    pub fn name(self) -> &'static str {
        self.operator::<f64>().name()
    }

    /// The true kernel φ(s).
    pub fn kernel(self, s: f64) -> f64 {
        match self {
            Self::Integral => (2.0 * PI * s).sin(),
            Self::Nonlocal if s > JUMP + 1e-12 => 0.0,
            Self::Nonlocal => (4.0 * PI * s).sin(),
            Self::Aggregation => -2.0 * (6.0 * PI * s).sin().powi(3),
        }
    }
}

/// Where the nonlocal example's kernel jumps.
pub(super) const JUMP: f64 = 0.8;

//! Each equation's K, and what is fitted beside it.

use std::f64::consts::TAU;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::dipolar;
use super::measurements::Measurements;
use crate::base::{Error, Result};
use crate::inverse::column::{Column, Kind};

/// The K of f(x) = ∫ K(x, s) φ(s) ds. The first five have a positive φ by default.
#[derive(Clone)]
#[non_exhaustive]
pub enum Equation {
    /// K = exp(−t / τ), for a distribution over ln τ. An `offset` is fitted beside it.
    Decay,
    /// K = 1 / (1 + 2πifτ), for frequencies in Hz, with a `resistance` and an `inductance` in series.
    Impedance,
    /// K = iωτ / (1 + iωτ), for G′ and G″, with a `plateau`. Errors are relative to the data, unless σ is given.
    Moduli,
    /// K = sin(qr) / qr, for p(r), with a `background`. The `radius of gyration` is derived.
    Scattering,
    /// The signal of DEER, for times in µs and distances in nm, with its `modulation depth` and its `background decay`.
    Dipolar,
    /// −h′(t) = ∫ φ(s) h(t − s) ds over 0 < s < t, for one autocorrelation h, or for those of several blocks of a run.
    Memory,
    /// K's values, with a row for each x and a column for each of the [nodes](crate::inverse::Inversion::nodes). For complex data,
    /// the rows of the imaginary part follow all others.
    Matrix(Matrix),
    /// K(x, s) as its real and its imaginary part. The second counts only for complex data.
    Function(Arc<dyn Fn(f64, f64) -> [f64; 2] + Send + Sync>),
}

impl FromStr for Equation {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let named =
            [Self::Decay, Self::Impedance, Self::Moduli, Self::Scattering, Self::Dipolar, Self::Memory];
        let found = named.into_iter().find(|own| own.name() == name);
        found.ok_or_else(|| {
            Error::invalid_option("model", name, "decay, impedance, moduli, scattering, dipolar or memory")
        })
    }
}

impl fmt::Debug for Equation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl Equation {
    /// From a real K(x, s).
    pub fn function(kernel: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::Function(Arc::new(move |x, s| [kernel(x, s), 0.0]))
    }

    pub(super) fn name(&self) -> &'static str {
        match self {
            Self::Decay => "decay",
            Self::Impedance => "impedance",
            Self::Moduli => "moduli",
            Self::Scattering => "scattering",
            Self::Dipolar => "dipolar",
            Self::Memory => "memory",
            Self::Matrix(_) => "matrix",
            Self::Function(_) => "function",
        }
    }

    /// What x and s are, and the name of each part of the data.
    pub(super) fn labels(&self) -> (&'static str, &'static str, &'static [&'static str]) {
        match self {
            Self::Decay => ("time", "τ", &["signal"]),
            Self::Impedance => ("frequency, in Hz", "τ", &["real part", "imaginary part"]),
            Self::Moduli => ("angular frequency", "τ", &["G′", "G″"]),
            Self::Scattering => ("q", "r", &["intensity"]),
            Self::Dipolar => ("time, in µs", "r", &["signal"]),
            Self::Memory => ("time", "s", &["−h′"]),
            Self::Matrix(_) | Self::Function(_) => ("x", "s", &["real part", "imaginary part"]),
        }
    }

    /// Whether φ is a distribution over ln τ.
    pub(super) fn is_logarithmic(&self) -> bool {
        matches!(self, Self::Decay | Self::Impedance | Self::Moduli)
    }

    /// Whether φ is a distribution, which is positive and lies within its support.
    pub(super) fn is_distribution(&self) -> bool {
        self.is_logarithmic() || matches!(self, Self::Scattering | Self::Dipolar)
    }

    /// Both parts of K, for an equation that has a formula.
    pub(super) fn at(&self, x: f64, s: f64) -> [f64; 2] {
        let relaxing = |turn: f64| [1.0, turn].map(|own| own / (1.0 + turn * turn));
        match self {
            Self::Decay => [(-x / s).exp(), 0.0],
            Self::Impedance => relaxing(-TAU * x * s),
            Self::Moduli => [x * s * relaxing(x * s)[1], relaxing(x * s)[1]],
            Self::Scattering => [if x * s == 0.0 { 1.0 } else { (x * s).sin() / (x * s) }, 0.0],
            Self::Dipolar => [dipolar::signal(x, s), 0.0],
            Self::Function(kernel) => kernel(x, s),
            Self::Memory | Self::Matrix(_) => [f64::NAN; 2],
        }
    }

    pub(super) fn check(&self, data: &Measurements) -> Result<()> {
        data.check()?;
        let (variable, _, parts) = self.labels();
        let fits = match self {
            Self::Memory => true,
            Self::Matrix(_) | Self::Function(_) => data.parts.len() <= parts.len(),
            _ => data.parts.len() == parts.len(),
        };
        if !fits {
            let cause = format!(
                "the {} model takes the {}, and not {} series",
                self.name(),
                parts.join(" and the "),
                data.parts.len()
            );
            return Err(Error::unusable(cause, "name its columns with `response`"));
        }
        let negative = data.at.iter().enumerate().find(|(_, at)| **at < 0.0);
        match negative.filter(|_| self.is_distribution() && !matches!(self, Self::Dipolar)) {
            Some((row, at)) => Err(Error::unusable(
                format!(
                    "the {} is {at} in row {}, which is below 0",
                    variable.split(',').next().unwrap_or(variable),
                    row + 1
                ),
                "leave such rows out, or check which column is `at`",
            )),
            None => Ok(()),
        }
    }

    /// What is fitted beside φ, if an `intercept` was asked for or forbidden.
    pub(super) fn columns(&self, data: &Measurements, intercept: Option<bool>) -> Result<Vec<Column>> {
        let count = data.at.len();
        let of_real = [vec![1.0; count], vec![0.0; count * (data.parts.len() - 1)]].concat();
        let (constant, is_usual) = match self {
            Self::Decay => (Column::optional("offset", of_real), true),
            Self::Impedance => (Column::free("resistance", of_real), true),
            Self::Moduli => (Column::positive("plateau", of_real), true),
            Self::Scattering => (Column::optional("background", of_real), true),
            Self::Dipolar | Self::Memory if intercept.is_some() => {
                return Err(Error::WrongCall {
                    advice: "the dipolar and the memory model have no constant to choose; leave out `intercept`",
                });
            }
            Self::Dipolar => (Column::free("unmodulated", of_real), true),
            _ => (Column::free("offset", of_real), false),
        };
        let mut columns = Vec::from_iter(intercept.unwrap_or(is_usual).then_some(constant));
        columns.extend(match self {
            Self::Impedance => Some(Column::optional(
                "inductance",
                vec![0.0; count].into_iter().chain(data.at.iter().map(|own| TAU * own)).collect::<Vec<_>>(),
            )),
            Self::Dipolar => Some(Column::new(
                "background decay",
                Some(data.at.iter().map(|time| time.abs()).collect()),
                Kind::Damping(dipolar::background(&data.at, &data.parts[0])),
            )),
            _ => None,
        });
        Ok(columns)
    }

    /// The weight of each row, unless all are alike.
    pub(super) fn weights(&self, data: &Measurements) -> Result<Option<Vec<f64>>> {
        let sigma = match (&data.sigma, self) {
            (Some(sigma), _) => sigma.repeat(data.parts.len()),
            (None, Self::Moduli) => data.parts.concat(),
            _ => return Ok(None),
        };
        if let Some((row, own)) = sigma.iter().enumerate().find(|(_, own)| **own <= 0.0) {
            let cause = format!(
                "a modulus is {own} in row {}, so its error can't be relative to it",
                row % data.at.len() + 1
            );
            return Err(Error::unusable(cause, "leave that value out, or give `sigma`"));
        }
        Ok(Some(sigma.iter().map(|own| if own.is_nan() { 0.0 } else { own.powi(-2) }).collect()))
    }
}

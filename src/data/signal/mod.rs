//! Inputs u on a line: sampled on a uniform grid, or given by a formula.

mod derivative;
mod interpolation;
mod outside;
mod samples;
mod sweep;

use std::fmt;
use std::sync::Arc;

use kernlearn_core::Scalar;
pub use outside::Outside;
pub use samples::Samples;
pub use sweep::Sweep;

use crate::base::{Error, Result, limits, non_negative};

/// Interpolation and differences each look a few samples farther than the place that is read.
pub(crate) const STENCIL_MARGIN: usize = 8;

type Formula<T> = Arc<dyn Fn(f64) -> T + Send + Sync>;

/// A function u(x), the input of the built-in operators.
///
/// Outside its samples, and where one is missing, its value is NaN. That is how an
/// [`Operator`](crate::Operator) drops a row.
///
/// ```
/// use kernlearn::Signal;
///
/// let u = Signal::sampled(0.0, 0.5, vec![0.0, 0.25, 1.0, 2.25, 4.0_f64])?;
/// assert!((u.at(0.75) - 0.5625).abs() < 1e-12);
/// assert!((u.derivative_at(1.0) - 2.0).abs() < 1e-12);
/// assert!(u.at(2.5).is_nan());
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone)]
pub struct Signal<T = f64>(Kind<T>);

#[derive(Clone)]
enum Kind<T> {
    Sampled(Samples<T>),
    Analytic { value: Formula<T>, derivative: Formula<T> },
}

impl<T: Scalar> Signal<T> {
    /// Samples at `start`, `start + step`, and so on. NaN marks a missing one.
    ///
    /// # Errors
    /// If the step isn't positive, or a value is infinite.
    pub fn sampled(start: f64, step: f64, values: impl Into<Vec<T>>) -> Result<Self> {
        Ok(Self(Kind::Sampled(Samples::new(start, step, values.into())?)))
    }

    /// A formula for u. Its derivative is taken by differences, in steps of about 0.001.
    pub fn analytic(value: impl Fn(f64) -> T + Send + Sync + 'static) -> Self {
        let value: Formula<T> = Arc::new(value);
        let formula = Arc::clone(&value);
        Self(Kind::Analytic { value, derivative: Arc::new(move |x| derivative::of_formula(&*formula, x)) })
    }

    /// Formulas for u and u′.
    pub fn analytic_with_derivative(
        value: impl Fn(f64) -> T + Send + Sync + 'static,
        derivative: impl Fn(f64) -> T + Send + Sync + 'static,
    ) -> Self {
        Self(Kind::Analytic { value: Arc::new(value), derivative: Arc::new(derivative) })
    }

    /// Gives u′ at the samples, in place of fourth-order differences of u.
    ///
    /// # Errors
    /// If the signal isn't sampled, the lengths differ, or a value is infinite.
    pub fn with_derivative(self, derivative: impl Into<Vec<T>>) -> Result<Self> {
        match self.0 {
            Kind::Sampled(samples) => Ok(Self(Kind::Sampled(samples.with_derivative(derivative.into())?))),
            Kind::Analytic { .. } => Err(Error::Unsupported(
                "an analytic signal takes no sampled derivative; use Signal::analytic_with_derivative".into(),
            )),
        }
    }

    /// Says what the signal is for `reach` beyond each end of its samples, so that no row within
    /// the record is dropped. Give the farther end of the support. An analytic signal stays as it is.
    ///
    /// ```
    /// use kernlearn::{Outside, Signal};
    ///
    /// let u = Signal::sampled(0.0, 1.0, [3.0, 4.0, 5.0])?.extended(Outside::Hold, 2.0)?;
    /// assert_eq!((u.at(-2.0), u.at(4.0)), (3.0, 5.0));
    /// # Ok::<(), kernlearn::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `reach` is negative, or more steps than a grid may have nodes.
    pub fn extended(self, outside: Outside, reach: f64) -> Result<Self> {
        let Kind::Sampled(samples) = &self.0 else { return Ok(self) };
        let steps = (non_negative("reach", reach)? / samples.step()).ceil() as usize;
        limits::check_nodes(
            steps,
            limits::NODES,
            "an extension",
            "check that it is in the units of the step",
        )?;
        Ok(Self(Kind::Sampled(samples.extended(outside, steps + STENCIL_MARGIN))))
    }

    /// u(x). Between samples it is the cubic through the nearest four.
    pub fn at(&self, x: f64) -> T {
        match &self.0 {
            Kind::Sampled(samples) => interpolation::at(samples.values(), samples.locate(x)),
            Kind::Analytic { value, .. } => value(x),
        }
    }

    /// u′(x).
    pub fn derivative_at(&self, x: f64) -> T {
        match &self.0 {
            Kind::Sampled(samples) => interpolation::at(samples.derivative(), samples.locate(x)),
            Kind::Analytic { derivative, .. } => derivative(x),
        }
    }

    /// The samples, unless the signal is analytic.
    pub fn samples(&self) -> Option<&Samples<T>> {
        match &self.0 {
            Kind::Sampled(samples) => Some(samples),
            Kind::Analytic { .. } => None,
        }
    }
}

impl<T: fmt::Debug> fmt::Debug for Signal<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Sampled(samples) => samples.fmt(out),
            Kind::Analytic { .. } => out.write_str("Signal::analytic(..)"),
        }
    }
}

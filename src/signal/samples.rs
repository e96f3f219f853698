use std::sync::OnceLock;

use kernlearn_core::Scalar;

use super::derivative;
use super::interpolation::Position;
use crate::base::vector::{first_infinite, vectorised};
use crate::base::{Error, Result, positive};

/// The values of a sampled [`Signal`](super::Signal), and where they lie.
#[derive(Clone, Debug)]
pub struct Samples<T = f64> {
    start: f64,
    step: f64,
    values: Vec<T>,
    derivative: OnceLock<Vec<T>>,
}

impl<T: Scalar> Samples<T> {
    pub(super) fn new(start: f64, step: f64, values: Vec<T>) -> Result<Self> {
        if !start.is_finite() {
            return Err(Error::invalid_option("start", start, "finite"));
        }
        refuse_infinite(&values, "input")?;
        Ok(Self { start, step: positive("step", step)?, values, derivative: OnceLock::new() })
    }

    pub(super) fn with_derivative(self, derivative: Vec<T>) -> Result<Self> {
        if derivative.len() != self.values.len() {
            return Err(Error::Mismatch(format!(
                "the derivative has {} samples and the input {}; they must be equally long",
                derivative.len(),
                self.values.len()
            )));
        }
        refuse_infinite(&derivative, "derivative")?;
        Ok(Self { derivative: derivative.into(), ..self })
    }

    /// Where the first sample lies.
    pub fn start(&self) -> f64 {
        self.start
    }

    /// The distance between samples.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// u at each sample.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// u′ at each sample: as given, or by fourth-order differences.
    pub fn derivative(&self) -> &[T] {
        self.derivative.get_or_init(|| derivative::of_samples(&self.values, self.step))
    }

    pub(super) fn locate(&self, x: f64) -> Position {
        Position::new((x - self.start) / self.step, self.tolerance(x))
    }

    /// A distance along the line, in samples.
    pub(super) fn locate_shift(&self, shift: f64) -> Position {
        Position::new(shift / self.step, self.tolerance(shift))
    }

    /// How many samples `shift` spans, if that is a whole number.
    pub(crate) fn lag(&self, shift: f64) -> Option<isize> {
        self.locate_shift(shift).on_grid()
    }

    /// The index of the first of `points`, if they lie on the grid, one step apart.
    pub(crate) fn consecutive(&self, points: &[f64]) -> Option<isize> {
        let (&first, &last) = (points.first()?, points.last()?);
        let index = self.locate(first).on_grid()?;
        let count = i32::try_from(points.len()).ok()?;
        let slack = self.step * self.tolerance(first.abs().max(last.abs()));
        let even = vectorised(
            #[inline(always)]
            || {
                let near = |(i, x): (i32, &f64)| (x - first - f64::from(i) * self.step).abs() <= slack;
                (0..count).zip(points).fold(true, |even, pair| even & near(pair))
            },
        );
        even.then_some(index)
    }

    /// The fraction of a step that is put down to rounding in `x`.
    fn tolerance(&self, x: f64) -> f64 {
        1e-9 + 4.0 * f64::EPSILON * (x.abs() + self.start.abs()) / self.step
    }
}

fn refuse_infinite<T: Scalar>(values: &[T], what: &str) -> Result<()> {
    first_infinite(values)
        .map_or(Ok(()), |index| Err(Error::Infinite(format!("sample {index} of the {what}"))))
}

use std::convert::Infallible;
use std::sync::OnceLock;

use kernlearn_core::Scalar;

use super::derivative;
use super::interpolation::Position;
use super::outside::Outside;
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
        if 3.0 * spacing_of_numbers(start) > positive("step", step)? {
            let cause = format!("at a start of {start}, places {step} apart can't be told from each other");
            return Err(Error::unusable(cause, "count from a nearer origin, such as the first sample"));
        }
        Ok(Self { start, step, values, derivative: OnceLock::new() })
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

    /// With `margin` more samples at each end.
    pub(super) fn extended(&self, outside: Outside, margin: usize) -> Self {
        let wanted = -(margin as isize)..(self.values.len() + margin) as isize;
        let extend = |outside: Outside, values: &[T]| {
            let Ok(extended) =
                outside.read(wanted.clone(), values.len(), |part| Ok::<_, Infallible>(values[part].to_vec()));
            extended
        };
        let derivative = self.derivative.get().map(|slopes| extend(outside.of_derivative(), slopes));
        Self {
            start: self.start - margin as f64 * self.step,
            step: self.step,
            values: extend(outside, &self.values),
            derivative: derivative.map(OnceLock::from).unwrap_or_default(),
        }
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
        Position::new((x - self.start) / self.step, self.tolerance_at(x))
    }

    /// A distance along the line, in samples.
    pub(super) fn locate_shift(&self, shift: f64) -> Position {
        Position::new(shift / self.step, self.tolerance(shift, 0.0))
    }

    /// How many samples `shift` spans, if that is a whole number.
    pub(crate) fn lag(&self, shift: f64) -> Option<isize> {
        self.locate_shift(shift).on_grid()
    }

    /// The same for each of some `shifts`, which mostly lie one step apart.
    pub(crate) fn lags(&self, shifts: &[f64]) -> Option<Vec<isize>> {
        let first = self.lag(*shifts.first()?)?;
        if self.lie_one_step_apart(shifts, first as f64 * self.step, 1e-9) {
            return Some((first..first + shifts.len() as isize).collect());
        }
        shifts.iter().map(|&shift| self.lag(shift)).collect()
    }

    /// The index of the first of `points`, if they lie on the grid, one step apart.
    pub(crate) fn consecutive(&self, points: &[f64]) -> Option<isize> {
        let (&first, &last) = (points.first()?, points.last()?);
        let index = self.locate(first).on_grid()?;
        let tolerance = self.tolerance_at(first).max(self.tolerance_at(last));
        self.lie_one_step_apart(points, first, tolerance).then_some(index)
    }

    fn lie_one_step_apart(&self, points: &[f64], first: f64, tolerance: f64) -> bool {
        let Ok(count) = i32::try_from(points.len()) else { return false };
        let slack = self.step * tolerance;
        vectorised(
            #[inline(always)]
            || {
                let near = |(i, x): (i32, &f64)| (x - first - f64::from(i) * self.step).abs() <= slack;
                (0..count).zip(points).fold(true, |even, pair| even & near(pair))
            },
        )
    }

    fn tolerance_at(&self, x: f64) -> f64 {
        self.tolerance(x - self.start, self.start)
    }

    /// The fraction of a step that is put down to rounding, at a `distance` from an `origin`.
    /// It stays under a half, so that a place snaps to no sample but the nearest.
    fn tolerance(&self, distance: f64, origin: f64) -> f64 {
        (1e-9 + (4.0 * f64::EPSILON * distance.abs() + 3.0 * spacing_of_numbers(origin)) / self.step)
            .min(0.49)
    }
}

/// The distance from `value` to the next number of its type.
fn spacing_of_numbers(value: f64) -> f64 {
    value.abs().next_up() - value.abs()
}

fn refuse_infinite<T: Scalar>(values: &[T], what: &str) -> Result<()> {
    first_infinite(values)
        .map_or(Ok(()), |index| Err(Error::Infinite(format!("sample {index} of the {what}"))))
}

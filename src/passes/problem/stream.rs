use std::fmt;

use kernlearn_core::Scalar;

use super::{Problem, Record};
use crate::base::vector::first_infinite;
use crate::base::{Engine, Error, Result, engine_options, positive};
use crate::data::signal::Signal;
use crate::operator::Operator;
use crate::quadrature::Quadrature;
use crate::sums::Moments;

/// Takes a sampled record as it arrives, and gives the moments so far at any time.
///
/// It keeps only the samples that rows still to come will read, on the assumption that the operator
/// reads u no farther from x than the support reaches. No row is lost between two pushes.
///
/// ```
/// use kernlearn::prelude::*;
///
/// let mut stream = Stream::new(Integral, RightRiemann::new(0.0..=2.0, 2)?, 1.0, false)?;
/// stream.push(&[1.0, 0.0, 2.0], &[0.0, 3.0, 1.0])?;
/// stream.push(&[-1.0, 1.0], &[6.0, -1.0])?;
///
/// let fit = LeastSquares::new().fit(&stream.moments()?)?;
/// assert!((fit.phi()[0] - 3.0).abs() < 1e-9 && (fit.phi()[1] - 1.0).abs() < 1e-9);
/// # Ok::<(), kernlearn::Error>(())
/// ```
pub struct Stream<O, T = f64> {
    operator: O,
    step: f64,
    engine: Engine,
    /// The samples that a row may read on either side.
    reach: usize,
    summed: Moments,
    /// Set once an infinite g has been reported: its samples may be among those already accepted.
    drops_infinite: bool,
    /// The samples of this record that came before `input`.
    passed: u64,
    input: Vec<T>,
    /// The responses that aren't summed yet, which end where `input` does.
    response: Vec<T>,
}

impl<T: Scalar, O: Operator<T, Input = Signal<T>, Point = f64>> Stream<O, T> {
    /// A stream of samples `step` apart.
    ///
    /// # Errors
    /// If the step isn't positive, or the quadrature fails or is past the dense limit.
    pub fn new(operator: O, quadrature: impl Quadrature, step: f64, intercept: bool) -> Result<Self> {
        let summed = Moments::new(operator.name(), quadrature, intercept)?;
        operator.check_grid(summed.grid())?;
        let reach = summed.grid().reach(positive("step", step)?);
        Ok(Self {
            operator,
            step,
            engine: Engine::default(),
            reach,
            summed,
            drops_infinite: false,
            passed: 0,
            input: Vec::new(),
            response: Vec::new(),
        })
    }

    engine_options!(engine);

    /// Continues the record with samples of u, and of f at the same places.
    ///
    /// # Errors
    /// If their lengths differ, a value or g is infinite, or the work is cancelled. The samples are
    /// then left out, and can be pushed again. Rows whose g was infinite count as dropped from then on.
    pub fn push(&mut self, input: &[T], response: &[T]) -> Result<()> {
        // Summing costs n² however few the rows, so short pushes wait for company.
        const BATCH: usize = 1 << 15;
        if input.len() != response.len() {
            let (inputs, responses) = (input.len(), response.len());
            return Err(Error::Mismatch(format!(
                "{inputs} samples of input came with {responses} responses"
            )));
        }
        if let Some(index) = first_infinite(input).or(first_infinite(response)) {
            return Err(Error::Infinite(format!("sample {index} of those pushed")));
        }

        self.input.extend(input);
        self.response.extend(response);
        let ready = self.response.len().saturating_sub(self.reach);
        if ready >= BATCH.max(self.reach) {
            let summed = self.sum(ready);
            if summed.is_err() {
                self.input.truncate(self.input.len() - input.len());
                self.response.truncate(self.response.len() - input.len());
                return summed;
            }
            self.response.drain(..ready);
            let passed = self.input.len().saturating_sub(2 * self.reach);
            self.input.drain(..passed);
            self.passed += passed as u64;
        }
        Ok(())
    }

    /// Adds the first `rows` that wait.
    fn sum(&mut self, rows: usize) -> Result<()> {
        let summed = self.with_rows(rows);
        self.drops_infinite |= matches!(summed, Err(Error::Infinite(_)));
        (self.summed, self.drops_infinite) = (summed?, false);
        Ok(())
    }

    /// Ends the record, so that the next push starts another.
    ///
    /// # Errors
    /// As [`moments`](Self::moments).
    pub fn end_record(&mut self) -> Result<()> {
        self.sum(self.response.len())?;
        self.passed = 0;
        self.input.clear();
        self.response.clear();
        Ok(())
    }

    /// The moments of everything pushed, as if the record ended here.
    ///
    /// # Errors
    /// If g is infinite, or the pass is cancelled.
    pub fn moments(&self) -> Result<Moments> {
        self.with_rows(self.response.len())
    }

    fn with_rows(&self, rows: usize) -> Result<Moments> {
        let offset = (self.input.len() - self.response.len()) as isize;
        let signal = Signal::sampled(self.passed as f64 * self.step, self.step, &self.input[..])?;
        let mut record = Record::at_offset(signal, offset, &self.response[..rows])?;
        if self.drops_infinite {
            let nodes = self.summed.grid().columns().nodes;
            record.drop_rows(|u, x| nodes.iter().any(|&s| self.operator.functional(u, x, s).is_infinite()));
        }
        let mut problem =
            Problem::new(&self.operator, self.summed.grid())?.intercept(self.summed.has_intercept());
        problem.setup.note_step(self.step);
        problem.records.push(&record);
        let mut moments = problem.accumulate(&self.engine)?;
        moments.merge(&self.summed)?;
        Ok(moments)
    }
}

impl<O, T> fmt::Debug for Stream<O, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stream").field("setup", &self.summed.setup).finish_non_exhaustive()
    }
}

use kernlearn_core::{Matrix, Scalar};

use crate::base::vector::{evenly_spaced, first_infinite};
use crate::base::{Error, Result, non_negative};
use crate::data::signal::{Outside, Signal};

/// One experiment: an input u, and the response f that it gave at some points x.
///
/// NaN marks a missing response.
#[derive(Clone, Debug)]
pub struct Record<I = Signal, P = f64, T = f64> {
    input: I,
    points: Vec<P>,
    response: Vec<T>,
    weights: Option<Vec<f64>>,
}

impl<I, P, T: Scalar> Record<I, P, T> {
    /// A record with a response at each of `points`, which may lie anywhere.
    ///
    /// # Errors
    /// If there isn't one response for each point, or one is infinite.
    pub fn new(input: I, points: impl Into<Vec<P>>, response: impl Into<Vec<T>>) -> Result<Self> {
        let (points, response) = (points.into(), response.into());
        if points.len() != response.len() {
            let (points, responses) = (points.len(), response.len());
            return Err(Error::Mismatch(format!(
                "{points} points have {responses} responses; give one for each"
            )));
        }
        match first_infinite(&response) {
            Some(index) => Err(Error::Infinite(format!("sample {index} of the response"))),
            None => Ok(Self { input, points, response, weights: None }),
        }
    }

    /// Gives each response a weight, 1/σ² up to a factor that all records share. A weight of 0
    /// marks it as missing. Any solver then minimises the weighted squares, by dense rows.
    ///
    /// # Errors
    /// Unless there is a finite weight, not negative, for each response.
    pub fn weighted(mut self, weights: impl Into<Vec<f64>>) -> Result<Self> {
        let weights = weights.into();
        if weights.len() != self.response.len() {
            let (responses, weights) = (self.response.len(), weights.len());
            return Err(Error::Mismatch(format!(
                "{responses} responses have {weights} weights; give one for each"
            )));
        }
        for (&weight, response) in weights.iter().zip(&mut self.response) {
            if non_negative("each weight", weight)? == 0.0 {
                *response = T::nan();
            }
        }
        Ok(Self { weights: Some(weights), ..self })
    }

    /// The weight of each response, if they were given.
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    /// The points, for whoever asks of what type they are.
    pub(crate) fn any_points(&self) -> &dyn std::any::Any
    where
        P: 'static,
    {
        &self.points
    }

    /// The input u.
    pub fn input(&self) -> &I {
        &self.input
    }

    /// The points x.
    pub fn points(&self) -> &[P] {
        &self.points
    }

    /// The response f at each point.
    pub fn response(&self) -> &[T] {
        &self.response
    }

    /// Marks the response as missing wherever `is_lost`.
    pub(super) fn drop_rows(&mut self, is_lost: impl Fn(&I, &P) -> bool) {
        let rows = self.points.iter().zip(&mut self.response);
        rows.filter(|(point, _)| is_lost(&self.input, point)).for_each(|(_, response)| *response = T::nan());
    }
}

impl<T: Scalar> Record<Signal<T>, f64, T> {
    /// An input and a response sampled `step` apart. A longer input is centred on the response.
    ///
    /// # Errors
    /// If the response is longer, or shorter by an odd number of samples, or a value is infinite.
    pub fn sampled(step: f64, input: impl Into<Vec<T>>, response: impl Into<Vec<T>>) -> Result<Self> {
        let (input, response) = (input.into(), response.into());
        let Some(spare) = input.len().checked_sub(response.len()).filter(|spare| spare.is_multiple_of(2))
        else {
            return Err(Error::Mismatch(format!(
                "a response of {} samples can't be centred on an input of {}; place it with Record::at_offset",
                response.len(),
                input.len()
            )));
        };
        Self::at_offset(Signal::sampled(0.0, step, input)?, (spare / 2) as isize, response)
    }

    /// A response on the grid of a sampled `input`, its first sample at the input's sample `offset`.
    ///
    /// # Errors
    /// If the input is analytic, or a response is infinite.
    pub fn at_offset(input: Signal<T>, offset: isize, response: impl Into<Vec<T>>) -> Result<Self> {
        let Some(samples) = input.samples() else {
            return Err(Error::Unsupported(
                "an analytic input has no grid; give the points to Record::new".into(),
            ));
        };
        let (response, start, step) = (response.into(), samples.start(), samples.step());
        let points = evenly_spaced(start, step, offset, response.len());
        Self::new(input, points, response)
    }

    /// Says what the input is for `reach` beyond its ends; see [`Signal::extended`].
    ///
    /// # Errors
    /// As [`Signal::extended`].
    pub fn extended(self, outside: Outside, reach: f64) -> Result<Self> {
        Ok(Self { input: self.input.extended(outside, reach)?, ..self })
    }
}

impl<T: Scalar> Record<Matrix<T>, usize, T> {
    /// A ready matrix g for [`Design`](crate::operator::Design), with a response for each row.
    ///
    /// # Errors
    /// If there isn't one response for each row, or one is infinite.
    pub fn design(matrix: Matrix<T>, response: impl Into<Vec<T>>) -> Result<Self> {
        let rows: Vec<usize> = (0..matrix.rows()).collect();
        Self::new(matrix, rows, response)
    }
}

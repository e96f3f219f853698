//! The data of an equation.

use crate::base::vector::first_infinite;
use crate::base::{Error, Result};

/// Values of f at some x. NaN marks a value that is missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Measurements {
    pub(super) at: Vec<f64>,
    pub(super) parts: Vec<Vec<f64>>,
    pub(super) sigma: Option<Vec<f64>>,
}

impl Measurements {
    /// A value for each x.
    pub fn new(at: impl Into<Vec<f64>>, values: impl Into<Vec<f64>>) -> Self {
        Self { at: at.into(), parts: vec![values.into()], sigma: None }
    }

    /// Adds a further value for each x: the imaginary part, the loss modulus, or the correlation of one more block.
    #[must_use]
    pub fn and(mut self, values: impl Into<Vec<f64>>) -> Self {
        self.parts.push(values.into());
        self
    }

    /// The standard deviation at each x, up to a factor.
    #[must_use]
    pub fn sigma(self, sigma: impl Into<Vec<f64>>) -> Self {
        Self { sigma: Some(sigma.into()), ..self }
    }

    pub(super) fn check(&self) -> Result<()> {
        let count = self.at.len();
        if let Some(own) = self.parts.iter().chain(&self.sigma).find(|own| own.len() != count) {
            return Err(Error::Mismatch(format!(
                "{count} places have {} values; give one for each",
                own.len()
            )));
        }
        if let Some(row) =
            self.parts.iter().chain(&self.sigma).chain([&self.at]).find_map(|own| first_infinite(own))
        {
            return Err(Error::Infinite(format!("a value in row {}", row + 1)));
        }
        if let Some((row, sigma)) = self.sigma.iter().flatten().enumerate().find(|(_, sigma)| **sigma <= 0.0)
        {
            return Err(Error::unusable(
                format!("σ is {sigma} in row {}", row + 1),
                "each must be positive, or missing to leave its row out",
            ));
        }
        Ok(())
    }

    /// The least x that is above 0 and the greatest, among the rows that have a value.
    pub(super) fn range(&self) -> Result<[f64; 2]> {
        let known = self.at.iter().zip(&self.parts[0]).filter(|(at, value)| **at > 0.0 && !value.is_nan());
        let [least, most] =
            known.fold([f64::MAX, 0.0], |[least, most], (&at, _)| [least.min(at), at.max(most)]);
        if least < most {
            Ok([least, most])
        } else {
            Err(Error::unusable(
                "the data have values at fewer than two places above 0",
                "check which column is `at`",
            ))
        }
    }
}

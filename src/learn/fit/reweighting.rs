//! Newton's method for a link. Each round of the outer loop takes one step of it, and these are the further ones.

use super::fitter::Fitter;
use super::model::Model;
use super::round::{Depth, Round};
use crate::base::{Error, Result, Warning};
use crate::learn::errors::Noise;
use crate::learn::rows::{ErrorModel, Mean, Rows};
use crate::model::control::MOST_REWEIGHTINGS;

impl<'a> Fitter<'a> {
    pub(super) fn check_family(&self) -> Result<()> {
        let has_sigma = self.source.rows.as_ref().is_some_and(|rows| rows.response().has_sigma());
        if self.family().has_link()
            && (has_sigma || self.has_instruments() || self.options.noise == Noise::Counts)
        {
            return Err(Error::WrongCall {
                advice: "`family` weighs each row by the fit, so it goes with no `sigma`, `instrument` or `noise=counts`",
            });
        }
        Ok(())
    }

    /// The `round`, once its working values are those of its own fit. One without a link stays as it is.
    /// If the steps don't settle, a warning comes with the last one.
    pub(super) fn reweighted(
        &self,
        mut round: Round<'a>,
        depth: Depth,
    ) -> Result<(Round<'a>, Option<Warning>)> {
        let Some(rows) = self.source.rows.as_ref().filter(|_| self.family().has_link()) else {
            return Ok((round, None));
        };
        for _ in 0..MOST_REWEIGHTINGS {
            let last = &round.summed.model;
            let mean = self.residuals_of(&round, &[])?.errors.mean;
            if let Some((about, fitted)) = last.errors.mean.as_ref().zip(mean.as_ref())
                && self.error_of_linearising(rows, about, fitted)? < round.variance()
            {
                return Ok((round, None));
            }
            let model =
                Model { errors: ErrorModel { mean, shortfall: None, ..last.errors.clone() }, ..last.clone() };
            round = self.next_round(&round, model, round.variance(), depth)?;
        }
        let warning = Warning::Reading {
            finding: "The fit under the link didn't settle, so don't rely on it. The inputs may predict the response perfectly, or the events be too few.".into(),
            advice: "Give a short `support`, or more data.",
        };
        Ok((round, Some(warning)))
    }

    /// The energy of the link's second order, between two means. Below one variance of the noise it moves no estimate.
    fn error_of_linearising(&self, rows: &Rows<'_>, about: &Mean<'_>, fitted: &Mean<'_>) -> Result<f64> {
        let mut energy = 0.0;
        for (a, b) in
            rows.sampled(about, &[], self.engine)?.iter().zip(rows.sampled(fitted, &[], self.engine)?)
        {
            let each = a.observed.fitted.iter().zip(&b.observed.fitted).zip(&a.observed.given_scales);
            let errors = each.map(|((a, b), scale)| (0.5 * scale * (a - b).powi(2)).powi(2));
            energy += errors.filter(|error| !error.is_nan()).sum::<f64>();
        }
        Ok(energy)
    }
}

//! What is done to a response's rows before they are summed: weights, mended spikes, a filter.

use super::survey::Piece;
use crate::base::vector::{add_scaled, zip_with};
use crate::base::{Engine, Result};
use crate::learn::term::Part;
use crate::learn::term::response::Response;
use crate::passes::residual::{Filter, Spikes, VarianceLaw};
use crate::quadrature::Grid;
use crate::solver::posterior::ranges;

/// Kernels that can predict.
#[derive(Clone, Debug)]
pub(crate) struct Pilot {
    pub(crate) grids: Vec<Grid>,
    /// wₗφₗ, for one term after another.
    pub(crate) taps: Vec<f64>,
    /// For each run.
    pub(crate) offsets: Vec<f64>,
}

impl Pilot {
    /// The part that some terms make, with no offset.
    pub(crate) fn part(&self, is_kept: impl Fn(usize) -> bool) -> Self {
        let mut part = Self { offsets: vec![0.0; self.offsets.len()], ..self.clone() };
        ranges(&self.grids)
            .into_iter()
            .enumerate()
            .filter(|(term, _)| !is_kept(*term))
            .for_each(|(_, own)| part.taps[own].fill(0.0));
        part
    }

    /// The prediction or NaN, at least at the rows of `piece` where `wanted` isn't NaN.
    pub(crate) fn predict(
        &self,
        terms: &[Part<'_>],
        piece: &Piece,
        wanted: &[f64],
        engine: &Engine,
    ) -> Result<Vec<f64>> {
        let mut fitted = vec![self.offsets[piece.run]; wanted.len()];
        for ((term, grid), own) in terms.iter().zip(&self.grids).zip(ranges(&self.grids)) {
            let rows = term.load(piece.run, piece.rows.clone(), grid)?;
            add_scaled(&mut fitted, 1.0, &rows.respond(&self.taps[own], wanted, engine)?);
        }
        Ok(fitted)
    }
}

/// The part of a treatment that rests on a prediction.
#[derive(Clone, Debug)]
pub(crate) struct Weighing {
    pub(crate) pilot: Pilot,
    pub(crate) law: Option<VarianceLaw>,
    pub(crate) spikes: Option<Spikes>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Treatment {
    pub(crate) weighing: Option<Weighing>,
    pub(crate) filter: Filter,
    /// Set to leave out the weights, given or found, as a score in the response's units needs.
    pub(crate) is_unweighted: bool,
}

/// The response at the rows of a piece.
pub(super) struct Treated {
    /// With spikes mended, and NaN where the row can't be used.
    pub(super) values: Vec<f64>,
    /// What each row is multiplied by, unless it is 1.
    pub(super) scales: Option<Vec<f64>>,
    /// The rows that held spikes, and what they held.
    pub(super) spikes: Vec<(usize, f64)>,
    /// The piece's own responses that aren't missing.
    pub(super) offered: u64,
}

impl Treatment {
    pub(crate) fn with(&self, filter: Filter) -> Self {
        Self { filter, ..self.clone() }
    }

    pub(crate) fn without_spikes(mut self) -> Self {
        self.weighing.iter_mut().for_each(|weighing| weighing.spikes = None);
        self
    }

    pub(crate) fn law(&self) -> Option<VarianceLaw> {
        self.weighing.as_ref()?.law
    }

    pub(crate) fn spikes(&self) -> Option<Spikes> {
        self.weighing.as_ref()?.spikes
    }

    pub(super) fn apply(
        &self,
        response: &Response<'_>,
        terms: &[Part<'_>],
        piece: &Piece,
        engine: &Engine,
    ) -> Result<Treated> {
        let mut values = response.read(piece.run, piece.rows.clone())?;
        let offered = values[piece.history..].iter().filter(|value| !value.is_nan()).count() as u64;
        let (mut scales, mut found) = (response.scales(piece.run, piece.rows.clone(), &values)?, Vec::new());
        if let Some(Weighing { pilot, law, spikes }) = &self.weighing {
            let mut fitted = pilot.predict(terms, piece, &values, engine)?;
            if let Some(law) = law {
                // A row that only a shorter support can use is weighed by its own value.
                let levels =
                    zip_with(&fitted, &values, |fitted, value| if fitted.is_nan() { value } else { fitted });
                scales = Some(levels.iter().map(|&level| law.at(level).sqrt().recip()).collect());
            }
            if let Some(spikes) = spikes {
                let scale = |row: usize| scales.as_ref().map_or(1.0, |scales| scales[row]);
                let residuals: Vec<f64> =
                    (0..values.len()).map(|row| (values[row] - fitted[row]) * scale(row)).collect();
                for row in spikes.among(&residuals) {
                    fitted[row] += spikes.mended(&residuals, row) / scale(row);
                    let spike = std::mem::replace(&mut values[row], fitted[row]);
                    found.extend((row >= piece.history).then_some((row, spike)));
                }
            }
        }
        if let Some(scales) = &scales {
            values
                .iter_mut()
                .zip(scales)
                .filter(|(_, scale)| scale.is_nan())
                .for_each(|(value, _)| *value = f64::NAN);
        }
        Ok(Treated { values, scales: scales.filter(|_| !self.is_unweighted), spikes: found, offered })
    }
}

//! Rows that are looked at one by one, and not summed.

use std::ops::Range;

use super::design::Mean;
use super::reading::Rows;
use super::survey::Piece;
use crate::base::vector::{add_scaled, times, zip_with};
use crate::base::{Engine, Result};
use crate::learn::errors::{Observed, Weights};

/// A piece of the sample beside a fit.
pub(crate) struct Sampled {
    pub(crate) piece: Piece,
    pub(crate) observed: Observed,
    /// What some further lists of coefficients make, without any offset.
    pub(crate) others: Vec<Vec<f64>>,
}

/// The usable rows of some neighbouring pieces, with their fitted values and their weights.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    pub(crate) run: usize,
    pub(crate) rows: Vec<isize>,
    /// Where each lies, with neighbours 1 apart.
    pub(crate) places: Vec<f64>,
    /// Under a link these are working values, and `counts` holds each count with its exposure or its number of trials.
    pub(crate) measured: Vec<f64>,
    pub(crate) counts: Vec<[f64; 2]>,
    /// With outliers replaced.
    pub(crate) values: Vec<f64>,
    pub(crate) fitted: Vec<f64>,
    pub(crate) scales: Vec<f64>,
    pub(crate) others: Vec<Vec<f64>>,
}

impl Rows<'_> {
    /// The sample beside `mean`, and beside some `others` that are coefficients of the same design.
    pub(crate) fn sampled(
        &self,
        mean: &Mean<'_>,
        others: &[Vec<f64>],
        engine: &Engine,
    ) -> Result<Vec<Sampled>> {
        engine.map(&self.survey.sample, 1 << 20, |piece, engine| self.beside(mean, others, piece, engine))
    }

    /// The same for one `piece`.
    pub(crate) fn beside(
        &self,
        mean: &Mean<'_>,
        others: &[Vec<f64>],
        piece: &Piece,
        engine: &Engine,
    ) -> Result<Sampled> {
        let lists: Vec<&[f64]> =
            std::iter::once(&mean.coefficients).chain(others).map(Vec::as_slice).collect();
        let mut observed = self.observe(&mean.design, piece, true)?;
        let mut others = self.respond(&mean.design, &lists, piece, &observed.values, engine)?;
        observed.fitted = others.remove(0).iter().map(|made| made + mean.offsets[piece.run]).collect();
        add_scaled(&mut observed.values, 0.0, &observed.fitted);
        observed.linearise(self.response().family);
        Ok(Sampled { piece: piece.clone(), observed, others })
    }

    pub(crate) fn traces(&self, sample: &[Sampled], weights: &Weights) -> Vec<Trace> {
        let mut traces: Vec<Trace> = Vec::new();
        let mut previous_end = None;
        for Sampled { piece, observed, others } in sample {
            let weighted = weights.apply(observed);
            let follows = previous_end.replace((piece.run, piece.rows.end))
                == Some((piece.run, piece.rows.start + piece.history as isize));
            // Pieces are joined, so that no product of neighbours is lost, unless the gaps would take much memory.
            let mut trace = traces
                .pop_if(|last| follows && last.run == piece.run && last.span().len() < 1 << 17)
                .unwrap_or_default();
            trace.run = piece.run;
            trace.others.resize(others.len(), Vec::new());
            let place = self.places(piece);
            for row in (piece.history..observed.values.len()).filter(|&row| !observed.values[row].is_nan()) {
                trace.rows.push(piece.rows.start + row as isize);
                trace.places.push(place(row));
                trace.measured.push(observed.values[row]);
                trace.counts.extend(observed.counts.get(row).map(|&count| [count, observed.sizes[row]]));
                trace.values.push(weighted.values[row]);
                trace.fitted.push(observed.fitted[row]);
                trace.scales.push(weighted.scales.get(row).copied().unwrap_or(1.0));
                trace.others.iter_mut().zip(others).for_each(|(kept, all)| kept.push(all[row]));
            }
            traces.extend(Some(trace).filter(|trace| !trace.rows.is_empty()));
        }
        traces
    }
}

impl Trace {
    /// In units of each row's deviation.
    pub(crate) fn residuals(&self) -> Vec<f64> {
        times(&zip_with(&self.values, &self.fitted, |value, fitted| value - fitted), &self.scales)
    }

    /// One value for each row from the first to the last, with NaN in the gaps.
    pub(crate) fn with_gaps(&self, values: &[f64]) -> Vec<f64> {
        let mut all = vec![f64::NAN; self.span().len()];
        self.rows.iter().zip(values).for_each(|(row, &value)| all[row.abs_diff(self.rows[0])] = value);
        all
    }

    /// The reverse of that.
    pub(crate) fn without_gaps(&self, values: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| values[row.abs_diff(self.rows[0])]).collect()
    }

    pub(crate) fn span(&self) -> Range<isize> {
        self.rows[0]..self.rows[self.rows.len() - 1] + 1
    }
}

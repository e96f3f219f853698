//! Rows that are looked at one by one, and not summed.

use super::passes::Study;
use super::survey::Piece;
use super::trace::Trace;
use super::treatment::{Pilot, Treated, Treatment};
use crate::base::{Engine, Result};
use crate::learn::term::{Part, Source};
use crate::quadrature::Lags;

impl Study<'_> {
    /// A trace for each of `pieces` that has usable rows.
    pub(crate) fn traces(
        &self,
        (response, uneven_spacing): (usize, Option<f64>),
        pieces: &[Piece],
        pilot: &Pilot,
        treatment: &Treatment,
        engine: &Engine,
    ) -> Result<Vec<Trace>> {
        let trace = |piece: &Piece| {
            let Treated { values, scales, spikes, .. } =
                treatment.apply(&self.responses[response], &self.terms, piece, engine)?;
            let fitted = pilot.predict(&self.terms, piece, &values, engine)?;
            let kept: Vec<usize> =
                (piece.history..values.len()).filter(|&row| !(values[row] + fitted[row]).is_nan()).collect();
            let each = |value: &dyn Fn(usize) -> f64| kept.iter().map(|&row| value(row)).collect();
            Ok(Trace {
                run: piece.run,
                rows: kept.iter().map(|&row| piece.rows.start + row as isize).collect(),
                places: each(&self.places(response, piece, uneven_spacing)),
                values: each(&|row| values[row]),
                fitted: each(&|row| fitted[row]),
                scales: each(&|row| scales.as_ref().map_or(1.0, |scales| scales[row])),
                spikes: spikes
                    .into_iter()
                    .filter_map(|(row, value)| Some((kept.binary_search(&row).ok()?, value)))
                    .collect(),
            })
        };
        let mut traces: Vec<Trace> = Vec::new();
        for (index, piece) in pieces.iter().enumerate() {
            let (next, follows): (Result<Trace>, _) = (
                trace(piece),
                index > 0
                    && piece.history > 0
                    && pieces[index - 1].rows.end == piece.rows.start + piece.history as isize,
            );
            match (next?, traces.last_mut()) {
                (next, _) if next.rows.is_empty() => {}
                // Joined, so that no product of neighbours is lost, unless the gaps would take much memory.
                (next, Some(last)) if follows && last.run == next.run && last.span().len() < 1 << 17 => {
                    last.append(next)
                }
                (next, _) => traces.push(next),
            }
        }
        Ok(traces)
    }

    /// The input of a convolution at `rows` and at `lags` from them, from the earliest sample on.
    pub(crate) fn input(
        &self,
        term: usize,
        step: f64,
        trace: &Trace,
        lags: Lags,
    ) -> Result<Option<Vec<f64>>> {
        let grid = lags.grid(step)?;
        let unfilled = Part::new(self.terms[term].source.clone());
        Ok(unfilled.load(trace.run, trace.span(), &grid)?.sliding().map(|(_, series)| series.clone()))
    }

    /// Whether an input is missing anywhere within its record, among the rows of `pieces`.
    pub(crate) fn has_gaps(&self, term: usize, pieces: &[Piece]) -> bool {
        let Source::Given(cause) = self.terms[term].source else { return false };
        let has_gaps = |piece: &Piece| {
            let series = cause.series(piece.run, piece.rows.clone(), cause.sampling()?.0).ok()??;
            Some(crate::sums::stretches(&series).len() > 1)
        };
        pieces.iter().any(|piece| has_gaps(piece) == Some(true))
    }

    /// The present values of a response in `pieces`.
    pub(crate) fn values(&self, response: usize, pieces: &[Piece]) -> Result<Vec<f64>> {
        let each = pieces.iter().map(|piece| {
            self.responses[response]
                .read(piece.run, piece.rows.start + piece.history as isize..piece.rows.end)
        });
        Ok(each
            .map(|values| Ok(crate::passes::residual::present(&values?)))
            .collect::<Result<Vec<_>>>()?
            .concat())
    }
}

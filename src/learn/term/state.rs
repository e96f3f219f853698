//! The state that a slow system is in when its record begins.
//!
//! A past d(j) of the input leaves Σ h(t + j) d(j) in the row t. Here h is a second draw from the kernel's prior, and d a
//! past of typical size. So each slow mode that the search tries brings its own free decay, and an integrator its own
//! drift. The columns are smooth decays, which span all of those.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Matrix;

use super::context::{Context, Kind};
use super::contract::{Part, Term, Terms};
use super::kernel::Kernel;
use super::start::{at_rows, lead};
use crate::base::dense::{of_columns, transposed};
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, norm, scaled, times};
use crate::base::{Engine, Result};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::Columns;
use crate::model::component::Component;
use crate::model::control::START;
use crate::model::{Map, Tie};

pub(super) const KIND: Kind = Kind { name: "state", make, decode: None };

struct State {
    input: String,
    /// Each run's first row.
    firsts: Vec<isize>,
    /// The columns of each run, from its first row on.
    decays: Arc<[Vec<f64>]>,
    tie: Tie,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    // The start of a long record is too small a part of it to tell of the kernel.
    let Some(rows) = context.rows_in_time().filter(|rows| !rows.survey.is_sampled()) else {
        return Ok(Vec::new());
    };
    let spans = rows.spans();
    let longest = spans.iter().map(Range::len).max().unwrap_or(0);
    let most = START.columns / spans.len() / context.kernels.len();
    let mut terms: Terms<'a> = Vec::new();
    for (index, kernel) in context.kernels.iter().enumerate() {
        let Some(input) =
            kernel.input.as_ref().filter(|_| kernel.fills && rows.data.lacks_history(kernel.index))
        else {
            continue;
        };
        let length = longest.min(kernel.grid.columns().nodes.len());
        let decays = input.decays.get([length, most], || decays(length, most).into());
        let runs: Vec<usize> = (0..spans.len()).filter(|&run| !spans[run].is_empty()).collect();
        let leads: Vec<usize> =
            runs.iter().map(|&run| lead(kernel, run, spans[run].start)).collect::<Result<_>>()?;
        let mut distinct = leads.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let taps = kernel.grid.columns().nodes.len();
        let of_taps = input.states.try_get([&[longest, most, taps], &distinct[..]].concat(), || {
            distinct
                .iter()
                .map(|&lead| along(&decays, input.correlation, lead..taps, context.engine))
                .collect()
        })?;
        let of_hats: Vec<Matrix> = of_taps.iter().map(|own| under_hats(own, kernel)).collect();
        let map = |(run, lead): (&usize, &usize)| Map {
            first: run * decays.len(),
            matrix: of_hats[distinct.partition_point(|own| own < lead)].clone(),
        };
        let maps: Vec<Map> = runs.iter().zip(&leads).map(map).collect();
        if !decays.is_empty() {
            terms.push(Arc::new(State {
                input: kernel.name(),
                firsts: spans.iter().map(|span| span.start).collect(),
                decays,
                tie: Tie { kernel: index, maps: maps.into() },
            }));
        }
    }
    Ok(terms)
}

/// At most so many orthonormal columns, which span the decays over these `rows`: a constant, and then a decay for each octave.
fn decays(rows: usize, most: usize) -> Vec<Vec<f64>> {
    let octaves = std::iter::successors(Some(2.0 * rows as f64), |time| Some(time / 2.0));
    let times = std::iter::once(f64::INFINITY).chain(octaves.take_while(|&time| time >= 2.0));
    let mut columns: Vec<Vec<f64>> = Vec::new();
    for time in times.take(most.min(rows / 2)) {
        let mut column: Vec<f64> = (0..rows).map(|row| (-(row as f64 / time).min(40.0)).exp()).collect();
        // The second pass takes out what the first one's rounding left.
        for earlier in columns.iter().chain(&columns) {
            let overlap = dot(earlier, &column);
            add_scaled(&mut column, -overlap, earlier);
        }
        columns.push(scaled(&column, norm(&column).recip()));
    }
    columns
}

/// How far each tap moves the state along each of the `decays`. The last taps meet `unknown` input.
fn along(decays: &[Vec<f64>], correlation: f64, unknown: Range<usize>, engine: &Engine) -> Result<Matrix> {
    let mut moves = Matrix::zeros(unknown.end, decays.len());
    if let Some(first) = decays.first().filter(|_| !unknown.is_empty()) {
        let past = (0..unknown.len()).map(|age| typical_past(age, correlation));
        let padded: Vec<f64> = std::iter::repeat_n(0.0, first.len() - 1).chain(past).collect();
        let of_decay = |decay: &Vec<f64>, _: &Engine| {
            Ok(correlate(&decay.iter().rev().copied().collect::<Vec<_>>(), &padded))
        };
        for (column, own) in engine.map(decays, 8 * padded.len(), of_decay)?.iter().enumerate() {
            moves.column_mut(column)[unknown.clone()].copy_from_slice(own);
        }
    }
    Ok(moves)
}

/// The same for each of a kernel's coefficients, with a row for each decay.
fn under_hats(of_taps: &Matrix, kernel: &Kernel<'_>) -> Matrix {
    let (hats, axis) = (kernel.grid.columns().hats, kernel.axis());
    let of_decay =
        |taps: &[f64]| times(&hats.map_or_else(|| taps.into(), |hats| hats.average(taps)), &axis.widths);
    transposed(&of_columns(axis.size(), of_taps.as_slice().chunks(of_taps.rows()).map(of_decay)))
}

/// In deviations of the input, and so many steps before the record. Its mean over any span is about as far from the input's
/// level as chance puts it, and that level is itself a little uncertain.
fn typical_past(age: usize, correlation: f64) -> f64 {
    let memory = (1.0 + correlation.max(0.0)) / (1.0 - correlation).max(1e-6);
    (memory / (memory + TAU * age as f64) + START.level.powi(2)).sqrt()
}

impl Columns for State {
    fn size(&self) -> usize {
        self.firsts.len() * self.decays.len()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let mut columns = vec![vec![0.0; rows.len()]; self.size()];
        for (column, decay) in columns[run * self.decays.len()..].iter_mut().zip(self.decays.iter()) {
            *column = at_rows(decay, self.firsts[run], rows.clone());
        }
        Ok(Box::new(Table(columns)))
    }
}

impl Term for State {
    fn name(&self) -> String {
        format!("the state that {} left", self.input)
    }

    fn prior(&self) -> Vec<Component> {
        Vec::new()
    }

    fn tie(&self) -> Option<Tie> {
        Some(self.tie.clone())
    }

    fn is_shown(&self, _: &Part) -> bool {
        false
    }

    fn is_local(&self) -> bool {
        true
    }

    fn is_inside_curves(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_columns_span_any_slow_decay_and_a_drift() {
        let columns = decays(300, 64);
        let decay = |time: f64| (0..300).map(|row| (-f64::from(row) / time).exp()).collect::<Vec<f64>>();
        for mut left in [decay(7.0), decay(53.0), decay(420.0), (0..300).map(f64::from).collect()] {
            let whole = norm(&left);
            for column in &columns {
                let overlap = dot(column, &left);
                add_scaled(&mut left, -overlap, column);
            }
            assert!(norm(&left) < 2e-3 * whole, "{}", norm(&left) / whole);
        }
    }
}

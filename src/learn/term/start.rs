//! What the inputs did before their record, so that no row is lost.
//!
//! The past is taken for an autoregression of order 1 with the record's own level, variance and correlation ρ. With
//! G(s) = Σ ρᵐ h(s + m) for the taps h, it adds to the rows t and t′ the covariance
//!
//! ```text
//! var(u) · (ρ² G(t + 1) G(t′ + 1) + (1 − ρ²) Σ_{k ≥ 1} G(t + k) G(t′ + k)).
//! ```
//!
//! The columns are a factor of that, under the posterior of h from the round before. Beside them stand some plain decays, for
//! an instrument that warms up. What a slow system does from an unusual state is in `state.rs`.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::context::{Context, Kind, Progress};
use super::contract::{Part, Term, Terms};
use super::kernel::Kernel;
use crate::base::Result;
use crate::base::fft::correlate;
use crate::base::vector::{add_scaled, dot, scaled};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::rows::Columns;
use crate::model::component::{Component, Hyperprior, Independent};
use crate::model::control::{NUISANCE_SIZE, START};
use crate::model::factor::Pivoted;
use crate::quadrature::Lags;

pub(super) const KIND: Kind = Kind { name: "start", make, decode: None };

/// The columns of one run, from its first row on, and 0 past their ends.
struct Effects {
    columns: Vec<Vec<f64>>,
    /// How many of them, at the end, are plain decays.
    decays: usize,
    /// The variance at each row that the columns leave, where there were too few of them.
    remainder: Vec<f64>,
}

/// For each run, its first row and its columns.
struct Start(Vec<(isize, Arc<Effects>)>);

/// G for one list of taps of one input, from the lag of the latest unknown sample at the first row.
struct Memory {
    values: Vec<f64>,
    correlation: f64,
}

fn make<'a>(context: &Context<'a, '_>) -> Result<Terms<'a>> {
    let Some((rows, progress)) = context.rows_in_time().zip(context.progress) else { return Ok(Vec::new()) };
    let is_unknown = |kernel: &Kernel<'_>| kernel.fills && rows.data.lacks_history(kernel.index);
    if !context.kernels.iter().any(|kernel| is_unknown(kernel)) {
        return Ok(Vec::new());
    }
    let most = START.columns / rows.data.runs();
    // Runs that begin alike share their columns.
    let mut known: BTreeMap<Vec<Option<usize>>, Arc<Effects>> = BTreeMap::new();
    let spans = rows.spans();
    let longest = spans.iter().map(Range::len).max().unwrap_or(0);
    let mut runs = Vec::new();
    for (run, span) in spans.iter().enumerate() {
        let lead = |kernel: &Arc<Kernel<'_>>| {
            (is_unknown(kernel) && !span.is_empty()).then(|| lead(kernel, run, span.start)).transpose()
        };
        let leads: Vec<Option<usize>> = context.kernels.iter().map(lead).collect::<Result<_>>()?;
        let effects = known
            .entry(leads.clone())
            .or_insert_with(|| Arc::new(Effects::new(context.kernels, progress, &leads, longest, most)));
        runs.push((span.start, Arc::clone(effects)));
    }
    Ok(vec![Arc::new(Start(runs))])
}

/// How many of a kernel's taps meet known input at the first `row` of a run.
pub(super) fn lead(kernel: &Kernel<'_>, run: usize, row: isize) -> Result<usize> {
    let width = Lags::of(&kernel.grid, kernel.cell()).steps() + 1;
    let Some(cause) = kernel.cause else { return Ok(width) };
    let loaded = cause.load(run, row..row + 1, &kernel.grid)?;
    Ok(loaded.sliding().map_or(width, |(_, window)| {
        width - window.iter().take_while(|value| value.is_nan()).count().min(width)
    }))
}

impl Memory {
    /// Without the end whose energy is below `negligible`.
    fn new(taps: &[f64], correlation: f64, negligible: f64) -> Self {
        let mut values = taps.to_vec();
        (1..values.len()).rev().for_each(|lag| values[lag - 1] += correlation * values[lag]);
        let mut energy = 0.0;
        let is_negligible = |value: &&f64| {
            energy += *value * *value;
            energy < negligible
        };
        let dropped = values.iter().rev().take_while(is_negligible).count();
        values.truncate(values.len() - dropped);
        Self { values, correlation }
    }

    fn add_variances(&self, variances: &mut [f64]) {
        let carried = self.correlation.powi(2);
        let mut later = 0.0;
        for (row, value) in self.values.iter().enumerate().rev() {
            later += value * value;
            if let Some(variance) = variances.get_mut(row) {
                *variance += carried * value * value + (1.0 - carried) * later;
            }
        }
    }

    fn add_covariances(&self, pivot: usize, covariances: &mut [f64]) {
        let Some(own) = self.values.get(pivot..).filter(|own| !own.is_empty()) else { return };
        let carried = self.correlation.powi(2);
        let rows = covariances.len().min(self.values.len());
        let mut padded = self.values.clone();
        padded.resize(rows + own.len() - 1, 0.0);
        add_scaled(covariances, 1.0 - carried, &correlate(own, &padded));
        add_scaled(covariances, carried * own[0], &self.values);
    }
}

impl Effects {
    /// For so many `rows`, with at most so many columns. `leads` has each kernel's [`lead`], if its past is unknown.
    fn new(
        kernels: &[Arc<Kernel<'_>>],
        progress: &Progress<'_>,
        leads: &[Option<usize>],
        rows: usize,
        most: usize,
    ) -> Self {
        let mut memories = Vec::new();
        let mut reach = 0;
        for ((kernel, lists), lead) in kernels.iter().zip(&progress.taps).zip(leads) {
            let Some((input, lead)) = kernel.input.as_ref().zip(*lead) else { continue };
            let unit = input.deviation / progress.response_std;
            // A kernel that the user didn't end goes on at its last level, and of the past that level makes only an offset.
            let goes_on = f64::from(kernel.specification.grid.is_none());
            let unknown = |taps: &Vec<f64>| {
                let level = goes_on * taps[taps.len() - 1];
                taps.iter().skip(lead).map(|tap| unit * (tap - level)).collect::<Vec<f64>>()
            };
            reach = reach.max(lists[0].len().saturating_sub(lead));
            let negligible = 0.01 * Self::unseen(progress);
            memories
                .extend(lists.iter().map(|taps| Memory::new(&unknown(taps), input.correlation, negligible)));
        }
        let decays = plain_decays(rows.min(reach), most / 4);
        let mut effects = Self::of_memories(&memories, rows, most - decays.len(), progress);
        effects.decays = decays.len();
        effects.columns.extend(decays);
        effects
    }

    /// The energy of a column that the data couldn't see, in variances of the response.
    fn unseen(progress: &Progress<'_>) -> f64 {
        START.unseen * (progress.noise_std / progress.response_std).powi(2)
    }

    fn of_memories(memories: &[Memory], rows: usize, most: usize, progress: &Progress<'_>) -> Self {
        let mut remainder = Vec::new();
        let rows = rows.min(memories.iter().map(|memory| memory.values.len()).max().unwrap_or(0));
        let mut variances = vec![0.0; rows];
        memories.iter().for_each(|memory| memory.add_variances(&mut variances));
        let mut pivoted = Pivoted::new(variances);
        while let Some(pivot) = pivoted.pivot(|_| 1.0, 0.0) {
            let mut covariances = vec![0.0; rows];
            memories.iter().for_each(|memory| memory.add_covariances(pivot, &mut covariances));
            let column = pivoted.next(pivot, &covariances);
            if dot(&column, &column) < Self::unseen(progress) {
                break;
            }
            if pivoted.columns.len() >= most {
                remainder = scaled(&pivoted.remainder, progress.response_std.powi(2));
                break;
            }
            pivoted.push(pivot, column);
        }
        Self { columns: pivoted.columns, decays: 0, remainder }
    }
}

/// At most so many, which die away within these `rows`.
fn plain_decays(rows: usize, most: usize) -> Vec<Vec<f64>> {
    let times = std::iter::successors(Some(1.0), |time| Some(3.0 * time))
        .take_while(|&time| time < rows as f64 / 2.0);
    let decay =
        |time: f64| (0..rows.min((30.0 * time) as usize)).map(|row| (-(row as f64) / time).exp()).collect();
    times.take(most).map(decay).collect()
}

/// `values`, which begin at the row `first`, at some `rows`.
pub(super) fn at_rows(values: &[f64], first: isize, rows: Range<isize>) -> Vec<f64> {
    rows.map(|row| values.get((row - first) as usize).copied().unwrap_or(0.0)).collect()
}

impl Columns for Start {
    fn size(&self) -> usize {
        self.0.iter().map(|(_, effects)| effects.columns.len()).sum()
    }

    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>> {
        let mut columns = Vec::new();
        for (own, (first, effects)) in self.0.iter().enumerate() {
            let column =
                |values: &Vec<f64>| at_rows(if own == run { values } else { &[] }, *first, rows.clone());
            columns.extend(effects.columns.iter().map(column));
        }
        Ok(Box::new(Table(columns)))
    }

    fn added_variances(&self, run: usize, rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        let (first, effects) = &self.0[run];
        Ok((!effects.remainder.is_empty()).then(|| at_rows(&effects.remainder, *first, rows)))
    }
}

impl Term for Start {
    fn name(&self) -> String {
        "the start".into()
    }

    fn prior(&self) -> Vec<Component> {
        let are_decays = self.0.iter().flat_map(|(_, effects)| {
            (0..effects.columns.len()).rev().map(|from_end| from_end < effects.decays)
        });
        vec![
            Independent::alike(
                are_decays.clone().map(|is_decay| !is_decay),
                Hyperprior::log_normal(START.size),
            ),
            Independent::alike(are_decays, Hyperprior::log_normal(NUISANCE_SIZE)),
        ]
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
    use crate::base::literal::{assert_close, scrambled};

    /// The past of an autoregression of unit variance has the covariance ρ^|j − k|.
    #[test]
    fn the_covariance_is_that_of_the_taps_against_the_past() {
        let taps = scrambled(9, 0.7);
        let memory = Memory::new(&taps, 0.8, 0.0);
        let literal = |t: usize, other: usize| {
            let pairs = (0..9 - t).flat_map(|j| (0..9 - other).map(move |k| (j, k)));
            pairs
                .map(|(j, k)| taps[t + j] * taps[other + k] * 0.8_f64.powi(j.abs_diff(k) as i32))
                .sum::<f64>()
        };
        let mut found = [[0.0; 6]; 2];
        memory.add_variances(&mut found[0]);
        memory.add_covariances(2, &mut found[1]);
        assert_close(&found[0], &[0, 1, 2, 3, 4, 5].map(|t| literal(t, t)), "the variances");
        assert_close(&found[1], &[0, 1, 2, 3, 4, 5].map(|t| literal(t, 2)), "the covariances");
    }
}

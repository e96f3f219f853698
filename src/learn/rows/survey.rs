//! Cuts a response's rows into pieces to read, folds to hold out, and a sample to decide on.
//!
//! All three depend on the data alone, so no result depends on how the work is spread.

use std::ops::Range;

use super::statistics::FOLDS;
use crate::base::Result;
use crate::learn::errors::ORDER;
use crate::learn::input::cause::Cause;
use crate::learn::input::response::Response;
use crate::sums::stretches;

const PIECE: usize = 1 << 15;
/// Up to this many responses, the sample is all of them.
pub(super) const FEW: usize = 1 << 17;
/// The sample of a longer record: so many windows, each of about so many responses.
const WINDOWS: usize = 20;
const WINDOW: usize = 2048;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Piece {
    pub(crate) run: usize,
    /// The rows to read. The first `history` are there only for the noise's filter.
    pub(crate) rows: Range<isize>,
    pub(crate) history: usize,
    /// The rows of the whole run that the folds share out.
    shared_out: Range<isize>,
}

impl Piece {
    /// The same piece, ending at another row.
    pub(super) fn until(&self, end: isize) -> Self {
        Self { rows: self.rows.start..end, ..self.clone() }
    }

    /// The piece as numbers that another machine can take.
    pub(super) fn job(&self) -> [isize; 6] {
        [
            self.run as isize,
            self.rows.start,
            self.rows.end,
            self.history as isize,
            self.shared_out.start,
            self.shared_out.end,
        ]
    }

    /// The pieces that were joined into a [`job`](Self::job).
    pub(super) fn of_job([run, start, end, history, from, to]: [isize; 6]) -> Vec<Self> {
        cut(
            &Self { run: run as usize, rows: start..end, history: 0, shared_out: from..to },
            start + history..end,
        )
        .collect()
    }

    /// The piece's own rows in each fold, counted from the first that it reads.
    pub(super) fn folds(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let (history, length) = (self.history, self.rows.len());
        let edge = move |fold: usize| match fold {
            0 => history,
            FOLDS => length,
            _ => (self.shared_out.start + (self.shared_out.len() * fold / FOLDS) as isize - self.rows.start)
                .clamp(history as isize, length as isize) as usize,
        };
        (0..FOLDS).map(move |fold| (fold, edge(fold)..edge(fold + 1))).filter(|(_, rows)| !rows.is_empty())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Survey {
    pub(crate) all: Vec<Piece>,
    pub(crate) sample: Vec<Piece>,
    /// Set where the rows are a record's uneven points.
    pub(crate) uneven_spacing: Option<f64>,
    /// The responses in the sample, and the unbroken stretches that they make.
    pub(crate) present: usize,
    pub(crate) stretches: usize,
}

impl Survey {
    /// Tells `announce` of the windows of a long record before it reads them.
    pub(super) fn new(
        response: &Response<'_>,
        causes: &[&dyn Cause],
        announce: impl Fn(&[Piece]) -> Result<()>,
    ) -> Result<Self> {
        let mut runs = Vec::new();
        for run in 0..response.runs.len() {
            let rows = trimmed(response, run)?;
            let known = causes.iter().filter_map(|cause| cause.known(run));
            let shared_out =
                known.fold(rows.clone(), |rows, known| rows.start.max(known.start)..rows.end.min(known.end));
            runs.push(Piece { run, rows, history: 0, shared_out });
        }
        let all: Vec<Piece> = runs.iter().flat_map(|run| cut(run, run.rows.clone())).collect();
        let mut survey = Self {
            sample: all.clone(),
            all,
            uneven_spacing: response.uneven_spacing(),
            present: 0,
            stretches: 0,
        };
        let total: usize = runs.iter().map(|run| run.shared_out.len()).sum();
        if total > FEW {
            let probe = windows(&runs, total, WINDOW);
            announce(&probe)?;
            let present = probe.iter().map(|piece| {
                Ok(response
                    .read(piece.run, piece.rows.clone())?
                    .iter()
                    .filter(|value| !value.is_nan())
                    .count())
            });
            let density = present.sum::<Result<usize>>()? as f64
                / probe.iter().map(|piece| piece.rows.len()).sum::<usize>() as f64;
            if density * total as f64 > FEW as f64 {
                survey.sample = windows(&runs, total, (WINDOW as f64 / density) as usize);
                announce(&survey.sample)?;
            }
        }
        for piece in &survey.sample {
            let found = stretches(&response.read(piece.run, piece.rows.clone())?);
            survey.present += found.iter().map(Range::len).sum::<usize>();
            survey.stretches += found.len();
        }
        Ok(survey)
    }

    /// Keeps only the share of the rows from `shares.start` to `shares.end` of `whole`.
    pub(super) fn part(mut self, shares: Range<usize>, whole: usize) -> Self {
        let total: usize = self.all.iter().map(|piece| piece.rows.len() - piece.history).sum();
        let [start, end] =
            [shares.start, shares.end].map(|share| (total as u128 * share as u128 / whole as u128) as usize);
        let mut before = 0;
        let within = |piece: &Piece| {
            let (first, own) = (piece.rows.start + piece.history as isize, piece.rows.len() - piece.history);
            let [from, to] = [start, end].map(|end| first + end.saturating_sub(before).min(own) as isize);
            before += own;
            cut(piece, from..to).collect::<Vec<_>>()
        };
        self.all = self.all.iter().flat_map(within).collect();
        self
    }

    /// The rows that each of so many `runs` spans, where the response and all inputs are known.
    pub(crate) fn spans(&self, runs: usize) -> Vec<Range<isize>> {
        let mut spans = vec![0..0; runs];
        self.all.iter().for_each(|piece| spans[piece.run] = piece.shared_out.clone());
        spans
    }

    /// The share of the rows that the sample has.
    pub(crate) fn sampled_share(&self) -> f64 {
        let length = |pieces: &[Piece]| pieces.iter().map(|piece| piece.rows.len() as f64).sum::<f64>();
        length(&self.sample) / length(&self.all)
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.sample != self.all
    }
}

/// A run's rows, without the missing ones at its ends. A long run isn't read to find them.
fn trimmed(response: &Response<'_>, run: usize) -> Result<Range<isize>> {
    let rows = response.runs[run].values.points();
    if rows.len() > FEW {
        return Ok(rows);
    }
    let values = response.read(run, rows.clone())?;
    let ends =
        values.iter().position(|value| !value.is_nan()).zip(values.iter().rposition(|value| !value.is_nan()));
    Ok(ends.map_or(0..0, |(first, last)| rows.start + first as isize..rows.start + last as isize + 1))
}

fn cut(run: &Piece, rows: Range<isize>) -> impl Iterator<Item = Piece> {
    rows.clone().step_by(PIECE).map(move |start| {
        let history = ORDER.min(start.abs_diff(run.rows.start));
        Piece { rows: start - history as isize..rows.end.min(start + PIECE as isize), history, ..run.clone() }
    })
}

/// Windows of this `length`, spread evenly over the runs laid end to end.
fn windows(runs: &[Piece], total: usize, length: usize) -> Vec<Piece> {
    let (mut pieces, mut before) = (Vec::new(), 0);
    for run in runs {
        let own = run.shared_out.len();
        for start in (0..WINDOWS).map(|window| (total - length) * window / (WINDOWS - 1)) {
            let [from, to] = [start, start + length]
                .map(|end| run.shared_out.start + end.saturating_sub(before).min(own) as isize);
            pieces.extend(cut(run, from..to));
        }
        before += own;
    }
    pieces
}

//! Cuts the data into jobs, and spreads those over the threads.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use kernlearn_core::Scalar;
use rayon::prelude::*;

use super::{Job, Problem, RecordOf};
use crate::base::{Engine, Result, Stage};
use crate::operator::Operator;
use crate::quadrature::Columns;
use crate::sums::{Rows, Tile};

enum Task {
    Held { record: usize, rows: Range<usize> },
    Piece { source: usize, index: usize },
}

/// How a pass is run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pass {
    /// The numbers that each worker holds.
    pub(crate) memory: usize,
    /// Visits only a few jobs, spread over the data, as long as they hold this many rows.
    pub(crate) sample: Option<u64>,
    /// Set for the many passes of an iteration, which reports its own progress.
    pub(crate) quiet: bool,
}

impl<O: Operator<T>, T: Scalar> Problem<'_, O, T> {
    pub(crate) fn offered_rows(&self) -> u64 {
        let held: usize = self.records.iter().map(|record| record.points().len()).sum();
        held as u64 + self.sources.iter().map(|source| source.rows()).sum::<u64>()
    }

    /// Gives each worker a stretch of the data, in order. Returns their results in that order,
    /// and the number of rows visited.
    pub(crate) fn fold<W, R: Send>(
        &self,
        pass: Pass,
        engine: &Engine,
        start: impl Fn() -> W + Sync,
        visit: impl Fn(&mut W, &Job<'_, O, T>, &Engine) -> Result<()> + Sync,
        finish: impl Fn(W, &Engine) -> Result<R> + Sync,
    ) -> Result<(Vec<R>, u64)> {
        let (total, workers) = (self.offered_rows(), engine.workers(pass.memory));
        let tasks = match pass.sample {
            // The same rows for any number of threads.
            Some(sample) => {
                let tasks = self.tasks(1);
                let every = (total / sample).clamp(1, (tasks.len() as u64 / 4).max(1));
                tasks.into_iter().step_by(every as usize).collect()
            }
            None => self.tasks(workers),
        };
        let share = tasks.len().div_ceil(workers).max(1);
        let inner = engine.among(tasks.len().div_ceil(share));
        let (done, failed) = (AtomicU64::new(0), AtomicBool::new(false));

        let work = |tasks: &[Task]| {
            let mut state = start();
            let mut run = |record: &RecordOf<O, T>, rows: Range<usize>| {
                let (points, response) = (&record.points()[rows.clone()], &record.response()[rows.clone()]);
                let weights = record.weights().map(|weights| &weights[rows]);
                let job = Job {
                    operator: &self.operator,
                    input: record.input(),
                    points,
                    response: Some(response),
                    weights,
                };
                visit(&mut state, &job, &inner)?;
                let done = done.fetch_add(points.len() as u64, Relaxed) + points.len() as u64;
                if pass.quiet { Ok(()) } else { engine.report(Stage::Rows, done, total) }
            };
            for task in tasks.iter().take_while(|_| !failed.load(Relaxed)) {
                match *task {
                    Task::Held { record, ref rows } => run(self.records[record], rows.clone()),
                    Task::Piece { source, index } => self.sources[source]
                        .piece(index)
                        .and_then(|piece| self.check(&piece).map(|()| piece))
                        .and_then(|piece| run(&piece, 0..piece.points().len())),
                }
                .inspect_err(|_| failed.store(true, Relaxed))?;
            }
            finish(state, &inner)
        };
        let results = tasks.par_chunks(share).map(work).collect::<Result<_>>()?;
        Ok((results, done.into_inner()))
    }

    /// Visits the usable rows of `columns`, which needn't be the grid's.
    pub(crate) fn fold_rows<W: Send>(
        &self,
        pass: Pass,
        columns: Columns<'_>,
        engine: &Engine,
        accept: impl Fn(&Rows<'_>) -> bool + Sync,
        start: impl Fn(usize) -> W + Sync,
        visit: impl Fn(&mut W, &Rows<'_>, &Job<'_, O, T>, &Engine) + Sync,
    ) -> Result<(Vec<W>, u64)> {
        self.fold(
            Pass { memory: 128 * columns.size(), ..pass },
            engine,
            || (start(columns.size()), Tile::new(columns.size())),
            |(state, tile), job, engine| {
                let accept = |rows: &Rows<'_>| job.weights.is_none() && accept(rows);
                job.walk(columns, tile, accept, |rows| visit(state, rows, job, engine))
            },
            |(state, _), _| Ok(state),
        )
    }

    fn tasks(&self, workers: usize) -> Vec<Task> {
        // Long beside the stencil, which each job reads again, yet enough to occupy each worker.
        let nodes = self.setup.grid.columns().nodes.len();
        let even = (self.offered_rows() as usize).div_ceil(workers);
        let most = even.clamp((4 * nodes).max(1024), (16 * nodes).max(1 << 15));
        let parts = self.records.iter().enumerate().flat_map(|(record, held)| {
            let rows = held.points().len();
            let length = rows.div_ceil(rows.div_ceil(most).max(1)).max(1);
            (0..rows)
                .step_by(length)
                .map(move |start| Task::Held { record, rows: start..rows.min(start + length) })
        });
        let pieces = self.sources.iter().enumerate();
        parts
            .chain(pieces.flat_map(|(source, held)| {
                (0..held.pieces()).map(move |index| Task::Piece { source, index })
            }))
            .collect()
    }
}

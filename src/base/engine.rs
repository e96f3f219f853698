use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use kernlearn_core::{Backend, Eigen, Matrix, Scalar, View};
use rayon::prelude::*;

use super::vector::largest;
use super::{Error, Progress, Result, Stage, dense};
use crate::backend;

type Monitor = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// The backend and the progress callback that a computation runs with.
#[derive(Clone, Default)]
pub struct Engine {
    pub(crate) backend: Option<Arc<dyn Backend>>,
    pub(crate) monitor: Option<Arc<Monitor>>,
    /// Set inside work that is already spread over the threads.
    pub(crate) serial: bool,
}

impl Engine {
    /// Takes from `other` whatever isn't set here.
    pub(crate) fn or(&self, other: &Self) -> Self {
        Self {
            backend: self.backend.clone().or_else(|| other.backend.clone()),
            monitor: self.monitor.clone().or_else(|| other.monitor.clone()),
            serial: self.serial,
        }
    }

    /// The engine that keeps to one thread.
    pub(crate) fn serial(&self) -> Self {
        Self { serial: true, ..self.clone() }
    }

    /// The engine for one of `workers` that run at the same time.
    pub(crate) fn among(&self, workers: usize) -> Self {
        Self { serial: self.serial || workers > 1, ..self.clone() }
    }

    pub(crate) fn backend(&self) -> &dyn Backend {
        self.backend.as_deref().unwrap_or(backend::default())
    }

    pub(crate) fn threads(&self) -> usize {
        if self.serial { 1 } else { rayon::current_num_threads() }
    }

    /// How many threads can each hold `values` numbers without the sum passing about 2 GB.
    pub(crate) fn workers(&self, values: usize) -> usize {
        self.threads().min((1 << 28) / values.max(1)).max(1)
    }

    /// `work` on each item, in order, by as many workers as can each hold `values` numbers.
    /// A free worker takes the next item, so none waits while another has many.
    pub(crate) fn map<I: Sync, R: Send>(
        &self,
        items: &[I],
        values: usize,
        work: impl Fn(&I, &Self) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let workers = self.workers(values).min(items.len());
        if workers <= 1 {
            return items.iter().map(|item| work(item, self)).collect();
        }
        let results: Vec<Mutex<Option<Result<R>>>> = items.iter().map(|_| Mutex::new(None)).collect();
        let inner = self.serial();
        spread(workers, items.len(), &|index| {
            let result = work(&items[index], &inner);
            let goes_on = result.is_ok();
            *results[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            goes_on
        });
        // Only items after a failed one can have been left.
        results
            .into_iter()
            .map_while(|own| own.into_inner().unwrap_or_else(PoisonError::into_inner))
            .collect()
    }

    /// As [`map`](Self::map), but `work` owns each item, so that it may change it or free it.
    pub(crate) fn map_owned<I: Send, R: Send>(
        &self,
        items: Vec<I>,
        values: usize,
        work: impl Fn(usize, I, &Self) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).enumerate().collect();
        self.map(&items, values, |(index, item), engine| {
            work(
                *index,
                item.lock().ok().and_then(|mut item| item.take()).expect("each is taken once"),
                engine,
            )
        })
    }

    /// Two pieces of work, at once if there are threads to spare.
    pub(crate) fn join<A: Send, B: Send>(
        &self,
        a: impl FnOnce() -> A + Send,
        b: impl FnOnce() -> B + Send,
    ) -> (A, B) {
        if self.threads() > 1 { rayon::join(a, b) } else { (a(), b()) }
    }

    pub(crate) fn multiply(&self, left: View<'_>, right: View<'_>) -> Matrix {
        f64::algebra(self.backend()).multiply(left, right, self.threads())
    }

    pub(crate) fn apply(&self, matrix: View<'_>, vector: &[f64]) -> Vec<f64> {
        self.multiply(matrix, View::column(vector)).into_vec()
    }

    pub(crate) fn eigen(&self, matrix: Matrix) -> Result<Eigen> {
        Ok(f64::algebra(self.backend()).symmetric_eigen(matrix, self.threads())?)
    }

    /// Adds `block`ᵀ·`block` to the lower triangle of `gram`.
    pub(crate) fn gram_update(&self, gram: &mut Matrix, block: View<'_>) {
        f64::algebra(self.backend()).gram_update(gram, block, self.threads());
    }

    /// `block`ᵀ·`block`.
    pub(crate) fn gram(&self, block: View<'_>) -> Matrix {
        let mut gram = Matrix::zeros(block.columns(), block.columns());
        self.gram_update(&mut gram, block);
        gram.mirror_lower();
        gram
    }

    pub(crate) fn cholesky(&self, matrix: Matrix) -> Option<Matrix> {
        f64::algebra(self.backend()).cholesky(matrix, self.threads())
    }

    /// The factor of a semidefinite matrix, whose diagonal is raised by as little as rounding needs.
    pub(crate) fn semidefinite_factor(&self, matrix: &Matrix) -> Result<Matrix> {
        let most = largest(&dense::diagonal(matrix)).max(f64::MIN_POSITIVE.sqrt());
        let raised_by = |share: f64| {
            let mut raised = matrix.clone();
            (0..raised.rows()).for_each(|l| raised[(l, l)] += share * (raised[(l, l)].abs() + share * most));
            self.cholesky(raised)
        };
        [1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3]
            .into_iter()
            .find_map(raised_by)
            .ok_or(Error::InvalidPrior("it isn't positive semidefinite"))
    }

    /// L⁻¹·`right`.
    pub(crate) fn solve_lower(&self, lower: &Matrix, mut right: Matrix) -> Matrix {
        f64::algebra(self.backend()).solve_lower(lower, &mut right, self.threads());
        right
    }

    /// L⁻ᵀ·`right`. With its rows and columns in reverse order, Lᵀ is lower triangular too.
    pub(crate) fn solve_upper(&self, lower: &Matrix, mut right: Matrix) -> Matrix {
        let mut flipped = dense::transposed(lower);
        flipped.as_mut_slice().reverse();
        right.as_mut_slice().reverse();
        let mut solution = self.solve_lower(&flipped, right);
        solution.as_mut_slice().reverse();
        solution
    }

    /// Lets the monitor cancel work that has no progress of its own to report.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        self.report(Stage::Candidates, 0, 0)
    }

    pub(crate) fn report(&self, stage: Stage, done: u64, total: u64) -> Result<()> {
        match &self.monitor {
            Some(monitor) if monitor(Progress { stage, done, total }).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

/// Has so many `workers` take the indices below `count` in order, until `work` returns false. It isn't generic, as rayon's machinery is slow
/// to compile.
fn spread(workers: usize, count: usize, work: &(dyn Fn(usize) -> bool + Sync)) {
    let next = AtomicUsize::new(0);
    (0..workers).into_par_iter().with_max_len(1).for_each(|_| {
        let mut indices =
            std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < count);
        if !indices.all(work) {
            next.store(count, Relaxed);
        }
    });
}

impl fmt::Debug for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Engine").field("backend", &self.backend()).finish_non_exhaustive()
    }
}

/// The builder methods of a type that keeps an [`Engine`] at the given field.
macro_rules! engine_options {
    ($($field:ident).+) => {
        /// Computes with `backend`. A solver's choice wins over its problem's.
        #[must_use]
        pub fn backend(mut self, backend: impl Into<$crate::backend::AnyBackend>) -> Self {
            self.$($field).+.backend = Some(backend.into().into_shared());
            self
        }

        /// Reports long work to `monitor`, from any thread. `ControlFlow::Break` cancels it.
        #[must_use]
        pub fn on_progress(
            mut self,
            monitor: impl Fn($crate::Progress) -> std::ops::ControlFlow<()> + Send + Sync + 'static,
        ) -> Self {
            self.$($field).+.monitor = Some(std::sync::Arc::new(monitor));
            self
        }
    };
}
pub(crate) use engine_options;

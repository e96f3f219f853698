//! Runs work beside the interpreter.
//!
//! The caller's thread only waits: it looks for signals, and runs whatever Python code the work
//! asks for. So Ctrl-C never waits for a decomposition, and a user's function stays on its own
//! thread. Each call has a pool of its own, as a shared one would be dead in a forked child.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use kernlearn::{Error, Progress, Result};
use pyo3::prelude::*;

use crate::errors::{KernlearnError, raised};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_secs(1);

type Request = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

/// The work's line to the caller's thread.
#[derive(Clone)]
pub struct Host {
    /// `None` says that the work has ended.
    requests: Sender<Option<Request>>,
    is_abandoned: Arc<AtomicBool>,
    threads: usize,
}

/// `threads` may be 0, for one on each core.
pub fn run<R: Send + 'static>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(Python<'_>, &Host) -> PyResult<R> + Send + 'static,
) -> PyResult<R> {
    const PATIENCE: Duration = Duration::from_millis(50);
    let (requests, mut inbox) = mpsc::channel();
    let host = Host { requests, is_abandoned: Arc::default(), threads };
    let is_abandoned = Arc::clone(&host.is_abandoned);
    let worker = std::thread::Builder::new().spawn(move || {
        let result = Python::attach(|py| work(py, &host));
        let _ = host.requests.send(None);
        result
    })?;
    loop {
        let inbox = &mut inbox;
        let served = match py.detach(move || inbox.recv_timeout(PATIENCE)) {
            Ok(Some(request)) => request(py),
            Err(RecvTimeoutError::Timeout) => Ok(()),
            Ok(None) | Err(RecvTimeoutError::Disconnected) => break,
        };
        served.and_then(|()| py.check_signals()).inspect_err(|_| is_abandoned.store(true, Relaxed))?;
    }
    py.import("kernlearn._progress")?.call_method0("clear")?;
    py.detach(|| worker.join()).unwrap_or_else(|_| {
        Err(KernlearnError::new_err("kernlearn failed inside; please report this, with the data"))
    })
}

fn on_threads<R: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<R> + Send,
) -> PyResult<R> {
    let pool = || rayon::ThreadPoolBuilder::new().num_threads(threads);
    py.detach(|| {
        pool().build_scoped(|thread| thread.run(), |pool| pool.install(work)).map_err(Error::other)?
    })
    .map_err(raised)
}

/// For work that is soon over, and calls no Python.
pub fn run_here<R: Send>(py: Python<'_>, work: impl FnOnce() -> Result<R> + Send) -> PyResult<R> {
    on_threads(py, 0, work)
}

impl Host {
    /// Runs `work` without the interpreter's lock.
    pub fn compute<R: Send>(&self, py: Python<'_>, work: impl FnOnce() -> Result<R> + Send) -> PyResult<R> {
        on_threads(py, self.threads, work)
    }

    /// Runs `request` on the caller's thread. If it raises, so does the call, and the work is cancelled.
    pub fn ask<R: Send + 'static>(
        &self,
        request: impl FnOnce(Python<'_>) -> PyResult<R> + Send + 'static,
    ) -> Result<R> {
        let (reply, answer) = mpsc::channel();
        let request: Request = Box::new(move |py| request(py).map(|value| drop(reply.send(value))));
        self.requests.send(Some(request)).map_err(|_| Error::Cancelled)?;
        answer.recv().map_err(|_| Error::Cancelled)
    }

    /// Cancels the work once nobody waits for it.
    pub fn monitor(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + use<> {
        let (is_wanted, requests, shown) =
            (self.is_wanted(), self.requests.clone(), Mutex::new(Instant::now() + QUIET));
        move |progress: Progress| {
            if let Some(mut next) = shown.try_lock().ok().filter(|next| Instant::now() >= **next) {
                *next = Instant::now() + QUIET / 5;
                let show = move |py: Python<'_>| {
                    py.import("kernlearn._progress")?
                        .call_method1("show", (progress.stage.to_string(), progress.done, progress.total))
                        .map(drop)
                };
                let _ = requests.send(Some(Box::new(show)));
            }
            if is_wanted() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        }
    }

    /// Tells whether the caller still waits.
    pub fn is_wanted(&self) -> impl Fn() -> bool + Send + Sync + use<> {
        let is_abandoned = Arc::clone(&self.is_abandoned);
        move || !is_abandoned.load(Relaxed)
    }
}

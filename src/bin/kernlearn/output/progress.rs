//! A progress bar, on a terminal only, for work that takes a while.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use kernlearn::{Progress, Stage};

/// Quicker work would only flicker.
const PATIENCE: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// A thread draws the bar, so that it moves while the work reports nothing. It is cleared when its last clone is dropped.
#[derive(Clone)]
pub struct Bar(Arc<Shown>);

struct Shown(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    stage: String,
    done: u64,
    total: u64,
    /// Set once several responses are counted, beside which the stages within each would only distract.
    counts_responses: bool,
    /// Until the work is over.
    bar: Option<ProgressBar>,
}

fn draw_until_over(state: &Weak<Mutex<State>>) {
    std::thread::sleep(PATIENCE);
    while let Some(state) = state.upgrade() {
        if let State { stage, done, total, bar: Some(bar), .. } =
            &*state.lock().unwrap_or_else(PoisonError::into_inner)
        {
            // A stage of one step, or one that has ended, has no share to show.
            let is_counted = *total > 1 && done < total;
            let template = if is_counted {
                "{spinner} {elapsed:>3} {msg} {wide_bar} {percent:>3} %"
            } else {
                "{spinner} {elapsed:>3} working"
            };
            bar.set_style(ProgressStyle::with_template(template).expect("the template is valid"));
            bar.update(|shown| {
                shown.set_len(*total);
                shown.set_pos(*done);
            });
            bar.set_message(stage.clone());
        }
        std::thread::sleep(TICK);
    }
}

impl Bar {
    pub fn new() -> Self {
        let bar = std::io::stderr()
            .is_terminal()
            .then(|| ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr()));
        let is_seen = bar.is_some();
        let state = Arc::new(Mutex::new(State { bar, ..State::default() }));
        if is_seen {
            let state = Arc::downgrade(&state);
            // Without a thread there is only no bar.
            drop(std::thread::Builder::new().spawn(move || draw_until_over(&state)));
        }
        Self(Arc::new(Shown(state)))
    }

    pub fn show(&self, stage: &str, done: u64, total: u64) {
        let mut state = self.0.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_of_responses = total > 1 && stage == Stage::Learning.to_string();
        state.counts_responses |= is_of_responses;
        if is_of_responses || !state.counts_responses {
            stage.clone_into(&mut state.stage);
            (state.done, state.total) = (done, total);
        }
    }

    /// The callback that the library reports to.
    pub fn monitor(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let bar = self.clone();
        move |progress| {
            bar.show(&progress.stage.to_string(), progress.done, progress.total);
            ControlFlow::Continue(())
        }
    }
}

impl Drop for Shown {
    fn drop(&mut self) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .bar
            .take()
            .inspect(ProgressBar::finish_and_clear);
    }
}

/// Shows how many of a file's `total` bytes were read.
pub fn of_reading(total: u64) -> Box<dyn FnMut(u64)> {
    let bar = Bar::new();
    Box::new(move |done| bar.show("reading", done, total))
}

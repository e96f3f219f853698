//! A progress bar, on a terminal only, for work that takes a while.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use kernlearn::Progress;

/// Quicker work would only flicker.
const PATIENCE: Duration = Duration::from_millis(300);

/// The bar is cleared when its last clone is dropped.
#[derive(Clone)]
pub struct Bar(Arc<Shown>);

struct Shown {
    bar: ProgressBar,
    shown_from: Instant,
}

impl Bar {
    pub fn new() -> Self {
        Self::after(PATIENCE)
    }

    /// For a fit. A large decomposition reports nothing until it ends, so its bar can't wait.
    pub fn for_nodes(nodes: usize) -> Self {
        Self::after(if nodes > 1000 { Duration::ZERO } else { PATIENCE })
    }

    fn after(wait: Duration) -> Self {
        let style = ProgressStyle::with_template("{msg:>13} {wide_bar} {percent:>3} %, {eta} left");
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr());
        Self(Arc::new(Shown {
            bar: bar.with_style(style.expect("the template is valid")),
            shown_from: Instant::now() + wait,
        }))
    }

    pub fn show(&self, stage: &str, done: u64, total: u64) {
        let Shown { bar, shown_from } = &*self.0;
        if bar.is_hidden() || Instant::now() < *shown_from {
            return;
        }
        let is_new = bar.message() != stage;
        bar.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        if is_new {
            bar.set_message(stage.to_string());
            bar.reset_eta();
            bar.force_draw();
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
        self.bar.finish_and_clear();
    }
}

/// Shows how many of a file's `total` bytes were read.
pub fn of_reading(total: u64) -> Box<dyn FnMut(u64)> {
    let bar = Bar::new();
    Box::new(move |done| bar.show("reading", done, total))
}

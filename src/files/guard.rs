use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use crate::base::{Result, refuse};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs another crate's parser, which may panic on a damaged file, and reports that as damage.
pub fn guarded<R>(parse: impl FnOnce() -> Result<R>) -> Result<R> {
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    IS_GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|_| {
        refuse!("the file is damaged, or claims more than it can hold; copy or save it again")
    })
}

/// Keeps those panics from being printed. The hook belongs to the whole program, so only a front end sets it.
pub fn silence_guarded_panics() {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IS_GUARDED.get() {
            hook(info);
        }
    }));
}

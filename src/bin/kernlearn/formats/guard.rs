use std::panic::{self, AssertUnwindSafe};

use crate::failure::{Result, refuse};

/// Runs another crate's parser, which may panic on a damaged file, and reports that as damage.
pub fn guarded<R>(parse: impl FnOnce() -> Result<R>) -> Result<R> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(parse));
    panic::set_hook(hook);
    outcome.unwrap_or_else(|_| {
        refuse!("the file is damaged, or claims more than it can hold; copy or save it again")
    })
}

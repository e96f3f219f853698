//! The `kernlearn` command.

// In the order that data flow: a module uses only those above it.
mod failure;

mod output;

mod options;

mod data;

mod recording;

mod command;

use std::process::ExitCode;

use crate::failure::Failure;

// It takes memory in huge pages; with the system's allocator, page faults are a third of a small fit.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    kernlearn::files::silence_guarded_panics();
    let call = command::Call::from_arguments();
    output::signals::clean_up_on_interrupt();
    let Err(failure) = call.run() else { return ExitCode::SUCCESS };
    if !matches!(failure, Failure::ClosedPipe) {
        output::tell(format_args!("error: {failure}"));
    }
    failure.status()
}

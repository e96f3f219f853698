//! What the commands write: files, tables, and what goes to the terminal.

pub mod arrays;
pub mod files;
pub mod learned;
pub mod numbers;
pub mod progress;
pub mod result;
pub mod signals;

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use crate::failure::Result;

/// Writes results to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

pub fn print_line(line: impl Display) -> Result<()> {
    print(|out| Ok(writeln!(out, "{line}")?))
}

/// Writes a line to standard error. If that is closed, there is nobody left to tell.
pub fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| tell(format_args!("warning: {warning}")));
}

/// A command as it would be typed in a shell.
pub fn shell_words(words: impl IntoIterator<Item = String>) -> String {
    let quoted = words.into_iter().map(|word| shlex::try_quote(&word).map(String::from).unwrap_or_default());
    quoted.collect::<Vec<_>>().join(" ")
}

/// The command that is running.
pub fn this_call() -> String {
    let arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
    shell_words(["kernlearn".into()].into_iter().chain(arguments))
}

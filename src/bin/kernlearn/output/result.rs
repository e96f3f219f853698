//! What every command that learns writes: a page, a table, and a summary or JSON.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

use kernlearn::Warning;
use kernlearn::learn::Surface;
use kernlearn::report::Report;

use super::numbers::{Timed, write_json, write_number};
use crate::failure::Result;

/// The page of a `report` on these `sources`.
pub fn page(report: Report, sources: &[&Path]) -> Result<String> {
    let sources: Vec<String> = sources.iter().map(|path| path.display().to_string()).collect();
    Ok(report.subtitle(format!("From {}", sources.join(", "))).call(super::this_call()).html()?)
}

/// Once the files are `written`, prints a `result`: as JSON if its `seconds` are given, and otherwise as a summary, perhaps with
/// an `explanation`. Its `warnings` are shown in any case.
pub fn print(
    written: Result<()>,
    result: &(impl Display + serde::Serialize),
    (seconds, explanation): (Option<f64>, Option<String>),
    warnings: &[Warning],
) -> Result<()> {
    let printed = written.and_then(|()| match (seconds, explanation) {
        (Some(seconds), _) => super::print(|out| write_json(out, &Timed { result, seconds })),
        (None, Some(explanation)) => super::print_line(format_args!("{result:#}\n\n{explanation}")),
        (None, None) => super::print_line(format_args!("{result:#}")),
    });
    super::warn(&warnings.iter().map(Warning::to_string).collect::<Vec<_>>());
    printed
}

/// One line of numbers, without its end.
pub fn write_row(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> Result<()> {
    for (index, value) in values.into_iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b"," })?;
        write_number(out, value, "")?;
    }
    Ok(())
}

/// A line for each point.
pub fn write_surface(out: &mut dyn Write, surface: &Surface) -> Result<()> {
    writeln!(
        out,
        "{}phi,lower,upper",
        (1..=surface.axes.len()).map(|axis| format!("s{axis},")).collect::<String>()
    )?;
    for point in 0..surface.phi.len() {
        let node = |axis: usize| {
            let inner: usize = surface.axes[axis + 1..].iter().map(Vec::len).product();
            surface.axes[axis][point / inner % surface.axes[axis].len()]
        };
        write_row(
            out,
            (0..surface.axes.len())
                .map(node)
                .chain([&surface.phi, &surface.lower, &surface.upper].map(|own| own[point])),
        )?;
        writeln!(out)?;
    }
    Ok(())
}

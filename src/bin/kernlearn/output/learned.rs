//! The tables of `learn`.

use std::io::Write;

use kernlearn::learn::{Contribution, Learned};

use super::numbers::{text_cell, write_number};
use super::result::write_row;
use crate::failure::Result;

/// A row for each lag of each kernel. Several kernels are told apart by two more columns.
pub fn write_kernels(out: &mut dyn Write, learned: &Learned) -> Result<()> {
    let are_several = learned.kernels().len() > 1;
    writeln!(out, "s,phi,lower,upper,step_response{}", if are_several { ",input,response" } else { "" })?;
    for kernel in learned.kernels() {
        let names = if are_several {
            format!(",{},{}", text_cell(kernel.input()), text_cell(kernel.response()))
        } else {
            String::new()
        };
        let columns = [
            kernel.nodes(),
            kernel.phi(),
            kernel.band().lower(),
            kernel.band().upper(),
            &kernel.step_response(),
        ];
        for lag in 0..kernel.nodes().len() {
            write_row(out, columns.map(|column| column[lag]))?;
            writeln!(out, "{names}")?;
        }
    }
    Ok(())
}

/// A line for each row that was used. Several responses and runs are told apart by a column each, the runs by any `labels`.
pub fn write_parts(out: &mut dyn Write, learned: &Learned, labels: &[String]) -> Result<()> {
    let outcomes = learned.responses();
    let parts: Vec<Vec<Contribution>> = outcomes.iter().map(|outcome| outcome.parts()).collect();
    let mut names: Vec<&str> = Vec::new();
    for part in parts.iter().flatten() {
        names.extend((!names.contains(&&*part.name)).then_some(&*part.name));
    }
    let are_several = [outcomes.len() > 1, outcomes[0].offsets.len() > 1];
    let keys = |cells: [&str; 2]| {
        let kept = cells.into_iter().zip(are_several).filter(|(_, is_kept)| *is_kept);
        kept.map(|(cell, _)| format!("{},", text_cell(cell))).collect::<String>()
    };
    write!(out, "{}time,measured,predicted", keys(["response", "run"]))?;
    names.iter().try_for_each(|name| write!(out, ",{}", text_cell(name)))?;
    writeln!(out)?;
    for (outcome, parts) in outcomes.iter().zip(&parts) {
        let columns: Vec<_> = names.iter().map(|name| parts.iter().find(|part| part.name == *name)).collect();
        for (index, row) in outcome.compared().iter().enumerate() {
            let run = labels.get(row.run).cloned().unwrap_or_else(|| (row.run + 1).to_string());
            write!(out, "{}{}", keys([&outcome.name, &run]), outcome.timelines()[row.run].show(row.row))?;
            let parts = columns.iter().map(|part| part.map_or(0.0, |part| part.values[index]));
            for value in [row.measured, row.predicted].into_iter().chain(parts) {
                out.write_all(b",")?;
                write_number(out, value, "")?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

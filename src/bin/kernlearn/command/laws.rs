//! What `particles` and `fields` write.

use std::io::Write;
use std::path::{Path, PathBuf};

use kernlearn::inverse::Inverted;
use kernlearn::learn::Surface;
use kernlearn::report::Report;
use kernlearn::space::{Law, Laws};

use crate::failure::Result;
use crate::output::files::Outputs;
use crate::output::numbers::{text_cell, write_json};
use crate::output::result::{page, print, write_row, write_surface};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct LawOutputs {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Print each choice that was made from the data, and why
    #[arg(long)]
    explain: bool,
    /// Write the kernels as CSV
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Save the model, for predict
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Write a page of figures
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
}

impl LawOutputs {
    pub fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.out, &self.save, &self.report].into_iter().flatten()
    }

    /// `more` adds files that are written together with these.
    pub fn write<M: serde::Serialize>(
        &self,
        laws: &Laws<M>,
        (sources, seconds): (&[&Path], f64),
        more: impl FnOnce(&Outputs) -> Result<()>,
    ) -> Result<()> {
        let page = || page(Report::of_laws(laws)?, sources);
        let written = Outputs::together(|outputs| {
            self.out
                .iter()
                .try_for_each(|path| outputs.add(path, |out| write_kernels(out, &laws.kernels)))?;
            self.save.iter().try_for_each(|path| outputs.add(path, |out| write_json(out, &laws.model)))?;
            self.report.iter().try_for_each(|path| outputs.add_text(path, &page()?))?;
            more(outputs)
        });
        print(
            written,
            laws,
            (self.json.then_some(seconds), self.explain.then(|| laws.explanation())),
            &laws.warnings,
        )
    }

    pub fn write_surface(
        &self,
        found: &Inverted<Surface>,
        (sources, seconds): (&[&Path], f64),
    ) -> Result<()> {
        let written = Outputs::together(|outputs| {
            self.out
                .iter()
                .try_for_each(|path| outputs.add(path, |out| write_surface(out, &found.kernel)))?;
            self.report
                .iter()
                .try_for_each(|path| outputs.add_text(path, &page(Report::of_surface(found)?, sources)?))
        });
        print(
            written,
            found,
            (self.json.then_some(seconds), self.explain.then(|| found.explanation())),
            &found.warnings,
        )
    }
}

fn write_kernels(out: &mut dyn Write, kernels: &[Law]) -> Result<()> {
    let are_forces = kernels[0].kind.is_some();
    let has_kt = kernels[0].potential_kt.is_some();
    let more = [(are_forces, ",potential,kernel"), (has_kt, ",potential_kt")]
        .map(|(has, names)| if has { names } else { "" });
    writeln!(out, "s,phi,lower,upper,rho{}", more.concat())?;
    for (law, node) in kernels.iter().flat_map(|law| (0..law.nodes.len()).map(move |node| (law, node))) {
        let values = [&law.nodes, &law.phi, &law.lower, &law.upper, &law.rho].map(|column| column[node]);
        let potential = are_forces.then(|| law.potential.as_ref().map_or(f64::NAN, |own| own[node]));
        write_row(out, values.into_iter().chain(potential))?;
        if are_forces {
            write!(out, ",{}", text_cell(&law.name()))?;
        }
        if let Some(potential) = &law.potential_kt {
            write!(out, ",")?;
            write_row(out, [potential[node]])?;
        }
        writeln!(out)?;
    }
    Ok(())
}

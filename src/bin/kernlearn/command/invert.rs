use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use kernlearn::Warning;
use kernlearn::files::{Location, Reader};
use kernlearn::inverse::{Distribution, Equation, Inversion, Measurements};
use kernlearn::method::Method;
use kernlearn::report::Report;

use crate::data::table::{columns, matrix};
use crate::failure::{Result, misuse, refuse};
use crate::options::values::spelling;
use crate::options::{BackendName, FileOptions, SignName, Support};
use crate::output::files::{self, Outputs};
use crate::output::progress::Bar;
use crate::output::result::{page, print, write_row};

/// Solve an inverse problem, f(x) = ∫ K(x, s) φ(s) ds, for φ: a decay, a spectrum, or any matrix
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  kernlearn invert echoes.csv --model decay --report t2.html
  kernlearn invert cell.csv --model impedance --at Freq --response Real --response Imag
  kernlearn invert f.csv --matrix k.npy --nodes s.npy --sign positive")]
pub struct Options {
    /// A table. Its columns are x, then the values of f, then σ if there is one more
    #[arg(value_name = "FILE", help_heading = "Data")]
    file: Location,
    /// The column of x: a time, a frequency or q
    #[arg(long, value_name = "COLUMN", help_heading = "Data")]
    at: Option<String>,
    /// The column of f. Repeat it for an imaginary part, for G″, or for the correlation of each block
    #[arg(long, value_name = "COLUMN", help_heading = "Data")]
    response: Vec<String>,
    /// The column of f's standard deviation, up to a factor
    #[arg(long, value_name = "COLUMN", help_heading = "Data")]
    sigma: Option<String>,
    /// The equation
    #[arg(long, value_parser = ["decay", "impedance", "moduli", "scattering", "dipolar", "memory"], required_unless_present = "matrix", help_heading = "Kernel")]
    model: Option<String>,
    /// In place of a model: K's values, with a row for each value of f and a column for each node
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "support"], requires = "nodes", help_heading = "Kernel")]
    matrix: Option<Location>,
    /// The nodes s, in increasing order
    #[arg(long, value_name = "FILE", conflicts_with = "support", help_heading = "Kernel")]
    nodes: Option<Location>,
    /// φ lives on [A, B], or with B alone up to B [default: as far as the data reach]
    #[arg(long, value_name = "A..B", allow_hyphen_values = true, help_heading = "Kernel")]
    support: Option<Support>,
    /// The sign that φ is known to have [default: positive, but any for memory and for a matrix]
    #[arg(long, help_heading = "Kernel")]
    sign: Option<SignName>,
    /// Fit no constant: no offset, resistance, plateau or background
    #[arg(long, help_heading = "Kernel")]
    no_intercept: bool,
    /// Fit a constant beside a matrix
    #[arg(long, conflicts_with = "no_intercept", help_heading = "Kernel")]
    intercept: bool,
    /// The linear algebra
    #[arg(long, help_heading = "Kernel")]
    backend: Option<BackendName>,
    #[command(flatten)]
    hints: FileOptions,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Print each choice that was made from the data, and why
    #[arg(long, help_heading = "Output")]
    explain: bool,
    /// Write φ and its band as CSV
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    out: Option<PathBuf>,
    /// Write a page of figures
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    report: Option<PathBuf>,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        let sources: Vec<&Path> =
            std::iter::once(&self.file).chain(&self.matrix).chain(&self.nodes).map(Location::path).collect();
        files::check([&self.out, &self.report].into_iter().flatten(), &sources)?;
        let mut reader = Reader::new(&self.hints, Vec::new(), self.matrix.as_ref());
        let equation = match (&self.model, &self.matrix) {
            (_, Some(file)) => Equation::Matrix(matrix(&mut reader, file, self.hints.transpose)?),
            (model, None) => model.as_deref().unwrap_or_default().parse()?,
        };
        let data = self.measurements(&mut reader, &equation)?;
        let mut method = Method::default();
        method.backend = self.backend.as_ref().map(spelling);
        let mut inversion = Inversion::new().backend(method.backend()?).on_progress(Bar::new().monitor());
        if let Some(file) = &self.nodes {
            inversion = inversion.nodes(matrix(&mut reader, file, false)?.into_vec());
        }
        inversion = self.support.iter().map(|own| own.start..=own.end).fold(inversion, Inversion::support);
        inversion = self.sign.map(Into::into).into_iter().fold(inversion, Inversion::sign);
        if self.intercept || self.no_intercept {
            inversion = inversion.intercept(self.intercept);
        }
        let started = Instant::now();
        let mut inverted = inversion.invert(&equation, &data)?;
        let seconds = started.elapsed().as_secs_f64();
        drop(inversion);
        inverted.warnings.splice(..0, reader.notes.into_iter().map(Warning::Other));

        let page = || page(Report::of_inverted(&inverted)?, &sources);
        let written = Outputs::together(|outputs| {
            self.out
                .iter()
                .try_for_each(|path| outputs.add(path, |out| write_kernel(out, &inverted.kernel)))?;
            self.report.iter().try_for_each(|path| outputs.add_text(path, &page()?))
        });
        print(
            written,
            &inverted,
            (self.json.then_some(seconds), self.explain.then(|| inverted.explanation())),
            &inverted.warnings,
        )
    }

    fn measurements(&self, reader: &mut Reader<'_>, equation: &Equation) -> Result<Measurements> {
        let mut named =
            |name: &String| matrix(reader, &self.file.beside(name), false).map(|own| own.into_vec());
        if self.response.is_empty() {
            if self.at.is_some() || self.sigma.is_some() {
                misuse!("--at and --sigma need --response too; name all columns, or none");
            }
            return Ok(Measurements::of_table(equation, columns(reader, &self.file)?)?);
        }
        let mut parts = self.response.iter().map(&mut named).collect::<Result<Vec<_>>>()?.into_iter();
        let first = parts.next().unwrap_or_default();
        let at = match (&self.at, equation) {
            (Some(name), _) => named(name)?,
            (None, Equation::Matrix(_)) => (1..=first.len()).map(|row| row as f64).collect(),
            (None, _) => refuse!("name the column of times, frequencies or q too, with --at"),
        };
        let data = parts.fold(Measurements::new(at, first), Measurements::and);
        Ok(self.sigma.as_ref().map(named).transpose()?.into_iter().fold(data, Measurements::sigma))
    }
}

fn write_kernel(out: &mut dyn Write, kernel: &Distribution) -> Result<()> {
    writeln!(out, "s,phi,lower,upper,weight")?;
    for node in 0..kernel.nodes.len() {
        write_row(
            out,
            [&kernel.nodes, &kernel.phi, &kernel.lower, &kernel.upper, &kernel.weights].map(|own| own[node]),
        )?;
        writeln!(out)?;
    }
    Ok(())
}

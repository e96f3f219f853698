use std::path::{Path, PathBuf};

use kernlearn::Moments;

use crate::data::Loaded;
use crate::failure::Result;
use crate::options::{DataOptions, Part};
use crate::output;
use crate::output::files::{self, Outputs};
use crate::output::progress::Bar;

/// Reduce data to their moments: a small part that `merge` adds, and `fit` or `learn` fits
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  kernlearn summarize --input u.npy --response f.npy --support 200 --part 1/4 --out 1.part")]
pub struct Options {
    #[command(flatten)]
    data: DataOptions,
    /// Take only the Kth of N equal shares of the rows; none is lost between shares
    #[arg(long, value_name = "K/N", conflicts_with = "moments", help_heading = "Data")]
    part: Option<Part>,
    /// What will fit it; `--for learn --help` lists the options that it then takes
    #[arg(long = "for", value_parser = ["fit", "learn"], default_value = "fit", help_heading = "Output")]
    command: String,
    /// The file to write
    #[arg(long, value_name = "PART", help_heading = "Output")]
    out: PathBuf,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        files::check([&self.out], &self.data.paths())?;
        let mut warnings = Vec::new();
        let moments =
            Loaded::load(&self.data, self.part.unwrap_or(Part::WHOLE), &mut warnings)?.moments(&Bar::new())?;
        if moments.rows() == 0 {
            warnings.push("No row of this part is usable. Check the support, and for missing values.".into());
        }
        output::warn(&warnings);
        save(&moments, &self.out)
    }
}

pub fn save(moments: &Moments, path: &Path) -> Result<()> {
    Outputs::together(|outputs| outputs.add(path, |out| Ok(moments.write_to(out)?)))?;
    let (rows, dropped, operator, grid) =
        (moments.rows(), moments.dropped_rows(), moments.operator(), moments.grid());
    output::print_line(format_args!(
        "{}: {rows} rows used, {dropped} dropped; {operator}, {grid}",
        path.display()
    ))
}

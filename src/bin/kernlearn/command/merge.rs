use std::collections::HashSet;
use std::path::PathBuf;

use super::summarize::save;
use crate::data::read_moments;
use crate::failure::{Failure, Result, misuse};
use crate::output::files;

/// Add parts from `summarize`, in any order
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  kernlearn merge 1.part 2.part 3.part 4.part --out all.moments
  kernlearn fit --moments all.moments")]
pub struct Options {
    /// The parts, of one operator and grid
    #[arg(required = true, value_name = "PART")]
    parts: Vec<PathBuf>,
    /// The file to write
    #[arg(long, value_name = "PART")]
    out: PathBuf,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        files::check([&self.out], &self.parts.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
        let mut seen = HashSet::new();
        if let Some(twice) =
            self.parts.iter().find(|part| part.canonicalize().is_ok_and(|path| !seen.insert(path)))
        {
            misuse!("{} is named twice, which would count its rows twice; name it once", twice.display());
        }
        let mut total = read_moments(&self.parts[0])?;
        for part in &self.parts[1..] {
            let both = format!("{} and {}", self.parts[0].display(), part.display());
            total.merge(&read_moments(part)?).map_err(|error| Failure::from(error).within(both))?;
        }
        save(&total, &self.out)
    }
}

use std::path::PathBuf;

use kernlearn::learn::Digest;
use kernlearn::{Error, Moments};

use super::{summarize, summarize_for_learn};
use crate::data::merged;
use crate::failure::Result;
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
        let of_fit = |file| match Moments::read_from(file) {
            Err(Error::Unsupported(_)) => Ok(None),
            moments => moments.map(Some),
        };
        let merge = |total: &mut Option<Moments>, part: &Option<Moments>| match (total.as_mut(), part) {
            (Some(total), Some(part)) => total.merge(part),
            // One part for `learn` makes them all so.
            _ => {
                *total = None;
                Ok(())
            }
        };
        match merged(&self.parts, of_fit, merge)? {
            Some(total) => summarize::save(&total, &self.out),
            None => {
                summarize_for_learn::save(&merged(&self.parts, Digest::read_from, Digest::merge)?, &self.out)
            }
        }
    }
}

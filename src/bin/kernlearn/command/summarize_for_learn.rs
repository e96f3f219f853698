use std::path::{Path, PathBuf};

use kernlearn::learn::{Digest, Learner};

use super::learn::read;
use crate::failure::Result;
use crate::options::{Part, StudyOptions};
use crate::output;
use crate::output::files::Outputs;
use crate::output::progress::Bar;

/// Reduce data to what `learn --moments` needs: all inputs and responses, their lags, blocks and runs
#[derive(clap::Args)]
#[command(
    override_usage = "kernlearn summarize --for learn [OPTIONS] --support <B> --out <PART> [FILE]...",
    after_help = "\
Example:
  kernlearn summarize --for learn may.csv --input valve --input pump --response level --support 200 --out may.part"
)]
pub struct Options {
    #[arg(long = "for", value_parser = ["learn"], hide = true)]
    command: String,
    #[command(flatten)]
    study: StudyOptions,
    /// Take only the Kth of N equal shares of the rows; none is lost between shares
    #[arg(long, value_name = "K/N", help_heading = "Data")]
    part: Option<Part>,
    /// The file to write
    #[arg(long, value_name = "PART", help_heading = "Output")]
    out: PathBuf,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        self.study.check([&self.out], &[])?;
        let mut warnings = Vec::new();
        let (recording, terms) = read(&self.study, &mut warnings).inspect_err(|_| output::warn(&warnings))?;
        let (index, count) = self.part.unwrap_or(Part::WHOLE).among();
        let digest = Learner::new()
            .season(self.study.seasons(&recording.reading)?)
            .on_progress(Bar::new().monitor())
            .digest_part(&terms, &self.study.responses(&recording)?, index, count)?;
        if digest.rows().0 == 0 {
            warnings.push("No row of this part is usable. Check the support, and for missing values.".into());
        }
        output::warn(&warnings);
        recording.notes.iter().for_each(|note| output::tell(format_args!("note: {note}")));
        save(&digest, &self.out)
    }
}

pub fn save(digest: &Digest, path: &Path) -> Result<()> {
    Outputs::together(|outputs| outputs.add(path, |out| Ok(digest.write_to(out)?)))?;
    let (rows, dropped) = digest.rows();
    output::print_line(format_args!("{}: {rows} rows used, {dropped} dropped; {digest}", path.display()))
}

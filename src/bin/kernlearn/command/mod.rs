//! The subcommands, a file for each.

mod experiment;
mod fit;
mod merge;
mod predict;
mod simulate;
mod summarize;
mod threads;

use clap::{CommandFactory, Parser, Subcommand};

use crate::failure::Result;
use crate::options::values::count;
use crate::output;

/// Learn the kernel φ of an operator R[u](x) = ∫ φ(s) g[u](x, s) ds from noisy pairs (u, f)
#[derive(Parser)]
#[command(
    name = "kernlearn",
    version,
    max_term_width = 110,
    after_help = "\
Example:
  kernlearn simulate integral --out demo
  kernlearn fit --input demo/u.csv --response demo/f.csv --step 0.005 --support 1"
)]
pub struct Call {
    #[command(subcommand)]
    command: Command,
    /// Use at most N threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = count, help_heading = "Options")]
    threads: Option<usize>,
}

#[derive(Subcommand)]
enum Command {
    #[command(allow_negative_numbers = true)]
    Fit(Box<fit::Options>),
    #[command(allow_negative_numbers = true)]
    Predict(Box<predict::Options>),
    #[command(allow_negative_numbers = true)]
    Summarize(Box<summarize::Options>),
    Merge(merge::Options),
    #[command(allow_negative_numbers = true)]
    Simulate(simulate::Options),
    Experiment(experiment::Options),
    /// Print a script that completes this command in a shell
    #[command(after_help = "Example:\n  source <(kernlearn completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Call {
    pub fn run(self) -> Result<()> {
        // OpenBLAS rounds by its number of threads, which an experiment's errors mustn't depend on.
        #[cfg(all(unix, feature = "ndarray"))]
        if self.threads.is_some() || matches!(self.command, Command::Experiment(_)) {
            threads::restart_without_blas_threads()?;
        }
        threads::start(self.threads)?;
        match self.command {
            Command::Fit(options) => options.run(),
            Command::Predict(options) => options.run(),
            Command::Summarize(options) => options.run(),
            Command::Merge(options) => options.run(),
            Command::Simulate(options) => options.run(),
            Command::Experiment(options) => options.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "kernlearn", &mut script);
                output::print(|out| Ok(out.write_all(&script)?))
            }
        }
    }
}

//! The subcommands, a file for each.

mod experiment;
mod fields;
mod fit;
mod invert;
mod laws;
mod learn;
mod merge;
mod particles;
mod predict;
mod predict_laws;
mod predict_learned;
mod simulate;
mod summarize;
mod summarize_for_learn;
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
Examples:
  kernlearn learn log.csv --input u --response y --report log.html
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
    Learn(Box<learn::Options>),
    #[command(allow_negative_numbers = true)]
    Invert(Box<invert::Options>),
    Particles(Box<particles::Options>),
    #[command(allow_negative_numbers = true)]
    Fields(Box<fields::Options>),
    #[command(allow_negative_numbers = true)]
    Fit(Box<fit::Options>),
    #[command(allow_negative_numbers = true)]
    Predict(Box<predict::Options>),
    #[command(allow_negative_numbers = true)]
    Summarize(Box<summarize::Options>),
    #[command(name = FOR_LEARN, hide = true, allow_negative_numbers = true)]
    SummarizeForLearn(Box<summarize_for_learn::Options>),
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

/// It takes the options of `learn`, not those of `fit`, and so is parsed as a command of its own.
const FOR_LEARN: &str = "summarize-for-learn";

impl Call {
    pub fn from_arguments() -> Self {
        let mut words: Vec<_> = std::env::args_os().collect();
        let is_for_learn = words.iter().any(|word| word == "--for=learn")
            || words.windows(2).any(|pair| pair == ["--for", "learn"]);
        words
            .iter_mut()
            .find(|word| is_for_learn && *word == "summarize")
            .into_iter()
            .for_each(|word| *word = FOR_LEARN.into());
        Self::parse_from(words)
    }

    pub fn run(self) -> Result<()> {
        // OpenBLAS rounds by its number of threads, which an experiment's errors mustn't depend on.
        #[cfg(all(unix, feature = "ndarray"))]
        if self.threads.is_some() || matches!(self.command, Command::Experiment(_)) {
            threads::restart_without_blas_threads()?;
        }
        threads::start(self.threads)?;
        match self.command {
            Command::Learn(options) => options.run(),
            Command::SummarizeForLearn(options) => options.run(),
            Command::Invert(options) => options.run(),
            Command::Fit(options) => options.run(),
            Command::Particles(options) => options.run(),
            Command::Fields(options) => options.run(),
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

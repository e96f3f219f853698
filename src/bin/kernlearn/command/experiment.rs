use std::path::PathBuf;

use kernlearn::experiment::{Experiment, Kind};

use crate::failure::Result;
use crate::options::values::count;
use crate::output;
use crate::output::files::{self, Outputs};

use crate::output::progress::Bar;

#[derive(Clone, Copy, clap::ValueEnum)]
enum KindName {
    /// The error of each regularizer and method
    Accuracy,
    /// How the errors fall with the noise
    Noise,
    /// How the time grows with the data
    Scaling,
}

/// Repeat an experiment of the paper, and write results.csv, its figures and index.html
#[derive(clap::Args)]
#[command(after_help = "Example:\n  kernlearn experiment accuracy --simulations 10 --out accuracy")]
pub struct Options {
    /// The experiment
    kind: KindName,
    /// The draws of each setting
    #[arg(long, default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    simulations: u32,
    /// The seed. It gives the same errors with any number of threads
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The responses in a record, and the nodes of the kernel
    #[arg(long, default_value_t = 200, value_parser = count)]
    points: usize,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        files::create_folder(&self.out)?;
        let kind = match self.kind {
            KindName::Accuracy => Kind::Accuracy,
            KindName::Noise => Kind::Noise,
            KindName::Scaling => Kind::Scaling,
        };
        let experiment = Experiment::new(kind, self.simulations as usize, self.points, self.seed);
        let (page, mut written) = experiment.on_progress(Bar::new().monitor()).run()?;
        written.push(("index.html".into(), page.call(output::this_call()).html()?));
        Outputs::together(|outputs| {
            written.iter().try_for_each(|(name, text)| outputs.add_text(&self.out.join(name), text))
        })?;
        output::print_line(self.out.join("index.html").display())
    }
}

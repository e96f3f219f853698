use std::path::{Path, PathBuf};
use std::time::Instant;

use kernlearn::files::Location;
use kernlearn::method::Method;
use kernlearn::space::particles::{Frames, ParticleSums, Particles, Trajectory};

use super::laws::LawOutputs;
use crate::data::merged;
use crate::failure::{Result, misuse};
use crate::options::BackendName;
use crate::options::values::{positive, spelling};
use crate::options::{FileOptions, ParticleOptions};
use crate::output;
use crate::output::files::{self, Outputs};
use crate::output::numbers::write_json;
use crate::output::progress::Bar;

/// Learn the force between particles, from their positions and forces or from their tracks
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  kernlearn particles dump.lammpstrj --support 10 --table pair.table
  kernlearn particles tracks.npy --order 1 --frame-step 0.02 --mean-field")]
pub struct Options {
    /// A LAMMPS dump, extended XYZ, a long table, or frames × particles × coordinates in .npy or .mat; compressed or not. Each is a run
    #[arg(value_name = "FILE", required_unless_present = "moments", help_heading = "Data")]
    files: Vec<Location>,
    #[command(flatten)]
    reading: ParticleOptions,
    /// The time between the closest frames, or in a table the time of one frame number [default: from the frames' times, or 1]
    #[arg(long, value_name = "T", value_parser = positive, help_heading = "Data")]
    frame_step: Option<f64>,
    /// Learn from parts that --summarize wrote, in place of files
    #[arg(long, value_name = "PART", num_args = 1.., help_heading = "Data", conflicts_with_all = ["files", "lengths", "column", "frame_step", "support", "order", "mean_field", "align"])]
    moments: Vec<PathBuf>,
    /// The cutoff [default: chosen from the data]
    #[arg(long, value_name = "R", value_parser = positive, help_heading = "Kernel")]
    support: Option<f64>,
    /// Learn from the tracks: the sum over the neighbours is the velocity (1) or the acceleration (2)
    #[arg(long, value_name = "1|2", help_heading = "Kernel")]
    order: Option<usize>,
    /// Divide the sum by the number of particles
    #[arg(long, help_heading = "Kernel")]
    mean_field: bool,
    /// Add a kernel on relative velocity, and terms in each particle's own
    #[arg(long, help_heading = "Kernel")]
    align: bool,
    /// The linear algebra
    #[arg(long, help_heading = "Kernel")]
    backend: Option<BackendName>,
    #[command(flatten)]
    hints: FileOptions,
    #[command(flatten)]
    outputs: LawOutputs,
    /// Write the force and the potential for LAMMPS's pair_style table
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    table: Option<PathBuf>,
    /// Only write the sums of these frames or parts, to learn from later with --moments
    #[arg(long, value_name = "PART", help_heading = "Output", conflicts_with_all = ["table", "json", "out", "save", "report"])]
    summarize: Option<PathBuf>,
}

impl Options {
    pub fn run(&self) -> Result<()> {
        let sources: Vec<&Path> =
            self.files.iter().map(Location::path).chain(self.moments.iter().map(PathBuf::as_path)).collect();
        files::check(self.outputs.paths().chain(&self.table).chain(&self.summarize), &sources)?;
        if self.table.is_some() && self.align {
            misuse!(
                "--table holds only a pair force, and would leave the alignment out; leave out one of --table and --align"
            );
        }
        let mut method = Method::default();
        method.backend = self.backend.as_ref().map(spelling);
        let mut learner = Particles::new()
            .mean_field(self.mean_field)
            .align(self.align)
            .backend(method.backend()?)
            .on_progress(Bar::new().monitor());
        learner = self.support.into_iter().fold(learner, Particles::support);
        learner = self.order.into_iter().fold(learner, Particles::order);
        learner = self.frame_step.into_iter().fold(learner, Particles::frame_step);
        learner = self.reading.cell()?.into_iter().fold(learner, Particles::cell);

        let (reader, started) = (self.reading.reader(&self.hints)?, Instant::now());
        let runs: Vec<Trajectory> =
            self.files.iter().map(|file| reader.open(file.to_string())).collect::<Result<_, _>>()?;
        let warnings: Vec<String> =
            runs.iter().flat_map(Trajectory::warnings).map(ToString::to_string).collect();
        let runs: Vec<&dyn Frames> = runs.iter().map(|run| run as _).collect();
        let read = |file| {
            serde_json::from_reader(std::io::BufReader::new(file)).map_err(|error| {
                kernlearn::Error::other(format!("it is no part that particles --summarize wrote: {error}"))
            })
        };
        let parts = (!self.moments.is_empty())
            .then(|| merged(&self.moments, read, ParticleSums::merge))
            .transpose()?;
        if let Some(path) = &self.summarize {
            output::warn(&warnings);
            let sums = parts.map_or_else(|| learner.sums(&runs), Ok)?;
            Outputs::together(|outputs| outputs.add(path, |out| write_json(out, &sums)))?;
            return output::print_line(format_args!("{}: {} rows", path.display(), sums.rows()));
        }
        let laws = parts
            .map_or_else(|| learner.learn(&runs), |sums| learner.learn_sums(&sums))
            .inspect_err(|_| output::warn(&warnings))?;
        drop(learner);
        self.outputs.write(&laws, (&sources, started.elapsed().as_secs_f64()), |outputs| {
            self.table
                .iter()
                .try_for_each(|path| outputs.add_text(path, &laws.model.table(&path.display().to_string())))
        })
    }
}

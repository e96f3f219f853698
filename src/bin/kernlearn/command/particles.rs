use std::path::{Path, PathBuf};
use std::time::Instant;

use kernlearn::files::Location;
use kernlearn::method::Method;
use kernlearn::space::particles::{Beads, Frames, ParticleReader, ParticleSums, Particles, Trajectory};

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
  kernlearn particles melt.lammpstrj --topology melt.data --table melt.table
  kernlearn particles colloids.csv --equilibrium --frame-step 0.033 --shutter 1
  kernlearn particles tracks.npy --order 1 --frame-step 0.02 --mean-field")]
pub struct Options {
    /// A LAMMPS dump, GROMACS's TRR, extended XYZ, a long table, or frames × particles × coordinates in .npy or .mat; compressed or not. Each is a run
    #[arg(value_name = "FILE", required_unless_present = "moments", help_heading = "Data")]
    files: Vec<Location>,
    #[command(flatten)]
    reading: ParticleOptions,
    /// The time between the closest frames, or in a table the time of one frame number [default: from the frames' times, or 1]
    #[arg(long, value_name = "T", value_parser = positive, help_heading = "Data")]
    frame_step: Option<f64>,
    /// Learn the laws of beads: one for each molecule, or those of a table with the columns atom, bead and perhaps type
    #[arg(long, value_name = "molecule|FILE", help_heading = "Data")]
    beads: Option<PathBuf>,
    /// The mass of a species, or of all that have no other, for order 2 and for beads. May repeat [default: the file's]
    #[arg(long, value_name = "[SPECIES=]M", value_parser = species_and_mass, help_heading = "Data")]
    mass: Vec<(Option<String>, f64)>,
    /// The share of the time between frames for which the shutter is open; reports the error of the positions
    #[arg(long, value_name = "FRACTION", allow_negative_numbers = true, help_heading = "Data")]
    shutter: Option<f64>,
    /// Learn from parts that --summarize wrote, in place of files
    #[arg(long, value_name = "PART", num_args = 1.., help_heading = "Data", conflicts_with_all = ["files", "lengths", "column", "frame_step", "support", "order", "mean_field", "align", "topology", "exclude", "beads", "mass", "nonreciprocal", "external", "equilibrium", "shutter"])]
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
    /// Give each ordered pair of species its own kernel, as for predator and prey
    #[arg(long, help_heading = "Kernel")]
    nonreciprocal: bool,
    /// Add a force that depends on the position, as of a trap, and at order 2 a drag
    #[arg(long, help_heading = "Kernel")]
    external: bool,
    /// Learn from how the particles are arranged at equilibrium, with no differences in time
    #[arg(long, help_heading = "Kernel")]
    equilibrium: bool,
    /// Leave pairs up to N bonds apart out of the pair force [default: those that a bond, an angle or a dihedral links]
    #[arg(long, value_name = "N", help_heading = "Kernel")]
    exclude: Option<usize>,
    /// The linear algebra
    #[arg(long, help_heading = "Kernel")]
    backend: Option<BackendName>,
    #[command(flatten)]
    hints: FileOptions,
    #[command(flatten)]
    outputs: LawOutputs,
    /// Write the force and the potential as tables for LAMMPS, with the commands that load them
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    table: Option<PathBuf>,
    /// Only write the sums of these frames or parts, to learn from later with --moments
    #[arg(long, value_name = "PART", help_heading = "Output", conflicts_with_all = ["table", "json", "out", "save", "report"])]
    summarize: Option<PathBuf>,
}

fn species_and_mass(text: &str) -> Result<(Option<String>, f64), String> {
    let (species, mass) =
        text.rsplit_once('=').map_or((None, text), |(name, mass)| (Some(name.into()), mass));
    Ok((species, positive(mass).map_err(|error| error.to_string())?))
}

impl Options {
    fn bead_file(&self) -> Option<&Path> {
        self.beads.as_deref().filter(|own| own.as_os_str() != "molecule")
    }

    fn learner(&self, reader: &ParticleReader) -> Result<Particles> {
        let mut method = Method::default();
        method.backend = self.backend.as_ref().map(spelling);
        let mut learner = Particles::new()
            .mean_field(self.mean_field)
            .align(self.align)
            .nonreciprocal(self.nonreciprocal)
            .external(self.external)
            .equilibrium(self.equilibrium)
            .backend(method.backend()?)
            .on_progress(Bar::new().monitor());
        learner = self.support.into_iter().fold(learner, Particles::support);
        learner = self.order.into_iter().fold(learner, Particles::order);
        learner = self.frame_step.into_iter().fold(learner, Particles::frame_step);
        learner = self.shutter.into_iter().fold(learner, Particles::shutter);
        learner = self.exclude.into_iter().fold(learner, Particles::exclude);
        learner = self
            .mass
            .iter()
            .fold(learner, |learner, (species, mass)| learner.mass(species.as_deref(), *mass));
        if self.beads.is_some() {
            learner = learner.beads(self.bead_file().map_or(Ok(Beads::new()), |path| reader.beads(path))?);
        }
        learner = self.reading.topology(reader)?.into_iter().fold(learner, Particles::topology);
        Ok(self.reading.cell()?.into_iter().fold(learner, Particles::cell))
    }

    pub fn run(&self) -> Result<()> {
        let sources = self.files.iter().map(Location::path).chain(self.moments.iter().map(PathBuf::as_path));
        let sources: Vec<&Path> =
            sources.chain(self.reading.topology.as_deref()).chain(self.bead_file()).collect();
        files::check(self.outputs.paths().chain(&self.table).chain(&self.summarize), &sources)?;
        if self.table.is_some() && self.align {
            misuse!(
                "--table holds only a pair force, and would leave the alignment out; leave out one of --table and --align"
            );
        }
        let (reader, started) = (self.reading.reader(&self.hints)?, Instant::now());
        let learner = self.learner(&reader)?;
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
        let mut laws = parts
            .map_or_else(|| learner.learn(&runs), |sums| learner.learn_sums(&sums))
            .inspect_err(|_| output::warn(&warnings))?;
        drop(learner);
        if self.table.is_some() {
            laws.warnings.extend(laws.model.check_table()?);
        }
        self.outputs.write(&laws, (&sources, started.elapsed().as_secs_f64()), |outputs| {
            self.table
                .iter()
                .try_for_each(|path| outputs.add_text(path, &laws.model.table(&path.display().to_string())))
        })
    }
}

use std::path::Path;
use std::time::Instant;

use kernlearn::files::{Location, Stack};
use kernlearn::method::Method;
use kernlearn::space::fields::{Diffusion, Fields, Snapshots};

use super::laws::LawOutputs;
use crate::failure::Result;
use crate::options::FileOptions;
use crate::options::values::{positive, spelling};
use crate::options::{BackendName, OperatorName, OutsideName};
use crate::output::files;
use crate::output::progress::Bar;

/// Learn a radial kernel from snapshots of a field, in one to three dimensions
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  kernlearn fields u.npy --operator nonlocal --order 2 --step 0.02 --frame-step 0.01 --support 0.5 --outside periodic
  kernlearn fields u.npy --response f.npy --operator nonlocal --step 0.1 --support 1")]
pub struct Options {
    /// Frames × a grid, in .npy, .npz or .mat, with NaN outside the domain. Each is a run. With --transpose the frames come last
    #[arg(value_name = "FILE", required = true, help_heading = "Data")]
    files: Vec<Location>,
    /// What the operator gives for each frame, in place of the change in time. Give one for each FILE
    #[arg(long, value_name = "FILE", help_heading = "Data", conflicts_with_all = ["order", "frame_step"])]
    response: Vec<Location>,
    /// The size of a cell: one for all axes, or one for each
    #[arg(long, value_name = "H", num_args = 1..=3, value_delimiter = ',', default_value = "1", value_parser = positive, help_heading = "Data")]
    step: Vec<f64>,
    /// The time from one frame to the next
    #[arg(long, value_name = "T", default_value_t = 1.0, value_parser = positive, help_heading = "Data")]
    frame_step: f64,
    /// What the field is past its edges [default: unknown, and the rows that need it are dropped]
    #[arg(long, help_heading = "Data")]
    outside: Option<OutsideName>,
    /// What the kernel does to the field
    #[arg(long, default_value = "nonlocal", help_heading = "Kernel")]
    operator: OperatorName,
    /// Learn the kernel on the grid's own axes, and not of distance alone: a point-spread function, or an anisotropic medium
    #[arg(long, conflicts_with = "save", help_heading = "Kernel")]
    anisotropic: bool,
    /// The order of the derivative in time: 1, or 2 for a wave
    #[arg(long, value_name = "K", default_value_t = 1, help_heading = "Kernel")]
    order: usize,
    /// How far the kernel reaches [default: an eighth of the domain's shortest side]
    #[arg(long, value_name = "R", value_parser = positive, help_heading = "Kernel")]
    support: Option<f64>,
    /// The diffusivity, or auto to fit it
    #[arg(long, value_name = "NU", default_value = "0", value_parser = diffusion, help_heading = "Kernel")]
    diffusion: Diffusion,
    /// The linear algebra
    #[arg(long, help_heading = "Kernel")]
    backend: Option<BackendName>,
    #[command(flatten)]
    hints: FileOptions,
    #[command(flatten)]
    outputs: LawOutputs,
}

fn diffusion(text: &str) -> Result<Diffusion, &'static str> {
    if text == "auto" {
        Ok(Diffusion::Auto)
    } else {
        text.parse().map(Diffusion::Given).map_err(|_| "it must be a number, or auto")
    }
}

impl Options {
    pub fn run(&self) -> Result<()> {
        let sources: Vec<&Path> = self.files.iter().chain(&self.response).map(Location::path).collect();
        files::check(self.outputs.paths(), &sources)?;
        let stacks: Vec<Stack> = self
            .files
            .iter()
            .chain(&self.response)
            .map(|file| Stack::read(file, &self.hints))
            .collect::<Result<_, _>>()?;
        let stacks: Vec<&dyn Snapshots> = stacks.iter().map(|stack| stack as _).collect();
        let ((runs, responses), mut method, started) =
            (stacks.split_at(self.files.len()), Method::default(), Instant::now());
        method.backend = self.backend.as_ref().map(spelling);
        let mut learner = Fields::new(spelling(&self.operator).parse()?)
            .order(self.order)
            .step(&self.step[..])
            .frame_step(self.frame_step)
            .diffusion(self.diffusion);
        learner = self.support.into_iter().fold(learner, Fields::support);
        learner = self
            .outside
            .map(Into::into)
            .into_iter()
            .fold(learner, Fields::outside)
            .backend(method.backend()?)
            .on_progress(Bar::new().monitor());
        if self.anisotropic {
            let inverted = learner.learn_anisotropic(runs, Some(responses).filter(|own| !own.is_empty()))?;
            drop(learner);
            return self.outputs.write_surface(&inverted, (&sources, started.elapsed().as_secs_f64()));
        }
        let laws =
            if responses.is_empty() { learner.learn(runs) } else { learner.learn_pairs(runs, responses) }?;
        drop(learner);
        self.outputs.write(&laws, (&sources, started.elapsed().as_secs_f64()), |_| Ok(()))
    }
}

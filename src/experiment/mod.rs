//! The experiments of the paper's section 5, through the library's public interface alone.

mod figures;
mod results;
mod trial;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use kernlearn::synthetic::Example;
use rayon::prelude::*;
use results::Results;
use trial::Trial;

use crate::failure::{Failure, Result};
use crate::options::values::spelling;
use crate::output::progress::Bar;
use crate::report::Page;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    /// The error of each regularizer and method
    Accuracy,
    /// How the errors fall with the noise
    Noise,
    /// How the time grows with the data
    Scaling,
}

pub struct Plan {
    pub kind: Kind,
    pub simulations: usize,
    pub seed: u64,
    pub points: usize,
}

const NOISE: [f64; 6] = [1.0, 0.5, 0.25, 0.125, 0.0625, 0.03125];

/// The records, the paper's cap on iterations, and by how much the simulations are fewer.
const SIZES: [(usize, usize, usize); 10] = [
    (6, 30, 1),
    (12, 30, 1),
    (18, 40, 1),
    (24, 40, 1),
    (30, 50, 1),
    (36, 50, 1),
    (120, 50, 2),
    (360, 50, 5),
    (1200, 50, 10),
    (3600, 50, 10),
];

impl Plan {
    /// The name and the text of each file.
    pub fn run(&self) -> Result<Vec<(String, String)>> {
        let (trials, bar, done) = (self.trials(), Bar::new(), AtomicU64::new(0));
        let run = |trial: &Trial| {
            // On a thread of its own, a trial sums in the same order however many others there are.
            let alone = rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()
                .map_err(|error| Failure::Data(error.to_string()))?;
            // Waiting through a plain thread keeps this one from starting more trials meanwhile.
            let outcomes =
                std::thread::scope(|scope| scope.spawn(|| alone.install(|| trial.run(self.kind))).join());
            bar.show("simulations", done.fetch_add(1, Relaxed) + 1, trials.len() as u64);
            outcomes.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        let outcomes: Vec<_> = trials.par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        let results = Results(outcomes.into_iter().flatten().collect());

        let (names, panels): (Vec<&str>, Vec<_>) = figures::of(self.kind, &results)?.into_iter().unzip();
        let mut files: Vec<(String, String)> = names
            .iter()
            .zip(&panels)
            .map(|(name, panel)| (format!("{name}.svg"), panel.svg.clone()))
            .collect();
        let facts =
            [("simulations", self.simulations as u64), ("points", self.points as u64), ("seed", self.seed)];
        let page = Page {
            title: format!("Experiment: {}", spelling(&self.kind)),
            subtitle: "After section 5 of Li and Lu, arXiv:2507.11944. Errors are ‖φ − truth‖ / ‖truth‖ at the nodes.".into(),
            facts: facts.map(|(label, value)| (label.into(), value.to_string())).into(),
            warnings: None,
            panels,
            table: Some(results.medians(self.kind)),
        };
        files.extend([("results.csv".into(), results.csv()), ("index.html".into(), page.html()?)]);
        Ok(files)
    }

    fn trials(&self) -> Vec<Trial> {
        let settings: Vec<(f64, (usize, usize, usize))> = match self.kind {
            Kind::Accuracy => vec![(0.1, SIZES[4])],
            Kind::Noise => NOISE.map(|nsr| (nsr, SIZES[4])).into(),
            Kind::Scaling => SIZES.map(|size| (0.1, size)).into(),
        };
        let mut trials = Vec::new();
        for &example in Example::ALL {
            for &(nsr, (records, cap, fewer)) in &settings {
                // A simulation keeps its draws from setting to setting, so that curves are smooth.
                let seed =
                    |simulation: usize| self.seed.wrapping_mul(1_000_003).wrapping_add(simulation as u64);
                let trial = |simulation| Trial {
                    example,
                    nsr,
                    records,
                    points: self.points,
                    cap,
                    simulation,
                    seed: seed(simulation),
                };
                trials.extend((0..self.simulations.div_ceil(fewer)).map(trial));
            }
        }
        trials
    }
}

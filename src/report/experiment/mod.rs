//! The experiments of the paper's section 5, with their figures.

mod figures;
mod kind;
mod results;
mod trial;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::synthetic::Example;
use rayon::prelude::*;
use results::Results;
use trial::Trial;

use crate::base::{Engine, Stage, at_least_one, engine_options};
use crate::base::{Error, Result};
use crate::report::Report;
pub use kind::Kind;
use kind::NOISE;

/// Repeats one of the paper's experiments. A seed gives the same errors with any number of threads.
#[derive(Clone, Debug)]
pub struct Experiment {
    kind: Kind,
    simulations: usize,
    seed: u64,
    points: usize,
    engine: Engine,
}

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

impl Experiment {
    /// So many `simulations` of each setting, with this many `points` in a record. The paper has 50 and 200.
    pub fn new(kind: Kind, simulations: usize, points: usize, seed: u64) -> Self {
        Self { kind, simulations, seed, points, engine: Engine::default() }
    }

    engine_options!(engine);

    /// Its page, and the name and the text of each of its figures and of `results.csv`.
    ///
    /// # Errors
    /// If there are no simulations, the points are too few or too many, or the work is cancelled.
    pub fn run(&self) -> Result<(Report, Vec<(String, String)>)> {
        at_least_one("simulations", self.simulations)?;
        let (trials, done) = (self.trials(), AtomicU64::new(0));
        let run = |trial: &Trial| {
            // On a thread of its own, a trial sums in the same order however many others there are.
            let alone = rayon::ThreadPoolBuilder::new()
                .num_threads(1)
                .build()
                .map_err(|error| Error::other(error.to_string()))?;
            // Waiting through a plain thread keeps this one from starting more trials meanwhile.
            let outcomes = std::thread::scope(|scope| {
                scope.spawn(|| alone.install(|| trial.run(self.kind, &self.engine))).join()
            });
            self.engine.report(Stage::Simulations, done.fetch_add(1, Relaxed) + 1, trials.len() as u64)?;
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
        let facts = facts.map(|(label, value)| (label, value.to_string())).into();
        let mut page = Report::new(
            format!("Experiment: {}", format!("{:?}", self.kind).to_lowercase()),
            facts,
            panels,
        )
        .subtitle(
            "After section 5 of Li and Lu, arXiv:2507.11944. Errors are ‖φ − truth‖ / ‖truth‖ at the nodes.",
        );
        page.table = Some(results.medians(self.kind));
        files.push(("results.csv".into(), results.csv()));
        Ok((page, files))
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

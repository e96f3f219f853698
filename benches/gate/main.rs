//! The gate for accuracy: `cargo bench --bench gate` prints today's figures, and fails if they are worse than the
//! stored ones. In brackets stand those of release 0.3.
//!
//! Names of kinds choose among them. `-- --store` stores the figures, and `-- --each` lists each problem.

mod draws;
mod inverse;
mod particles;
mod records;
mod score;
mod space;

use std::process::ExitCode;

use rayon::prelude::*;
use score::{Figures, Score, mean_of};

type Problem = fn(&str, u64) -> kernlearn::Result<Score>;

const ORDINARY: Problem = |kind, seed| records::ordinary(kind, seed).score();
const SHARED_COURSE: Problem = |kind, seed| records::shared_course(kind, seed).score();

/// Each kind, its number of draws, and what makes and scores one.
const KINDS: [(&str, u64, Problem); 50] = [
    ("first order", 24, ORDINARY),
    ("second order", 24, ORDINARY),
    ("ringing", 24, ORDINARY),
    ("bump", 24, ORDINARY),
    ("long tail", 24, ORDINARY),
    ("echo", 24, ORDINARY),
    ("correlated noise", 24, ORDINARY),
    ("spikes", 24, ORDINARY),
    ("gaps", 24, ORDINARY),
    ("three inputs", 24, ORDINARY),
    ("eight inputs", 12, ORDINARY),
    ("short", 24, ORDINARY),
    ("placebo", 48, SHARED_COURSE),
    ("confounded", 48, SHARED_COURSE),
    ("unrelated", 48, |kind, seed| records::unrelated(kind, seed).score()),
    ("slow", 24, |kind, seed| records::slow(kind, seed).score()),
    ("building", 24, |kind, seed| records::building(kind, seed).score()),
    ("resonance", 6, |kind, seed| records::resonance(kind, seed).score()),
    ("high order", 48, |kind, seed| records::high_order(kind, seed).score()),
    ("periodic", 24, |kind, seed| records::periodic(kind, seed).score()),
    ("jump", 24, |kind, seed| records::jump(kind, seed).score()),
    ("swelling", 24, |kind, seed| records::swelling(kind, seed).score()),
    ("counts", 24, |kind, seed| records::counts(kind, seed).score()),
    ("poisson", 48, |kind, seed| records::poisson(kind, seed).score()),
    ("binomial", 48, |kind, seed| records::binomial(kind, seed).score()),
    ("panel", 48, records::panel),
    ("nonlinear", 12, |kind, seed| records::nonlinear(kind, seed).score()),
    ("long", 8, |kind, seed| records::long(kind, seed).score()),
    ("instrument", 24, |kind, seed| records::instrument(kind, seed).score()),
    ("nonlocal", 24, space::operator),
    ("aggregation", 24, space::operator),
    ("particles", 24, particles::noisy_forces),
    ("metal", 24, particles::metal),
    ("brownian", 48, particles::tracks),
    ("stepped", 24, particles::stepped),
    ("cloud", 24, particles::cloud),
    ("camera", 24, particles::tracks),
    ("equilibrium", 24, particles::tracks),
    ("contact", 12, particles::tracks),
    ("cropped", 24, particles::tracks),
    ("trap", 24, particles::tracks),
    ("inertia", 24, particles::tracks),
    ("fields", 12, space::fields),
    ("offsets", 8, space::fields),
    ("diffusion", 24, space::diffusion),
    ("decays", 24, inverse::decays),
    ("arcs", 24, inverse::arcs),
    // A power law has so few parameters that its band holds all nodes or few, so it takes more draws.
    ("singular", 96, inverse::singular),
    ("two variables", 12, inverse::blur),
    ("value and lag", 12, inverse::value_and_lag),
];

fn is_given(flag: &str) -> bool {
    std::env::args().any(|word| word == flag)
}

/// On one thread each, so that a problem's time is its own.
fn scores(kind: &str, draws: u64, problem: Problem) -> kernlearn::Result<Vec<Score>> {
    let alone = |seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(kernlearn::Error::other)?;
        let work = || pool.install(|| problem(kind, seed));
        std::thread::scope(|scope| scope.spawn(work).join()).expect("learn doesn't panic")
    };
    let scores: Vec<Score> = (0..draws).into_par_iter().map(alone).collect::<Result<_, _>>()?;
    for (seed, Score { error, band, miss, width, seconds, warned }) in scores.iter().enumerate() {
        if is_given("--each") {
            println!(
                "{kind} {seed}: error {error:.4}, band {band:.2}, miss {miss:.1}, width {width:.4}, warned {warned}, {seconds:.3} s"
            );
        }
    }
    Ok(scores)
}

fn main() -> kernlearn::Result<ExitCode> {
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let mut file = String::from(Figures::HEADER);
    let mut losses = Vec::new();
    let mut judge = |kind: &str, scores: &[Score]| {
        let now = Figures::of(scores);
        let released =
            Figures::stored(include_str!("release-0.3.csv"), kind).map_or([f64::NAN; 5], |it| it.cells());
        let cells =
            now.cells().into_iter().zip(released).map(|(now, then)| format!(" {now:.4} ({then:.4}) |"));
        println!("| {kind:<16} |{}", cells.collect::<String>());
        file += &format!("{kind},{}\n", now.cells().map(|figure| format!("{figure:.4}")).join(","));
        let lost = Figures::stored(include_str!("figures.csv"), kind)
            .map_or(vec!["no figures are stored, so the whole"], |stored| now.losses(&stored, scores.len()));
        losses.extend(lost.into_iter().map(|figure| format!("{kind}: {figure} is worse than stored")));
    };

    println!(
        "| kind | error | band holds | gain holds | gain's width | seconds |\n|---|---|---|---|---|---|"
    );
    let mut all = Vec::new();
    for (kind, draws, problem) in KINDS {
        if named.is_empty() || named.iter().any(|name| name == kind) {
            let scores = scores(kind, draws, problem)?;
            judge(kind, &scores);
            all.extend(scores);
        }
    }
    if named.is_empty() {
        judge("all", &all);
    }
    let warned = mean_of(&all, |own| own.warned);
    if !warned.is_nan() {
        println!("\nOf the clean runs of particles and fields, {:.1} % get a warning.", 100.0 * warned);
    }
    if named.is_empty() {
        losses.extend((warned >= 0.05).then(|| "too many clean runs get a warning".into()));
        if is_given("--store") {
            std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/gate/figures.csv"), file)?;
            return Ok(ExitCode::SUCCESS);
        }
    }
    losses.iter().for_each(|loss| eprintln!("{loss}"));
    Ok(if losses.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

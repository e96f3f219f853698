//! The gate for accuracy: `cargo bench --bench gate` prints the figures of today beside the stored ones.
//! With `-- --store` it stores them, and with `-- --each` it lists each problem. Names of kinds choose among them.

mod problems;

use problems::{KINDS, Score, figures, stored};
use rayon::prelude::*;

const DRAWS: u64 = 24;

fn main() -> kernlearn::Result<()> {
    let is_given = |flag: &str| std::env::args().any(|word| word == flag);
    let mut file = String::from("kind,error,worst,band,gain\n");
    let mut show = |name: &str, scores: &[Score]| {
        let (now, before) = (figures(scores), stored(name).unwrap_or(vec![f64::NAN; 4]));
        let cells: String =
            now.iter().zip(before).map(|(now, before)| format!(" {now:.4} ({before:.4}) |")).collect();
        let mut seconds: Vec<f64> = scores.iter().map(|score| score.seconds).collect();
        seconds.sort_by(f64::total_cmp);
        println!(
            "| {name:<16} |{cells} {:.3} s | {:.3} s |",
            seconds[seconds.len() / 2],
            seconds[seconds.len() - 1]
        );
        file += &format!("{name},{}\n", now.map(|figure| format!("{figure:.4}")).join(","));
    };
    println!(
        "| kind | error (stored) | worst | band holds | gain holds | median time | longest |\n|---|---|---|---|---|---|---|"
    );
    let mut all = Vec::new();
    let draw = |kind: &str, count: u64, run: &(dyn Fn(u64) -> kernlearn::Result<Score> + Sync)| {
        // One thread each, so that a problem's time is its own.
        let alone = |seed| {
            let pool =
                rayon::ThreadPoolBuilder::new().num_threads(1).build().map_err(kernlearn::Error::other)?;
            std::thread::scope(|scope| scope.spawn(|| pool.install(|| run(seed))).join())
                .expect("learn doesn't panic")
        };
        let scores: Vec<Score> = (0..count).into_par_iter().map(alone).collect::<Result<_, _>>()?;
        for (seed, it) in scores.iter().enumerate().filter(|_| is_given("--each")) {
            println!(
                "{kind} {seed}: error {:.4}, band {:.2}, gain {}, {:.3} s",
                it.error, it.band, it.holds_gain, it.seconds
            );
        }
        Ok::<_, kernlearn::Error>(scores)
    };
    let named: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let is_wanted = |kind: &str| named.is_empty() || named.iter().any(|name| name == kind);
    for kind in KINDS.into_iter().filter(|kind| is_wanted(kind)) {
        let scores = draw(kind, DRAWS, &|seed| problems::run(kind, seed))?;
        show(kind, &scores);
        all.extend(scores);
    }
    all.iter().take(1).for_each(|_| show("all", &all));
    // Here the band's figure is the share of gains within three deviations.
    for (kind, effect) in [("placebo", 0.0), ("confounded", 0.7)].into_iter().filter(|it| is_wanted(it.0)) {
        show(kind, &draw(kind, 200, &|seed| problems::confounded(effect, seed))?);
    }
    if named.is_empty() {
        show("quick", &problems::quick()?);
    }
    if is_given("--store") && named.is_empty() {
        std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/gate/figures.csv"), file)?;
    }
    Ok(())
}

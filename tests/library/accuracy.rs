//! Median errors on the paper's examples, at its size.

use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};
use rayon::prelude::*;

use crate::support::median;

/// Each solver comes with the most that its median may be on each example.
fn assert_medians(draws: u64, solvers: &[(&(dyn Solver + Sync), [f64; 3])]) {
    for (index, &example) in Example::ALL.iter().enumerate() {
        let errors = |seed| {
            let data = Simulation::new(example).generate(7000 + seed).unwrap();
            let problem = data.problem().unwrap();
            let cached = Cached::new(problem.moments().unwrap());
            solvers.iter().map(|(solver, _)| data.error(solver.fit(&cached).unwrap().phi())).collect()
        };
        let errors: Vec<Vec<f64>> = (0..draws).into_par_iter().map(errors).collect();
        for (solver, (_, most)) in solvers.iter().enumerate() {
            let median = median(errors.iter().map(|draw| draw[solver]).collect());
            println!("{example:?}, solver {solver}: {median:.4}");
            assert!(median <= most[index], "{example:?}, solver {solver}: {median} is past {}", most[index]);
        }
    }
}

#[test]
fn tikhonov_is_within_30_percent_of_an_independent_implementation() {
    let (solver, within) = (Tikhonov::new, |medians: [f64; 3]| medians.map(|median| 1.3 * median));
    assert_medians(
        50,
        &[
            (&solver().rule(LCurve), within([0.0040, 0.112, 0.040])),
            (&solver().rule(Gcv), within([0.0060, 0.135, 0.030])),
            (&solver(), within([0.0050, 0.120, 0.029])),
            (&solver().regularizer(L2Rho).rule(LCurve), within([0.032, 0.166, 0.040])),
            (&solver().regularizer(Gaussian::new()).rule(LCurve), within([0.067, 0.150, 0.338])),
        ],
    );
}

#[test]
fn the_krylov_solvers_stop_well_by_themselves() {
    let paper = Hybrid::new().rule(WeightedGcv::new());
    assert_medians(
        50,
        &[
            (&Hybrid::new(), [0.015, 0.14, 0.04]),
            (&paper, [0.01, 0.125, 0.085]),
            (&Iterative::new(), [0.005, 0.15, 0.12]),
        ],
    );
}

#[test]
fn the_ensemble_beats_them() {
    assert_medians(24, &[(&Ensemble::new(), [0.006, 0.09, 0.02])]);
}

use approx::assert_relative_eq;
use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};

use crate::support::*;

#[test]
fn responses_agree_with_a_fine_sum_over_the_samples() {
    // The nonlocal sum crosses the input's jumps, where it is only of first order.
    for (example, tolerance) in
        [(Example::Integral, 1e-9), (Example::Nonlocal, 1e-2), (Example::Aggregation, 1e-9)]
    {
        let data = Simulation::new(example).records(1).points(1000).nsr(0.0).generate(5).unwrap();
        let (g, f) = rows_of(example.operator(), data.grid(), data.records());
        assert_near(&apply(&g, &mapped(data.truth(), |phi| phi / 1000.0)), &f, tolerance, example);
    }
}

#[test]
fn the_seed_decides_the_draw_and_nsr_the_noise() {
    let response = |nsr: f64, seed: u64| {
        let data = Simulation::new(Example::Aggregation).nsr(nsr).generate(seed).unwrap();
        data.records().iter().flat_map(Record::response).copied().collect::<Vec<f64>>()
    };
    assert_eq!(response(0.1, 1), response(0.1, 1));
    assert_ne!(response(0.1, 1), response(0.1, 2));
    assert_relative_eq!(distance(&response(0.1, 1), &response(0.0, 1)), 0.1, max_relative = 0.05);
}

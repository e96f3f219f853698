//! The quick part of the gate for accuracy. `cargo bench --bench gate` runs all of it.

#[allow(dead_code, reason = "the benchmark uses the rest")]
#[path = "../../benches/gate/problems.rs"]
pub mod problems;

#[test]
fn the_first_draws_are_as_accurate_as_stored() {
    let [error, worst, band, _] = problems::figures(&problems::quick().unwrap());
    let stored = problems::stored("quick").unwrap();
    assert!(
        error < 1.03 * stored[0] && worst < 1.1 * stored[1] && band > stored[2] - 0.02,
        "{error}, {worst} and {band} for {stored:?}"
    );
}

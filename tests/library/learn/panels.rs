//! Runs that share their times.

use kernlearn::learn::Variance;
use kernlearn::time::Timeline;

use super::*;

/// Twelve runs that start at different times, with an input of gain 1. `cycle` moves all inputs and responses.
fn panel(times: usize, cycle: f64, noise_of_run: impl Fn(usize) -> f64) -> Learned {
    let (truth, common) = ([0.6, 0.3, 0.1], noise(times + 12, 99));
    let (mut term, mut response) = (Term::new("u", 1.0).support(0.0..=4.0), Response::new("f"));
    for run in 0..12 {
        let u = added(&noise(times, run as u64), cycle, &common[run..]);
        let f = added(&filtered(&u, &truth), cycle, &common[run..]);
        response = response.run(added(&f, noise_of_run(run), &noise(times, 50 + run as u64)));
        term = term.run(u).timeline(Timeline::even(1990.0 + run as f64, 1.0));
    }
    Learner::new().learn(&[term], &[response]).unwrap()
}

#[test]
fn a_cycle_that_moves_all_runs_is_not_credited_to_the_input() {
    let learned = panel(40, 1.0, |_| 0.2);
    // A pooled regression gives the first tap 1.1.
    assert!((learned.kernel().taps()[0] - 0.6).abs() < 0.04, "{learned}");
    assert!(learned.notes().concat().contains("common to all"));
    assert!(panel(40, 0.0, |_| 0.2).notes().is_empty());
    assert_warned(&panel(1100, 1.0, |_| 0.2), "too many for a common effect");
}

#[test]
fn quiet_runs_count_for_more() {
    let learned = panel(100, 0.0, |run| if run < 3 { 0.05 } else { 1.0 });
    assert_eq!(learned.responses()[0].noise.variance, Variance::ByRun);
    // The quiet runs alone give 0.05 / √300, and even weights 0.025.
    assert!(
        learned.kernel().peak().unwrap().height.std < 0.006
            && (learned.kernel().taps()[0] - 0.6).abs() < 0.012,
        "{learned}"
    );
    assert_eq!(panel(100, 0.0, |_| 1.0).responses()[0].noise.variance, Variance::Even);
}

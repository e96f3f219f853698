//! Cases at the edges of the library that once gave a wrong answer in silence.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use kernlearn::operator::from_fn;
use kernlearn::prelude::*;

use crate::support::*;

struct Scaled<O>(O);

impl<O: Operator<Input = Signal, Point = f64>> Operator for Scaled<O> {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        2.0 * self.0.functional(u, x, s)
    }
}

#[test]
fn a_default_name_tells_parameters_apart_and_still_matches_a_bare_one() {
    assert_eq!(Scaled(Scaled(Integral)).name(), "Scaled<Scaled<Integral>>");
    let empty = |name: &str| Moments::new(name, unit_grid(3), false).unwrap();
    assert!(empty(Scaled(Integral).name()).merge(&empty(Scaled(Nonlocal).name())).is_err());

    let mut old = empty("Scaled");
    old.push_rows(&Matrix::from_fn(3, 3, |i, j| f64::from(i == j)), &[1.0, 0.0, 0.0]).unwrap();
    let fit = LeastSquares::new().fit(&old).unwrap();
    let predicted = fit.predict(&Scaled(Integral), &Signal::analytic(|x| x), &[5.0]).unwrap();
    assert_near(&[predicted[0].unwrap()], &[8.0], 1e-9, "an old model");
    old.merge(&empty(Scaled(Integral).name())).unwrap();
    assert!(old.merge(&empty(Scaled(Nonlocal).name())).is_err());
}

#[test]
fn a_stream_keeps_counting_x() {
    let swelling = || from_fn("swelling", |u: &Signal, x: &f64, s| (1.0 + x / 1e4) * u.at(x - s));
    let (u, f) = white_pair(80_000, 3, 0.1);
    let mut stream = Stream::new(swelling(), unit_grid(3), 1.0, false).unwrap();
    u.chunks(9000).zip(f.chunks(9000)).for_each(|(u, f)| stream.push(u, f).unwrap());
    let records = [Record::sampled(1.0, u, f).unwrap()];
    let whole = Problem::new(swelling(), unit_grid(3)).unwrap().observe(&records).unwrap();
    assert_near(&stream.moments().unwrap().cross(), &whole.moments().unwrap().cross(), 1e-10, "x");
}

#[test]
fn a_cancelled_push_can_be_repeated() {
    let ((u, f), cancels) = (white_pair(40_000, 3, 0.1), Arc::new(AtomicBool::new(true)));
    let flag = Arc::clone(&cancels);
    let monitor =
        move |_| if flag.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let mut stream = Stream::new(Integral, unit_grid(3), 1.0, false).unwrap().on_progress(monitor);
    assert!(stream.push(&u, &f).is_err());
    cancels.store(false, Relaxed);
    stream.push(&u, &f).unwrap();
    assert_eq!(stream.moments().unwrap().rows(), 39_997);
}

#[test]
fn an_infinite_row_fails_one_push_and_no_later_one() {
    let inverse = from_fn("inverse", |u: &Signal, x: &f64, s| u.at(x - s).recip());
    let (u, f) = white_pair(40_000, 3, 0.1);
    let mut stream = Stream::new(inverse, unit_grid(3), 1.0, false).unwrap();
    stream.push(&[1.0, 1.0, 1.0, 0.0], &[1.0; 4]).unwrap();
    assert!(stream.push(&u, &f).is_err());
    stream.push(&u, &f).unwrap();
    // Three rows have no history, and three read the zero.
    assert_eq!(stream.moments().unwrap().rows(), 40_004 - 6);
}

#[test]
fn a_design_refuses_other_nodes_and_another_width() {
    let g = Matrix::from_fn(20, 3, |i, j| ((i * i + 7 * j * i) as f64).sin());
    let (design, records) =
        (Design::new(3, 1.0).unwrap(), [Record::design(g.clone(), noise(20, 1)).unwrap()]);
    let fit =
        LeastSquares::new().fit(&Problem::new(&design, &design).unwrap().observe(&records).unwrap()).unwrap();
    assert!(fit.predict(&design, &g, &[0]).unwrap()[0].is_some());
    let elsewhere = fit.predict(&Design::new(3, 0.1).unwrap(), &g, &[0]).unwrap_err();
    assert!(elsewhere.to_string().contains("no column at"), "{elsewhere}");

    let wider = Design::new(4, 1.0).unwrap();
    let width = Problem::new(&wider, &wider).unwrap().observe(&records).unwrap_err();
    assert!(width.to_string().contains("3 columns"), "{width}");
}

#[test]
fn a_late_start_reads_the_right_samples() {
    let (u, f) = white_pair(500, 8, 0.0);
    let signal = Signal::sampled(1.7e9, 1e-6, u.clone()).unwrap();
    (0..500).for_each(|i| assert_eq!(signal.at(1.7e9 + i as f64 * 1e-6), u[i]));
    let records = [Record::at_offset(signal, 0, f).unwrap()];
    let problem = Problem::new(Integral, RightRiemann::new(0.0..=8e-6, 8).unwrap()).unwrap();
    let fit = LeastSquares::new().fit(&problem.observe(&records).unwrap()).unwrap();
    assert_near(&mapped(fit.phi(), |phi| phi * 1e-6), &decay(8), 1e-6, "a late start");
    assert!(Signal::sampled(1.7e9, 1e-8, u).unwrap_err().to_string().contains("start"));
}

#[test]
fn a_search_may_start_at_zero_or_have_no_end() {
    for range in [0.0..=10.0, 1e-6..=f64::INFINITY, 0.0..=f64::INFINITY] {
        let choice = Choice::minimise(range.clone(), |lambda| (lambda / 0.03).ln().powi(2));
        assert_near(&[choice.lambda()], &[0.03], 1e-6, range);
        assert_eq!(choice.warnings(), []);
    }
}

#[test]
fn candidates_are_shared_among_the_threads() {
    /// Waits, for a while, until another thread has a candidate too.
    struct Meeting(Arc<(std::sync::Mutex<usize>, std::sync::Condvar)>);
    impl Regularizer for Meeting {
        fn prior(&self, _: &Space) -> kernlearn::Result<Prior> {
            let (arrived, signal) = &*self.0;
            *arrived.lock().unwrap() += 1;
            signal.notify_all();
            let patience = std::time::Duration::from_secs(60);
            let waited =
                signal.wait_timeout_while(arrived.lock().unwrap(), patience, |count| *count < 3).unwrap().1;
            if waited.timed_out() { Err(kernlearn::Error::other("alone")) } else { Ok(Prior::power(1.0)) }
        }
    }
    let (meeting, records) = (Arc::default(), white(200, 5, 0.1));
    let ensemble =
        (0..3).fold(Ensemble::new().built_in(false), |all, _| all.candidate(Meeting(Arc::clone(&meeting))));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    assert_eq!(pool.install(|| ensemble.fit(&convolution(&records, 5))).unwrap().shares().len(), 3);
}

//! Bad input gives a typed error: never a panic, never NaN.

use std::ops::ControlFlow;

use kernlearn::prelude::*;
use kernlearn::synthetic::Example;
use kernlearn::{Error, Stage, operator, regularizer};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn bad_records_are_refused() {
    assert!(matches!(Record::sampled(1.0, [1.0, f64::INFINITY], [0.0; 2]), Err(Error::Infinite(_))));
    assert!(matches!(Record::sampled(1.0, [1.0; 3], [0.0; 2]), Err(Error::Mismatch(_))));
    assert!(matches!(
        Record::sampled(0.0, [1.0; 2], [0.0; 2]),
        Err(Error::InvalidOption { name: "step", .. })
    ));
    let (records, problem) = (white(50, 5, 0.1), || Problem::new(Integral, unit_grid(60)).unwrap());
    assert!(matches!(
        problem().observe(&records),
        Err(Error::SupportTooLong { needed: 60, available: 50, .. })
    ));
    assert!(matches!(
        Tikhonov::new().fit(&problem().observe(&records[..0]).unwrap()),
        Err(Error::NoRows { .. })
    ));
}

#[test]
fn bad_implementations_of_the_traits_are_caught() {
    let records = white(50, 5, 0.1);
    let infinite = operator::from_fn("pole", |_: &Signal, _: &f64, s| 1.0 / (s - 1.0));
    let problem = Problem::new(infinite, unit_grid(5)).unwrap().observe(&records).unwrap();
    assert!(matches!(Tikhonov::new().fit(&problem), Err(Error::Infinite(_))));

    let kernels: [fn(f64, f64) -> f64; 3] = [|_, _| f64::NAN, |s, t| -s * t, |s, t| s - t + 9.0];
    for prior in kernels.map(|kernel| regularizer::from_fn("bad", kernel)) {
        for solver in
            [&Tikhonov::new().regularizer(prior.clone()) as &dyn Solver, &Hybrid::new().regularizer(prior)]
        {
            assert!(matches!(solver.fit(&convolution(&records, 5)), Err(Error::InvalidPrior(_))));
        }
    }

    struct Lost;
    impl ParameterRule for Lost {
        fn choose(&self, _: &Spectrum) -> kernlearn::Result<Choice> {
            Ok(Choice::new(f64::NAN))
        }
    }
    assert!(matches!(
        Tikhonov::new().rule(Lost).fit(&convolution(&records, 5)),
        Err(Error::InvalidOption { .. })
    ));
}

#[test]
fn a_model_predicts_only_under_its_own_operator() {
    let fit = Tikhonov::new().fit(&convolution(&white(200, 5, 0.1), 5)).unwrap();
    let refusal = fit.predict(&Nonlocal, &Signal::analytic(|_| 1.0), &[0.0]).unwrap_err();
    assert!(matches!(&refusal, Error::Mismatch(why) if why.contains("integral") && why.contains("nonlocal")));

    let (design, ones) = (Design::on(fit.grid()).unwrap(), Matrix::from_fn(1, 5, |_, _| 1.0));
    let predicted = fit.predict(&design, &ones, &[0]).unwrap()[0].unwrap();
    approx::assert_relative_eq!(predicted, fit.model().gain(), max_relative = 1e-12);
}

#[test]
fn each_stage_can_be_cancelled() {
    let data = small(Example::Nonlocal, 0);
    for stage in [Stage::Rows, Stage::Decomposition, Stage::Iterations, Stage::Candidates] {
        let stop = move |progress: kernlearn::Progress| {
            if progress.stage == stage { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let solver: &dyn Solver = if stage == Stage::Iterations { &Hybrid::new() } else { &Ensemble::new() };
        assert!(
            matches!(solver.fit(&data.problem().unwrap().on_progress(stop)), Err(Error::Cancelled)),
            "{stage}"
        );
    }
}

fn awkward() -> impl Strategy<Value = f64> {
    prop_oneof![12 => -2.0..2.0, 6 => Just(0.0), 3 => Just(1.0), 1 => Just(f64::NAN)]
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_data_give_a_finite_fit_or_an_error(
        pairs in prop_oneof![
            3 => prop::collection::vec((awkward(), awkward()), 1..50),
            1 => prop::collection::vec((-9.0..9.0, -9.0..9.0), 40..50),
        ],
        scales in prop::array::uniform2(prop::sample::select(&[1.0, 1.0, 1.0, 0.0, 1e-300, 1e-60, 1e60, 1e300][..])),
        (example, taps, intercept) in (prop::sample::select(Example::ALL), 1..7_usize, any::<bool>()),
        (solver, regularizer, rule) in (0..5_usize, 0..5_usize, 0..6_usize),
    ) {
        let (u, f): (Vec<f64>, Vec<f64>) = pairs.iter().map(|(u, f)| (u * scales[0], f * scales[1])).unzip();
        // Some rows that are whole, and that vary within the range of the numbers.
        let is_tame = |values: &[f64]| values.iter().all(|value| value.abs() < 1e6) && values.windows(2).filter(|pair| (pair[0] - pair[1]).abs() > 1e-3).count() > 2 * taps + 4;
        let is_ordinary = is_tame(&u) && is_tame(&f);
        let (records, regularizer, rule) = ([Record::sampled(1.0, u, f).unwrap()], regularizers().remove(regularizer), rules().remove(rule));
        let solver: Box<dyn Solver> = match solver {
            0 => Box::new(Tikhonov::new().regularizer(regularizer).rule(rule)),
            1 => Box::new(Hybrid::new().regularizer(regularizer).rule(rule)),
            2 => Box::new(Iterative::new().regularizer(regularizer)),
            3 => Box::new(LeastSquares::new().regularizer(regularizer)),
            _ => Box::new(Ensemble::new()),
        };
        let problem = Problem::new(example.operator(), unit_grid(taps)).unwrap().intercept(intercept).observe(&records);
        let text = match problem.and_then(|problem| solver.fit(&problem)) {
            Ok(fit) => format!("{fit} {:?} {:?} {:?} {:?}", fit.model(), fit.history(), fit.shares(), fit.solution_norm()),
            Err(error @ (Error::Backend(_) | Error::InvalidOption { .. } | Error::InvalidPrior(_))) => panic!("a misleading error: {error}"),
            Err(error) => {
                prop_assert!(!is_ordinary, "ordinary data were refused: {}", error);
                String::new()
            }
        };
        prop_assert!(!text.split(|letter: char| !letter.is_alphabetic()).any(|word| word == "NaN" || word == "inf"), "{}", text);
    }
}

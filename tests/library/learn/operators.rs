//! Other operators than the convolution, and a user's own parts.

use kernlearn::synthetic::{Example, Simulation};

use super::*;

#[test]
fn on_the_papers_operators_it_is_no_worse_than_the_ensemble() {
    let kernels: [fn(f64) -> f64; 4] = [
        |s| (-5.0 * s).exp(),
        |s| (-((s - 0.4) / 0.12).powi(2)).exp(),
        |s| (-3.0 * s).exp() * (12.0 * s).sin(),
        |s| (1.0 - s / 0.6).max(0.0),
    ];
    for example in [Example::Nonlocal, Example::Aggregation] {
        let ratio = |(seed, kernel): (usize, fn(f64) -> f64)| {
            let data = Simulation::new(example)
                .records(20)
                .points(50)
                .kernel(kernel, &[])
                .generate(seed as u64)
                .unwrap();
            let term = Term::recorded("u", example.operator::<f64>(), data.records()).support(0.0..=1.0);
            let learned = Learner::new().learn(&[term], &[Response::recorded("f", data.records())]).unwrap();
            data.error(learned.kernel().phi())
                / data.error(Ensemble::new().fit(&data.problem().unwrap()).unwrap().phi())
        };
        let ratios: Vec<f64> = kernels.into_iter().enumerate().map(ratio).collect();
        println!("{example:?}: {ratios:.2?}");
        // Aggregation hides half of each kernel, and what a prior puts there is luck. So only the mean counts.
        assert!(
            ratios.iter().product::<f64>() <= 1.0
                && (example == Example::Aggregation || ratios.iter().all(|&ratio| ratio < 1.6)),
            "{example:?}: {ratios:?}"
        );
    }
}

struct Squared;

impl Operator for Squared {
    type Input = Signal;
    type Point = f64;

    fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
        u.at(x - s).powi(2)
    }
}

#[test]
fn a_users_operator_and_prior_stand_beside_the_built_in_ones() {
    let (u, own) = (noise(1500, 1), taps(11, |s| 0.1 * (1.3 * s * s).sin()));
    let f = added(
        &added(&filtered(&u, &ringing()), 1.0, &filtered(&mapped(&u, |u| u * u), &own)),
        0.1,
        &coloured(1500, &[0.9], 2),
    );
    let oracle = kernlearn::regularizer::from_fn("oracle", |s, t| (1.3 * s * s).sin() * (1.3 * t * t).sin());
    let terms = [
        Term::new("u", 1.0).run(&u),
        Term::new("square", 1.0).run(&u).operator(Squared).support(0.0..=10.0).candidate(oracle),
    ];
    let learned = Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap();
    let [linear, square] = learned.kernels() else { panic!("there are two") };
    assert!(
        error(linear, &ringing()) < 0.03
            && error(square, &own[1..]) < 0.02
            && square.shares()[0].prior == "oracle",
        "{learned}"
    );

    let unbounded =
        Learner::new().learn(&[Term::new("u", 1.0).run(&u).operator(Squared)], &[Response::new("f").run(&f)]);
    assert!(unbounded.unwrap_err().to_string().contains("--support"));
}

#[test]
fn an_operator_a_regularizer_and_a_rule_each_change_the_result_on_each_backend() {
    /// The input to this power.
    struct Power(i32);

    impl Operator for Power {
        type Input = Signal;
        type Point = f64;

        fn functional(&self, u: &Signal, x: &f64, s: f64) -> f64 {
            u.at(x - s).powi(self.0)
        }

        fn acts_along_lags(&self) -> bool {
            true
        }
    }

    let (u, truth) = (noise(600, 1), taps(30, |s| 0.6_f64.powf(s)));
    let f = with_noise(&filtered(&mapped(&u, |u| u * u), &truth), 0.05, 2);
    for backend in kernlearn::backend::AnyBackend::built_in() {
        let learner = Learner::new().backend(backend.clone());
        let term = |power| Term::new("u", 1.0).run(&u).operator(Power(power));
        let missed = |learner: &Learner, term| {
            error(learner.learn(&[term], &[Response::new("f").run(&f)]).unwrap().kernel(), &truth)
        };
        let level = kernlearn::regularizer::from_fn("level", |_, _| 1.0);
        let own = missed(&learner, term(2));
        let changed = [
            missed(&learner, term(1)),
            missed(&learner, term(2).regularizer(level)),
            missed(&learner.clone().rule(Fixed::new(1e6).unwrap()), term(2)),
        ];
        assert!(own < 0.03 && changed.iter().all(|&error| error > 0.5), "{backend:?}: {own}, {changed:?}");
    }
}

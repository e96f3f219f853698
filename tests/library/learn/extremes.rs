//! Few rows, no noise, and inputs that excite little.

use kernlearn::learn::{Noise, Sign};
use proptest::prelude::*;

use super::*;

#[test]
fn data_without_noise_give_their_taps() {
    let u = noise(300, 1);
    let learned = unaided(&u, &filtered(&u, &[0.0, 2.0, -1.0])).unwrap();
    assert!(error(learned.kernel(), &[0.0, 2.0, -1.0]) < 1e-5 && learned.warnings().is_empty(), "{learned}");

    let (storm, truth) = ([1.0, 3.0, 2.0, 0.5], [0.1, 0.4, 0.3, 0.15, 0.05]);
    let flood = filtered(&[&storm[..], &[0.0; 4]].concat(), &truth);
    let term = Term::new("storm", 1.0).run(storm).outside(Outside::Zero).support(0.0..=4.0);
    let learned =
        Learner::new().intercept(false).learn(&[term], &[Response::new("flood").run(flood)]).unwrap();
    assert!(error(learned.kernel(), &truth) < 1e-4, "{learned}");
}

#[test]
fn an_input_that_excites_little_is_named_and_none_at_all_is_an_error() {
    let u = taps(1000, |t| (0.3 * t).sin());
    let learned = on(30.0, &u, &with_noise(&filtered(&u, &ringing()), 0.05, 1), Learner::new());
    assert_warned(&learned, "more frequencies");
    assert!(unaided(&[2.0; 100], &noise(100, 1)).unwrap_err().to_string().contains("varies"));
    assert_warned(&unaided(&noise(1000, 1), &noise(1000, 2)).unwrap(), "explains next to nothing");
}

#[test]
fn too_many_inputs_are_refused() {
    let terms: Vec<_> = (0..=kernlearn::limits::INPUTS).map(|_| Term::new("u", 1.0).run([0.0])).collect();
    assert!(
        Learner::new()
            .learn(&terms, &[Response::new("f").run([0.0])])
            .unwrap_err()
            .to_string()
            .contains("limit of 64")
    );
}

/// The property below holds for errors too, so this shows that such data do get fitted.
#[test]
fn most_small_records_are_fitted() {
    let is_fitted = |&length: &usize| {
        unaided(&noise(length, 1), &noise(length, 2)).is_ok_and(|it| it.kernel().gain_std().is_finite())
    };
    assert_eq!((6..60).filter(is_fitted).count(), 54);
}

fn series() -> impl Strategy<Value = Vec<f64>> {
    let value = prop_oneof![8 => -3.0..3.0, 6 => Just(0.0), 3 => Just(1.0), 1 => Just(f64::NAN)];
    (prop::collection::vec(value, 0..60), prop::sample::select(vec![1.0, 1e-40, 1e50, 1e200]))
        .prop_map(|(values, unit)| mapped(&values, |value| unit * value))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_small_data_give_finite_numbers_or_an_error(
        inputs in prop::collection::vec(series(), 1..3),
        f in series(),
        support in prop::option::of((-3..3, 1..70)),
        outside in prop::option::of(prop::sample::select(vec![Outside::Zero, Outside::Hold, Outside::Periodic])),
        noise in prop::sample::select(vec![Noise::Auto, Noise::Correlated, Noise::Counts]),
        (intercept, is_signed) in any::<(bool, bool)>(),
    ) {
        let term = |input| {
            let term = outside.into_iter().fold(Term::new("u", 1.0).run(input), Term::outside);
            support.into_iter().fold(term, |term, (start, length)| term.support(f64::from(start)..=f64::from(start + length))).sign(if is_signed { Sign::Positive } else { Sign::Any })
        };
        let f = if noise == Noise::Counts { mapped(&f, f64::abs) } else { f };
        let terms: Vec<_> = inputs.iter().map(term).collect();
        if let Ok(learned) = Learner::new().noise(noise).intercept(intercept).learn(&terms, &[Response::new("f").run(&f)]) {
            let text = learned.to_string();
            prop_assert!(!text.contains("NaN") && !text.contains("inf"), "{}", text);
            for kernel in learned.kernels() {
                prop_assert!(kernel.band().lower().iter().chain(kernel.step_band().upper()).chain([&kernel.explained()]).all(|value| value.is_finite()));
            }
        }
    }
}

//! What each input added, against the sums that made the data.

use kernlearn::learn::{Family, Measure, Predictor};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::Poisson;

use super::*;

fn total(values: &[f64]) -> f64 {
    values.iter().sum()
}

#[track_caller]
fn assert_holds(found: Measure, truth: f64, share: f64) {
    assert!(
        (found.value - truth).abs() < 3.0 * found.std && found.std < share * truth,
        "{found:?}, not {truth}"
    );
}

#[track_caller]
fn assert_parts_add_up(learned: &Learned) {
    let outcome = &learned.responses()[0];
    let parts = outcome.parts();
    for (index, row) in outcome.compared().iter().enumerate() {
        let sum: f64 = parts.iter().map(|part| part.values[index]).sum();
        assert!((sum - row.predicted).abs() < 1e-8 * (1.0 + sum.abs()), "{sum} at {row:?}");
    }
    let own = learned.kernel().attribution().unwrap().total.value;
    assert!((total(&parts[1].values) / own - 1.0).abs() < 1e-8);
}

#[test]
fn a_linear_input_adds_its_sum_times_the_gain_to_every_row_and_to_parts() {
    let u = mapped(&noise(21_000, 0), |u| 5.0 + u);
    let f = added(&mapped(&filtered(&u, &[1.0, 0.6, 0.4]), |f| f + 7.0), 1.0, &noise(21_000, 1));
    let (terms, responses) =
        ([Term::new("u", 1.0).run(&u).support(0.0..=4.0)], [Response::new("f").run_from(4, &f[4..])]);
    let learner = Learner::new().contributions(true);
    let digest = learner.digest(&terms, &responses).unwrap();
    let of_rows = learner.learn(&terms, &responses).unwrap();
    assert_eq!(of_rows.responses()[0].compared().len(), 20_996);
    assert_parts_add_up(&of_rows);
    assert!(learner.learn_digest(&digest).unwrap_err().to_string().contains("contributions"));
    for learned in [of_rows, Learner::new().learn_digest(&digest).unwrap()] {
        let (kernel, found) = (learned.kernel(), learned.kernel().attribution().unwrap());
        assert_holds(found.total, 2.0 * total(&u[4..]), 0.02);
        let per_input = found.per_input.unwrap();
        assert!(
            (per_input.value / kernel.gain() - 1.0).abs() < 1e-3
                && (per_input.std / kernel.gain_std() - 1.0).abs() < 1e-3
        );
    }
}

/// Of the counts while a switch is on, the share 1 − 1 / ratio is its own.
#[test]
fn a_switch_has_its_attributable_number() {
    let u = mapped(&noise(1500, 0), |u| f64::from(u > 0.3));
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let counts: Vec<f64> =
        u.iter().map(|u| random.sample(Poisson::new(4.0 * (0.7 * u).exp()).unwrap())).collect();
    let terms = [Term::new("u", 1.0).run(&u).support(0.0..=1.0)];
    let learned =
        Learner::new().learn(&terms, &[Response::new("f").run(&counts).family(Family::Poisson)]).unwrap();
    let (kernel, found) = (learned.kernel(), learned.kernel().attribution().unwrap().total);
    assert_holds(found, 4.0 * 0.7_f64.exp_m1() * total(&u), 0.06);
    let without = total(&counts) - found.value;
    let by_gain = without * total(&u) / 1500.0 * kernel.gain_std();
    assert!((found.std / by_gain - 1.0).abs() < 0.1, "{found:?} beside {by_gain}");
}

#[test]
fn channels_that_saturate_have_their_own_totals_and_a_saved_model_predicts_them() {
    let record = |seed: u64| {
        let spends =
            [0, 1].map(|channel| mapped(&coloured(500, &[0.6], seed + channel), |u| 50.0 * u.max(0.0)));
        let first =
            mapped(&filtered(&spends[0], &taps(30, |s| 0.4 * 0.6_f64.powf(s))), |x| 300.0 * x / (x + 25.0));
        let second = mapped(&filtered(&spends[1], &[0.2, 0.5, 0.3]), |x| 150.0 * (x / 50.0).tanh());
        let sales = mapped(&added(&first, 1.0, &second), |sales| 1000.0 + sales);
        (spends, [first, second], sales)
    };
    fn terms(spends: &[Vec<f64>; 2]) -> [Term<'_>; 2] {
        [Term::new("tv", 1.0).run(&spends[0]), Term::new("web", 1.0).run(&spends[1])]
    }
    let ((spends, effects, sales), (later, _, truth)) = (record(0), record(5));
    let measured = added(&sales, 10.0, &noise(500, 9));
    let learner = Learner::new().nonlinear("each".parse().unwrap());
    let learned = learner.learn(&terms(&spends), &[Response::new("sales").run(&measured)]).unwrap();
    for (kernel, effect) in learned.kernels().iter().zip(&effects) {
        assert_holds(kernel.attribution().unwrap().total, total(effect), 0.1);
    }
    assert_parts_add_up(&learned);

    let saved = serde_json::to_value(learned.predictor()).unwrap();
    assert_eq!(saved["version"], 4);
    let predicted =
        serde_json::from_value::<Predictor>(saved).unwrap().predict(&terms(&later), 0, 200..500).unwrap();
    assert!(norm(&added(&predicted[0], -1.0, &truth[200..])) / 300_f64.sqrt() < 6.0);
}

//! Nonlinear stages, and the intervals of predictions.

use kernlearn::learn::nonlinear::Nonlinear;

use super::*;

const KINDS: [&str; 3] = ["before", "after", "state"];

fn decaying() -> Vec<f64> {
    taps(30, |s| 0.25 * 0.75_f64.powf(s))
}

/// An input, and the response of a system of that kind without noise.
fn system(kind: &str, seed: u64) -> (Vec<f64>, Vec<f64>) {
    let u = coloured(2000, &[0.7], seed);
    let f = match kind {
        "before" => filtered(&mapped(&u, |u| (1.2 * u).tanh()), &decaying()),
        "after" => mapped(&filtered(&u, &decaying()), |x| (1.5 * x).tanh()),
        "state" => {
            let wetness = filtered(&u, &taps(200, |s| 0.12 * (-s / 30.0).exp()));
            filtered(
                &u.iter().zip(wetness).map(|(u, wet)| u * (1.0 + 0.6 * wet.tanh())).collect::<Vec<_>>(),
                &decaying(),
            )
        }
        _ => filtered(&u, &decaying()),
    };
    (u, f)
}

fn learned(u: &[f64], f: &[f64], nonlinear: Nonlinear) -> Learned {
    Learner::new()
        .nonlinear(nonlinear)
        .learn(&[Term::new("u", 1.0).run(u)], &[Response::new("f").run(f)])
        .unwrap()
}

fn structure(learned: &Learned) -> Vec<String> {
    learned.responses()[0].nonlinear.iter().flat_map(|found| found.structure.clone()).collect()
}

#[test]
fn each_kind_is_warned_of_then_fitted_and_predicts_new_data() {
    for kind in KINDS {
        let ((u, f), (later, truth)) = (system(kind, 1), system(kind, 2));
        let f = with_noise(&f, 0.1, 3);
        let linear = learned(&u, &f, Nonlinear::None);
        assert_warned(&linear, "nonlinear");
        let curved = learned(&u, &f, Nonlinear::Auto);
        assert!(structure(&curved).contains(&kind.into()), "{kind}: {curved}");
        // A curve takes any factor, and a state can stand in for a faint slow part of the kernel.
        let shape = mapped(&decaying(), |tap| tap * norm(&curved.kernel().taps()) / norm(&decaying()));
        assert!(error(curved.kernel(), &shape) < 0.1, "{kind}: {curved}");

        let saved = serde_json::to_string(&curved.predictor()).unwrap();
        let predictor: kernlearn::learn::Predictor = serde_json::from_str(&saved).unwrap();
        let [curved, linear] = [predictor, linear.predictor()].map(|predictor| {
            distance(
                &predictor.predict(&[Term::new("u", 1.0).run(&later)], 0, 1000..2000).unwrap()[0],
                &truth[1000..],
            )
        });
        assert!(curved < 0.4 * linear, "{kind}: {curved} and {linear}");
    }
}

#[test]
fn a_linear_system_stays_linear() {
    for seed in 0..4 {
        let (u, f) = system("linear", seed);
        let found = learned(&u, &with_noise(&f, 0.1, 10 + seed), Nonlinear::Auto);
        assert!(structure(&found).is_empty() && found.warnings().is_empty(), "{found}");
    }
}

#[test]
fn intervals_hold_later_data() {
    for (kind, nonlinear) in [("linear", Nonlinear::None), ("after", Nonlinear::Auto)] {
        let [(u, f), (later, measured)] = [1, 2]
            .map(|seed| system(kind, seed))
            .map(|(u, f)| (u.clone(), with_noise(&f, 0.2, u[0].to_bits())));
        let predictor = learned(&u, &f, nonlinear).predictor();
        let predicted = predictor.predict(&[Term::new("u", 1.0).run(&later)], 0, 300..2000).unwrap();
        let [lower, upper] = predictor.interval(0, &predicted[0]).unwrap();
        let held = (0..1700).filter(|&row| (lower[row]..upper[row]).contains(&measured[300 + row])).count();
        assert!((1530..1666).contains(&held), "{kind}: {held} of 1700");
    }
}

#[test]
fn moments_are_refused() {
    let (u, f) = system("after", 1);
    let digest = Learner::new()
        .digest(&[Term::new("u", 1.0).run(&u).support(0.0..=20.0)], &[Response::new("f").run(&f)]);
    let refusal = Learner::new().nonlinear(Nonlinear::Auto).learn_digest(&digest.unwrap()).unwrap_err();
    assert!(refusal.to_string().contains("moments"), "{refusal}");
}

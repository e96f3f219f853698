//! Seasons, drift, controls, instruments and signs: no effect that isn't there.

use std::f64::consts::TAU;

use kernlearn::learn::{Seasons, Sign};
use rand::SeedableRng;
use rand_distr::{Distribution, StudentT};

use super::*;

/// A decay whose gain is 1.
fn decay_of_gain_one() -> Vec<f64> {
    taps(40, |s| 0.25 * 0.75_f64.powf(s))
}

#[track_caller]
fn assert_gain(kernel: &Kernel, truth: f64, widest: f64) {
    let (gain, std) = (kernel.gain(), kernel.gain_std());
    assert!((gain - truth).abs() < 3.0 * std && std < widest, "{gain} ± {std} for {truth}");
}

#[test]
fn a_shared_season_is_no_effect() {
    let season = taps(1500, |t| (TAU * t / 100.0).cos());
    let u = added(&coloured(1500, &[0.5], 1), 2.0, &season);
    for effect in [0.0, 0.5] {
        let f = added(&added(&noise(1500, 2), 3.0, &season), effect, &filtered(&u, &decay_of_gain_one()));
        let learner = Learner::new().season(Seasons::Periods(vec![100.0]));
        let learned = learner.learn(&[Term::new("u", 1.0).run(&u)], &[Response::new("f").run(&f)]).unwrap();
        assert_gain(learned.kernel(), effect, 0.15);
        assert_eq!(learned.responses()[0].seasons.len(), 1);
    }
}

#[test]
fn a_drift_goes_to_the_baseline() {
    let trend = taps(1500, |t| (t / 700.0).powi(2));
    let u = added(&coloured(1500, &[0.5], 1), 1.0, &trend);
    let f = added(&added(&filtered(&u, &decay_of_gain_one()), 0.3, &noise(1500, 2)), 2.0, &trend);
    let learned = unaided(&u, &f).unwrap();
    assert_gain(learned.kernel(), 1.0, 0.1);
    assert!(learned.responses()[0].baseline.is_some(), "{learned}");
}

#[test]
fn a_control_takes_its_own_effect() {
    let weather = noise(1000, 1);
    let u = added(&noise(1000, 2), 1.0, &weather);
    let f = added(&added(&filtered(&u, &decay_of_gain_one()), 0.2, &noise(1000, 3)), 2.0, &weather);
    let terms = [Term::new("u", 1.0).run(&u), Term::control("weather").run(&weather)];
    let learned = Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap();
    assert_gain(learned.kernel(), 1.0, 0.05);
    assert_near(&[learned.responses()[0].controls[0].coefficient], &[2.0], 0.02, "the control");
}

#[test]
fn an_instrument_undoes_feedback() {
    let (wanted, disturbance) = (coloured(4000, &[0.9], 1), coloured(4000, &[0.9], 2));
    let (mut u, mut f, mut state) = (vec![0.0; 4000], vec![0.0; 4000], 0.0);
    for t in 1..4000 {
        state = 0.75 * state + 0.25 * u[t - 1];
        f[t] = state + 0.5 * disturbance[t];
        u[t] = 1.5 * (wanted[t] - f[t]);
    }
    assert_warned(&unaided(&u, &f).unwrap(), "instrument");
    let terms = [Term::new("u", 1.0).run(&u), Term::instrument("set point", 1.0).run(&wanted)];
    assert_gain(Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap().kernel(), 1.0, 0.4);
}

#[test]
fn signs_of_correlated_inputs_are_kept_jointly() {
    let common = coloured(800, &[0.9], 1);
    let [a, b] = [2, 3].map(|seed| added(&common, 0.15, &noise(800, seed)));
    let f = with_noise(&filtered(&added(&a, 1.0, &b), &decay_of_gain_one()), 0.3, 4);
    let terms = [("a", &a), ("b", &b)].map(|(name, u)| Term::new(name, 1.0).run(u).sign(Sign::Positive));
    let learned = Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap();
    assert!(learned.kernels().iter().flat_map(Kernel::phi).all(|&phi| phi >= 0.0));
    assert_near(&[learned.kernels().iter().map(Kernel::gain).sum()], &[2.0], 0.05, "the sum of the gains");
}

#[test]
fn a_gain_that_changes_is_named() {
    let u = coloured(3000, &[0.5], 1);
    let f: Vec<f64> = filtered(&u, &decay_of_gain_one())
        .iter()
        .zip(0..)
        .map(|(f, t)| f * (0.5 + f64::from(t) / 3000.0))
        .collect();
    assert_warned(&unaided(&u, &with_noise(&f, 0.2, 2)).unwrap(), "third");
}

#[test]
fn heavy_tails_do_not_shrink_an_effect() {
    let heavy = |seed| {
        StudentT::new(2.5)
            .unwrap()
            .sample_iter(rand::rngs::ChaCha8Rng::seed_from_u64(seed))
            .take(1500)
            .collect::<Vec<f64>>()
    };
    let gain = |seed| {
        let u = mapped(&heavy(seed), |u| u.max(0.0).powf(1.5));
        unaided(&u, &added(&filtered(&u, &decay_of_gain_one()), 1.0, &heavy(100 + seed)))
            .unwrap()
            .kernel()
            .gain()
    };
    assert_near(&[(0..6).map(gain).sum::<f64>() / 6.0], &[1.0], 0.05, "the mean gain");
}

#[test]
fn a_jump_in_level_is_named_and_leaves_the_gain_alone() {
    let u = coloured(1500, &[0.5], 1);
    let steady = added(&filtered(&u, &decay_of_gain_one()), 0.1, &coloured(1500, &[0.8], 2));
    let learned = unaided(&u, &added(&steady, 2.0, &taps(1500, |t| f64::from(t >= 900.0)))).unwrap();
    assert!(
        learned.notes().iter().any(|note| note.contains("jumps by") && note.contains("at 900,")),
        "{learned}"
    );
    assert_gain(learned.kernel(), 1.0, 0.05);
    assert!(unaided(&u, &steady).unwrap().notes().is_empty());
}

/// Cases come in waves, and ever fewer of them need a bed. Slow noise can take up nearly all of that misfit.
#[test]
fn a_gain_that_drifts_under_waves_is_warned_of() {
    let is_warned = |fall: f64, seed: u64| {
        let waves = coloured(790, &[1.94, -0.944], seed);
        let cases = mapped(&added(&waves, 0.1, &noise(790, seed + 10)), |own| 2000.0 * (0.9 * own).exp());
        let beds = filtered(&cases, &taps(60, |s| s * (-s / 5.0).exp() / 25.0));
        let errors = coloured(790, &[0.8], seed + 20);
        let beds: Vec<f64> =
            (60..790).map(|t| beds[t] * (1.0 - fall * t as f64 / 790.0) * (0.03 * errors[t]).exp()).collect();
        unaided(&cases[60..], &beds)
            .unwrap()
            .warnings()
            .iter()
            .any(|it| matches!(it, Warning::ChangingGain { .. }))
    };
    assert!((0..4).filter(|&seed| is_warned(0.5, seed)).count() >= 3);
    assert!(!(0..4).any(|seed| is_warned(0.0, seed)));
}

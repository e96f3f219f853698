//! Transfer functions, and systems that are slow beside their record.

use kernlearn::learn::{Correlation, Noise};

use super::*;

/// The response of a first-order lag to an input that is held between its samples, from the state `start`.
fn lagged(u: &[f64], time_constant: f64, start: f64) -> Vec<f64> {
    let pole = (-1.0 / time_constant).exp();
    let advance = |state: &mut f64, u: &f64| {
        *state = pole * *state + (1.0 - pole) * u;
        Some(*state)
    };
    u.iter().scan(start, advance).collect()
}

#[test]
fn two_time_constants_and_a_dead_time_are_found() {
    let u = coloured(3000, &[0.6], 1);
    let late = [&[0.0; 6][..], &u[..2994]].concat();
    let f = mapped(&lagged(&lagged(&late, 30.0, 0.0), 5.0, 0.0), |f| 0.7 * f);
    let learned = unaided(&u, &with_noise(&f, 0.05, 2)).unwrap();
    let found = learned.kernel().transfer_function().expect("a transfer function");
    assert_near(&[found.gain], &[0.7], 0.02, "the gain");
    assert_near(&found.time_constants, &[30.0, 5.0], 0.05, "the time constants");
    assert!((found.dead_time - 5.5).abs() < 1.0, "{learned}");
}

#[test]
fn an_echo_has_no_transfer_function() {
    let (u, echo) =
        (noise(2000, 1), taps(60, |s| (-s / 3.0).exp() + 0.6 * (-(s - 40.0).powi(2) / 8.0).exp()));
    assert!(
        unaided(&u, &with_noise(&filtered(&u, &echo), 0.05, 2))
            .unwrap()
            .kernel()
            .transfer_function()
            .is_none()
    );
}

#[test]
fn a_short_record_keeps_its_rows_and_the_gains_tail() {
    let (mut held, mut narrow) = (0, 0);
    for seed in 0..8 {
        let u = mapped(&coloured(240, &[0.95], seed), f64::signum);
        let f = added(&mapped(&lagged(&u, 70.0, 1.0), |f| 2.0 * f), 0.02, &noise(240, 50 + seed));
        let learned = unaided(&u, &f).unwrap();
        assert!(learned.responses()[0].rows == 240, "{learned}");
        narrow += usize::from(learned.kernel().gain_std() < 0.4);
        let records = [Record::sampled(1.0, u, f).unwrap()];
        let predicted =
            learned.predictor().predict(&[Term::recorded("u", Integral, &records)], 0, 0..240).unwrap();
        let sampled = [Term::new("u", 1.0).run(records[0].input().samples().unwrap().values())];
        assert_eq!(predicted, learned.predictor().predict(&sampled, 0, 0..240).unwrap());
        held += usize::from((learned.kernel().gain() - 2.0).abs() < 2.0 * learned.kernel().gain_std());
    }
    assert!(held >= 6 && narrow >= 6, "{held}, {narrow}");
}

/// The room began far from where its inputs would hold it, and its time constant is over half of the record.
#[test]
fn a_baseline_does_not_take_the_slow_part_of_a_building() {
    for seed in 0..6 {
        let weather = mapped(&coloured(240, &[0.95], seed), |draw| 10.0 + draw);
        let heat = mapped(&coloured(240, &[0.97], 20 + seed), |draw| f64::from(draw > 0.0));
        let inside =
            added(&lagged(&added(&weather, 18.0, &heat), 150.0, 22.0), 2.0, &lagged(&heat, 2.0, 0.0));
        let terms = [Term::new("heat", 1.0).run(&heat), Term::new("weather", 1.0).run(&weather)];
        let f = added(&inside, 0.05, &noise(240, 50 + seed));
        let learned = Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap();
        assert!((learned.kernel().gain() - 20.0).abs() < 3.0 * learned.kernel().gain_std(), "{learned}");
    }
}

#[test]
fn a_mode_that_outlasts_the_record_goes_on_past_it() {
    let (u, truth) = (noise(2400, 1), taps(2000, |s| (-s / 250.0).exp() * (s / 2.0).sin()));
    let f = added(&filtered(&u, &truth), 0.3, &noise(2400, 2));
    let learned = unaided(&u[2000..], &f[2000..]).unwrap();
    let kernel = learned.kernel();
    assert_near(&kernel.taps()[..700], &truth[..700], 0.05, "the taps");
    assert!(
        learned.responses()[0].fit_percent > 95.0 && kernel.shares()[0].prior.contains("period 12.5"),
        "{learned}"
    );
    assert!((kernel.gain() - truth.iter().sum::<f64>()).abs() < 3.0 * kernel.gain_std(), "{learned}");
}

#[test]
fn noise_that_is_wrongly_called_white_does_not_become_a_long_kernel() {
    let u = coloured(600, &[0.5], 1);
    let f = added(&filtered(&u, &ringing()), 0.3, &coloured(600, &[0.9], 2));
    let learner = Learner::new().noise(Noise::White);
    let learned = learner.learn(&[Term::new("u", 1.0).run(&u)], &[Response::new("f").run(&f)]).unwrap();
    let taps = learned.kernel().taps();
    let late: f64 = taps.iter().skip(60).map(|tap| tap * tap).sum();
    assert!(late < 1e-3 * taps.iter().map(|tap| tap * tap).sum::<f64>(), "{learned}");
    assert_eq!(learned.responses()[0].noise.correlation, Correlation::White);
}

#[test]
fn an_integrator_is_reported_by_its_slope() {
    let u = noise(600, 1);
    let f = added(&filtered(&u, &[0.3; 600]), 0.1, &noise(600, 2));
    let learned = unaided(&u, &f).unwrap();
    assert_near(&[learned.kernel().slope().unwrap_or(0.0)], &[0.3], 0.02, "the slope");
}

#[test]
fn the_low_order_prior_serves_fit() {
    let (u, truth) = (noise(300, 1), taps(60, |s| (-s / 12.0).exp()));
    let records = [Record::sampled(1.0, u.clone(), with_noise(&convolved(&u, &truth), 0.5, 2)).unwrap()];
    let problem = convolution(&records, 60);
    let [modes, plain] = [Tikhonov::new().regularizer(LowOrder), Tikhonov::new().regularizer(L2)]
        .map(|solver| distance(solver.rule(Evidence).fit(&problem).unwrap().phi(), &truth));
    assert!(modes < 0.5 * plain, "{modes} and {plain}");
}

#[test]
fn the_gains_interval_allows_for_a_tail_too_faint_to_see() {
    let truth = taps(400, |s| (1.0 + s / 5.0).powf(-2.5));
    let holds = |&seed: &u64| {
        let u = coloured(1900, &[0.5], seed);
        let learned = unaided(&u[400..], &with_noise(&filtered(&u, &truth), 0.1, 50 + seed)[400..]).unwrap();
        (learned.kernel().gain() - truth.iter().sum::<f64>()).abs() < 2.0 * learned.kernel().gain_std()
    };
    assert!((0..8).filter(holds).count() >= 6);
}

/// How many of 12 intervals hold the gain of `truth`, and their largest deviation.
fn held_gains(truth: &[f64], count: usize, noise_std: f64) -> (usize, f64) {
    let (mut held, mut widest) = (0, 0.0_f64);
    for seed in 0..12 {
        let u = noise(600 + count, seed);
        let f = added(&filtered(&u, truth)[600..], noise_std, &noise(count, 50 + seed));
        let learned = unaided(&u[600..], &f).unwrap();
        let (miss, deviation) =
            (learned.kernel().gain() - truth.iter().sum::<f64>(), learned.kernel().gain_std());
        (held, widest) = (held + usize::from(miss.abs() < 2.0 * deviation), widest.max(deviation));
    }
    (held, widest)
}

/// The slow mode holds over a third of the gain, and makes 1 % of the response's variance.
#[test]
fn the_gains_interval_allows_for_a_faint_slow_mode() {
    let (held, _) = held_gains(&taps(600, |s| (-s / 3.0).exp() + 0.02 * (-s / 100.0).exp()), 500, 0.3);
    assert!(held >= 10, "{held}");
}

/// Two slow ringings are fitted by modes on all rows, and take all four poles.
#[test]
fn the_gains_interval_allows_for_a_mode_beside_those_that_were_fitted() {
    let truth = taps(600, |s| (-s / 60.0).exp() * ((s / 3.0).cos() + (s / 1.3).cos() + 0.05));
    let (held, _) = held_gains(&truth, 500, 1.0);
    assert!(held >= 10, "{held}");
}

/// Least squares on the 20 lags that matter would give a deviation of 0.1 · √(20 / 2000) = 0.01, and on the 500 lags of a
/// quarter of the record 0.05.
#[test]
fn without_a_slow_mode_the_gains_interval_stays_narrow() {
    let (held, widest) = held_gains(&taps(600, |s| (-s / 3.0).exp()), 2000, 0.1);
    assert!(held >= 10 && widest < 0.05, "{held}, {widest}");
}

#[test]
fn a_tracer_sampled_only_as_it_passes_keeps_its_gain() {
    let (u, truth) = (
        taps(300, |s| (-((s - 30.0) / 10.0).powi(2)).exp()),
        taps(200, |s| ((s - 80.0).max(0.0) / 196.0) * (-(s - 80.0) / 14.0).exp()),
    );
    let mut misses = 0.0;
    for seed in 0..6 {
        let mut f = with_noise(&filtered(&u, &truth), 0.03, seed);
        f[..105].fill(f64::NAN);
        let term = Term::new("u", 1.0).run(&u[..]).outside(Outside::Zero);
        let learned = Learner::new().learn(&[term], &[Response::new("f").run(&f[..185])]).unwrap();
        // The samples show neither the first lags nor the last, and the interval says so.
        let miss = (learned.kernel().gain() - truth.iter().sum::<f64>()).abs();
        assert!(miss < 2.0 * learned.kernel().gain_std(), "{learned}");
        misses += miss;
    }
    assert!(misses < 6.0 * 0.04, "{misses}");
}

#[test]
fn correlated_noise_is_not_taken_for_a_baseline() {
    let has_baseline = |&seed: &u64| {
        let u = coloured(1500, &[0.5], seed);
        let f = added(&filtered(&u, &ringing()), 0.4, &coloured(1500, &[0.85], 50 + seed));
        on(40.0, &u, &f, Learner::new()).responses()[0].baseline.is_some()
    };
    assert!((0..6).filter(has_baseline).count() <= 1);
}

/// Two fifths of these rows lack a part of their input's past.
#[test]
fn the_first_rows_of_a_short_record_count_too() {
    let (mut squares, mut held) = ([0.0; 2], 0.0);
    for seed in 0..12 {
        let u = mapped(&coloured(420, &[0.6], seed), |u| u + 40.0);
        let f = added(&filtered(&u, &ringing()), 0.5, &noise(420, 50 + seed));
        let learned = on(120.0, &u[120..], &f[120..], Learner::new());
        let outcome = &learned.responses()[0];
        assert_eq!((outcome.rows, outcome.dropped_rows, outcome.partial_rows), (300, 0, 0), "{learned}");
        let without = on(120.0, &u[120..], &[&[f64::NAN; 120], &f[240..]].concat(), Learner::new());
        squares[0] += error(learned.kernel(), &ringing()).powi(2);
        squares[1] += error(without.kernel(), &ringing()).powi(2);
        held += coverage(learned.kernel(), &ringing()) / 12.0;
    }
    // With the 20 lags that matter known beforehand, the ratio would be 180 / 280.
    assert!(squares[0] < 0.8 * squares[1] && held > 0.9, "{squares:?}, {held}");
}

#[test]
fn a_cold_start_leaves_the_kernel_as_it_is() {
    let u = mapped(&noise(300, 1), |u| u + 10.0);
    let learned = on(100.0, &u, &added(&filtered(&u, &ringing()), 0.1, &noise(300, 2)), Learner::new());
    assert!(
        error(learned.kernel(), &ringing()) < 0.03 && learned.responses()[0].noise_std < 0.11,
        "{learned}"
    );
}

/// 600 samples of a ringing that lasts several times the 100 lags that it is given.
fn outlasting(seed: u64) -> Learned {
    let u = noise(1200, seed);
    let f = added(
        &filtered(&u, &taps(600, |s| 0.1 * (-s / 150.0).exp() * (s / 40.0).cos())),
        0.15,
        &noise(1200, 50 + seed),
    );
    on(100.0, &u[600..], &f[600..], Learner::new())
}

#[test]
fn a_baseline_that_is_the_tail_of_a_kernel_is_named() {
    (0..3).for_each(|seed| assert_warned(&outlasting(seed), "past the end of the support"));
}

/// A slow ringing of `u`, whose gain is 1.1, beside an input that acts at once.
fn slow_beside_instant(seed: u64, support: Option<f64>) -> Learned {
    let (u, v) = (noise(1200, seed), noise(600, 20 + seed));
    let made = filtered(&u, &taps(600, |s| 0.1 * (-s / 150.0).exp() * (s / 40.0).cos()));
    let f = added(&added(&made[600..], 0.3, &v), 0.15, &noise(600, 50 + seed));
    let terms = [("u", &u[600..]), ("v", &v[..])].map(|(name, values)| {
        let term = Term::new(name, 1.0).run(values);
        if let Some(last) = support { term.support(0.0..=last) } else { term }
    });
    Learner::new().learn(&terms, &[Response::new("f").run(&f[..])]).unwrap()
}

#[test]
fn an_input_that_acts_at_once_hides_no_slow_one() {
    let gains: Vec<f64> = (0..4).map(|seed| slow_beside_instant(seed, None).kernel().gain()).collect();
    // Each has a deviation of about 0.15, and a free kernel gives over 4.
    assert!((gains.iter().sum::<f64>() / 4.0 - 1.1).abs() < 0.2, "{gains:?}");
}

/// One sine shows two numbers of its kernel, which are enough only for one mode.
#[test]
fn a_sine_s_gain_comes_from_the_pole_that_it_shares_and_is_warned_of() {
    let (u, v) = (coloured(700, &[0.8], 1), taps(700, |t| (t / 14.0).sin()));
    let made = [2.0, 15.0, 90.0]
        .iter()
        .fold(lagged(&v, 90.0, 0.0), |f, &time| added(&f, 1.0, &lagged(&u, time, 0.0)));
    let terms = [Term::new("u", 1.0).run(&u), Term::new("v", 1.0).run(&v)];
    // The first responses would tell a little more, by how the sine began.
    let f = [&[f64::NAN; 20], &added(&made, 1e-4, &noise(700, 2))[20..]].concat();
    let learned = Learner::new().learn(&terms, &[Response::new("f").run(&f)]).unwrap();
    let [known, unknown] = learned.kernels() else { panic!("two kernels") };
    assert!((known.gain() - 3.0).abs() < 2.0 * known.gain_std() && known.gain_std() < 0.01, "{learned}");
    assert!((unknown.gain() - 1.0).abs() < 2.0 * unknown.gain_std(), "{learned}");
    assert_warned(&learned, "more frequencies");
}

#[test]
fn a_tail_beside_another_input_is_named_once() {
    for seed in 0..4 {
        let learned = slow_beside_instant(seed, Some(100.0));
        let named =
            learned.warnings().iter().filter(|it| it.to_string().contains("past the end of the support"));
        assert_eq!(named.count(), 1, "{:?}", learned.warnings());
    }
}

#[test]
fn a_plain_trend_is_no_tail() {
    let u = noise(1000, 1);
    let f = added(&added(&filtered(&u, &ringing()), 0.3, &noise(1000, 2)), 1.0, &taps(1000, |t| t / 200.0));
    let learned = unaided(&u, &f).unwrap();
    assert!(learned.responses()[0].baseline.is_some() && learned.warnings().is_empty(), "{learned}");
}

#[test]
fn a_course_that_an_input_shares_is_no_tail() {
    let finds_effect = |&seed: &u64| {
        let course = taps(600, |t| 3.0 * (t / 600.0).powi(2) + 0.7 * (t / (40.0 + 10.0 * seed as f64)).sin());
        let (u, f) =
            (added(&course, 1.0, &coloured(600, &[0.7], seed)), added(&course, 0.5, &noise(600, 50 + seed)));
        let learned = on(100.0, &u, &f, Learner::new());
        assert!(learned.responses()[0].baseline.is_some(), "{learned}");
        learned.kernel().gain().abs() > 2.0 * learned.kernel().gain_std()
    };
    assert!((0..8).filter(finds_effect).count() <= 1);
}

use approx::assert_relative_eq;
use kernlearn::prelude::*;
use kernlearn::rule::DefaultRule;
use kernlearn::synthetic::Example;

use crate::support::*;

fn spectrum() -> Spectrum {
    Tikhonov::new().fit(&small(Example::Nonlocal, 0).problem().unwrap()).unwrap().spectrum().unwrap().clone()
}

#[test]
fn curvature_matches_finite_differences() {
    let (spectrum, h) = (spectrum(), 1e-3_f64);
    for lambda in [1e-7, 1e-6, 1e-5, 1e-4, 1e-2].map(|share| share * spectrum.largest()) {
        let derivatives = |curve: fn(&Spectrum, f64) -> f64| {
            let [before, here, after] = [-h, 0.0, h].map(|step| curve(&spectrum, lambda * step.exp()).ln());
            ((after - before) / (2.0 * h), (after - 2.0 * here + before) / (h * h))
        };
        let ((dx, ddx), (dy, ddy)) =
            (derivatives(Spectrum::residual_norm), derivatives(Spectrum::solution_norm));
        let expected = (dx * ddy - dy * ddx) / dx.hypot(dy).powi(3);
        assert_relative_eq!(LCurve::curvature(&spectrum, lambda), expected, max_relative = 1e-4);
    }
}

#[test]
fn rules_find_the_closed_form_of_one_eigenvalue() {
    // With e = 1, β² = 100, r₀² = 99 and N = 100, GCV and the evidence both keep the share 1 − 1/β².
    let spectrum = Spectrum::new(vec![1.0], vec![10.0], 99.0, 100).unwrap();
    for rule in [&Gcv as &dyn ParameterRule, &Evidence] {
        let choice = rule.choose(&spectrum).unwrap();
        assert_relative_eq!(choice.lambda(), 1.0 / 99.0, max_relative = 1e-4);
        assert_eq!(choice.warnings(), []);
    }
    let lost = 1.4 * 99.0 / (100.0 * 98.6);
    assert_relative_eq!(
        ModifiedGcv.choose(&spectrum).unwrap().lambda(),
        lost / (1.0 - lost),
        max_relative = 1e-4
    );
    // (10 λ / (1 + λ))² = 1.2² σ², with σ = 1.
    assert_relative_eq!(
        Discrepancy::new().choose(&spectrum).unwrap().lambda(),
        0.12 / 0.88,
        max_relative = 1e-9
    );
    let lambda = Discrepancy::noise_norm(12.0).unwrap().choose(&spectrum).unwrap().lambda();
    assert_relative_eq!(spectrum.residual_norm(lambda), 12.012, max_relative = 1e-9);
}

#[test]
fn rounding_does_not_move_a_flat_minimum() {
    // The levels round differently, and near λ = 3 the criterion changes by less than they do.
    for level in [1.0, 1.1, 1.3, 1.7, 1.9] {
        let choice = Choice::minimise(1e-3..=1e3, |lambda| level + 1e-5 * (lambda / 3.0).ln().powi(2));
        assert_relative_eq!(choice.lambda(), 3.0, max_relative = 1e-7);
    }
}

#[test]
fn each_rule_returns_a_curve_around_its_choice() {
    let spectrum = spectrum();
    for rule in rules().into_iter().chain([std::sync::Arc::new(Fixed::new(1e3).unwrap()) as _]) {
        let choice = rule.choose(&spectrum).unwrap();
        let lambdas = choice.curve().lambdas();
        assert!(
            lambdas.len() >= 100 && (lambdas[0]..lambdas[lambdas.len() - 1]).contains(&choice.lambda()),
            "{}",
            rule.name()
        );
    }
}

#[test]
fn the_search_finds_the_deeper_of_two_dips_and_flags_an_end() {
    let dips = |lambda: f64| (lambda.ln() - 3.0).powi(2).min((lambda.ln() + 5.0).powi(2) - 0.1);
    assert_relative_eq!(Choice::minimise(1e-6..=1e6, dips).lambda().ln(), -5.0, epsilon = 1e-6);
    assert!(matches!(
        Choice::minimise(1.0..=2.0, |lambda| -lambda).warnings(),
        [Warning::NoOptimum { upper: true, .. }]
    ));
    assert!(matches!(Choice::minimise(1.0..=2.0, |_| f64::NAN).warnings(), [Warning::NoOptimum { .. }]));
}

#[test]
fn the_default_is_the_evidence_for_few_rows() {
    let rule = |samples| {
        Tikhonov::new()
            .fit(&convolution(&white(samples, 50, 0.1), 50))
            .unwrap()
            .model()
            .rule()
            .map(String::from)
    };
    assert_eq!([rule(130), rule(400)], [Some("evidence".into()), Some("modified-gcv".into())]);
}

#[test]
fn the_default_keeps_a_faint_direction_only_if_it_stands_out_of_the_noise() {
    // σ = 1, so the last coefficient counts standard deviations.
    let spectrum = |last| Spectrum::new(vec![1.0, 0.5, 1e-12], vec![90.0, 70.0, last], 997.0, 1000).unwrap();
    let kept =
        |rule: &dyn ParameterRule, last| 1e-12 / (1e-12 + rule.choose(&spectrum(last)).unwrap().lambda());
    assert!(kept(&ModifiedGcv, 3.0) > 0.8 && kept(&DefaultRule, 3.0) < 1e-6);
    assert!(kept(&DefaultRule, 6.0) > 0.9);
    for last in [0.5, 6.0] {
        assert_eq!(kept(&DefaultRule, last), kept(&ModifiedGcv, last));
    }
}

#[test]
fn the_default_has_no_outliers_where_the_input_has_a_faint_tone() {
    let tones = |t: f64| (0.2 * t).sin() + (0.45 * t).cos() + (0.7 * t).sin() + 1e-4 * (2.0 * t).sin();
    let (u, truth): (Vec<f64>, _) = ((0..600).map(|t| tones(f64::from(t))).collect(), decay(30));
    let worst = |solver: &dyn Solver| {
        let error = |seed| {
            let f = with_noise(&convolved(&u, &truth), 0.05, seed);
            let records = [Record::sampled(1.0, u.clone(), f).unwrap()];
            distance(solver.fit(&convolution(&records, 30)).unwrap().phi(), &truth)
        };
        (0..40).map(error).fold(0.0, f64::max)
    };
    assert!(worst(&Tikhonov::new().rule(ModifiedGcv)) > 10.0);
    let best = worst(&Tikhonov::new().rule(Evidence));
    assert!(worst(&Tikhonov::new()) < 1.01 * best && worst(&Hybrid::new()) < 1.01 * best);
}

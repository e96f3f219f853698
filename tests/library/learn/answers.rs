//! What people quote, and what it must not depend on.

use approx::assert_relative_eq;
use kernlearn::backend::AnyBackend;

use super::*;

fn lag_of_eight() -> (Vec<f64>, Vec<f64>) {
    let u = noise(2000, 1);
    let f = with_noise(&filtered(&u, &taps(200, |s| 0.6 * 0.8_f64.powf(s))), 0.02, 2);
    (u, f)
}

#[test]
fn a_first_order_lag_has_its_closed_forms() {
    let (u, f) = lag_of_eight();
    let learned = kernlearn::learn(&[Record::sampled(2.0, u, f).unwrap()]).unwrap();
    let kernel = learned.kernel();
    assert!((kernel.gain() - 3.0).abs() < 3.0 * kernel.gain_std() && kernel.gain_std() < 0.01);
    assert!((kernel.mean_delay().unwrap() - 8.0).abs() < 3.0 * kernel.mean_delay_std().unwrap());
    assert_near(
        &kernel.step_response()[..20],
        &taps(20, |s| 3.0 * (1.0 - 0.8_f64.powf(s + 1.0))),
        0.002,
        "the step",
    );
    // 0.6 / (1 − 0.8 exp(−iω)) at ω = π/2.
    let harmonic = kernel.harmonic(0.125);
    assert_relative_eq!(harmonic.magnitude, 0.6 / 1.64_f64.sqrt(), epsilon = 4.0 * harmonic.magnitude_std);
    assert_relative_eq!(harmonic.phase, -0.8_f64.atan(), epsilon = 4.0 * harmonic.phase_std);
    let band = kernel.step_band();
    assert_relative_eq!(
        band.upper().last().unwrap() - kernel.gain(),
        1.96 * kernel.gain_std(),
        max_relative = 1e-6
    );
    assert!(learned.warnings().is_empty() && learned.to_string().contains("mean delay"));
}

#[test]
fn units_threads_and_backends_change_nothing() {
    let (u, f) = lag_of_eight();
    let f = added(&f, 0.1, &coloured(f.len(), &[0.9], 3));
    let expected = unaided(&u, &f).unwrap().kernel().taps();
    let other =
        Record::sampled(1e-6, mapped(&u, |u| 1e9 * (u + 50.0)), mapped(&f, |f| 1e-7 * (f - 300.0))).unwrap();
    assert_near(
        &mapped(&kernlearn::learn(&[other]).unwrap().kernel().taps(), |tap| 1e16 * tap),
        &expected,
        1e-6,
        "units",
    );
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_near(&pool.install(|| unaided(&u, &f)).unwrap().kernel().taps(), &expected, 1e-8, threads);
    }
    for backend in AnyBackend::built_in() {
        let learned = Learner::new()
            .backend(backend.clone())
            .learn(&[Term::new("u", 1.0).run(&u)], &[Response::new("f").run(&f)]);
        assert_near(&learned.unwrap().kernel().taps(), &expected, 1e-6, backend);
    }
}

#[test]
fn a_predictor_is_the_convolution() {
    let (u, f) = lag_of_eight();
    let learned = on(30.0, &u, &f, Learner::new());
    let predicted = learned.predictor().predict(&[Term::new("u", 1.0).run(&u)], 0, 0..100).unwrap().remove(0);
    let expected =
        mapped(&filtered(&u, &learned.kernel().taps()), |value| value + learned.responses()[0].offsets[0]);
    assert!(predicted[29].is_nan());
    assert_near(&predicted[30..], &expected[30..100], 1e-12, "the prediction");
}

#[test]
fn learning_can_be_cancelled() {
    let (u, f) = lag_of_eight();
    let learner = Learner::new().on_progress(|_| std::ops::ControlFlow::Break(()));
    let result = learner.learn(&[Term::new("u", 1.0).run(&u)], &[Response::new("f").run(&f)]);
    assert!(matches!(result, Err(kernlearn::Error::Cancelled)));
}

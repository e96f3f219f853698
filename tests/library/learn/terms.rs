//! Several inputs, responses and runs, and signs.

use kernlearn::learn::Sign;

use super::*;

fn slow() -> Vec<f64> {
    taps(150, |s| -0.2 * (-s / 20.0).exp())
}

/// Two correlated inputs, one that does nothing, and their response.
fn plant() -> ([Vec<f64>; 3], Vec<f64>) {
    let a = coloured(3000, &[0.5], 1);
    let b = added(&noise(3000, 2), 0.7, &a);
    let f = with_noise(&added(&filtered(&a, &ringing()), 1.0, &filtered(&b, &slow())), 0.1, 4);
    ([a, b, noise(3000, 3)], f)
}

fn terms<'a>(inputs: &[(&str, &'a [f64])]) -> Vec<Term<'a>> {
    inputs.iter().map(|&(name, input)| Term::new(name, 1.0).run(input)).collect()
}

#[test]
fn each_input_gets_its_own_support_and_an_idle_one_is_named() {
    let ([a, b, c], f) = plant();
    let learned = Learner::new()
        .learn(&terms(&[("a", &a), ("b", &b), ("c", &c)]), &[Response::new("f").run(&f)])
        .unwrap();
    let [a, b, c] = learned.kernels() else { panic!("there are three") };
    assert!(
        error(a, &ringing()) < 0.04 && error(b, &slow()) < 0.05 && a.nodes().len() < b.nodes().len(),
        "{learned}"
    );
    assert!(
        c.is_idle()
            && norm(c.phi()) < 0.02
            && c.explained() < 1e-3
            && learned.to_string().contains("no effect")
    );
}

#[test]
fn the_scale_and_the_order_of_the_inputs_decide_nothing() {
    let ([a, b, _], f) = plant();
    let predicted = |inputs: &[(&str, &[f64])]| {
        let learned = Learner::new().learn(&terms(inputs), &[Response::new("f").run(&f)]).unwrap();
        learned.predictor().predict(&terms(inputs), 0, 500..3000).unwrap().remove(0)
    };
    let expected = predicted(&[("a", &a), ("b", &b)]);
    for factor in [1e-8, 1e8] {
        assert_near(&predicted(&[("b", &mapped(&b, |b| factor * b)), ("a", &a)]), &expected, 1e-6, factor);
    }
}

#[test]
fn twins_are_named_and_their_bands_hold_either_truth() {
    let ([a, ..], _) = plant();
    let f = with_noise(&filtered(&a, &slow()), 0.1, 7);
    let learned =
        Learner::new().learn(&terms(&[("left", &a), ("right", &a)]), &[Response::new("f").run(&f)]).unwrap();
    assert_warned(&learned, "left and right");
    for kernel in learned.kernels() {
        assert!(
            coverage(kernel, &slow()[..60]).min(coverage(kernel, &[0.0; 60])) > 0.95 && !kernel.is_idle(),
            "{learned}"
        );
    }
}

#[test]
fn responses_are_fitted_as_if_alone_and_fail_alone() {
    let ([a, b, _], f) = plant();
    let (other, dead) = (added(&filtered(&b, &ringing()), 0.5, &coloured(3000, &[0.9], 5)), vec![4.0; 3000]);
    let terms: Vec<_> =
        terms(&[("a", &a), ("b", &b)]).into_iter().map(|term| term.support(0.0..=80.0)).collect();
    let responses =
        [("f", &f), ("dead", &dead), ("other", &other)].map(|(name, values)| Response::new(name).run(values));
    let (all, alone) = (
        Learner::new().learn(&terms, &responses).unwrap(),
        Learner::new().learn(&terms, &responses[2..]).unwrap(),
    );
    assert_eq!(all.failures().map(|(name, _)| name).collect::<Vec<_>>(), ["dead"]);
    assert_near(all.kernels()[3].phi(), alone.kernels()[1].phi(), 1e-4, "the last response");
}

#[test]
fn each_run_has_its_offset() {
    let record = |(length, level): (usize, f64)| {
        let u = mapped(&noise(length, length as u64), |u| u + level);
        Record::sampled(
            1.0,
            u.clone(),
            added(&mapped(&filtered(&u, &ringing()), |f| f - 9.0 * level), 0.05, &noise(length, 1)),
        )
        .unwrap()
    };
    let learned = kernlearn::learn(&[(700, 0.0), (200, 1.0), (450, 2.0), (5, 3.0)].map(record)).unwrap();
    assert!(error(learned.kernel(), &ringing()) < 0.02, "{learned}");
    assert_near(&learned.responses()[0].offsets[..3], &[0.0, -9.0, -18.0], 0.01, "the offsets");
}

#[test]
fn a_sign_holds_for_the_kernel_and_its_band() {
    let (u, truth) = (coloured(600, &[0.9], 1), taps(41, |s| -(-((s - 15.0) / 3.0).powi(2)).exp()));
    let f = with_noise(&filtered(&u, &truth), 0.2, 2);
    let signed = |sign| {
        Learner::new()
            .learn(
                &[Term::new("u", 1.0).run(&u).support(0.0..=40.0).sign(sign)],
                &[Response::new("f").run(&f)],
            )
            .unwrap()
    };
    let (free, right) = (signed(Sign::Any), signed(Sign::Negative));
    assert!(
        right.kernel().band().upper().iter().chain(right.kernel().phi()).all(|&value| value <= 0.0)
            && right.warnings().is_empty()
    );
    // The free kernel has nearly the right sign already, so the constraint can gain nothing.
    assert!(
        error(right.kernel(), &truth) <= 1.05 * error(free.kernel(), &truth),
        "{} {}",
        error(right.kernel(), &truth),
        error(free.kernel(), &truth)
    );
    assert_warned(&signed(Sign::Positive), "contradict");
}

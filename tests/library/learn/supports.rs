//! Supports that are chosen, and long ones.

use super::*;

#[test]
fn the_support_is_found_through_delays_tails_and_ringing() {
    let kernels = [
        vec![1.0, 0.5, 0.25],
        taps(500, |s| (-s / 50.0).exp()),
        taps(300, |s| if s < 20.0 { 0.0 } else { ((20.0 - s) / 25.0).exp() * (0.5 * (s - 20.0)).sin() }),
        taps(300, |s| (-((s - 200.0) / 14.0).powi(2)).exp()),
    ];
    for (index, truth) in kernels.iter().enumerate() {
        let u = coloured(4500, &[0.5], index as u64);
        let learned = unaided(&u[500..], &with_noise(&filtered(&u, truth)[500..], 0.1, 9)).unwrap();
        assert!(error(learned.kernel(), truth) < 0.05 && learned.warnings().is_empty(), "{learned}");
    }
}

#[test]
fn a_step_at_the_start_needs_to_know_what_came_before() {
    let (u, truth) =
        (taps(300, |t| if t < 10.0 { 2.0 } else { 3.0 }), taps(300, |s| (-s / 20.0).exp() / 20.0));
    let f = added(&filtered(&mapped(&u, |u| u - 2.0), &truth), 0.002, &noise(300, 1));
    let learned = Learner::new()
        .learn(&[Term::new("u", 1.0).run(&u).outside(Outside::Hold)], &[Response::new("f").run(&f)])
        .unwrap();
    assert!(error(learned.kernel(), &truth) < 0.05 && learned.responses()[0].holds_out_rows, "{learned}");
    let said = unaided(&u, &f).map_or_else(|error| error.to_string(), |learned| learned.to_string());
    assert!(said.contains("--outside"), "{said}");
}

#[test]
fn a_response_that_leads_needs_negative_lags() {
    let u = noise(2003, 1);
    let f = with_noise(&filtered(&u, &ringing())[3..], 0.1, 2);
    assert_warned(&unaided(&u[..2000], &f).unwrap(), "negative lags");
    let learned = Learner::new()
        .learn(&[Term::new("u", 1.0).run(&u[..2000]).support(-3.0..=27.0)], &[Response::new("f").run(&f)])
        .unwrap();
    assert!(error(learned.kernel(), &ringing()) < 0.03, "{learned}");
}

fn room() -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let truth: Vec<f64> =
        noise(2501, 1).iter().enumerate().map(|(lag, tap)| tap * (-(lag as f64) / 400.0).exp()).collect();
    let u = coloured(16_000, &[0.95], 2);
    let f = mapped(&filtered(&u, &truth), |f| f + 7.0);
    (truth, u, f)
}

#[test]
fn a_room_gets_every_lag_and_a_band_from_draws() {
    let (truth, u, f) = room();
    let mut spiked = added(&f, 0.5, &noise(f.len(), 3));
    (3000..f.len()).step_by(500).for_each(|t| spiked[t] += 100.0);
    let cases = [added(&f, 0.5, &noise(f.len(), 3)), added(&f, 2.0, &coloured(f.len(), &[0.95], 3)), spiked];
    for (index, f) in cases.iter().enumerate() {
        let learned = on(2500.0, &u, f, Learner::new());
        let (kernel, outcome) = (learned.kernel(), &learned.responses()[0]);
        assert!(
            error(kernel, &truth) < 0.08 && (0.9..0.99).contains(&coverage(kernel, &truth)),
            "{index}: {} {}",
            error(kernel, &truth),
            coverage(kernel, &truth)
        );
        assert_eq!(
            (outcome.rows, outcome.outliers > 20, outcome.noise.to_string() != "white"),
            (13_500, index == 2, index == 1)
        );
        assert!(
            (outcome.offsets[0] - 7.0).abs() < 0.4
                && (kernel.gain() - truth.iter().sum::<f64>()).abs() < 4.0 * kernel.gain_std()
        );
    }
}

#[test]
fn a_long_smooth_kernel_gets_hats() {
    let (truth, u) = (taps(3001, |s| s * (-s / 300.0).exp()), noise(16_000, 1));
    let learned = on(3000.0, &u, &with_noise(&filtered(&u, &truth), 0.3, 2), Learner::new());
    assert!(error(learned.kernel(), &truth) < 0.03 && learned.to_string().contains("hats"), "{learned}");
}

//! Functions of a kernel, against its band and against closed forms.

use super::*;

fn decaying() -> Learned {
    let u = noise(2000, 0);
    let f = filtered(&u, &taps(150, |s| if s < 3.0 { 0.0 } else { -((3.0 - s) / 12.0).exp() }));
    unaided(&u, &added(&f, 0.2, &noise(2000, 1))).unwrap()
}

#[test]
fn a_decay_after_a_dead_time_has_its_peak_and_its_half_life() {
    let peak = decaying().kernel().peak().unwrap();
    let truths = [(peak.height, -1.0), (peak.time, 3.0), (peak.half_life.unwrap(), 12.0 * 2_f64.ln())];
    for (found, truth) in truths {
        assert!((found.value - truth).abs() < 3.0 * found.std && found.std < 0.3, "{found:?}");
    }
}

#[test]
fn the_posterior_is_that_of_the_band_and_of_the_gain() {
    let learned = decaying();
    let (kernel, posterior) = (learned.kernel(), learned.kernel().posterior());
    let whole = posterior.effect(0.0, f64::INFINITY).unwrap();
    assert!((whole.value - kernel.gain()).abs() < 1e-9 && (whole.std / kernel.gain_std() - 1.0).abs() < 1e-6);

    let (covariance, draws) = (posterior.covariance().unwrap(), posterior.draws(2000, 7).unwrap());
    for lag in [3, 20, 41] {
        let deviation = (kernel.band().upper()[lag] - kernel.phi()[lag]) / 1.96;
        let misses: Vec<f64> = draws.iter().map(|draw| draw[lag] - kernel.phi()[lag]).collect();
        assert!((covariance[lag][lag].sqrt() / deviation - 1.0).abs() < 1e-3);
        assert!((norm(&misses) / 2000_f64.sqrt() / deviation - 1.0).abs() < 0.06);
    }
    let part = posterior.effect(4.0, 30.0).unwrap();
    let variance: f64 = covariance[4..=30].iter().flat_map(|row| &row[4..=30]).sum();
    assert!((part.value - kernel.taps()[4..=30].iter().sum::<f64>()).abs() < 1e-9);
    assert!((part.std / variance.sqrt() - 1.0).abs() < 1e-6);
    assert_eq!(posterior.draws(1, 7).unwrap()[0], draws[0]);
    assert!(posterior.linear(&[1.0]).is_err() && posterior.effect(2.0, 1.0).is_err());
}

/// With next to no kernel it is the restricted likelihood of an autoregression about a constant, whatever is said of the weights.
#[test]
fn the_log_marginal_likelihood_of_noise_has_its_closed_form() {
    const ROWS: usize = 3000;
    let (u, sigma) = (noise(ROWS, 0), taps(ROWS, |t| 2.0 + (t / 50.0).sin()));
    for carry in [0.0, 0.7] {
        let standardised = coloured(ROWS, &[carry], 1);
        let f: Vec<f64> =
            standardised.iter().zip(&sigma).map(|(own, sigma)| 100.0 + 30.0 * own * sigma).collect();
        let learner = Learner::new().baseline(kernlearn::learn::Baseline::Constant);
        let learned = learner.learn(
            &[Term::new("u", 1.0).run(&u).support(0.0..=2.0)],
            &[Response::new("f").run(&f).sigma(&sigma)],
        );
        let innovations = added(&standardised[1..], -carry, &standardised);
        let variance = (30.0 * norm(&innovations)).powi(2) / (ROWS - 1) as f64;
        let precision: f64 = sigma.iter().map(|sigma| ((1.0 - carry) / sigma).powi(2)).sum();
        let of_weights: f64 = sigma.iter().map(|sigma| sigma.ln()).sum();
        let closed = -0.5
            * ((ROWS - 1) as f64 * (1.0 + (std::f64::consts::TAU * variance).ln()) + precision.ln())
            - of_weights;
        let found = learned.unwrap().responses()[0].log_marginal_likelihood.unwrap();
        assert!((found - closed).abs() < 3.0, "{found} and {closed}");
    }
}

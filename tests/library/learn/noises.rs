//! Noise that is correlated, uneven or spiked, and what no noise model mends.

use kernlearn::learn::{Baseline, Correlation, Noise, Variance};
use rand::SeedableRng;
use rand_distr::{Distribution, Poisson};

use super::*;

fn clean(seed: u64) -> (Vec<f64>, Vec<f64>) {
    let u = coloured(1500, &[0.5], seed);
    let f = filtered(&u, &ringing());
    (u, f)
}

#[test]
fn correlated_noise_is_whitened_on_even_and_on_sparse_rows() {
    for (coefficients, is_sparse) in [(&[0.95][..], false), (&[1.5, -0.6], false), (&[0.98], true)] {
        let (mut errors, mut held) = ([0.0; 2], 0.0);
        for seed in 0..6 {
            let (u, f) = clean(seed);
            let mut f = added(&f, 0.8, &coloured(f.len(), coefficients, 100 + seed));
            f.iter_mut()
                .zip(noise(1500, 200 + seed))
                .filter(|(_, draw)| is_sparse && *draw < 0.84)
                .for_each(|(f, _)| *f = f64::NAN);
            // A baseline would take the slowest part of this noise.
            let learner = || Learner::new().baseline(Baseline::Constant);
            let [auto, white] =
                [Noise::Auto, Noise::White].map(|noise| on(30.0, &u, &f, learner().noise(noise)));
            match &auto.responses()[0].noise.correlation {
                Correlation::Autoregressive { coefficients: found, .. } => {
                    assert_near(&found[..coefficients.len()], coefficients, 0.08, seed)
                }
                other => assert!(is_sparse && matches!(other, Correlation::Exponential { .. })),
            }
            errors =
                [errors[0] + error(auto.kernel(), &ringing()), errors[1] + error(white.kernel(), &ringing())];
            held += coverage(auto.kernel(), &ringing()) / 6.0;
        }
        assert!(errors[0] < 0.85 * errors[1] && held > 0.85, "{coefficients:?}: {errors:?}, {held}");
    }
}

#[test]
fn white_noise_costs_nothing_and_spikes_little() {
    let (u, f) = clean(1);
    let mut f = added(&f, 0.3, &noise(f.len(), 2));
    let [auto, white] =
        [Noise::Auto, Noise::White].map(|noise| on(30.0, &u, &f, Learner::new().noise(noise)));
    assert_eq!((auto.kernel().phi(), auto.warnings()), (white.kernel().phi(), &[][..]));
    let outcome = &auto.responses()[0];
    assert!(
        (0.0..1.0).contains(&(outcome.fit_percent - outcome.held_out_percent.unwrap()))
            && (outcome.noise_std - 0.3).abs() < 0.02
    );

    (50..f.len()).step_by(100).for_each(|t| f[t] += 15.0);
    let spiked = on(30.0, &u, &f, Learner::new());
    assert!(error(spiked.kernel(), &ringing()) < 1.3 * error(auto.kernel(), &ringing()));
    assert_eq!(spiked.responses()[0].compared().iter().filter(|row| row.is_outlier).count(), 15);
    assert_eq!(spiked.responses()[0].outliers, 15);
}

#[test]
fn counts_are_weighed_whether_or_not_they_are_named() {
    let (pulse, truth) =
        (taps(600, |t| 2e4 * (-((t - 30.0) / 4.0).powi(2)).exp()), taps(301, |s| 0.1 * (-s / 40.0).exp()));
    let mut random = rand::rngs::ChaCha8Rng::seed_from_u64(1);
    let counts: Vec<f64> = filtered(&pulse, &truth)
        .iter()
        .map(|mean| Poisson::new(mean + 3.0).unwrap().sample(&mut random))
        .collect();
    for noise in [Noise::Auto, Noise::Counts] {
        let term = Term::new("pulse", 1.0).run(&pulse).outside(Outside::Zero).support(0.0..=300.0);
        let learned =
            Learner::new().noise(noise).learn(&[term], &[Response::new("counts").run(&counts)]).unwrap();
        assert!(
            error(learned.kernel(), &truth) < 0.03 && learned.responses()[0].noise.variance != Variance::Even,
            "{learned}"
        );
    }
}

#[test]
fn a_weight_counts_as_that_many_copies_of_its_row() {
    let (u, f) = white_pair(200, 10, 0.3);
    let weights: Vec<f64> = (0..200).map(|t| f64::from(t % 3)).collect();
    let copy = |least: f64| {
        Record::sampled(
            1.0,
            u.clone(),
            f.iter()
                .zip(&weights)
                .map(|(&f, &weight)| if weight >= least { f } else { f64::NAN })
                .collect::<Vec<_>>(),
        )
        .unwrap()
    };
    let (weighted, copies) = ([copy(0.0).weighted(weights.clone()).unwrap()], [copy(1.0), copy(2.0)]);
    let solvers: [Box<dyn Solver>; 2] =
        [Box::new(LeastSquares::new()), Box::new(Iterative::new().regularizer(L2).iterations(4))];
    for solver in solvers {
        let [found, expected] = [&weighted[..], &copies]
            .map(|records| solver.fit(&convolution(records, 10).intercept(true)).unwrap());
        assert_near(found.phi(), expected.phi(), 1e-9, found.model().solver());
    }
    assert_eq!(kernlearn::learn(&weighted).unwrap().responses()[0].noise.variance, Variance::Given);
}

#[test]
fn feedback_a_drift_and_a_bend_are_named() {
    let (u, f) = clean(1);
    let small = noise(1500, 2);
    assert_warned(
        &unaided(&u, &added(&mapped(&f, |f| 3.0 * (f / 3.0).tanh()), 0.05, &small)).unwrap(),
        "nonlinear",
    );
    let drifting = added(&added(&f, 0.2, &small), 0.004, &taps(1500, |t| t));
    assert_warned(&on(30.0, &u, &drifting, Learner::new().baseline(Baseline::Constant)), "drift");

    let (mut u, mut f) = (noise(3000, 3), coloured(3000, &[0.9], 4));
    for t in 1..3000 {
        f[t] += 0.5 * u[t - 1];
        u[t] = 0.3 * u[t] - 0.8 * f[t - 1];
    }
    assert_warned(&unaided(&u, &f).unwrap(), "feedback");
}

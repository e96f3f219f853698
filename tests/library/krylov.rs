use kernlearn::StopReason;
use kernlearn::prelude::*;
use kernlearn::solver::Map;
use kernlearn::synthetic::Example;

use crate::support::*;

#[test]
fn the_three_maps_give_the_same_iterates() {
    let (mut u, mut f) = (mapped(&noise(3000, 1), |u| u + 3.0), noise(3000, 2));
    (u[1200], f[2000]) = (f64::NAN, f64::NAN);
    let records = [Record::sampled(1.0, u, f).unwrap(), white(700, 40, 0.1).remove(0)];
    for (intercept, regularizer) in
        [false, true].into_iter().flat_map(|it| regularizers().into_iter().map(move |prior| (it, prior)))
    {
        let fit = |operator, map| {
            let problem = Problem::new(operator, Trapezoid::new(0.0..=40.0, 40)?)?
                .intercept(intercept)
                .observe(&records)?;
            Iterative::new().regularizer(regularizer.clone()).iterations(3).map(map).fit(&problem)
        };
        for (example, map) in [(0, Map::Fft), (0, Map::Rows), (1, Map::Rows), (2, Map::Rows)] {
            let (operator, case) =
                (Example::ALL[example].operator(), (example, map, intercept, regularizer.name()));
            let (found, expected) = (fit(operator, map).unwrap(), fit(operator, Map::Moments).unwrap());
            assert_near(found.phi(), expected.phi(), 1e-7, case);
            assert_near(found.rho(), expected.rho(), 1e-10, case);
            assert_eq!((found.rows(), found.dropped_rows()), (expected.rows(), expected.dropped_rows()));
        }
        assert!(fit(Example::Nonlocal.operator(), Map::Fft).unwrap_err().to_string().contains("convolution"));
    }
}

#[test]
fn run_to_the_end_they_reach_the_direct_solvers() {
    for samples in [400, 45] {
        let records = white(samples, 30, 0.1);
        let problem = convolution(&records, 30);
        for regularizer in regularizers().into_iter().filter(|it| it.name() != "gaussian") {
            let (case, rule) = ((samples, regularizer.name().to_string()), Fixed::new(0.01).unwrap());
            let iterative =
                Iterative::new().regularizer(regularizer.clone()).iterations(100).fit(&problem).unwrap();
            assert_eq!(iterative.stop_reason(), Some(StopReason::Breakdown));
            assert_near(
                iterative.phi(),
                LeastSquares::new().regularizer(regularizer.clone()).fit(&problem).unwrap().phi(),
                1e-6,
                &case,
            );

            let hybrid = Hybrid::new()
                .regularizer(regularizer.clone())
                .rule(rule)
                .iterations(100)
                .fit(&problem)
                .unwrap();
            assert_near(
                hybrid.phi(),
                Tikhonov::new().regularizer(regularizer).rule(rule).fit(&problem).unwrap().phi(),
                1e-6,
                &case,
            );
        }
    }
}

#[test]
fn steps_that_are_asked_for_are_taken_even_after_convergence() {
    let records = white(5000, 100, 0.1);
    let fit = Iterative::new().iterations(60).fit(&convolution(&records, 100)).unwrap();
    assert_eq!((fit.iterations(), fit.stop_reason()), (Some(60), Some(StopReason::Iterations)));
    assert_near(
        fit.phi(),
        LeastSquares::new().fit(&convolution(&records, 100)).unwrap().phi(),
        1e-10,
        "converged",
    );
}

#[test]
fn the_default_hybrid_lands_on_tikhonov_for_white_input() {
    let (records, truth) = (white(5000, 150, 0.01), decay(150));
    let problem = convolution(&records, 150);
    for regularizer in regularizers().into_iter().filter(|it| it.name() != "gaussian") {
        let hybrid =
            Hybrid::new().regularizer(regularizer.clone()).max_iterations(150).fit(&problem).unwrap();
        let direct = Tikhonov::new().regularizer(regularizer).fit(&problem).unwrap();
        let (found, expected) = (distance(hybrid.phi(), &truth), distance(direct.phi(), &truth));
        assert!(found <= 1.2 * expected, "{}: {found} against {expected}", direct.model().regularizer());
    }
}

#[test]
fn the_discrepancy_principle_stops_at_the_first_step_down_to_the_noise() {
    let data = small(Example::Aggregation, 0);
    let noise_norm = 1.1 * data.noise_std() * 320_f64.sqrt();
    let solver = Iterative::new().discrepancy(Discrepancy::noise_norm(noise_norm).unwrap());
    let fit = solver.fit(&data.problem().unwrap()).unwrap();
    let [.., before, last] = fit.history() else { panic!("one step can't fit this kernel") };
    assert_eq!((fit.stop_reason(), fit.iterations()), (Some(StopReason::Discrepancy), Some(last.iteration)));
    assert!(last.residual_norm <= 1.001 * noise_norm && 1.001 * noise_norm < before.residual_norm);
}

#[test]
fn a_kernel_past_the_dense_limit_is_fitted_with_and_without_gaps() {
    let (taps, u) = (9000, noise(60_000, 1));
    let mut truth = vec![0.0; taps];
    (truth[2], truth[7000]) = (1.0, -0.5);
    let whole: Vec<f64> =
        (0..u.len()).map(|i| if i < taps { 0.0 } else { u[i - 3] - 0.5 * u[i - 7001] }).collect();
    let gappy = whole.iter().enumerate().map(|(i, &f)| if i % 50 == 0 { f64::NAN } else { f }).collect();
    for f in [whole, gappy] {
        let records = [Record::sampled(1.0, u.clone(), f).unwrap()];
        let problem = convolution(&records, taps);
        let fit = Iterative::new().regularizer(L2).iterations(14).fit(&problem).unwrap();
        assert_near(fit.phi(), &truth, 1e-3, fit.rows());
        assert!(Tikhonov::new().fit(&problem).unwrap_err().to_string().contains("hybrid"));
    }
}

#[test]
fn each_form_of_a_prior_gives_the_same_estimate() {
    struct Given(Prior);
    impl Regularizer for Given {
        fn prior(&self, _: &Space) -> kernlearn::Result<Prior> {
            Ok(self.0.clone())
        }
    }
    let entry = |i: usize, j: usize| (-0.2 * i.abs_diff(j) as f64).exp();
    let priors = [
        Prior::stationary(|distance| (-0.2 * distance).exp()),
        Prior::kernel(|s, t| (-0.2 * (s - t).abs()).exp()),
        Prior::matrix(Matrix::from_fn(20, 20, entry)),
        Prior::product(move |v| (0..20).map(|i| (0..20).map(|j| entry(i, j) * v[j]).sum()).collect()),
    ];
    let (records, rule) = (white(300, 20, 0.1), Fixed::new(0.01).unwrap());
    let problem = convolution(&records, 20);
    let matern = Matern::new().smoothness(kernlearn::regularizer::Smoothness::Half).bandwidth(5.0).unwrap();
    let expected = Tikhonov::new().regularizer(matern).rule(rule).fit(&problem).unwrap();
    for prior in priors {
        let direct = Tikhonov::new().regularizer(Given(prior.clone())).rule(rule).fit(&problem).unwrap();
        let hybrid =
            Hybrid::new().regularizer(Given(prior.clone())).rule(rule).iterations(20).fit(&problem).unwrap();
        [direct, hybrid].iter().for_each(|fit| assert_near(fit.phi(), expected.phi(), 1e-8, &prior));
    }
}

//! Each doubtful case raises its warning, and a sound fit none.

use kernlearn::prelude::*;
use kernlearn::synthetic::Example;

use crate::support::*;

fn solvers() -> [Box<dyn Solver>; 3] {
    [Box::new(Tikhonov::new()), Box::new(Hybrid::new()), Box::new(Ensemble::new())]
}

macro_rules! assert_warns {
    ($solvers:expr, $u:expr, $f:expr, $taps:expr, $pattern:pat) => {
        let records = [Record::sampled(1.0, $u.clone(), $f).unwrap()];
        for solver in $solvers {
            let fit = solver.fit(&convolution(&records, $taps)).unwrap();
            assert!(fit.warnings().iter().any(|warning| matches!(warning, $pattern)), "{fit}");
        }
    };
}

fn sound() -> (Vec<f64>, Vec<f64>) {
    white_pair(4000, 60, 0.1)
}

#[test]
fn a_sound_fit_has_none() {
    for (seed, nsr) in (10..22).zip([1e-4, 0.01, 0.1, 0.5].into_iter().cycle()) {
        let u = noise(4000, seed);
        let records =
            [Record::sampled(1.0, u.clone(), with_noise(&convolved(&u, &decay(60)), nsr, seed + 100))
                .unwrap()];
        for solver in solvers() {
            let fit = solver.fit(&convolution(&records, 60).intercept(seed % 3 == 0)).unwrap();
            assert_eq!(fit.warnings(), [], "nsr {nsr}: {fit}");
        }
    }
}

#[test]
fn a_sinusoid_determines_two_directions() {
    let u: Vec<f64> = (0..1000).map(|i| (0.3 * f64::from(i)).sin()).collect();
    let f = with_noise(&convolved(&u, &decay(60)), 0.05, 2);
    assert_warns!(solvers(), u, f, 60, Warning::Undetermined { determined: 2, nodes: 60, .. });
}

#[test]
fn noise_along_a_direction_that_the_data_barely_see() {
    // Row l alone sees node l, the last one faintly, and there the noise is 2.5 standard deviations.
    let (rows, nodes, faint, std) = (400, 10, 1e-3, 0.01);
    let seen = |l: usize| if l == nodes - 1 { faint } else { 1.0 };
    let g = Matrix::from_fn(rows, nodes, |i, l| f64::from(i == l) * seen(l));
    let response = |i: usize| match i {
        _ if i == nodes - 1 => 2.5 * std,
        _ if i < nodes => 1.0,
        _ => std,
    };
    let mut moments = Moments::new("faint", unit_grid(nodes), false).unwrap();
    moments.push_rows(&g, &(0..rows).map(response).collect::<Vec<_>>()).unwrap();
    let share = |solver: &dyn Solver| {
        solver.fit(&moments).unwrap().warnings().iter().find_map(|warning| match warning {
            Warning::AmplifiedNoise { share, .. } => Some(*share),
            _ => None,
        })
    };

    let expected = std * faint.recip().hypot(3.0) / (2.5 * std / faint).hypot(3.0);
    let found = share(&LeastSquares::new().measure(Measure::Uniform)).unwrap();
    approx::assert_relative_eq!(found, expected, max_relative = 1e-6);
    assert!(share(&Tikhonov::new().measure(Measure::Uniform).rule(ModifiedGcv)).is_some());
    assert_eq!(share(&Tikhonov::new().measure(Measure::Uniform)), None);
}

#[test]
fn the_summary_points_to_the_ensemble() {
    let fit = Tikhonov::new().fit(&small(Example::Integral, 0).problem().unwrap()).unwrap();
    assert!(format!("{fit:#}").contains("try the ensemble"), "{fit}");
}

#[test]
fn the_summary_shows_no_rounding_as_a_gain() {
    // The inputs are periodic and have no mean, so the estimate has none either.
    let fit = Tikhonov::new().fit(&small(Example::Integral, 0).problem().unwrap()).unwrap();
    assert!(format!("{fit}").contains("gain 0\n"), "{fit}");
}

#[test]
fn unexplored_nodes_are_named() {
    let fit = Tikhonov::new().fit(&small(Example::Aggregation, 0).problem().unwrap()).unwrap();
    assert!(
        fit.warnings()
            .iter()
            .any(|warning| matches!(warning, Warning::Unexplored { nodes, .. } if nodes == &[0.5, 1.0]))
    );
}

#[test]
fn an_unrelated_or_zero_response() {
    assert_warns!(solvers(), sound().0, noise(4000, 9), 60, Warning::ExplainsLittle { .. });
    assert_warns!(solvers(), sound().0, vec![0.0; 4000], 60, Warning::ZeroResponse);
}

#[test]
fn a_missing_intercept_whatever_the_mean_of_the_input() {
    let (u, f) = sound();
    for (input_mean, response_mean) in [(0.0, 0.5), (0.0, 1e4), (3.0, 100.0), (1e6, 1e6)] {
        assert_warns!(
            solvers(),
            mapped(&u, |u| u + input_mean),
            mapped(&f, |f| f + response_mean),
            60,
            Warning::MissingIntercept { .. }
        );
    }
}

#[test]
fn a_short_support() {
    let (u, f) = sound();
    assert_warns!(solvers(), u, f, 9, Warning::ShortSupport { .. });
}

#[test]
fn autocorrelated_residuals() {
    let (u, f) = sound();
    let drift = convolved(&noise(4000, 5), &[0.1; 10]);
    assert_warns!(
        solvers(),
        u,
        f.iter().zip(drift).map(|(f, drift)| f + drift).collect::<Vec<_>>(),
        60,
        Warning::Autocorrelated { .. }
    );
}

#[test]
fn more_nodes_than_rows() {
    let (u, f) = sound();
    assert_warns!(
        solvers(),
        u[..100].to_vec(),
        &f[..100],
        60,
        Warning::MoreNodesThanRows { nodes: 60, rows: 40, .. }
    );
}

#[test]
fn a_rule_or_a_solver_that_falls_short() {
    let (u, f) = sound();
    assert_warns!(
        [Tikhonov::new()],
        u,
        convolved(&u, &decay(60)),
        60,
        Warning::NoOptimum { upper: false, .. }
    );
    let cornerless: [&dyn Solver; 2] = [&Tikhonov::new().rule(LCurve), &Iterative::new()];
    assert_warns!(cornerless, u, f.clone(), 60, Warning::NoCorner { .. });
    let capped: [&dyn Solver; 2] = [&Hybrid::new().max_iterations(2), &Iterative::new().max_iterations(2)];
    assert_warns!(capped, u, f.clone(), 60, Warning::IterationCap { iterations: 2, .. });
    for noise_norm in [1e-3, 1e6] {
        let rule = Discrepancy::noise_norm(noise_norm).unwrap();
        let solvers: [&dyn Solver; 3] =
            [&Tikhonov::new().rule(rule), &Hybrid::new().rule(rule), &Iterative::new().discrepancy(rule)];
        assert_warns!(solvers, u, f.clone(), 60, Warning::NoiseOutOfReach { .. });
    }
}

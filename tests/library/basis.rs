use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};

use crate::support::*;

fn solvers(regularizer: impl Regularizer + Copy + 'static) -> [Box<dyn Solver>; 3] {
    [
        Box::new(Tikhonov::new().regularizer(regularizer)),
        Box::new(Iterative::new().regularizer(regularizer)),
        Box::new(Hybrid::new().regularizer(regularizer)),
    ]
}

#[test]
fn mesh_free_values_equal_phi_at_the_nodes_and_are_as_good_between() {
    for &example in Example::ALL {
        let data = Simulation::new(example).generate(0).unwrap();
        let (problem, nodes) = (data.problem().unwrap(), data.grid().nodes());
        // In the nonlocal example's first cells g nearly vanishes.
        let skipped = if example == Example::Nonlocal { 5 } else { 0 };
        let between = mapped(&nodes[skipped..], |s| s - 0.0025);
        for solver in solvers(Automatic).into_iter().chain(solvers(Gaussian::new())) {
            let fit = solver.fit(&problem).unwrap();
            let (basis, case) =
                (fit.basis(&problem).unwrap(), (example, fit.model().solver(), fit.model().regularizer()));
            assert_near(&basis.evaluate_all(nodes).unwrap(), fit.phi(), 1e-5, case);
            let allowed = 1.5 * distance(&fit.phi()[skipped..], &data.truth()[skipped..]);
            assert_near(
                &basis.evaluate_all(&between).unwrap(),
                &mapped(&between, |s| example.kernel(s)),
                allowed,
                case,
            );
        }
    }
}

#[test]
fn coefficients_times_functions_give_phi_with_an_intercept_and_a_gap() {
    let mut f = mapped(white(90, 10, 0.1)[0].response(), |f| f + 5.0);
    f[40] = f64::NAN;
    let records = [Record::sampled(1.0, mapped(&noise(90, 1), |u| u + 2.0), f).unwrap()];
    let (problem, places) = (convolution(&records, 10).intercept(true), [1.0, 2.5, 7.25]);
    for solver in solvers(Automatic).into_iter().chain([Box::new(LeastSquares::new()) as _]) {
        let fit = solver.fit(&problem).unwrap();
        let basis = fit.basis(&problem).unwrap();
        let functions: Rows = (0..79).map(|row| basis.function(row, &places).unwrap()).collect();
        let values = basis.evaluate_all(&places).unwrap();
        assert_near(
            &apply(&transposed(&functions), &basis.coefficients().unwrap()),
            &values,
            1e-8,
            fit.model().solver(),
        );
        assert_near(&values[..1], &fit.phi()[..1], 1e-8, fit.model().solver());
        assert!(basis.function(79, &places).is_err() && basis.evaluate(11.0).is_err());
    }
}

#[test]
fn a_long_kernels_coefficients_come_without_a_matrix() {
    let (taps, records) = (1100, white(6000, 1100, 0.1));
    let problem = convolution(&records, taps);
    let fit = Iterative::new().regularizer(L2).iterations(5).fit(&problem).unwrap();
    let c = fit.basis(&problem).unwrap().coefficients().unwrap();
    // With K = I and unit weights, φ = gᵀc.
    let u = records[0].input().samples().unwrap().values();
    assert_near(&(1..=taps).map(|lag| dot(&c, &u[taps - lag..])).collect::<Vec<_>>(), fit.phi(), 1e-7, "gᵀc");
}

#[test]
fn a_model_interpolates_and_predicts() {
    let records = white(200, 10, 0.0);
    let fit = LeastSquares::new().fit(&convolution(&records, 10)).unwrap();
    let (phi, record) = (decay(10), &records[0]);
    assert_near(
        &[2.25, 10.5, 0.5].map(|s| fit.model().interpolate(s)),
        &[0.75 * phi[1] + 0.25 * phi[2], 0.0, phi[0]],
        1e-9,
        "line",
    );
    let predicted = fit.predict(&Integral, record.input(), record.points()).unwrap();
    assert_eq!(predicted[..10], [None; 10]);
    assert_near(
        &predicted.into_iter().flatten().collect::<Vec<_>>(),
        &record.response()[10..],
        1e-9,
        "prediction",
    );
}

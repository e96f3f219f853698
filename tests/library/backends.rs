//! The backends against each other, and single precision against double. With one backend built
//! in, the comparisons are of two runs.

use kernlearn::backend::AnyBackend;
use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};
use proptest::prelude::*;

use crate::support::*;
use crate::textbook::Textbook;

#[track_caller]
fn assert_agree(
    tolerance: f64,
    case: impl std::fmt::Debug,
    fit: impl Fn(AnyBackend) -> kernlearn::Result<Fit>,
) {
    let first = fit(Textbook.into()).unwrap();
    for backend in AnyBackend::built_in() {
        let other = fit(backend.clone()).unwrap();
        assert_eq!(other.backend(), backend.name());
        assert_near(other.phi(), first.phi(), tolerance, (backend.name(), &case));
    }
}

#[test]
fn tikhonov_agrees_for_each_operator_regularizer_and_rule() {
    for &example in Example::ALL {
        let data = Simulation::new(example).points(100).generate(1).unwrap();
        for regularizer in regularizers() {
            // A new problem each time, so that each backend also sums the moments.
            let solver = Tikhonov::new().regularizer(regularizer.clone());
            let fit = |rule, backend| solver.clone().rule(rule).backend(backend).fit(&data.problem()?);
            for rule in rules() {
                assert_agree(1e-3, (example, regularizer.name(), rule.name()), |backend| {
                    fit(rule.clone(), backend)
                });
            }
            let lambda = solver.fit(&data.problem().unwrap()).unwrap().lambda().unwrap();
            let fixed = std::sync::Arc::new(Fixed::new(lambda).unwrap());
            assert_agree(1e-6, (example, regularizer.name()), |backend| fit(fixed.clone(), backend));
        }
    }
}

#[test]
fn the_other_solvers_agree() {
    for &example in Example::ALL {
        let data = small(example, 2);
        assert_agree(1e-3, example, |backend| Ensemble::new().backend(backend).fit(&data.problem()?));
        for regularizer in regularizers() {
            let case = (example, regularizer.name());
            let iterative = Iterative::new().regularizer(regularizer.clone()).iterations(2);
            assert_agree(1e-6, case, |backend| iterative.clone().backend(backend).fit(&data.problem()?));
            for rule in rules() {
                let hybrid = Hybrid::new().regularizer(regularizer.clone()).rule(rule.clone()).iterations(3);
                assert_agree(1e-3, (case, rule.name()), |backend| {
                    hybrid.clone().backend(backend).fit(&data.problem()?)
                });
            }
        }
    }
}

fn pseudo_inverse(rows: &Rows, response: &[f64], backend: AnyBackend) -> kernlearn::Result<Fit> {
    let records = [Record::design(Matrix::from_rows(rows).unwrap(), response)?];
    let design = Design::new(rows[0].len(), 1.0)?;
    LeastSquares::new()
        .regularizer(L2)
        .fit(&Problem::new(&design, &design)?.backend(backend).observe(&records)?)
}

#[test]
fn least_squares_is_the_pseudo_inverse_where_an_svd_goes_wrong() {
    for backend in AnyBackend::built_in() {
        for (rows, columns) in
            (1..=12).chain([33, 64]).flat_map(|rows| (1..=12).chain([50]).map(move |columns| (rows, columns)))
        {
            let response: Vec<f64> = (1..=rows).map(|row| row as f64).collect();
            let fit = pseudo_inverse(&vec![vec![1.0; columns]; rows], &response, backend.clone()).unwrap();
            assert_near(
                fit.phi(),
                &vec![(rows + 1) as f64 / 2.0 / columns as f64; columns],
                1e-8,
                (backend.name(), rows, columns),
            );
        }
        let matrix = vec![vec![1.0, 2.0, 2.0], vec![2.0, -1.0, -1.0], vec![2.0, 1.0, -1.0]];
        let fit = pseudo_inverse(&matrix, &apply(&matrix, &[1.0, -2.0, 3.0]), backend.clone()).unwrap();
        assert_near(fit.phi(), &[1.0, -2.0, 3.0], 1e-8, backend.name());
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn each_backend_finds_the_minimal_norm_at_any_rank(rank in 1..6_usize, rows in 12..40_usize, columns in 12..30_usize, seed in 0..1000_u64) {
        let random = |rows: usize, columns: usize, seed| noise(rows * columns, seed).chunks(columns).map(Vec::from).collect::<Rows>();
        let (left, right) = (random(rows, rank, 3 * seed), random(rank, columns, 3 * seed + 1));
        let (matrix, phi) = (product(&left, &right), apply(&transposed(&right), &noise(rank, 3 * seed + 2)));
        for backend in AnyBackend::built_in() {
            let fit = pseudo_inverse(&matrix, &apply(&matrix, &phi), backend).unwrap();
            assert_near(fit.phi(), &phi, 1e-8, fit.backend());
            prop_assert_eq!(fit.rank(), rank);
        }
    }
}

#[test]
fn single_precision_stays_close_to_double() {
    let narrow =
        |values: &[f64], scale: f64| values.iter().map(|value| (value * scale) as f32).collect::<Vec<f32>>();
    for (&example, scale) in Example::ALL.iter().flat_map(|example| [(example, 1.0), (example, 1e-12)]) {
        let data = Simulation::new(example).generate(4).unwrap();
        let power = if example == Example::Aggregation { 2 } else { 1 };
        let single = |record: &Record| {
            let samples = record.input().samples().unwrap();
            let signal = Signal::sampled(0.0, samples.step(), narrow(samples.values(), scale))?;
            Record::at_offset(
                signal.with_derivative(narrow(samples.derivative(), scale))?,
                200,
                narrow(record.response(), f64::powi(scale, power)),
            )
        };
        let records: Vec<_> = data.records().iter().map(|record| single(record).unwrap()).collect();
        let double = Tikhonov::new().fit(&data.problem().unwrap()).unwrap();
        for backend in AnyBackend::built_in() {
            let problem = Problem::new(example.operator::<f32>(), data.grid())
                .unwrap()
                .backend(backend)
                .observe(&records)
                .unwrap();
            let fit = Tikhonov::new().fit(&problem).unwrap();
            println!(
                "{example:?}, {}, scale {scale:e}: {:.1e}",
                fit.backend(),
                distance(fit.phi(), double.phi())
            );
            assert_near(fit.phi(), double.phi(), 1e-3, (example, fit.backend(), scale));
        }
    }
}

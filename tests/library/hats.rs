//! Hat functions, supports below 0, and inputs outside their record.

use kernlearn::prelude::*;
use kernlearn::synthetic::Example;

use crate::support::*;

fn record(samples: usize) -> Vec<Record> {
    let (mut u, mut f) = white_pair(samples, 30, 0.1);
    (u[samples / 3], f[samples - 50]) = (f64::NAN, f64::NAN);
    vec![Record::sampled(1.0, mapped(&u, |u| u + 2.0), f).unwrap()]
}

/// The rows of A, with each hat summed over the fine nodes term by term.
fn literal(example: Example, fine: &Grid, knots: &[f64], records: &[Record]) -> (Rows, Vec<f64>) {
    let hat = |k: usize, s: f64| match (k.checked_sub(1).map(|k| knots[k]), knots.get(k + 1)) {
        (Some(before), _) if s < knots[k] => ((s - before) / (knots[k] - before)).max(0.0),
        (_, Some(after)) if s > knots[k] => ((after - s) / (after - knots[k])).max(0.0),
        _ => 1.0,
    };
    let heights = |k| fine.nodes().iter().zip(fine.weights()).map(|(&s, w)| w * hat(k, s)).collect();
    let (hats, (rows, f)): (Rows, _) =
        ((0..knots.len()).map(heights).collect(), rows_of(example.operator(), fine, records));
    (rows.iter().map(|row| apply(&hats, row)).collect(), f)
}

#[test]
fn each_path_sums_the_hats_over_every_sample() {
    for (example, lags, samples) in [(Example::Integral, 2100, 7000), (Example::Nonlocal, 1030, 7000)]
        .into_iter()
        .chain(Example::ALL.iter().map(|&example| (example, 30, 600)))
    {
        let (fine, records) = (unit_grid(lags), record(samples));
        for hats in [Hats::even(&fine, 8).unwrap(), Hats::graded(&fine, 9, 12.0).unwrap()] {
            let grid = hats.grid().unwrap();
            let (rows, f) = literal(example, &fine, grid.nodes(), &records);
            let expected = solve(&product(&transposed(&rows), &rows), 0.0, &apply(&transposed(&rows), &f));
            let problem = Problem::new(example.operator(), &hats).unwrap().observe(&records).unwrap();
            let fit = LeastSquares::new().fit(&problem).unwrap();
            assert_near(fit.phi(), &expected, 1e-6, (example, lags));

            let predicted =
                fit.predict(&example.operator(), records[0].input(), records[0].points()).unwrap();
            let used = predicted.iter().zip(records[0].response()).filter(|(_, f)| !f.is_nan());
            assert_near(
                &used.filter_map(|(p, _)| *p).collect::<Vec<_>>(),
                &apply(&rows, &expected),
                1e-6,
                example,
            );
        }
    }
}

#[test]
fn krylov_solvers_multiply_with_hats_row_by_row() {
    let records = record(600);
    let problem =
        Problem::new(Integral, Hats::even(unit_grid(30), 8).unwrap()).unwrap().observe(&records).unwrap();
    let fit = |map| Iterative::new().iterations(3).map(map).fit(&problem).unwrap();
    assert_near(
        fit(kernlearn::solver::Map::Rows).phi(),
        fit(kernlearn::solver::Map::Moments).phi(),
        1e-9,
        "rows",
    );
}

#[test]
fn moments_of_hats_are_saved_and_never_merge_with_points() {
    let (records, hats) = (record(600), Hats::even(unit_grid(30), 8).unwrap().grid().unwrap());
    let mut moments =
        Problem::new(Integral, &hats).unwrap().observe(&records).unwrap().moments().unwrap().clone();
    let mut bytes = Vec::new();
    moments.write_to(&mut bytes).unwrap();
    let read = Moments::read_from(&bytes[..]).unwrap();
    assert_eq!((read.grid(), read.cross()), (&hats, moments.cross()));
    assert_near(read.gram().as_slice(), moments.gram().as_slice(), 1e-15, "gᵀg");
    let points = Grid::new(hats.nodes(), hats.weights()).unwrap().with_support(hats.support()).unwrap();
    assert!(moments.merge(&Moments::new("integral", points, false).unwrap()).is_err());
}

#[test]
fn a_coarse_point_rule_warns_only_of_a_rough_input() {
    let smooth: Vec<f64> = (0..2000).map(|i| (1..9).map(|k| (f64::from(i * k) / 40.0).sin()).sum()).collect();
    for (u, is_rough) in [(noise(2000, 1), true), (smooth, false)] {
        let records =
            [Record::sampled(1.0, u.clone(), with_noise(&convolved(&u, &decay(60)), 0.05, 2)).unwrap()];
        let warns = |grid: Grid| {
            let fit = Tikhonov::new().fit(&Problem::new(Integral, grid).unwrap().observe(&records).unwrap());
            fit.unwrap().warnings().contains(&Warning::RoughInput)
        };
        assert_eq!(warns(Trapezoid::new(0.0..=60.0, 20).unwrap().grid().unwrap()), is_rough);
        assert!(!warns(Hats::even(unit_grid(60), 20).unwrap().grid().unwrap()));
    }
}

#[test]
fn a_kernel_at_negative_lags_is_the_mirror_image() {
    let (u, f) = white_pair(800, 30, 0.3);
    let reversed = |values: &[f64]| values.iter().rev().copied().collect::<Vec<_>>();
    let fit = |support, u: Vec<f64>, f: Vec<f64>| {
        let records = [Record::sampled(1.0, u, f).unwrap()];
        Ensemble::new()
            .fit(
                &Problem::new(Integral, Trapezoid::new(support, 30).unwrap())
                    .unwrap()
                    .observe(&records)
                    .unwrap(),
            )
            .unwrap()
    };
    let (ahead, behind) = (fit(-30.0..=0.0, reversed(&u), reversed(&f)), fit(0.0..=30.0, u, f));
    assert_near(&reversed(ahead.phi()), behind.phi(), 1e-5, "mirrored");
    assert_eq!(ahead.warnings(), []);
}

#[test]
fn a_kernel_cut_at_either_end_warns_however_few_its_nodes() {
    let records = white(2000, 20, 0.05);
    assert!(matches!(
        Tikhonov::new().fit(&convolution(&records, 3)).unwrap().warnings()[0],
        Warning::ShortSupport { .. }
    ));
    let (u, f) = white_pair(2000, 20, 0.05);
    let early = [Record::at_offset(Signal::sampled(0.0, 1.0, u).unwrap(), -4, f).unwrap()];
    let problem =
        Problem::new(Integral, Trapezoid::new(-2.0..=20.0, 22).unwrap()).unwrap().observe(&early).unwrap();
    assert!(
        Tikhonov::new()
            .fit(&problem)
            .unwrap()
            .warnings()
            .iter()
            .any(|it| matches!(it, Warning::LateStart { .. }))
    );
}

#[test]
fn even_and_odd_operators_refuse_a_support_across_zero() {
    let across = Trapezoid::new(-1.0..=2.0, 3).unwrap();
    assert!(Problem::<_, f64>::new(Nonlocal, across).unwrap_err().to_string().contains("even in s"));
    assert!(
        Stream::<_, f64>::new(Aggregation, across, 1.0, false).unwrap_err().to_string().contains("odd in s")
    );
}

#[test]
fn an_input_is_extended_as_asked() {
    for (outside, expected) in [
        (Outside::Zero, [0.0, 0.0, 1.0, 0.0, 0.0]),
        (Outside::Hold, [1.0, 1.0, 1.0, 3.0, 3.0]),
        (Outside::Periodic, [3.0, 3.0, 1.0, 1.0, 2.0]),
    ] {
        let u = Signal::sampled(0.0, 0.5, [1.0, 2.0, 3.0]).unwrap().extended(outside, 3.0).unwrap();
        assert_eq!([-2.0, -0.5, 0.0, 1.5, 3.5].map(|x| u.at(x)), expected, "{outside:?}");
    }
}

//! The fast paths against plain sums, and the ways of adding moments against each other.

use approx::assert_relative_eq;
use kernlearn::prelude::*;
use kernlearn::synthetic::Example;
use kernlearn::{Error, Source};
use proptest::prelude::*;

use crate::support::*;

fn quadrature(kind: usize, steps: usize, stride: usize, step: f64) -> Grid {
    let (support, cells) = (0.0..=(steps * stride) as f64 * step, steps);
    match kind {
        0 => RightRiemann::new(support, cells).unwrap().grid(),
        1 => LeftRiemann::new(support, cells).unwrap().grid(),
        2 => Trapezoid::new(support, cells).unwrap().grid(),
        3 => Simpson::new(support, cells).unwrap().grid(),
        4 => Midpoint::new(support, cells).unwrap().grid(),
        _ => GaussLegendre::new(support, cells).unwrap().grid(),
    }
    .unwrap()
}

/// White where `smoothness` is 0, and otherwise waves with that many samples to a radian.
fn record(length: usize, smoothness: f64, level: f64, gaps: &[usize], offset: isize, seed: u64) -> Record {
    let smooth =
        |i: usize| (i as f64 / smoothness + seed as f64).sin() + 0.3 * (2.7 * i as f64 / smoothness).cos();
    let mut u = if smoothness == 0.0 { noise(length, seed) } else { (0..length).map(smooth).collect() };
    let mut f = noise(length, seed + 1);
    u.iter_mut().chain(&mut f).for_each(|value| *value += level);
    gaps.iter().for_each(|gap| (if gap % 2 == 0 { &mut u } else { &mut f })[gap / 2 % length] = f64::NAN);
    Record::at_offset(Signal::sampled(-3.0, 0.1, u).unwrap(), offset, f).unwrap()
}

fn centred(values: &[f64], intercept: bool) -> Vec<f64> {
    let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / values.len() as f64;
    mapped(values, |value| if intercept { value - mean } else { value })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn moments_are_the_plain_sums_of_the_rows(
        example in prop::sample::select(Example::ALL),
        (kind, steps, stride) in (0..6_usize, 2..24_usize, prop::sample::select(&[1, 1, 2, 3][..])),
        smoothness in prop::sample::select(&[0.0, 0.0, 10.0, 300.0, 1e4][..]),
        level in prop::sample::select(&[0.0, 1e6][..]),
        gaps in prop::collection::vec(0..4000_usize, 0..4),
        lengths in prop::collection::vec(500..1800_usize, 1..4),
        (intercept, offset, seed) in (any::<bool>(), -20..20_isize, 0..1000_u64),
    ) {
        let (grid, operator) = (quadrature(kind, steps, stride, 0.1), example.operator());
        // Interpolating or differencing rounds a large mean differently on each path.
        let level = if kind >= 4 || example == Example::Aggregation { 0.0 } else { level };
        let records: Vec<Record> = (seed..).zip(&lengths).map(|(seed, &length)| record(length, smoothness, level, &gaps, offset, 2 * seed)).collect();
        let problem = Problem::new(operator, &grid).unwrap().intercept(intercept).observe(&records).unwrap();
        let (moments, (g, f)) = (problem.moments().unwrap(), rows_of(operator, &grid, &records));
        prop_assert_eq!((moments.rows(), moments.dropped_rows()), (f.len() as u64, (lengths.iter().sum::<usize>() - f.len()) as u64));

        let columns: Rows = transposed(&g).iter().map(|column| centred(column, intercept)).collect();
        let (f, gram, cross) = (centred(&f, intercept), moments.gram(), moments.cross());
        let tolerance = if kind >= 4 && smoothness > 100.0 { 1e-5 } else { 1e-8 };
        for (i, a) in columns.iter().enumerate().filter(|(_, a)| norm(a) > 0.0) {
            prop_assert!((cross[i] - dot(a, &f)).abs() <= tolerance * norm(a) * norm(&f));
            for (j, b) in columns.iter().enumerate().filter(|(_, b)| norm(b) > 0.0) {
                let error = (gram[(i, j)] - dot(a, b)).abs() / (norm(a) * norm(b));
                prop_assert!(error <= tolerance, "entry ({}, {}) is off by {:e}", i, j, error);
            }
        }
        assert_relative_eq!(moments.energy(), dot(&f, &f), max_relative = 1e-9);
        if !intercept {
            let mass: Vec<f64> = columns.iter().map(|column| column.iter().map(|g| g.abs()).sum()).collect();
            let rho = LeastSquares::new().floor(1e-12).fit(moments).unwrap().rho().to_vec();
            assert_near(&rho, &mapped(&mass, |here| here / dot(&mass, grid.weights())), tolerance, "rho");
        }
    }

    #[test]
    fn parts_merge_in_any_order(order in Just((0..10).collect::<Vec<usize>>()).prop_shuffle(), intercept in any::<bool>()) {
        let records: Vec<Record> = (0..10).map(|seed| record(150, 0.0, seed as f64, &[], 0, 2 * seed)).collect();
        let problem = |records| Problem::new(Integral, quadrature(2, 20, 1, 0.1)).unwrap().intercept(intercept).observe(records).unwrap();
        let mut merged = Moments::new("integral", quadrature(2, 20, 1, 0.1), intercept).unwrap();
        order.into_iter().for_each(|part| merged.merge(problem(&records[part..=part]).moments().unwrap()).unwrap());
        let solver = Tikhonov::new().rule(Fixed::new(1e-3).unwrap());
        assert_near(solver.fit(&merged).unwrap().phi(), solver.fit(&problem(&records)).unwrap().phi(), 1e-8, "merged");
    }

    #[test]
    fn a_damaged_moment_file_is_an_error(place in any::<prop::sample::Index>(), flip in 0..=255_u8) {
        let mut bytes = Vec::new();
        convolution(&white(100, 6, 0.1), 6).moments().unwrap().write_to(&mut bytes).unwrap();
        let place = place.index(bytes.len());
        if flip < 64 { bytes.truncate(place) } else { bytes[place] ^= flip }
        let is_refused = matches!(Moments::read_from(&bytes[..]), Err(Error::Damaged(_) | Error::NewerFormat { .. }));
        prop_assert!(is_refused);
    }
}

#[test]
fn a_moment_file_reads_back_whole() {
    let (data, mut bytes) = (small(Example::Aggregation, 0), Vec::new());
    let problem = data.problem().unwrap();
    problem.moments().unwrap().write_to(&mut bytes).unwrap();
    let (read, solver) = (Moments::read_from(&bytes[..]).unwrap(), Tikhonov::new());
    assert_eq!(solver.fit(&read).unwrap().phi(), solver.fit(&problem).unwrap().phi());
    assert_eq!(&read, problem.moments().unwrap());
}

#[test]
fn many_short_records_and_the_number_of_threads_change_nothing() {
    let records: Vec<Record> = (0..300)
        .map(|seed| record(90 + seed as usize % 7, 0.0, 2.0, &[], 0, 2 * seed))
        .chain([record(70_000, 0.0, 0.0, &[9001], 0, 7)])
        .collect();
    for example in Example::ALL {
        let grid = quadrature(0, 12, 1, 0.1);
        let gram = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                Problem::new(example.operator(), &grid)
                    .unwrap()
                    .observe(&records)
                    .unwrap()
                    .moments()
                    .unwrap()
                    .gram()
            })
        };
        let columns = transposed(&rows_of(example.operator(), &grid, &records).0);
        let plain: Vec<f64> = columns.iter().flat_map(|column| apply(&columns, column)).collect();
        [1, 2, 5]
            .into_iter()
            .for_each(|threads| assert_near(gram(threads).as_slice(), &plain, 1e-12, (example, threads)));
    }
}

#[test]
fn a_stream_loses_no_row_between_pushes() {
    let (u, f) = (noise(80_000, 1), noise(80_000, 2));
    for example in Example::ALL {
        let mut stream = Stream::new(example.operator(), unit_grid(9), 1.0, true).unwrap();
        u.chunks(777).zip(f.chunks(777)).for_each(|(u, f)| stream.push(u, f).unwrap());
        stream.end_record().unwrap();
        stream.push(&u[..100], &f[..100]).unwrap();

        let records = [80_000, 100].map(|length| Record::sampled(1.0, &u[..length], &f[..length]).unwrap());
        let problem = Problem::new(example.operator(), unit_grid(9))
            .unwrap()
            .intercept(true)
            .observe(&records)
            .unwrap();
        let (streamed, whole) = (stream.moments().unwrap(), problem.moments().unwrap());
        assert_eq!((streamed.rows(), streamed.dropped_rows()), (whole.rows(), whole.dropped_rows()));
        assert_near(streamed.gram().as_slice(), whole.gram().as_slice(), 1e-12, example);
        assert_near(&streamed.cross(), &whole.cross(), 1e-10, example);
    }
}

#[test]
fn a_source_and_pushed_rows_give_the_fit_of_the_records() {
    struct Pieces<'a>(&'a [Record]);
    impl Source for Pieces<'_> {
        fn pieces(&self) -> usize {
            self.0.len()
        }
        fn rows(&self) -> u64 {
            40 * self.0.len() as u64
        }
        fn piece(&self, index: usize) -> kernlearn::Result<Record> {
            Ok(self.0[index].clone())
        }
    }
    let data = small(Example::Nonlocal, 1);
    let (pieces, expected) = (Pieces(data.records()), Tikhonov::new().fit(&data.problem().unwrap()).unwrap());
    let streamed = Problem::new(Nonlocal, data.grid()).unwrap().observe_source(&pieces).unwrap();
    assert_near(Tikhonov::new().fit(&streamed).unwrap().phi(), expected.phi(), 1e-6, "source");

    let ((g, f), mut moments) =
        (rows_of(&Nonlocal, data.grid(), data.records()), Moments::new("rows", data.grid(), false).unwrap());
    moments.push_rows(&Matrix::from_rows(&g).unwrap(), &f).unwrap();
    moments.push_rows(&Matrix::from_rows(&g[..1]).unwrap(), &[f64::NAN]).unwrap();
    assert_near(Tikhonov::new().fit(&moments).unwrap().phi(), expected.phi(), 1e-6, "rows");
    assert_eq!(moments.dropped_rows(), 1);
}

//! Whitened sums against generalised least squares with the noise's full covariance matrix.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::{Design, ErrorModel, Rows, Scope, Statistics, layouts};
use crate::base::Engine;
use crate::base::dense::transposed;
use crate::base::literal::{assert_close, inner, inverse, scrambled};
use crate::data::signal::Outside;
use crate::learn::errors::{Exponential, Filter};
use crate::learn::input::{DataSet, Response, Term};
use crate::learn::term::Kernel;
use crate::passes::residual::Autoregression;
use crate::quadrature::{Grid, Hats, Lags, Quadrature};

/// A usable row: its run, its point, and the unbroken stretch that it lies in.
type Row = (usize, usize, usize);

/// Two runs of two inputs and a response, with gaps in both.
fn runs() -> Vec<[Vec<f64>; 3]> {
    let mut runs: Vec<_> = [(90, 1.0), (50, 1.7)]
        .map(|(length, speed)| [1.0, 0.37, 2.3].map(|own| scrambled(length, speed * own)))
        .into();
    (runs[0][2][40], runs[0][2][43], runs[1][1][30]) = (f64::NAN, f64::NAN, f64::NAN);
    runs[1][2].iter_mut().for_each(|value| *value += 5.0);
    runs
}

/// Zᵀ(C⁻¹ − C⁻¹E(EᵀC⁻¹E)⁻¹EᵀC⁻¹)Z, where Z holds lags 0 to 3 of each input and then the response, and E the runs' constants.
fn literal(covariance: impl Fn(Row, Row) -> f64) -> Matrix {
    let (runs, mut rows, mut values, mut stretch) = (runs(), Vec::new(), Vec::new(), 0);
    for (run, [u, v, f]) in runs.iter().enumerate() {
        stretch += 1;
        for t in 3..f.len() {
            let row: Vec<f64> =
                [u, v].iter().flat_map(|input| (0..4).map(move |lag| input[t - lag])).chain([f[t]]).collect();
            if row.iter().any(|value| value.is_nan()) {
                stretch += 1;
            } else {
                rows.push((run, t, stretch));
                values.push(row);
            }
        }
    }
    let count = rows.len();
    let precision = inverse(Matrix::from_fn(count, count, |i, j| {
        if rows[i].0 == rows[j].0 { covariance(rows[i], rows[j]) } else { 0.0 }
    }));
    let (z, e) = (
        Matrix::from_fn(count, 9, |i, j| values[i][j]),
        Matrix::from_fn(count, 2, |i, run| f64::from(rows[i].0 == run)),
    );
    let between = |a: &Matrix, b: &Matrix| inner(a, &inner(&precision, b));
    let (whole, taken) =
        (between(&z, &z), inner(&between(&e, &z), &inner(&inverse(between(&e, &e)), &between(&e, &z))));
    Matrix::from_fn(9, 9, |i, j| whole[(i, j)] - taken[(i, j)])
}

/// By dense rows, and by lagged sums where those can take the filter.
fn sums(filter: Filter, sigma: impl Fn(usize) -> Option<f64>) -> Vec<Statistics> {
    let (runs, engine) = (runs(), Engine::default());
    let terms = [0, 1].map(|own| runs.iter().fold(Term::new("u", 1.0), |term, run| term.run(&run[own])));
    let responses = [runs.iter().fold(Response::new("f"), |response, run| {
        let sigma: Option<Vec<f64>> = (0..run[2].len()).map(&sigma).collect();
        sigma.into_iter().fold(response.run(&run[2]), Response::sigma)
    })];
    let data = DataSet::new(&terms, &responses, &[], &mut Vec::new()).unwrap();
    let grid = Lags { first: 0, last: 3 }.grid(1.0).unwrap();
    let design: Design<'_> = [0, 1]
        .map(|index| Arc::new(Kernel::on(index, &data.specifications[index], Some(&data), grid.clone())) as _)
        .into();
    let rows = Rows::new(&data, 0, None).unwrap();
    let dense = rows
        .dense(Scope::All, &design, &ErrorModel { filter: filter.clone(), ..ErrorModel::default() }, &engine)
        .unwrap();
    let lagged = rows.lagged(&[0], &design, &ErrorModel::default(), &engine).unwrap().unwrap();
    [Some(dense), lagged.statistics(0, &layouts(&design), &filter, &engine).filter(|_| sigma(0).is_none())]
        .into_iter()
        .flatten()
        .collect()
}

fn assert_agree(sums: &[Statistics], expected: &Matrix) {
    for (path, statistics) in sums.iter().enumerate() {
        assert_close(
            statistics.pooled(true, None, &Engine::default()).unwrap().products.as_slice(),
            expected.as_slice(),
            path,
        );
    }
}

#[test]
fn an_autoregression_starts_afresh_after_each_gap() {
    let noise = Autoregression::from_reflections(&[0.9, -0.5]);
    let [a, b] = noise.coefficients()[..] else { panic!("its order is 2") };
    // The Yule–Walker equations, for innovations of variance 1.
    let variance = (1.0 - b) / ((1.0 + b) * ((1.0 - b).powi(2) - a * a));
    let mut covariances = vec![variance, variance * a / (1.0 - b)];
    (2..90).for_each(|lag| covariances.push(a * covariances[lag - 1] + b * covariances[lag - 2]));
    let sums = sums(Filter::of(noise), |_| None);
    assert_eq!(sums.len(), 2);
    assert_agree(&sums, &literal(|i, j| if i.2 == j.2 { covariances[i.1.abs_diff(j.1)] } else { 0.0 }));
}

#[test]
fn the_kalman_filter_reaches_across_gaps_and_takes_weights() {
    let sigma = |t: usize| 1.0 + (t % 3) as f64;
    let correlation =
        |distance: usize| 0.8 * (-(distance as f64) / 6.0).exp() + 0.2 * f64::from(distance == 0);
    assert_agree(
        &sums(Filter::Exponential(Exponential { range: 6.0, share: 0.8 }), |t| Some(sigma(t))),
        &literal(|i, j| sigma(i.1) * sigma(j.1) * correlation(i.1.abs_diff(j.1))),
    );
}

/// A weight of 1 for each row keeps the pass from correlations.
#[test]
fn correlations_of_whitened_series_give_the_sums_of_dense_rows() {
    let (engine, length) = (Engine::default(), 40_000);
    let [u, f] =
        [1.0, 2.3].map(|speed| scrambled(length, speed).iter().map(|value| value + 50.0).collect::<Vec<_>>());
    let marks: Vec<f64> = (0..length).map(|t| f64::from(t < 9000)).collect();
    let terms = [Term::new("u", 1.0).run(&u).outside(Outside::Zero), Term::control("early").run(&marks)];
    let responses = [Response::new("f").run(&f), Response::new("f").run(&f).sigma(vec![1.0; length])];
    let data = DataSet::new(&terms, &responses, &[], &mut Vec::new()).unwrap();
    let hats =
        Hats::graded(Lags { first: -3, last: 150 }.grid(1.0).unwrap(), 90, 0.0).unwrap().grid().unwrap();
    let grids = [hats, data.specifications[1].grid.clone().unwrap()];
    let columns =
        |(index, grid)| Arc::new(Kernel::on(index, &data.specifications[index], Some(&data), grid)) as _;
    let design: Design<'_> = grids.into_iter().enumerate().map(columns).collect();
    let filter = Filter::of(Autoregression::from_reflections(&[0.9, -0.5]));
    let errors = ErrorModel { filter, ..ErrorModel::default() };
    let [slid, dense] = [0, 1].map(|response| {
        Rows::new(&data, response, None).unwrap().dense(Scope::All, &design, &errors, &engine).unwrap()
    });
    assert!(slid != dense && slid.rows() == length as u64);
    for (intercept, left_out) in [(true, None), (false, Some(1))] {
        let [slid, dense] =
            [&slid, &dense].map(|sums| sums.pooled(intercept, left_out, &engine).unwrap().products);
        assert_close(slid.as_slice(), dense.as_slice(), intercept);
    }
}

#[test]
fn wide_hats_are_their_plain_sums() {
    let fine: Grid = Lags { first: -5, last: 1500 }.grid(1.0).unwrap();
    let grid = Hats::graded(&fine, 30, 200.0).unwrap().grid().unwrap();
    let u: Vec<f64> = scrambled(2000, 1.0).iter().map(|value| value + 100.0).collect();
    let term = Term::new("u", 1.0).run(&u);
    let loaded = term.cause().load(0, 1499..1899, &grid).unwrap();
    // Neighbours, rows with gaps, and rows far apart each have their own way.
    for step in [1, 2, 57] {
        let rows: Vec<usize> = (0..400).step_by(step).collect();
        let mut found = Matrix::zeros(rows.len(), grid.size());
        loaded.fill(&rows, found.as_mut_slice());
        assert!(found[(0, 0)].is_nan(), "the first row reaches before the record");
        for (at, row) in rows.iter().enumerate().skip(1) {
            let lags: Vec<f64> = (0..fine.size()).map(|l| u[1504 + row - l]).collect();
            assert_close(transposed(&found).column(at), &grid.columns().hats.unwrap().average(&lags), row);
        }
    }
}

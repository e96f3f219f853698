//! The engine against the literal N × N formulas, and its derivatives against differences.

use std::sync::Arc;

use kernlearn_core::Matrix;

use super::component::{
    Component, Hyperprior, Independent, Pattern, PowerLaw, Priors, Probe, Rise, Separable, Shape, Shaped,
    Tail, covariance_of,
};
use super::control::{FINE, PLAUSIBLE};
use super::*;
use crate::base::Engine;
use crate::base::dense::{add_block, add_to_diagonal, block, transposed};
use crate::base::literal::{inner, inverse, scrambled};
use crate::base::vector::{dot, largest};
use crate::quadrature::Lags;

const ROWS: usize = 70;
const LAGS: usize = 14;
const COLUMNS: usize = LAGS + 3;

/// The lags of one input and three other columns, and the response to these `taps` under a `noise` of this size.
fn rows(taps: impl Fn(f64) -> f64, noise: f64) -> (Matrix, Matrix) {
    let input = scrambled(ROWS + LAGS, 1.0);
    let others = scrambled(3 * ROWS, 0.37);
    let design =
        Matrix::from_fn(
            ROWS,
            COLUMNS,
            |t, l| if l < LAGS { input[t + LAGS - l] } else { others[3 * t + l - LAGS] },
        );
    let errors = scrambled(ROWS, 2.3);
    let made =
        |t: usize| (0..LAGS).map(|l| design[(t, l)] * taps(l as f64)).sum::<f64>() + 0.3 * design[(t, LAGS)];
    let response = Matrix::from_fn(ROWS, 1, |t, _| made(t) + noise * errors[t]);
    (design, response)
}

fn regression((design, response): &(Matrix, Matrix)) -> Regression {
    let both =
        Matrix::from_fn(
            ROWS,
            COLUMNS + 1,
            |t, l| if l < COLUMNS { design[(t, l)] } else { response[(t, 0)] },
        );
    let kernel = Axis::new(
        (0..LAGS).map(|l| l as f64).collect(),
        (0..LAGS).map(|l| if l < 10 { 1.0 } else { 2.0 }).collect(),
    );
    Regression::new(
        &inner(&both, &both),
        &[1.0; COLUMNS + 1],
        ROWS as f64,
        vec![Arc::new(kernel), Arc::new(Axis::of_count(3))],
    )
}

/// The same, with the prior of the other columns tied to the kernel's by two maps.
fn tied(rows: &(Matrix, Matrix)) -> Regression {
    let map = |first: usize, seed: f64| Map {
        first,
        matrix: Matrix::from_column_major(2, LAGS, scrambled(2 * LAGS, seed)).unwrap(),
    };
    Regression {
        ties: vec![None, Some(Tie { kernel: 0, maps: [map(0, 0.6), map(1, 1.7)].into() })],
        ..regression(rows)
    }
}

fn decay(lag: f64) -> f64 {
    (-lag / 3.0).exp()
}

/// A component of each kind, with every hyperparameter in play.
fn priors(data: &Regression) -> Priors {
    let shape = Shape {
        size: 0.5,
        decay: 6.0,
        onset: 1.3,
        rise: Rise::Gradual(1.5),
        length: 3.0,
        power: 0.4,
        frequency: 0.6,
    };
    let lagging = Shape { rise: Rise::Lagging(2.0), frequency: 0.0, ..shape };
    let sudden = Shape { rise: Rise::Sudden, onset: 0.0, length: 1.0, ..lagging };
    let grid = Lags { first: 0, last: LAGS as isize - 1 }.grid(1.0).unwrap();
    let mut kernel = Pattern::of_regularizers(
        &[Arc::new(crate::regularizer::Automatic)],
        &data.only(&[0]),
        &grid,
        &Engine::default(),
    )
    .unwrap();
    kernel.extend([shape, lagging, sudden].map(|shape| shape.component(10.0)));
    kernel.push(Tail::component(0.0, 200.0));
    let others =
        Independent::falling(vec![1.0, 2.0, 3.0], Hyperprior::new(-1.0, 2.0), Hyperprior::new(1.0, 1.5));
    vec![kernel, vec![others]]
}

/// K, in variances of the noise.
fn literal_prior(data: &Regression, posterior: &Posterior) -> Matrix {
    let mut prior = Matrix::zeros(COLUMNS, COLUMNS);
    for (term, own) in data.ranges().into_iter().enumerate() {
        add_block(
            &mut prior,
            (own.start, own.start),
            1.0,
            &covariance_of(&posterior.priors[term], &data.axes[term], posterior.variance),
        );
    }
    let of_kernel = block(&prior, 0..LAGS, 0..LAGS);
    for Map { first, matrix } in data.ties.iter().flatten().flat_map(|tie| tie.maps.iter()) {
        let map = transposed(matrix);
        add_block(&mut prior, (LAGS + first, LAGS + first), 1.0, &inner(&map, &inner(&of_kernel, &map)));
    }
    prior
}

/// V = I + XKXᵀ.
fn of_rows(design: &Matrix, prior: &Matrix) -> Matrix {
    let mut covariance = inner(&transposed(design), &inner(prior, &transposed(design)));
    add_to_diagonal(&mut covariance, 1.0);
    covariance
}

/// By the pivots of Gauss's elimination.
fn log_determinant(matrix: &Matrix) -> f64 {
    if matrix.rows() == 0 {
        return 0.0;
    }
    let rest = |i: usize, j: usize| {
        matrix[(i + 1, j + 1)] - matrix[(i + 1, 0)] * matrix[(0, j + 1)] / matrix[(0, 0)]
    };
    matrix[(0, 0)].ln() + log_determinant(&Matrix::from_fn(matrix.rows() - 1, matrix.rows() - 1, rest))
}

/// The factors of the priors leave out what makes next to no signal, so the agreement isn't to the last digit.
#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], share: f64) {
    assert_eq!(found.len(), expected.len());
    found
        .iter()
        .zip(expected)
        .for_each(|(a, b)| assert!((a - b).abs() <= share * largest(expected), "{a} for {b}"));
}

#[test]
fn the_posterior_and_its_cost_are_those_of_the_rows_covariance() {
    let rows = rows(decay, 0.3);
    let (data, engine) = (tied(&rows), Engine::default());
    let posterior = Posterior::new(&data, priors(&data), 0.05, &engine).unwrap();
    let prior = literal_prior(&data, &posterior);
    let covariance = of_rows(&rows.0, &prior);
    let gain = inner(&inverse(covariance.clone()), &transposed(&inner(&prior, &transposed(&rows.0))));
    assert_near(&posterior.mean, inner(&gain, &rows.1).as_slice(), 1e-6);

    let variance = inner(&rows.1, &inner(&inverse(covariance.clone()), &rows.1))[(0, 0)] / ROWS as f64;
    let standardised = posterior.standardised();
    let cost = ROWS as f64 * variance.ln() + log_determinant(&covariance) + dot(&standardised, &standardised);
    assert_near(&[posterior.variance], &[variance], 1e-6);
    assert_near(&[posterior.cost], &[cost], 1e-6);

    let mut expected = prior.clone();
    add_block(&mut expected, (0, 0), -1.0, &inner(&inner(&rows.0, &gain), &prior));
    crate::base::dense::scale(&mut expected, variance);
    assert_near(posterior.covariance(&data, &engine).as_slice(), expected.as_slice(), 1e-5);
}

#[test]
fn a_term_is_integrated_out_and_weighed_as_the_rows_covariance_says() {
    let rows = rows(decay, 0.3);
    let (data, engine) = (regression(&rows), Engine::default());
    let posterior = Posterior::new(&data, priors(&data), 0.05, &engine).unwrap();
    let prior = literal_prior(&data, &posterior);
    let without =
        of_rows(&block(&rows.0, 0..ROWS, LAGS..COLUMNS), &block(&prior, LAGS..COLUMNS, LAGS..COLUMNS));
    let lags = block(&rows.0, 0..ROWS, 0..LAGS);
    let marginal = data.marginal(&[0], posterior.priors.clone(), posterior.variance, &engine).unwrap();
    assert_near(
        marginal.gram.as_slice(),
        inner(&lags, &inner(&inverse(without.clone()), &lags)).as_slice(),
        1e-6,
    );
    assert_near(&marginal.cross, inner(&lags, &inner(&inverse(without.clone()), &rows.1)).as_slice(), 1e-6);

    let deviance = |covariance: Matrix| {
        log_determinant(&covariance)
            + inner(&rows.1, &inner(&inverse(covariance), &rows.1))[(0, 0)] / posterior.variance
    };
    assert_near(
        &[posterior.merits(&engine)[0].evidence],
        &[deviance(without) - deviance(of_rows(&rows.0, &prior))],
        1e-5,
    );
}

#[test]
fn the_gradient_is_the_cost_s_difference_in_every_hyperparameter() {
    const STEP: f64 = 1e-5;
    let (data, engine) = (tied(&rows(decay, 0.3)), Engine::default());
    let tuned =
        Tuned::at(&data, Posterior::new(&data, priors(&data), 0.05, &engine).unwrap(), &engine).unwrap();
    let count = tuned.gradient.len();
    let cost = |index: usize, step: f64| {
        let step: Vec<f64> = (0..count).map(|other| step * f64::from(other == index)).collect();
        Posterior::new(&data, tuned.moved(&step), tuned.posterior.variance, &engine).unwrap().cost
    };
    let differences: Vec<f64> =
        (0..count).map(|index| (cost(index, STEP) - cost(index, -STEP)) / (4.0 * STEP)).collect();
    assert_eq!(count, 21);
    assert_near(&tuned.gradient, &differences, 1e-4);
}

#[test]
fn a_sweep_by_halves_gives_each_term_its_own_marginal() {
    let (data, engine) = (regression(&rows(decay, 0.3)), Engine::default());
    let axes = [4, 3, 2, 5, 3].map(|size| Arc::new(Axis::of_count(size)));
    let prior =
        |axis: &Arc<Axis>| vec![Independent::alike(vec![true; axis.size()], Hyperprior::new(-1.0, 1.0))];
    let priors: Priors = axes.iter().map(prior).collect();
    let data = Regression { axes: axes.into(), ties: vec![None; 5], ..data };
    let posterior = Posterior::new(&data, priors, 0.05, &engine).unwrap();
    for (term, found) in posterior.marginals(&data, 5, &engine).unwrap().iter().enumerate() {
        let direct = data.marginal(&[term], posterior.priors.clone(), posterior.variance, &engine).unwrap();
        assert_near(found.gram.as_slice(), direct.gram.as_slice(), 1e-8);
        assert_near(
            &[&found.cross[..], &[found.energy]].concat(),
            &[&direct.cross[..], &[direct.energy]].concat(),
            1e-8,
        );
    }
}

#[test]
fn the_slopes_of_a_power_law_and_of_a_product_are_their_differences() {
    const STEP: f64 = 1e-5;
    let axis = Axis::new((1..=24).map(f64::from).collect(), vec![1.0; 24]);
    let factor = |count: usize| (Shaped::along(&Axis::of_count(count), 0.3), Arc::new(Axis::of_count(count)));
    let product = Separable::component(Hyperprior::new(0.2, 1.0), [2, 4, 3].map(factor).into());
    let root = Matrix::from_column_major(24, 24, scrambled(24 * 24, 0.9)).unwrap();
    let (matrix, vector) = (inner(&root, &root), scrambled(24, 1.9));
    for own in PowerLaw::components(&axis).into_iter().chain([product]) {
        let slopes = own.covariance.slopes(
            &axis,
            &own.values,
            &Probe {
                matrix: &matrix,
                vectors: &[matrix.column(0).into(), matrix.column(1).into(), vector.clone()],
            },
        );
        for index in (0..slopes.len()).filter(|&index| own.hyperpriors[index].deviation > 0.0) {
            let mut difference = Matrix::zeros(24, 24);
            for step in [STEP, -STEP] {
                let (mut values, mut moved) = (own.values.clone(), Matrix::zeros(24, 24));
                values[index] += step;
                own.covariance.add_to(&mut moved, &axis, &values);
                add_block(&mut difference, (0, 0), 0.5 / step, &moved);
            }
            let product: Vec<f64> = (0..24).map(|row| dot(difference.column(row), &vector)).collect();
            assert_near(&[slopes[index].trace], &[dot(difference.as_slice(), matrix.as_slice())], 1e-4);
            assert_near(&slopes[index].products[2], &product, 1e-4);
        }
    }
}

/// Each size on the grid is solved afresh, beside the same noise.
#[test]
fn a_tail_s_size_is_integrated_as_the_mixture_of_its_posteriors() {
    let rows = rows(|lag| decay(lag) + 0.1, 0.3);
    let (data, engine) = (regression(&rows), Engine::default());
    let tuned = Tuned::new(&data, priors(&data), 0.05, FINE, &engine).unwrap();
    let at_size = |step: f64| {
        let mut moved = tuned.posterior.clone();
        let tail = moved.priors[0].last_mut().unwrap();
        tail.values[0] += step;
        let distance = (tail.values[0] - tail.hyperpriors[0].mean) / tail.hyperpriors[0].deviation;
        let prior = literal_prior(&data, &moved);
        let covariance = of_rows(&rows.0, &prior);
        let weights = inner(&inverse(covariance.clone()), &rows.1);
        let cost = log_determinant(&covariance)
            + inner(&rows.1, &weights)[(0, 0)] / moved.variance
            + distance * distance;
        (cost, inner(&prior, &inner(&rows.0, &weights)))
    };
    let grid: Vec<(f64, Matrix)> = (-8..=8).map(|step| at_size(0.5 * f64::from(step))).collect();
    let least = grid.iter().map(|point| point.0).fold(f64::INFINITY, f64::min);
    let odds = |cost: f64| if cost < least + PLAUSIBLE / 2.0 { ((least - cost) / 2.0).exp() } else { 0.0 };
    let total: f64 = grid.iter().map(|point| odds(point.0)).sum();
    let expected: Vec<f64> = (0..COLUMNS)
        .map(|l| grid.iter().map(|(cost, mean)| odds(*cost) / total * mean[(l, 0)]).sum())
        .collect();
    assert_near(&tuned.moments(&data, &engine).unwrap().0, &expected, 1e-4);
}

#[test]
fn newton_s_steps_end_where_no_hyperparameter_gains() {
    let (data, engine) = (regression(&rows(decay, 0.3)), Engine::default());
    let first = Posterior::new(&data, priors(&data), 0.05, &engine).unwrap();
    let tuned = Tuned::new(&data, priors(&data), 0.05, FINE, &engine).unwrap();
    assert!(tuned.posterior.cost < first.cost - 10.0);
    for (index, step) in (0..tuned.gradient.len()).flat_map(|index| [(index, -0.2), (index, 0.2)]) {
        let step: Vec<f64> =
            (0..tuned.gradient.len()).map(|other| step * f64::from(other == index)).collect();
        let cost = Posterior::new(&data, tuned.moved(&step), tuned.posterior.variance, &engine).unwrap().cost;
        assert!(cost > tuned.posterior.cost - 0.5, "{index}");
    }
}

#[test]
fn a_shaped_component_is_its_formula() {
    let axis = Axis::of_points(vec![0.0, 2.0, 5.0]);
    let shape = Shape {
        size: 0.5,
        decay: 6.0,
        onset: 1.0,
        rise: Rise::Gradual(1.5),
        length: 4.0,
        power: 0.0,
        frequency: 0.6,
    };
    let correlation = (-(3.0_f64 / 4.0).powf(1.5)).exp() * 1.8_f64.cos();
    let gradual = |s: f64| 0.5 / (((s - 1.0) / 6.0).exp() + (-(s - 1.0) / 1.5).exp());
    let lagging = |s: f64| 0.5 * (-(s - 1.0) / 6.0).exp() * (1.0 - (-(s - 1.0) / 1.5).exp());
    let [a, b] = [shape, Shape { rise: Rise::Lagging(1.5), ..shape }]
        .map(|it| covariance_of(&[it.component(10.0)], &axis, 1.0));
    assert_near(
        &[a[(0, 0)], a[(1, 2)]],
        &[gradual(0.0).powi(2), gradual(2.0) * gradual(5.0) * correlation],
        1e-12,
    );
    assert_near(&[b[(0, 0)], b[(1, 2)]], &[0.0, lagging(2.0) * lagging(5.0) * correlation], 1e-12);
}

#[test]
fn the_search_finds_a_dead_time_and_an_echo_and_the_average_holds_them() {
    let taps = |lag: f64| {
        f64::from(lag >= 2.0) * decay(3.0 * (lag - 2.0))
            - f64::from(lag >= 9.0) * 0.6 * decay(3.0 * (lag - 9.0))
    };
    let (data, engine) = (regression(&rows(taps, 0.03)), Engine::default());
    let grid = Lags { first: 0, last: LAGS as isize - 1 }.grid(1.0).unwrap();
    let kernel = KernelPrior::of_lags("u", &grid, 1.0, None, false);
    let first = vec![vec![kernel.first_component(&data.axes[0])], priors(&data).remove(1)];
    let start = Tuned::new(&data, first, 0.1, FINE, &engine).unwrap().posterior;
    let searched = search(&data, start, &[kernel], &[Start { rivals: None, grows: true }], &engine).unwrap();
    let estimate = Estimate::new(&data, &searched, &engine).unwrap();
    let components: &[Component] = &estimate.best.priors[0];
    let mut onsets: Vec<f64> = components.iter().filter_map(Shaped::sharp_onset).collect();
    onsets.sort_by(f64::total_cmp);
    assert_eq!(onsets, [2.0, 9.0]);
    for lag in 0..LAGS {
        let miss = (estimate.mean[lag] - taps(lag as f64)).abs();
        assert!(miss < 0.01 && miss < 3.0 * estimate.covariance[(lag, lag)].sqrt() + 1e-4, "{lag}: {miss}");
    }
}

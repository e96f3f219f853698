//! Test data, and plain linear algebra that shares nothing with the library's.

use kernlearn::prelude::*;
use kernlearn::rule::DefaultRule;
use kernlearn::synthetic::{Dataset, Example, Simulation};

pub use self::data::*;

#[path = "../common/mod.rs"]
mod data;

pub type Rows = Vec<Vec<f64>>;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn apply(matrix: &Rows, vector: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| dot(row, vector)).collect()
}

pub fn transposed(matrix: &Rows) -> Rows {
    (0..matrix[0].len()).map(|j| matrix.iter().map(|row| row[j]).collect()).collect()
}

pub fn product(a: &Rows, b: &Rows) -> Rows {
    let columns = transposed(b);
    a.iter().map(|row| apply(&columns, row)).collect()
}

/// Gauss–Jordan elimination for (`matrix` + `shift` I) x = `right`, where the sum is positive definite.
pub fn solve(matrix: &Rows, shift: f64, right: &[f64]) -> Vec<f64> {
    let mut rows: Rows =
        matrix.iter().zip(right).map(|(row, right)| [&row[..], &[*right]].concat()).collect();
    (0..rows.len()).for_each(|i| rows[i][i] += shift);
    for i in 0..rows.len() {
        let pivot: Vec<f64> = rows[i].iter().map(|entry| entry / rows[i][i]).collect();
        for row in &mut rows {
            let factor = row[i];
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        rows[i] = pivot;
    }
    rows.iter().map(|row| row[rows.len()]).collect()
}

/// The usable rows of g and their responses, by the operator's required method alone.
pub fn rows_of(
    operator: &dyn Operator<Input = Signal, Point = f64>,
    grid: &Grid,
    records: &[Record],
) -> (Rows, Vec<f64>) {
    let all = records.iter().flat_map(|record| {
        let row = move |x| {
            grid.nodes().iter().map(|&s| operator.functional(record.input(), x, s)).collect::<Vec<_>>()
        };
        record.points().iter().map(row).zip(record.response().iter().copied())
    });
    all.filter(|(row, f)| !f.is_nan() && !row.iter().any(|g| g.is_nan())).unzip()
}

pub fn small(example: Example, seed: u64) -> Dataset {
    Simulation::new(example).records(8).points(40).generate(seed).unwrap()
}

pub fn unit_grid(taps: usize) -> Grid {
    RightRiemann::new(0.0..=taps as f64, taps).unwrap().grid().unwrap()
}

/// One record of white input, through the decaying kernel.
pub fn white(samples: usize, taps: usize, nsr: f64) -> Vec<Record> {
    let (u, f) = white_pair(samples, taps, nsr);
    vec![Record::sampled(1.0, u, f).unwrap()]
}

pub fn convolution(records: &[Record], taps: usize) -> Problem<'_, Integral> {
    Problem::new(Integral, unit_grid(taps)).unwrap().observe(records).unwrap()
}

pub fn regularizers() -> Vec<std::sync::Arc<dyn Regularizer>> {
    use std::sync::Arc;
    vec![
        Arc::new(Automatic),
        Arc::new(L2Rho),
        Arc::new(L2),
        Arc::new(Gaussian::new()),
        Arc::new(Matern::new()),
    ]
}

pub fn rules() -> Vec<std::sync::Arc<dyn ParameterRule>> {
    use std::sync::Arc;
    let weighted = WeightedGcv::new().omega(0.8).unwrap();
    vec![
        Arc::new(DefaultRule),
        Arc::new(LCurve),
        Arc::new(Gcv),
        Arc::new(weighted),
        Arc::new(Evidence),
        Arc::new(Discrepancy::new()),
    ]
}

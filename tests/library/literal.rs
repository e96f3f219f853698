//! The paper's formulas with the N × N matrix Σ, written out.

use approx::assert_relative_eq;
use kernlearn::prelude::*;
use kernlearn::synthetic::{Dataset, Example, Simulation};

use crate::support::*;

pub struct Literal {
    pub a: Rows,
    pub f: Vec<f64>,
    pub rho: Vec<f64>,
    pub k: Rows,
    pub sigma: Rows,
}

pub fn tiny(example: Example) -> Dataset {
    Simulation::new(example).records(4).points(17).generate(3).unwrap()
}

impl Literal {
    pub fn new(example: Example, data: &Dataset, regularizer: &str) -> Self {
        let (g, f) = rows_of(example.operator(), data.grid(), data.records());
        let (s, w, rows, columns) =
            (data.grid().nodes(), data.grid().weights(), f.len() as f64, transposed(&g));
        let mass: Vec<f64> = columns.iter().map(|column| column.iter().map(|g| g.abs()).sum()).collect();
        let mass = mapped(&mass, |here| here.max(1e-3 * mass.iter().copied().fold(0.0, f64::max)));
        let rho = mapped(&mass, |here| here / dot(&mass, w));
        let entry = |i: usize, j: usize| {
            let (same, r) = (f64::from(i == j), (s[i] - s[j]).abs() / 0.1);
            match regularizer {
                "automatic" => dot(&columns[i], &columns[j]) / rows / (rho[i] * rho[j]),
                "l2rho" => same / (rho[i] * w[i]),
                "l2" => same / w[i],
                "gaussian" => (-r * r / 2.0).exp(),
                "matern" => (1.0 + 3_f64.sqrt() * r) * (-(3_f64.sqrt()) * r).exp(),
                other => panic!("no formula for {other}"),
            }
        };
        let k: Rows = (0..s.len()).map(|i| (0..s.len()).map(|j| entry(i, j)).collect()).collect();
        let a: Rows = g.iter().map(|row| row.iter().zip(w).map(|(g, w)| g * w).collect()).collect();
        let sigma = product(&product(&a, &k), &transposed(&a));
        Self { a, f, rho, k, sigma }
    }

    pub fn phi(&self, coefficients: &[f64]) -> Vec<f64> {
        apply(&self.k, &apply(&transposed(&self.a), coefficients))
    }
}

const LAMBDA: f64 = 1e-4;

#[test]
fn moments_give_the_tikhonov_estimate_its_norms_and_its_band() {
    for (&example, regularizer) in
        Example::ALL.iter().flat_map(|example| regularizers().into_iter().map(move |it| (example, it)))
    {
        let (data, case) = (tiny(example), (example, regularizer.name().to_string()));
        let literal = Literal::new(example, &data, regularizer.name());
        let (rows, problem) = (literal.f.len() as f64, data.problem().unwrap());
        let c = solve(&literal.sigma, rows * LAMBDA, &literal.f);
        let fit =
            Tikhonov::new().regularizer(regularizer).rule(Fixed::new(LAMBDA).unwrap()).fit(&problem).unwrap();

        assert_near(fit.phi(), &literal.phi(&c), 1e-7, &case);
        assert_near(fit.rho(), &literal.rho, 1e-12, &case);
        assert_relative_eq!(fit.residual_norm(), rows * LAMBDA * norm(&c), max_relative = 1e-7);
        assert_relative_eq!(
            fit.solution_norm().unwrap().powi(2),
            dot(&apply(&transposed(&literal.a), &c), &literal.phi(&c)),
            max_relative = 1e-6
        );

        // The posterior of a Gaussian prior K, scaled by the evidence's estimate fᵀc / N.
        let spread = transposed(&product(&literal.a, &literal.k));
        let variance =
            |l: usize| literal.k[l][l] - dot(&spread[l], &solve(&literal.sigma, rows * LAMBDA, &spread[l]));
        let upper: Vec<f64> =
            (0..17).map(|l| 1.96 * (dot(&literal.f, &c) / rows * variance(l)).max(0.0).sqrt()).collect();
        let found: Vec<f64> =
            fit.band().unwrap().upper().iter().zip(fit.phi()).map(|(upper, phi)| upper - phi).collect();
        assert_near(&found, &upper, 1e-4, &case);
    }
}

#[test]
fn data_of_low_rank_give_the_same_estimate_by_their_shortcut() {
    // The inputs have 30 modes, so the 120 nodes span a rank of 30.
    let data = Simulation::new(Example::Aggregation).records(2).points(120).generate(3).unwrap();
    for regularizer in regularizers() {
        let literal = Literal::new(Example::Aggregation, &data, regularizer.name());
        let solver = Tikhonov::new().regularizer(regularizer).rule(Fixed::new(0.1).unwrap());
        let fit = solver.fit(&data.problem().unwrap()).unwrap();
        assert_near(
            fit.phi(),
            &literal.phi(&solve(&literal.sigma, 24.0, &literal.f)),
            1e-7,
            fit.model().regularizer(),
        );
    }
}

/// Algorithm 2 of the paper, started from f: the coefficients after each step.
fn algorithm_2(Literal { sigma, f, .. }: &Literal, steps: usize) -> Rows {
    let combine =
        |a: &[f64], factor: f64, b: &[f64]| a.iter().zip(b).map(|(a, b)| a + factor * b).collect::<Vec<_>>();
    let sigma_norm = |v: &[f64]| dot(v, &apply(sigma, v)).sqrt();
    let mut p = mapped(f, |value| value / norm(f));
    let mut alpha = sigma_norm(&p);
    let mut q = mapped(&p, |value| value / alpha);
    let (mut c, mut w, mut phi_bar, mut rho_bar) = (vec![0.0; f.len()], q.clone(), norm(f), alpha);
    let step = |_| {
        let r = combine(&apply(sigma, &q), -alpha, &p);
        let beta = norm(&r);
        p = mapped(&r, |value| value / beta);
        let s = combine(&p, -beta, &q);
        alpha = sigma_norm(&s);
        q = mapped(&s, |value| value / alpha);
        let rho = rho_bar.hypot(beta);
        let (cosine, sine) = (rho_bar / rho, beta / rho);
        c = combine(&c, cosine * phi_bar / rho, &w);
        w = combine(&q, -sine * alpha / rho, &w);
        (rho_bar, phi_bar) = (-cosine * alpha, sine * phi_bar);
        c.clone()
    };
    (0..steps).map(step).collect()
}

#[test]
fn iterates_are_those_of_algorithm_2() {
    for example in [Example::Nonlocal, Example::Aggregation] {
        for regularizer in regularizers() {
            let (data, name) = (tiny(example), regularizer.name().to_string());
            let (literal, mut iterates) = (Literal::new(example, &data, &name), Vec::new());
            let solver = Iterative::new().regularizer(regularizer).iterations(3);
            let fit =
                solver.fit_with(&data.problem().unwrap(), |iterate| iterates.push(iterate.phi())).unwrap();
            assert_eq!(iterates.len(), 3);
            for ((phi, c), step) in iterates.iter().zip(algorithm_2(&literal, 3)).zip(fit.history()) {
                assert_near(phi, &literal.phi(&c), 1e-6, (example, &name, step));
                let residual = distance(&apply(&literal.a, phi), &literal.f) * norm(&literal.f);
                assert_relative_eq!(step.residual_norm, residual, max_relative = 1e-8);
            }
        }
    }
}

#[test]
fn basis_functions_and_coefficients_are_the_papers() {
    let data = tiny(Example::Nonlocal);
    let (problem, nodes) = (data.problem().unwrap(), data.grid().nodes());
    for regularizer in regularizers().into_iter().filter(|it| !it.name().starts_with("l2")) {
        let literal = Literal::new(Example::Nonlocal, &data, regularizer.name());
        let fit =
            Tikhonov::new().regularizer(regularizer).rule(Fixed::new(LAMBDA).unwrap()).fit(&problem).unwrap();
        let (basis, case) = (fit.basis(&problem).unwrap(), fit.model().regularizer());

        assert_near(basis.reproducing_kernel(nodes).unwrap().as_slice(), &literal.k.concat(), 1e-10, case);
        for row in [0, 30, 67] {
            assert_near(
                &basis.function(row, nodes).unwrap(),
                &apply(&literal.k, &literal.a[row]),
                1e-10,
                case,
            );
        }
        // The solution of the N × N system, projected on the range of A.
        let (whole, across) = (solve(&literal.sigma, 68.0 * LAMBDA, &literal.f), transposed(&literal.a));
        let projected =
            apply(&literal.a, &solve(&product(&across, &literal.a), 0.0, &apply(&across, &whole)));
        assert_near(&basis.coefficients().unwrap(), &projected, 1e-4, case);
    }
}

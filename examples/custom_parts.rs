//! A quadrature, a regularizer and a rule of your own.

use kernlearn::prelude::*;
use kernlearn::synthetic::{Example, Simulation};

/// Midpoints of cells on [0, 1] that are finest near 0, where a decaying kernel changes most.
struct Graded(u32);

impl Quadrature for Graded {
    fn grid(&self) -> kernlearn::Result<Grid> {
        let edge = |index: u32| (f64::from(index) / f64::from(self.0)).powf(1.5);
        let nodes: Vec<f64> = (0..self.0).map(|cell| (edge(cell) + edge(cell + 1)) / 2.0).collect();
        let weights: Vec<f64> = (0..self.0).map(|cell| edge(cell + 1) - edge(cell)).collect();
        Grid::new(nodes, weights)?.with_support(0.0..=1.0)
    }
}

/// The "tuned and correlated" prior of system identification: smooth, and dying away.
struct TunedCorrelated {
    rate: f64,
}

impl Regularizer for TunedCorrelated {
    fn prior(&self, space: &Space) -> kernlearn::Result<Prior> {
        let rate = self.rate / space.grid().length();
        Ok(Prior::kernel(move |s, t| (-rate * s.max(t)).exp()))
    }
}

/// The Bayesian information criterion.
struct Bic;

impl ParameterRule for Bic {
    fn choose(&self, spectrum: &Spectrum) -> kernlearn::Result<Choice> {
        let (rows, range) = (spectrum.rows(), 1e-4 * spectrum.smallest()..=1e2 * spectrum.largest());
        Ok(Choice::minimise(range, |lambda| {
            2.0 * rows * spectrum.residual_norm(lambda).ln() + rows.ln() * spectrum.degrees_of_freedom(lambda)
        }))
    }
}

fn main() -> kernlearn::Result<()> {
    let kernel = |s: f64| (-6.0 * s).exp();
    let data = Simulation::new(Example::Integral).kernel(kernel, &[]).nsr(0.02).generate(0)?;

    let problem = Problem::new(Integral, Graded(120))?.observe(data.records())?;
    let direct = Tikhonov::new().regularizer(TunedCorrelated { rate: 8.0 }).rule(Bic).fit(&problem)?;
    let hybrid = Hybrid::new().regularizer(TunedCorrelated { rate: 8.0 }).rule(Bic).fit(&problem)?;
    let ensemble = Ensemble::new().candidate(TunedCorrelated { rate: 8.0 }).fit(&problem)?;

    println!("{direct}");
    for fit in [direct, hybrid, ensemble] {
        // The inputs have no mean, so the data can't see a constant in the kernel; differences are sure.
        let fall = fit.model().interpolate(0.2) - fit.model().interpolate(0.6);
        assert!((fall - (kernel(0.2) - kernel(0.6))).abs() < 0.03);
    }
    Ok(())
}

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::System;
use super::lanczos::{Lanczos, Product};
use crate::base::Result;
use crate::base::vector::times;
use crate::rule::spectrum::numerical_rank;

/// A single probe has outliers.
const PROBES: u64 = 4;
const SEED: u64 = 0x6b65_726e;

/// Stochastic Lanczos quadrature for traces over the eigenvalues of KM, which are those of Σ/N.
pub(crate) struct Probes<'a> {
    processes: Vec<Lanczos<'a>>,
    /// The power that turns a Ritz value into an eigenvalue, where the operator is symmetric.
    power: Option<i32>,
}

impl<'a> Probes<'a> {
    pub(crate) fn new(system: &'a System<'a>) -> Result<Self> {
        let symmetric = system.symmetric_form();
        let gram = || -> Product<'a> { Box::new(|vector| system.gram(vector)) };
        let start = |probe: u64| {
            // Random signs give a smaller variance than Gaussian entries do.
            let mut random = ChaCha8Rng::seed_from_u64(SEED + probe);
            let signs =
                (0..system.equations.size()).map(|_| if random.random() { 1.0 } else { -1.0 }).collect();
            if let Some((scale, _)) = symmetric.clone() {
                let operator = move |vector: &[f64]| Ok(times(&system.gram(&times(vector, &scale))?, &scale));
                return Lanczos::new(Box::new(operator), None, signs, system.engine);
            }
            // Started from M^(1/2) x, the process in K's inner product is that of M^(1/2) K M^(1/2).
            let start = square_root(Lanczos::new(gram(), None, signs, system.engine)?, system)?;
            Lanczos::new(gram(), Some(Box::new(|vector| system.prior(vector))), start, system.engine)
        };
        let processes = (0..PROBES).map(start).collect::<Result<_>>()?;
        Ok(Self { processes, power: symmetric.map(|(_, power)| power) })
    }

    /// Takes a step with each probe, and returns the nodes and weights of the quadrature.
    pub(crate) fn step(&mut self) -> Result<(Vec<f64>, Vec<f64>)> {
        let power = self.power;
        let advance = |process: &mut Lanczos<'a>| {
            process.step()?;
            let (values, vectors) = process.ritz(process.steps())?;
            let kept = numerical_rank(&values, 16.0 * f64::EPSILON);
            let node = |(j, value): (usize, &f64)| {
                let weight = (process.norms[0] * vectors[(0, j)]).powi(2) / PROBES as f64;
                power.map_or((*value, weight / value), |power| (value.powi(power), weight))
            };
            Ok(values[..kept].iter().enumerate().map(node).collect())
        };
        let rules: Vec<Vec<(f64, f64)>> =
            self.processes.par_iter_mut().map(advance).collect::<Result<_>>()?;
        Ok(rules.into_iter().flatten().unzip())
    }
}

/// The operator's square root times the start of `process`.
fn square_root(mut process: Lanczos<'_>, system: &System<'_>) -> Result<Vec<f64>> {
    const STEPS: usize = 40;
    (0..STEPS).try_for_each(|_| process.step())?;
    let (values, vectors) = process.ritz(process.steps())?;
    let root = |(j, value): (usize, &f64)| process.norms[0] * vectors[(0, j)] * value.max(0.0).sqrt();
    let along: Vec<f64> = values.iter().enumerate().map(root).collect();
    Ok(system.engine.apply(process.basis(process.steps()), &system.engine.apply(vectors.view(), &along)))
}

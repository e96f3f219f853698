//! The estimate of the best evidence under one prior, with no spectrum, where the data determine every direction.
//!
//! Least squares then gives ĝ = φ + noise, with a covariance in proportion to S = M⁻¹. All that the evidence needs at one λ is in
//! a Cholesky factor of C = K + λS, which costs a twentieth of an eigendecomposition.

use kernlearn_core::Matrix;

use super::{Decomposition, Spectrum};
use crate::base::Engine;
use crate::base::dense::{add_block, backward, forward, log_determinant};
use crate::base::vector::{dot, scaled};

pub(crate) struct Determined<'a> {
    data: &'a Decomposition,
    /// S, and the logarithm of its determinant.
    covariance: Matrix,
    log_determinant: f64,
    /// √N ĝ.
    least_squares: Vec<f64>,
    /// r₀², and fᵀf.
    remainder: f64,
    energy: f64,
}

/// A prior at one λ.
pub(crate) struct Weighed {
    pub(crate) lambda: f64,
    /// As [`Evidence::deviance`](crate::rule::Evidence::deviance).
    pub(crate) deviance: f64,
    penalised_residual: f64,
    lower: Matrix,
    /// L⁻¹√N ĝ.
    whitened: Vec<f64>,
}

/// What an average over priors takes from each.
#[derive(Clone)]
pub(crate) struct Posterior {
    pub(crate) phi: Vec<f64>,
    pub(crate) deviations: Vec<f64>,
    pub(crate) leverage: f64,
    pub(crate) degrees_of_freedom: f64,
}

impl<'a> Determined<'a> {
    /// `None` unless M has an inverse that keeps most of its digits.
    pub(crate) fn new(data: &'a Decomposition, engine: &Engine) -> Option<Self> {
        let values = &data.values;
        if values.len() < data.equations.size() || values[values.len() - 1] < 1e-6 * values[0] {
            return None;
        }
        let inverses =
            |values: &[f64], power: f64| values.iter().map(|value| value.powf(power)).collect::<Vec<_>>();
        let root = data.scaled_vectors(&inverses(&data.root, -1.0), &inverses(values, -0.5));
        let logarithm = |values: &[f64]| values.iter().map(|value| value.ln()).sum::<f64>();
        let remainder = Spectrum::of(&data.equations, values.clone(), data.coefficients.clone()).remainder();
        Some(Self {
            data,
            covariance: engine.gram(root.view().transposed()),
            log_determinant: -logarithm(values) - 2.0 * logarithm(&data.root),
            least_squares: engine.apply(root.view(), &data.coefficients),
            remainder,
            energy: remainder + dot(&data.coefficients, &data.coefficients),
        })
    }

    fn at(&self, prior: &Matrix, lambda: f64, engine: &Engine) -> Option<Weighed> {
        let mut sum = prior.clone();
        add_block(&mut sum, (0, 0), lambda, &self.covariance);
        let lower = engine.cholesky(sum)?;
        let whitened = forward(&lower, &self.least_squares);
        let penalised_residual = self.remainder + lambda * dot(&whitened, &whitened);
        let deviance = self.data.equations.free_rows() * (penalised_residual / self.energy).ln()
            + log_determinant(&lower)
            - self.log_determinant
            - whitened.len() as f64 * lambda.ln();
        deviance.is_finite().then_some(Weighed { lambda, deviance, penalised_residual, lower, whitened })
    }

    /// The `prior` at its best λ, by parabolas in ln λ from a `guess`, and no less than `floor`. The search ends early where it can't get below the
    /// deviance `hopeless`. `None` if it finds no least value nearby.
    pub(crate) fn best(
        &self,
        prior: &Matrix,
        [guess, floor]: [f64; 2],
        hopeless: f64,
        engine: &Engine,
    ) -> Option<Weighed> {
        const STEP: f64 = 0.5;
        /// A deviance within this of its least changes a weight by a hundredth.
        const TOLERANCE: f64 = 0.02;
        let guess = guess.max(2.0 * floor);
        let mut best = self.at(prior, guess, engine)?;
        let mut points = vec![[guess.ln(), best.deviance]];
        let mut next = guess.ln() - STEP;
        for _ in 0..12 {
            let trial = self.at(prior, next.exp(), engine)?;
            points.insert(points.partition_point(|point| point[0] < next), [next, trial.deviance]);
            if trial.deviance < best.deviance {
                best = trial;
            }
            let least = points.iter().position(|point| point[1] == best.deviance)?;
            let last = points.len() - 1;
            next = match least {
                0 if points[0][0] <= floor.ln() => return Some(best),
                0 => (points[0][0] - 1.5 * (points[1][0] - points[0][0])).max(floor.ln()),
                _ if least == last => points[last][0] + 1.5 * (points[last][0] - points[last - 1][0]),
                _ => {
                    let (place, gain) = vertex([points[least - 1], points[least], points[least + 1]]);
                    if gain < TOLERANCE || best.deviance - 2.0 * gain > hopeless {
                        return Some(best);
                    }
                    place
                }
            };
        }
        None
    }

    /// The `prior` must be `weighed` at its best λ, where the evidence's slope of 0 gives the degrees of freedom.
    pub(crate) fn posterior(&self, prior: Matrix, weighed: &Weighed, engine: &Engine) -> Posterior {
        let equations = &self.data.equations;
        let dual = backward(&weighed.lower, weighed.whitened.clone());
        let mean = engine.apply(prior.view(), &dual);
        // The covariance is in proportion to KC⁻¹S, in which nothing cancels.
        let halves = [prior, self.covariance.clone()].map(|own| engine.solve_lower(&weighed.lower, own));
        let variance = weighed.penalised_residual / equations.free_rows();
        let deviation =
            |l| (variance / equations.rows() * dot(halves[0].column(l), halves[1].column(l)).max(0.0)).sqrt();
        let along_mean = halves.each_ref().map(|half| engine.apply(half.view(), &equations.mean_row()));
        Posterior {
            phi: scaled(&mean, equations.rows().sqrt().recip()),
            deviations: (0..mean.len()).map(deviation).collect(),
            leverage: dot(&along_mean[0], &along_mean[1]),
            degrees_of_freedom: weighed.lambda * dot(&dual, &mean) / variance,
        }
    }
}

/// Where the parabola through three points is least, and how far it lies below the middle one there.
fn vertex([left, middle, right]: [[f64; 2]; 3]) -> (f64, f64) {
    let slope = |a: [f64; 2], b: [f64; 2]| (b[1] - a[1]) / (b[0] - a[0]);
    let bend = (slope(middle, right) - slope(left, middle)) / (right[0] - left[0]);
    let shift = -0.5 * (slope(left, middle) / bend + middle[0] - left[0]);
    (middle[0] + shift, bend * shift * shift)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal::scrambled;
    use crate::prelude::*;
    use crate::rule::spectrum::Factorization;
    use crate::solver::Data;

    #[test]
    fn a_cholesky_factor_gives_what_the_spectrum_does() {
        let (u, noise) = (scrambled(500, 1.0), scrambled(500, 2.3));
        let made = |t: usize| (0..=t.min(20)).map(|lag| 0.8_f64.powi(lag as i32) * u[t - lag]).sum::<f64>();
        let f: Vec<f64> = (0..500).map(|t| made(t) + 0.3 * noise[t]).collect();
        let records = [Record::sampled(1.0, u.clone(), f).unwrap()];
        let problem = Problem::new(Integral, Trapezoid::new(0.0..=20.0, 20).unwrap())
            .unwrap()
            .observe(&records)
            .unwrap();
        let engine = Engine::default();
        let data = (&problem as &dyn Data).decomposition(&Default::default(), &engine).unwrap();
        let prior = Prior::stationary(|distance| (-distance / 5.0).exp());
        let matrix = prior.of_symmetric_kernel(problem.grid()).unwrap();

        let spectral = Factorization::new(&data, &prior, &engine).unwrap();
        let lambda = Evidence.choose(&spectral.spectrum).unwrap().lambda();
        let determined = Determined::new(&data, &engine).unwrap();
        let found = determined.best(&matrix, [30.0 * lambda, 1e-12], f64::INFINITY, &engine).unwrap();
        let deviance = |lambda: f64| Evidence::deviance(&spectral.spectrum, lambda);
        assert!(
            (found.deviance - deviance(found.lambda)).abs() < 1e-8 && found.deviance < deviance(lambda) + 0.1
        );

        let posterior = determined.posterior(
            matrix,
            &determined.at(&prior.of_symmetric_kernel(problem.grid()).unwrap(), lambda, &engine).unwrap(),
            &engine,
        );
        crate::base::literal::assert_close(&posterior.phi, &spectral.phi(lambda, &engine), "φ");
        crate::base::literal::assert_close(
            &posterior.deviations,
            &spectral.deviations(lambda),
            "the deviations",
        );
        assert!((posterior.leverage / spectral.leverage(lambda, &engine) - 1.0).abs() < 1e-8);
        assert!(
            (posterior.degrees_of_freedom / spectral.spectrum.degrees_of_freedom(lambda) - 1.0).abs() < 0.02
        );
    }
}

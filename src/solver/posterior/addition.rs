//! What more columns would do to a sum of a fit's unknowns, such as a gain.
//!
//! With the fit's covariance σ²C and mean m, the new columns T have the equations TᵀT − TᵀA C AᵀT and Tᵀf − TᵀA m.
//! Once their unknowns a are solved for, the old ones are m − C AᵀT a. Each new unknown counts once in the sum.

use kernlearn_core::Matrix;

use super::factors::Factors;
use super::regression::Regression;
use crate::base::dense::{between, block};
use crate::base::vector::dot;
use crate::base::{Engine, Result};

pub(crate) struct Addition {
    /// The sum without the new columns.
    pub(crate) before: Answer,
    /// The equations that the fit leaves for them.
    pub(crate) left: Regression,
    /// How much each new unknown takes from the old ones' sum.
    pub(crate) displaced: Vec<f64>,
}

/// What one model says of the sum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Answer {
    pub(crate) deviance: f64,
    pub(crate) mean: f64,
    pub(crate) variance: f64,
}

impl Addition {
    /// One for each of `sums`, which weigh the first columns of `data`. Those have the priors `factors`.
    pub(crate) fn each(
        data: &Regression,
        factors: &Factors,
        sums: &[Vec<f64>],
        engine: &Engine,
    ) -> Result<Vec<Self>> {
        let (size, mut factors) = (factors.ranges.last().map_or(0, |own| own.end), factors.clone());
        let new = size..data.cross.len();
        factors.blocks.push(Matrix::zeros(new.len(), new.len()));
        factors.ranges.push(new.clone());
        let left = factors.left_for(factors.ranges.len() - 1, data, &factors.see(data, engine), engine)?;
        let fit = factors.solve(data, engine)?;
        let covariance = block(&factors.covariance(&fit, engine), 0..size, 0..size);
        let across = block(&data.gram, new, 0..size);
        let of_sum = |weights: &Vec<f64>| {
            let moved = engine.apply(covariance.view(), weights);
            Self {
                before: Answer {
                    deviance: data.rows * fit.variance.ln() + fit.complexity(),
                    mean: dot(weights, &fit.mean[..size]),
                    variance: fit.variance * dot(weights, &moved),
                },
                left: left.clone(),
                displaced: engine.apply(across.view(), &moved),
            }
        };
        Ok(sums.iter().map(of_sum).collect())
    }

    /// The sum with the new columns from `first` on, whose unknowns have these `deviations` under their prior.
    pub(crate) fn after(&self, first: usize, deviations: &[f64], engine: &Engine) -> Result<Answer> {
        let (size, own) = (deviations.len(), first..first + deviations.len());
        let noise = self.left.energy / self.left.rows;
        let factor = Matrix::from_fn(size, size, |i, j| f64::from(i == j) * deviations[i] / noise.sqrt());
        let factors = Factors { blocks: vec![factor], ranges: std::iter::once(0..size).collect() };
        let (gram, cross) =
            (block(&self.left.gram, own.clone(), own.clone()), self.left.cross[own.clone()].into());
        let fit = factors.solve(&Regression { gram, cross, ..self.left }, engine)?;
        let net: Vec<f64> = self.displaced[own].iter().map(|share| 1.0 - share).collect();
        Ok(Answer {
            deviance: self.before.deviance + self.left.rows * (fit.variance / noise).ln() + fit.complexity(),
            mean: self.before.mean + dot(&net, &fit.mean),
            variance: fit.variance
                * (self.before.variance / noise + between(&net, &factors.covariance(&fit, engine), &net)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::literal::{assert_close, inner, scrambled};

    #[test]
    fn the_answer_is_that_of_one_fit_of_all_columns() {
        let (rows, engine) = (40, Engine::default());
        let a = Matrix::from_column_major(rows, 7, scrambled(7 * rows, 1.0)).unwrap();
        let f = Matrix::from_column_major(rows, 1, scrambled(rows, 0.3)).unwrap();
        let data = Regression {
            gram: inner(&a, &a),
            cross: inner(&a, &f).into_vec(),
            energy: inner(&f, &f)[(0, 0)],
            rows: rows as f64,
        };
        let diagonal = |roots: &[f64]| Factors {
            blocks: vec![Matrix::from_fn(roots.len(), roots.len(), |i, j| f64::from(i == j) * roots[i])],
            ranges: std::iter::once(0..roots.len()).collect(),
        };
        let (roots, weights) = ([0.9, 0.5, 0.3, 0.2, 0.0, 0.7, 0.4], [1.0, 2.0, 0.0, -1.0, 1.0, 1.0, 1.0]);
        let addition =
            Addition::each(&data, &diagonal(&roots[..4]), &[weights[..4].into()], &engine).unwrap().remove(0);
        let sigma = (addition.left.energy / data.rows).sqrt();
        let found = addition.after(1, &[0.7 * sigma, 0.4 * sigma], &engine).unwrap();

        let fit = diagonal(&roots).solve(&data, &engine).unwrap();
        let expected = [
            data.rows * fit.variance.ln() + fit.complexity(),
            dot(&weights, &fit.mean),
            fit.variance * between(&weights, &diagonal(&roots).covariance(&fit, &engine), &weights),
        ];
        assert_close(&[found.deviance, found.mean, found.variance], &expected, "all columns");
    }
}

//! Solves under fixed priors.
//!
//! The unknowns have the covariance σ²FFᵀ, with F block diagonal. With CCᵀ = I + FᵀMF and z = C⁻¹Fᵀb,
//! the estimate is FC⁻ᵀz, its covariance σ²FC⁻ᵀC⁻¹Fᵀ, and the deviance N log(1 − zᵀz / fᵀf) + log det CCᵀ.
//! No prior is inverted, so it may have any rank.

use std::ops::Range;

use kernlearn_core::{Matrix, View};

use super::regression::Regression;
use crate::base::dense::{add_block, add_to_diagonal, backward, block, forward, pick, transposed};
use crate::base::vector::{dot, zip_with};
use crate::base::{Engine, Result};

/// A square factor of each term's prior.
#[derive(Clone, Debug)]
pub(crate) struct Factors {
    pub(super) blocks: Vec<Matrix>,
    pub(super) ranges: Vec<Range<usize>>,
}

/// The data seen through the factors: MF, I + FᵀMF and Fᵀb.
pub(super) struct Seen {
    half: Matrix,
    inner: Matrix,
    cross: Vec<f64>,
}

pub(crate) struct Solution {
    pub(crate) mean: Vec<f64>,
    /// σ².
    pub(crate) variance: f64,
    lower: Matrix,
}

impl Solution {
    /// What the priors cost in the deviance.
    pub(super) fn complexity(&self) -> f64 {
        crate::base::dense::log_determinant(&self.lower)
    }
}

impl Factors {
    /// A factor of `prior`, which is zero past its own size up to `size`.
    pub(super) fn factor(prior: &Matrix, size: usize, engine: &Engine) -> Result<Matrix> {
        let mut factor = Matrix::zeros(size, size);
        add_block(&mut factor, (0, 0), 1.0, &engine.semidefinite_factor(prior)?);
        Ok(factor)
    }

    /// With no room for this term.
    pub(crate) fn without(&self, term: usize) -> Self {
        let mut factors = self.clone();
        factors.blocks[term].as_mut_slice().fill(0.0);
        factors
    }

    pub(super) fn see(&self, data: &Regression, engine: &Engine) -> Seen {
        let size = data.cross.len();
        let mut seen = Seen {
            half: Matrix::zeros(size, size),
            inner: Matrix::zeros(size, size),
            cross: vec![0.0; size],
        };
        (0..self.blocks.len()).for_each(|term| self.see_term(term, term + 1, data, &mut seen, engine));
        seen
    }

    /// Brings `seen` up to date with the factor of `term`, against the first `known` terms.
    pub(super) fn see_term(
        &self,
        term: usize,
        known: usize,
        data: &Regression,
        seen: &mut Seen,
        engine: &Engine,
    ) {
        let (own, factor, size) = (self.ranges[term].clone(), &self.blocks[term], data.cross.len());
        let stretch = size * own.start..size * own.end;
        let half = engine
            .multiply(View::new(&data.gram.as_slice()[stretch.clone()], size, own.len()), factor.view());
        for (other, rows) in self.blocks.iter().zip(&self.ranges).take(known) {
            let part =
                engine.multiply(other.view().transposed(), block(&half, rows.clone(), 0..own.len()).view());
            for (j, column) in own.clone().enumerate() {
                seen.inner.column_mut(column)[rows.clone()].copy_from_slice(part.column(j));
                rows.clone().zip(part.column(j)).for_each(|(row, &entry)| seen.inner[(column, row)] = entry);
            }
        }
        own.clone().for_each(|l| seen.inner[(l, l)] += 1.0);
        seen.half.as_mut_slice()[stretch].copy_from_slice(half.as_slice());
        seen.cross[own.clone()].copy_from_slice(&engine.apply(factor.view().transposed(), &data.cross[own]));
    }

    /// What is left for `term` once the others are integrated out: a Schur complement.
    pub(super) fn left_for(
        &self,
        term: usize,
        data: &Regression,
        seen: &Seen,
        engine: &Engine,
    ) -> Result<Regression> {
        let own = self.ranges[term].clone();
        let others: Vec<usize> = (0..data.cross.len()).filter(|l| !own.contains(l)).collect();
        let lower = definite_factor(pick(&seen.inner, &others, &others), engine)?;
        let links = engine
            .solve_lower(&lower, transposed(&pick(&seen.half, &own.clone().collect::<Vec<_>>(), &others)));
        let taken = forward(&lower, &others.iter().map(|&l| seen.cross[l]).collect::<Vec<_>>());
        let mut gram = block(&data.gram, own.clone(), own.clone());
        // The difference keeps the rounding of what it was taken from.
        let rounding = 1e-13 * (0..own.len()).map(|l| gram[(l, l)]).fold(0.0, f64::max);
        add_block(&mut gram, (0, 0), -1.0, &engine.gram(links.view()));
        add_to_diagonal(&mut gram, if others.is_empty() { 0.0 } else { rounding });
        Ok(Regression {
            gram,
            cross: zip_with(
                &data.cross[own],
                &engine.apply(links.view().transposed(), &taken),
                |all, taken| all - taken,
            ),
            energy: (data.energy - dot(&taken, &taken)).max(1e-14 * data.energy),
            rows: data.rows,
        })
    }

    pub(crate) fn solve(&self, data: &Regression, engine: &Engine) -> Result<Solution> {
        let Seen { inner, cross, .. } = self.see(data, engine);
        let lower = definite_factor(inner, engine)?;
        let taken = forward(&lower, &cross);
        let left = (data.energy - dot(&taken, &taken)).max(f64::EPSILON * data.energy);
        let inner = backward(&lower, taken);
        let mean = self
            .blocks
            .iter()
            .zip(&self.ranges)
            .flat_map(|(factor, own)| engine.apply(factor.view(), &inner[own.clone()]))
            .collect();
        Ok(Solution { mean, variance: left / data.rows, lower })
    }

    /// The posterior covariance, over σ².
    pub(crate) fn covariance(&self, solution: &Solution, engine: &Engine) -> Matrix {
        let mut factors = Matrix::zeros(solution.mean.len(), solution.mean.len());
        for (factor, own) in self.blocks.iter().zip(&self.ranges) {
            add_block(&mut factors, (own.start, own.start), 1.0, &transposed(factor));
        }
        engine.gram(engine.solve_lower(&solution.lower, factors).view())
    }
}

/// The factor of a matrix that only rounding can have kept from being definite.
fn definite_factor(matrix: Matrix, engine: &Engine) -> Result<Matrix> {
    engine.cholesky(matrix.clone()).map_or_else(|| engine.semidefinite_factor(&matrix), Ok)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::AnyBackend;
    use crate::base::literal::{assert_close, inner, inverse, scrambled};

    /// With Σ = A K Aᵀ + I, the mean is K Aᵀ Σ⁻¹ f, and the covariance K − K Aᵀ Σ⁻¹ A K.
    #[test]
    fn a_joint_fit_is_the_formula_on_each_backend() {
        let (rows, ranges) = (40, vec![0..6, 6..10]);
        let (a, f) = (
            Matrix::from_column_major(rows, 10, scrambled(10 * rows, 1.0)).unwrap(),
            Matrix::from_column_major(rows, 1, scrambled(rows, 0.3)).unwrap(),
        );
        // The second block has rank 1.
        let k = Matrix::from_fn(10, 10, |i, j| match (i < 6, j < 6) {
            (true, true) => 0.7_f64.powi(i.max(j) as i32),
            (false, false) => 0.02 * (i * j) as f64,
            _ => 0.0,
        });
        let k_at = inner(&k, &transposed(&a));
        let mut sigma = inner(&transposed(&a), &k_at);
        add_to_diagonal(&mut sigma, 1.0);
        let (precision, a_k) = (inverse(sigma), transposed(&k_at));
        let mut covariance = k.clone();
        add_block(&mut covariance, (0, 0), -1.0, &inner(&a_k, &inner(&precision, &a_k)));

        let data = Regression {
            gram: inner(&a, &a),
            cross: inner(&a, &f).into_vec(),
            energy: inner(&f, &f)[(0, 0)],
            rows: rows as f64,
        };
        for backend in AnyBackend::built_in() {
            let (name, engine) = (
                backend.name(),
                Engine { backend: Some(backend.clone().into_shared()), ..Engine::default() },
            );
            let factor = |own: &Range<usize>| {
                Factors::factor(&block(&k, own.clone(), own.clone()), own.len(), &engine).unwrap()
            };
            let factors = Factors { blocks: ranges.iter().map(factor).collect(), ranges: ranges.clone() };
            let solution = factors.solve(&data, &engine).unwrap();
            assert_close(&solution.mean, inner(&a_k, &inner(&precision, &f)).as_slice(), name);
            assert_close(factors.covariance(&solution, &engine).as_slice(), covariance.as_slice(), name);
            assert_close(
                &[solution.variance * rows as f64],
                inner(&f, &inner(&precision, &f)).as_slice(),
                name,
            );

            // With the other term integrated out, a term's own fit is its part of the joint one.
            let left = factors.left_for(0, &data, &factors.see(&data, &engine), &engine).unwrap();
            let alone = Factors { blocks: factors.blocks[..1].into(), ranges: ranges[..1].into() };
            assert_close(&alone.solve(&left, &engine).unwrap().mean, &solution.mean[..6], name);
        }
    }
}

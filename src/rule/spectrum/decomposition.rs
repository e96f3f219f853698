use kernlearn_core::Matrix;

use super::{Equations, Spectrum, leading};
use crate::base::vector::{scaled, times, update, zip_with};
use crate::base::{Engine, Error, Result, Stage};
use crate::sums::Moments;

/// The eigendecomposition D^(−1/2) M D^(−1/2) = V diag(ν) Vᵀ of the paper's operator L_Ḡ, cut to
/// its numerical rank. Every prior starts from it: M = RRᵀ with R = D^(1/2) V diag(√ν).
#[derive(Debug)]
pub struct Decomposition {
    pub(crate) equations: Equations,
    /// ν.
    pub(crate) values: Vec<f64>,
    pub(super) vectors: Matrix,
    /// The diagonal of D^(1/2).
    pub(super) root: Vec<f64>,
    /// The response's coefficients, √N R⁺b.
    pub(super) coefficients: Vec<f64>,
}

impl Decomposition {
    pub(crate) fn new(equations: Equations, moments: &Moments, engine: &Engine) -> Result<Self> {
        crate::limits::check_matrices(6, equations.weights().len())?;
        engine.report(Stage::Decomposition, 0, 1)?;
        let scale = scaled(equations.weights(), equations.rows().sqrt().recip());
        let decomposition = Self::of_matrix(equations, moments.gram(), &scale, engine)?;
        engine.report(Stage::Decomposition, 1, 1).map(|()| decomposition)
    }

    /// M is `operator` with each row and each column multiplied by its `scale`.
    pub(super) fn of_matrix(
        equations: Equations,
        mut operator: Matrix,
        scale: &[f64],
        engine: &Engine,
    ) -> Result<Self> {
        let root: Vec<f64> = equations.density.iter().map(|density| density.sqrt()).collect();
        let scale = zip_with(scale, &root, |scale, root| scale / root);
        for (l, here) in scale.iter().enumerate() {
            update(operator.column_mut(l), &scale, |entry, there| entry * (here * there));
        }
        let (mut values, mut vectors) = leading::eigen(operator, equations.cutoff(), engine)?;
        values.truncate(numerical_rank(&values, equations.cutoff()).min(equations.free_rows() as usize));
        vectors.truncate_columns(values.len());
        if values.is_empty() {
            return Err(Error::NotExcited);
        }
        let mut decomposition = Self { equations, values, vectors, root, coefficients: Vec::new() };
        let equations = &decomposition.equations;
        decomposition.coefficients =
            scaled(&decomposition.solve_factor(&equations.cross, engine), equations.rows().sqrt());
        Ok(decomposition)
    }

    /// R.
    pub(super) fn factor(&self) -> Matrix {
        let roots: Vec<f64> = self.values.iter().map(|value| value.sqrt()).collect();
        self.scaled_vectors(&self.root, &roots)
    }

    /// diag(`rows`) V diag(`columns`).
    pub(super) fn scaled_vectors(&self, rows: &[f64], columns: &[f64]) -> Matrix {
        let mut matrix = self.vectors.clone();
        for (j, column) in columns.iter().enumerate() {
            update(matrix.column_mut(j), rows, |entry, row| entry * row * column);
        }
        matrix
    }

    /// R x.
    pub(super) fn apply_factor(&self, vector: &[f64], engine: &Engine) -> Vec<f64> {
        let inner = zip_with(vector, &self.values, |x, value| x * value.sqrt());
        times(&engine.apply(self.vectors.view(), &inner), &self.root)
    }

    /// R⁺ x.
    fn solve_factor(&self, vector: &[f64], engine: &Engine) -> Vec<f64> {
        let inner =
            engine.apply(self.vectors.view().transposed(), &zip_with(vector, &self.root, |x, root| x / root));
        zip_with(&inner, &self.values, |x, value| x / value.sqrt())
    }

    /// A solution of M x = `vector`.
    pub(crate) fn solve(&self, vector: &[f64], engine: &Engine) -> Vec<f64> {
        let inner = zip_with(&self.solve_factor(vector, engine), &self.values, |x, value| x / value.sqrt());
        zip_with(&engine.apply(self.vectors.view(), &inner), &self.root, |x, root| x / root)
    }

    /// ‖Aφ − f‖ for any φ.
    pub(crate) fn residual_norm(&self, phi: &[f64], engine: &Engine) -> f64 {
        let along = engine.apply(self.vectors.view().transposed(), &times(phi, &self.root));
        let fitted = zip_with(&along, &self.values, |x, value| x * (value * self.equations.rows()).sqrt());
        let misfit: f64 =
            fitted.iter().zip(&self.coefficients).map(|(fitted, beta)| (fitted - beta).powi(2)).sum();
        let least = Spectrum::of(&self.equations, self.values.clone(), self.coefficients.clone());
        (misfit + least.remainder()).sqrt()
    }
}

/// How many of the descending `values` lie above `cutoff` times the first.
pub(crate) fn numerical_rank(values: &[f64], cutoff: f64) -> usize {
    values.iter().take_while(|&&value| value > 0.0 && value > cutoff * values[0]).count()
}

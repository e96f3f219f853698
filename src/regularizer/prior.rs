use std::fmt;
use std::sync::Arc;

use kernlearn_core::Matrix;
use rayon::prelude::*;

use crate::base::fft::Toeplitz;
use crate::base::vector::{all_finite, largest, times};
use crate::base::{Engine, Error, Result, limits, non_negative};
use crate::quadrature::Grid;

type Function = Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>;
type Product = Arc<dyn Fn(&[f64]) -> Vec<f64> + Send + Sync>;

/// A symmetric, positive semidefinite K at the nodes, in whichever form is natural.
#[derive(Clone)]
pub struct Prior {
    pub(crate) form: Form,
    pub(crate) cutoff: f64,
}

#[derive(Clone)]
pub(crate) enum Form {
    Power(f64),
    Diagonal(Vec<f64>),
    Matrix(Arc<Matrix>),
    Kernel { function: Function, stationary: bool },
    Product(Product),
}

/// Multiplies a vector by K.
pub(crate) type Covariance<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>> + Sync + 'a>;

impl Prior {
    fn of(form: Form) -> Self {
        Self { form, cutoff: 0.0 }
    }

    /// The data's own operator L_Ḡ to the power α ≥ 0: 1 is the automatic kernel, and 0 is L²_ρ.
    ///
    /// Past 1 it is divided by ν₁^(α − 1), where ν₁ is the largest eigenvalue, to keep it in range.
    /// The iterative and hybrid solvers take only the powers 0 and 1.
    pub fn power(alpha: f64) -> Self {
        Self::of(Form::Power(alpha))
    }

    /// A variance for each node.
    pub fn diagonal(variances: impl Into<Vec<f64>>) -> Self {
        Self::of(Form::Diagonal(variances.into()))
    }

    /// The n × n matrix itself.
    pub fn matrix(matrix: Matrix) -> Self {
        Self::of(Form::Matrix(Arc::new(matrix)))
    }

    /// A function K(s, s′), with which the estimate can also be evaluated between nodes.
    pub fn kernel(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        Self::of(Form::Kernel { function: Arc::new(function), stationary: false })
    }

    /// A function of the distance |s − s′|. On evenly spaced nodes it is applied by FFT.
    pub fn stationary(function: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        let function = Arc::new(move |s: f64, t: f64| function((s - t).abs()));
        Self::of(Form::Kernel { function, stationary: true })
    }

    /// The product v ↦ Kv, for grids too large for a matrix.
    pub fn product(product: impl Fn(&[f64]) -> Vec<f64> + Send + Sync + 'static) -> Self {
        Self::of(Form::Product(Arc::new(product)))
    }

    /// Drops the eigenvalues of A K Aᵀ below this share of the largest. A very smooth K needs
    /// that, or rounding decides its last directions.
    #[must_use]
    pub fn with_cutoff(self, cutoff: f64) -> Self {
        Self { cutoff, ..self }
    }

    /// The kernel `change`(K(s, s′), s, s′).
    pub(super) fn map_kernel(
        self,
        change: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static,
    ) -> Result<Self> {
        let Form::Kernel { function, .. } = self.form else {
            return Err(Error::InvalidPrior("only a function of (s, s′) can be made to decay"));
        };
        Ok(Self::kernel(move |s, t| change(function(s, t), s, t)).with_cutoff(self.cutoff))
    }

    pub(crate) fn check(&self, size: usize) -> Result<()> {
        non_negative("the prior's cutoff", self.cutoff)?;
        match &self.form {
            Form::Power(alpha) => non_negative("the prior's power", *alpha).map(drop),
            Form::Diagonal(variances) if variances.len() != size || variances.iter().any(|&v| v < 0.0) => {
                Err(Error::InvalidPrior("it needs a variance for each node, none of them negative"))
            }
            Form::Matrix(matrix) if (matrix.rows(), matrix.columns()) != (size, size) => {
                Err(Error::InvalidPrior("its matrix needs a row and a column for each node"))
            }
            _ => Ok(()),
        }
    }

    /// K as a matrix, for any form but a power.
    pub(crate) fn to_matrix(&self, grid: &Grid, engine: &Engine) -> Result<Matrix> {
        let (size, nodes) = (grid.size(), grid.nodes());
        let matrix = match (&self.form, self.toeplitz_row(grid)) {
            (_, Some(row)) => Matrix::from_fn(size, size, |i, j| row[i.abs_diff(j)]),
            (Form::Kernel { function, .. }, _) => {
                Matrix::from_fn(size, size, |i, j| function(nodes[i], nodes[j]))
            }
            (Form::Matrix(matrix), _) => Matrix::clone(matrix),
            _ => {
                let (product, mut matrix) = (self.covariance(grid, engine)?, Matrix::zeros(size, size));
                for l in 0..size {
                    matrix[(l, l)] = 1.0;
                    let column = product(matrix.column(l))?;
                    matrix.column_mut(l).copy_from_slice(&column);
                }
                matrix
            }
        };
        if !all_finite(matrix.as_slice()) {
            return Err(NOT_FINITE);
        }
        let slack = 1e-8 * largest(matrix.as_slice());
        if (0..size).any(|j| (0..j).any(|i| (matrix[(i, j)] - matrix[(j, i)]).abs() > slack)) {
            return Err(Error::InvalidPrior("it isn't symmetric"));
        }
        Ok(matrix)
    }

    /// K as a matrix, if it is a function. Only half of it is evaluated, so it must be known to be symmetric.
    pub(crate) fn of_symmetric_kernel(&self, grid: &Grid) -> Option<Matrix> {
        let (Form::Kernel { function, .. }, nodes) = (&self.form, grid.nodes()) else { return None };
        let lower = |i: usize, j: usize| if i < j { 0.0 } else { function(nodes[i], nodes[j]) };
        let mut matrix = Matrix::from_fn(nodes.len(), nodes.len(), lower);
        matrix.mirror_lower();
        Some(matrix)
    }

    /// Products with K, for any form but a power.
    pub(crate) fn covariance<'a>(&'a self, grid: &'a Grid, engine: &'a Engine) -> Result<Covariance<'a>> {
        type Unchecked<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + Sync + 'a>;
        let product: Unchecked<'a> = match (&self.form, self.toeplitz_row(grid)) {
            (_, Some(row)) => {
                let toeplitz = Toeplitz::new(&row);
                Box::new(move |vector| toeplitz.apply(vector))
            }
            (Form::Diagonal(variances), _) => Box::new(|vector| times(variances, vector)),
            (Form::Product(product), _) => Box::new(|vector| product(vector)),
            (Form::Kernel { .. }, _) if grid.size() > limits::DENSE_NODES => {
                Box::new(|vector| self.extend(grid, vector, grid.nodes()).unwrap_or_default())
            }
            (Form::Kernel { .. } | Form::Matrix(_), _) => {
                let matrix = self.to_matrix(grid, engine)?;
                Box::new(move |vector| engine.apply(matrix.view(), vector))
            }
            (Form::Power(_), _) => {
                return Err(Error::InvalidPrior("a power of the data's operator can't be combined"));
            }
        };
        Ok(Box::new(move |vector| match product(vector) {
            result if result.len() != vector.len() => {
                Err(Error::InvalidPrior("its product has the wrong length"))
            }
            result if !all_finite(&result) => Err(NOT_FINITE),
            result => Ok(result),
        }))
    }

    /// Σₗ K(s, sₗ) `dual`ₗ at each s of `places`, if K is a function.
    pub(crate) fn extend(&self, grid: &Grid, dual: &[f64], places: &[f64]) -> Option<Vec<f64>> {
        let Form::Kernel { function, .. } = &self.form else { return None };
        let at = |&s: &f64| grid.nodes().iter().zip(dual).map(|(&node, dual)| function(s, node) * dual).sum();
        Some(places.par_iter().map(at).collect())
    }

    fn toeplitz_row(&self, grid: &Grid) -> Option<Vec<f64>> {
        match &self.form {
            Form::Kernel { function, stationary: true } if grid.is_uniform() => {
                Some(grid.nodes().iter().map(|&s| function(s, grid.nodes()[0])).collect())
            }
            _ => None,
        }
    }
}

const NOT_FINITE: Error = Error::InvalidPrior("it holds a value that isn't finite");

impl fmt::Debug for Prior {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.form {
            Form::Power(alpha) => write!(out, "Prior::power({alpha})"),
            Form::Diagonal(_) => out.write_str("Prior::diagonal(..)"),
            Form::Matrix(_) => out.write_str("Prior::matrix(..)"),
            Form::Kernel { .. } => out.write_str("Prior::kernel(..)"),
            Form::Product(_) => out.write_str("Prior::product(..)"),
        }
    }
}

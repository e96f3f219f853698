use kernlearn_core::Matrix;

use super::System;
use super::lanczos::Lanczos;
use crate::base::vector::zip_with;
use crate::base::{Error, Result};
use crate::rule::spectrum::{Spectrum, numerical_rank};

/// Golub–Kahan bidiagonalisation started from f, on vectors of length n only.
///
/// After l steps, A V = U B, where U is orthonormal with f/β₁ as its first column, V is orthonormal in
/// the regularizer's norm, and B is (l + 1) × l with α₁ … αₗ on its diagonal and β₂ … βₗ₊₁ below it.
/// The iterate is φ = Vy, for the y that minimises ‖By − β₁e₁‖. Everything is divided by √N.
///
/// U has N rows, and is never formed. BᵀB is the tridiagonal T of the Lanczos process, so
///
/// ```text
/// βₖ₊₁² = Tₖₖ − αₖ²        αₖ₊₁ = Tₖ₊₁,ₖ / βₖ₊₁
/// ```
///
/// Givens rotations keep B's QR factors, as in LSQR (Paige and Saunders 1982, doi:10.1145/355984.355989):
///
/// ```text
/// ρₖ = √(ρ̄ₖ² + βₖ₊₁²)     c = ρ̄ₖ/ρₖ     s = βₖ₊₁/ρₖ     ρ̄ₖ₊₁ = −c αₖ₊₁
/// ```
///
/// Row k of the triangular factor is ρₖ and s αₖ₊₁. Its right-hand side is c times the residual so
/// far, and s times that is the next residual.
pub(crate) struct Bidiagonalisation<'a> {
    system: &'a System<'a>,
    lanczos: Lanczos<'a>,
    /// The α that comes next on B's diagonal, and what the rotations leave of it.
    alpha: f64,
    rotated_alpha: f64,
    /// The rotated right-hand side's last entry: the residual, but for its sign.
    rest: f64,
    rows: Vec<Row>,
}

/// A row of the triangular factor, and the residual norm after that step.
struct Row {
    diagonal: f64,
    beside: f64,
    right: f64,
    residual_norm: f64,
}

/// The small problem after some steps.
pub(crate) struct Projection {
    pub(crate) spectrum: Spectrum,
    rotation: Matrix,
}

impl<'a> Bidiagonalisation<'a> {
    pub(crate) fn new(system: &'a System<'a>) -> Result<Self> {
        let (gram, prior) = (Box::new(|v: &[f64]| system.gram(v)), Box::new(|v: &[f64]| system.prior(v)));
        let lanczos = Lanczos::new(gram, Some(prior), system.equations.cross.clone(), system.engine)?;
        let rest = (system.equations.energy / system.equations.rows()).sqrt();
        let alpha = lanczos.norms[0] / rest;
        Ok(Self { system, lanczos, alpha, rotated_alpha: alpha, rest, rows: Vec::new() })
    }

    pub(crate) fn steps(&self) -> usize {
        self.rows.len()
    }

    /// Whether the Krylov space has ended, so that the last iterate solves the whole problem.
    pub(crate) fn has_ended(&self) -> bool {
        self.lanczos.has_ended()
    }

    pub(crate) fn step(&mut self) -> Result<()> {
        let equations = self.system.equations;
        self.lanczos.step()?;
        let entry = self.lanczos.diagonal[self.steps()];
        let beta = (entry - self.alpha * self.alpha).max(0.0).sqrt();
        let diagonal = self.rotated_alpha.hypot(beta);
        let (cosine, sine) = (self.rotated_alpha / diagonal, beta / diagonal);
        self.alpha = self.lanczos.norms[self.steps() + 1] / beta;
        let right = cosine * self.rest;
        self.rest *= sine;
        self.rotated_alpha = -cosine * self.alpha;
        let residual_norm =
            (self.rest.powi(2) * equations.rows()).max(equations.sums.epsilon * equations.energy).sqrt();
        let beside = self.lanczos.norms[self.steps() + 1] / diagonal;
        self.rows.push(Row { diagonal, beside, right, residual_norm });

        let fitted = self.rest.powi(2) * equations.rows() <= equations.cutoff() * equations.energy;
        if fitted || self.is_negligible(self.alpha) || self.steps() as f64 >= equations.free_rows() {
            self.lanczos.end();
        }
        Ok(())
    }

    /// Whether the last iterate solves the least-squares problem but for rounding, though the space goes on.
    pub(crate) fn is_solved(&self) -> bool {
        self.steps() > 0 && self.is_negligible(self.rotated_alpha)
    }

    fn is_negligible(&self, entry: f64) -> bool {
        entry.abs() <= 1e-2 * self.system.equations.sums.epsilon.sqrt() * self.rows[0].diagonal
    }

    /// ‖Aφ − f‖ of the iterate after `steps` steps.
    pub(crate) fn residual_norm(&self, steps: usize) -> f64 {
        self.rows[steps - 1].residual_norm
    }

    /// The coordinates y of the iterate after `steps` steps, whose norm is the regularizer's.
    pub(crate) fn coordinates(&self, steps: usize) -> Vec<f64> {
        let (mut coordinates, mut later) = (vec![0.0; steps], 0.0);
        for (row, coordinate) in self.rows[..steps].iter().zip(&mut coordinates).rev() {
            later = (row.right - row.beside * later) / row.diagonal;
            *coordinate = later;
        }
        coordinates
    }

    /// φ = Vy.
    pub(crate) fn phi(&self, coordinates: &[f64]) -> Vec<f64> {
        self.system.engine.apply(self.lanczos.basis(coordinates.len()), coordinates)
    }

    /// Aᵀc = Zy.
    pub(crate) fn dual(&self, coordinates: &[f64]) -> Vec<f64> {
        self.system.engine.apply(self.lanczos.duals(coordinates.len()), coordinates)
    }

    pub(crate) fn project(&self, steps: usize) -> Result<Projection> {
        let (mut values, mut rotation) = self.lanczos.ritz(steps)?;
        values.truncate(numerical_rank(&values, self.system.cutoff.max(4.0 * f64::EPSILON)));
        rotation.truncate_columns(values.len());
        if values.is_empty() {
            return Err(Error::NotExcited);
        }
        let scale = self.lanczos.norms[0] * self.system.equations.rows().sqrt();
        let coefficients =
            values.iter().enumerate().map(|(j, e)| scale / e.sqrt() * rotation[(0, j)]).collect();
        Ok(Projection { spectrum: Spectrum::of(self.system.equations, values, coefficients), rotation })
    }

    /// The coordinates of the projected problem's Tikhonov estimate.
    pub(crate) fn regularised(&self, projection: &Projection, lambda: f64) -> Vec<f64> {
        self.system.engine.apply(projection.rotation.view(), &projection.spectrum.coordinates(lambda))
    }

    /// The share of a constant response that this space and λ would reproduce.
    pub(crate) fn leverage(&self, projection: &Projection, lambda: f64) -> f64 {
        let (engine, rotation) = (self.system.engine, &projection.rotation);
        let in_basis =
            engine.apply(self.lanczos.basis(rotation.rows()).transposed(), &self.system.equations.mean_row());
        let along = engine.apply(rotation.view().transposed(), &in_basis);
        zip_with(&along, projection.spectrum.eigenvalues(), |along, e| along * along / (e + lambda))
            .iter()
            .sum()
    }
}

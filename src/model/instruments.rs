//! Two-stage least squares, from the sums alone.
//!
//! With P the projection on the instruments Z, the normal equations become AᵀPA and AᵀPf. The noise is
//! still that of the rows themselves, f − Aφ, and not that of their projections.

use super::regression::Regression;
use crate::base::dense::{between, forward, pick};
use crate::base::vector::dot;
use crate::base::{Engine, Result};

pub(crate) struct Projection {
    plain: Regression,
    /// Its energy is fᵀPf.
    projected: Regression,
    rank: f64,
}

impl Projection {
    /// Projects on the columns `onto`. Those that are `left_out` then take no part in the fit.
    pub(crate) fn new(
        plain: Regression,
        onto: &[usize],
        left_out: &[usize],
        engine: &Engine,
    ) -> Result<Self> {
        let (lower, all) = (
            engine.semidefinite_factor(&pick(&plain.gram, onto, onto))?,
            (0..plain.cross.len()).collect::<Vec<_>>(),
        );
        let mut columns = engine.solve_lower(&lower, pick(&plain.gram, onto, &all));
        left_out.iter().for_each(|&l| columns.column_mut(l).fill(0.0));
        let response = forward(&lower, &onto.iter().map(|&l| plain.cross[l]).collect::<Vec<_>>());
        let projected = Regression {
            gram: engine.gram(columns.view()),
            cross: engine.apply(columns.view().transposed(), &response),
            energy: dot(&response, &response),
            ..plain.clone()
        };
        Ok(Self { plain, projected, rank: onto.len() as f64 })
    }

    /// The projected equations, with the noise that the estimate `phi` leaves in the rows.
    pub(crate) fn regression(&self, phi: &[f64]) -> Regression {
        let misfit = self.plain.misfit(phi);
        Regression {
            energy: self.projected.energy + misfit * (1.0 - self.rank / self.plain.rows).max(0.05),
            ..self.projected.clone()
        }
    }

    /// The F statistic of the first stage for the part of the response that `phi` makes, beyond what `base` explains of it.
    pub(crate) fn strength(&self, base: Option<&Self>, phi: &[f64]) -> f64 {
        let made = |data: &Regression| between(phi, &data.gram, phi);
        let (known, known_rank) = base.map_or((0.0, 0.0), |base| (made(&base.projected), base.rank));
        let left = (made(&self.plain) - made(&self.projected)).max(1e-12 * made(&self.plain));
        (made(&self.projected) - known)
            / (self.rank - known_rank)
            / (left / (self.plain.rows - self.rank).max(1.0))
    }
}

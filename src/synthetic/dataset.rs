use super::Example;
use crate::base::Result;
use crate::base::vector::{norm, zip_with};
use crate::data::signal::Signal;
use crate::operator::Operator;
use crate::passes::problem::{Problem, Record};
use crate::quadrature::Grid;

/// One draw of a [`Simulation`](super::Simulation), with the truth behind it.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub(super) example: Example,
    pub(super) grid: Grid,
    pub(super) records: Vec<Record>,
    pub(super) truth: Vec<f64>,
    pub(super) noise_std: f64,
}

impl Dataset {
    /// The records.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The paper's grid: a right Riemann sum with a node for each point.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The true kernel at those nodes.
    pub fn truth(&self) -> &[f64] {
        &self.truth
    }

    /// The standard deviation of the noise that was added.
    pub fn noise_std(&self) -> f64 {
        self.noise_std
    }

    /// The example's operator, the grid and the records together.
    ///
    /// # Errors
    /// As [`Problem::observe`].
    pub fn problem(&self) -> Result<Problem<'_, &'static dyn Operator<Input = Signal, Point = f64>>> {
        Problem::new(self.example.operator(), &self.grid)?.observe(&self.records)
    }

    /// ‖φ − truth‖ / ‖truth‖, for φ at the nodes of [`grid`](Self::grid).
    pub fn error(&self, phi: &[f64]) -> f64 {
        norm(&zip_with(phi, &self.truth, |phi, truth| phi - truth)) / norm(&self.truth)
    }
}

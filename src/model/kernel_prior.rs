//! What the search over components may do with a kernel.

use std::sync::Arc;

use super::axis::Axis;
use super::component::{Component, Rise, Shape, Tail};
use super::control::{KERNEL_SIZE, USUAL_DECAY};
use crate::base::Result;
use crate::quadrature::Grid;
use crate::regularizer::{Automatic, L2Rho, Regularizer};

#[derive(Clone)]
pub(crate) struct KernelPrior {
    pub(crate) name: String,
    pub(crate) grid: Grid,
    /// The length of a cell, in the user's units.
    pub(crate) cell: f64,
    /// The decay to expect, in cells. `None` allows no shaped components.
    pub(crate) usual_decay: Option<f64>,
    /// No component is proposed that begins later, in cells.
    pub(crate) latest_onset: f64,
    /// Whether a mode as slow as the record is tried with no score test.
    pub(crate) tries_slow_mode: bool,
    /// Whether it is expected to fill its support, and not to die away within it.
    pub(crate) fills_support: bool,
    /// Each is proposed as a component.
    pub(crate) regularizers: Vec<Arc<dyn Regularizer>>,
}

impl KernelPrior {
    /// For an impulse response. Cells that grow by a ratio have their `span`, and a decay is expected in its geometric middle.
    pub(crate) fn of_lags(
        name: &str,
        grid: &Grid,
        cell: f64,
        span: Option<f64>,
        with_patterns: bool,
    ) -> Self {
        let mut prior = Self {
            usual_decay: Some(span.map_or(USUAL_DECAY[0], f64::sqrt)),
            fills_support: false,
            ..Self::of_distances(name, grid, cell)
        };
        prior.regularizers.retain(|_| with_patterns);
        prior
    }

    /// For a kernel that is expected to fill its support.
    pub(crate) fn of_distances(name: &str, grid: &Grid, cell: f64) -> Self {
        let regularizers: Vec<Arc<dyn Regularizer>> = vec![Arc::new(Automatic), Arc::new(L2Rho)];
        Self {
            name: name.into(),
            grid: grid.clone(),
            cell,
            usual_decay: Some(grid.length() / cell / 2.0),
            latest_onset: f64::INFINITY,
            fills_support: true,
            tries_slow_mode: true,
            regularizers,
        }
    }

    /// The same, with its components counted in the places of an `axis`.
    pub(crate) fn counted(name: &str, axis: &Axis) -> Result<Self> {
        Ok(Self::of_distances(name, &Grid::new(&axis.places[..], &axis.widths[..])?, 1.0))
    }

    /// What its search begins with. A tail for lags takes the record's `length`.
    pub(crate) fn first_components(&self, axis: &Axis, length: f64) -> Vec<Component> {
        let tail = if self.fills_support {
            Tail::fine((axis.places[axis.size() - 1] - axis.places[0].min(0.0)).max(1.0))
        } else {
            Tail::component(axis.places[0].max(0.0), length)
        };
        std::iter::once(self.first_component(axis)).chain(self.usual_decay.map(|_| tail)).collect()
    }

    /// A rough decay from the first place on, which can stand for any kernel until the search begins.
    pub(crate) fn first_component(&self, axis: &Axis) -> Component {
        let usual = self.usual_decay.unwrap_or(self.grid.length() / self.cell);
        let decay = (1.5 * usual).max(-axis.places[0]);
        let shape = Shape {
            size: KERNEL_SIZE[0],
            decay,
            onset: axis.places[0],
            rise: Rise::Sudden,
            length: decay / 4.0,
            power: -2.0,
            frequency: 0.0,
        };
        shape.component(usual)
    }
}

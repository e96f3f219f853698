//! Rows (g, f) in, sums out. Every estimate depends on the data through these sums alone.
//!
//! Rows reach the sums by one of two paths:
//!
//! ```text
//! any operator     Block ──▶ Tile ──────────▶ DenseSums ────┐
//!                                                           ├─▶ Total ──▶ Moments
//! shift structure  Shift ──▶ RowRun, Window ─▶ Correlations ─┘
//! ```
//!
//! | type | is |
//! |---|---|
//! | `Block` | the room in a tile that an operator fills |
//! | `Tile` | a few hundred dense rows, without those that hold NaN |
//! | `Shift` | an operator's word that each row is the one before it, moved on by a sample |
//! | `Stencil` | the linear map from the samples under a row to that row |
//! | `RowRun` | some evenly spaced rows of a record |
//! | `Window` | the samples that a `RowRun` reads, which stand for its rows |
//! | `Rows` | a tile or a window, for the passes that only multiply with g |
//! | `RawSums` | sums about a guess at the means, while rows are being added |
//! | `Sums` | the O(n) sums about the true means, which merge |
//! | `Total` | `Sums` and the n × n scatter of one worker |

pub(crate) mod codec;
mod correlations;
mod dense;
mod exploration;
mod file;
mod linear;
mod ramps;
mod rows;
mod run;
mod setup;
mod shift;
mod stencil;
mod tile;
mod toeplitz;
mod total;
mod window;

pub(crate) use correlations::Correlations;
pub(crate) use dense::DenseSums;
pub use exploration::Measure;
pub(crate) use exploration::{DEFAULT_FLOOR, Exploration};
use kernlearn_core::{Matrix, Scalar};
pub(crate) use linear::Sums;
pub(crate) use ramps::Ramps;
pub(crate) use rows::Rows;
pub(crate) use run::{RowRun, stretches};
pub(crate) use setup::Setup;
pub use shift::Shift;
pub(crate) use stencil::Stencil;
pub use tile::Block;
pub(crate) use tile::Tile;
pub(crate) use toeplitz::ToeplitzGram;
pub(crate) use total::Total;
use total::merge_scatter;
pub(crate) use window::Window;

use crate::base::vector::{add_scaled, first_infinite};
use crate::base::{Engine, Error, Result, limits};
use crate::quadrature::{Grid, Quadrature};

/// The sums gᵀg, gᵀf, fᵀf and Σ|g| over rows, with the grid that they belong to.
///
/// They take O(n²) memory however many rows there are, those of two data sets
/// [`merge`](Self::merge), and any solver can fit them. [`Problem::moments`](crate::Problem::moments)
/// makes them from records; or push rows of your own:
///
/// ```
/// use kernlearn::prelude::*;
///
/// let mut moments = Moments::new("mine", Grid::new([1.0, 2.0], [1.0, 1.0])?, false)?;
/// let rows = Matrix::from_rows(&[[1.0, 0.0], [1.0, 1.0], [0.0, 2.0]]).unwrap();
/// moments.push_rows(&rows, &[3.0, 2.0, -2.0])?;
///
/// let fit = LeastSquares::new().fit(&moments)?;
/// assert!((fit.phi()[0] - 3.0).abs() < 1e-9 && (fit.phi()[1] + 1.0).abs() < 1e-9);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Moments {
    pub(crate) setup: Setup,
    pub(crate) sums: Sums,
    /// Σ (g − ḡ)(g − ḡ)ᵀ.
    pub(crate) scatter: Matrix,
}

impl Moments {
    /// The moments of no rows. Only moments with the same `operator` name merge.
    ///
    /// # Errors
    /// If the quadrature fails, or has more nodes than [`limits::DENSE_NODES`].
    pub fn new(operator: &str, quadrature: impl Quadrature, intercept: bool) -> Result<Self> {
        Self::empty(Setup { operator: operator.into(), grid: quadrature.grid()?, intercept, step: None })
    }

    pub(crate) fn empty(setup: Setup) -> Result<Self> {
        let size = setup.grid.size();
        limits::check_dense(size)?;
        limits::check_matrices(3, size)?;
        Ok(Self { setup, sums: Sums::empty(size), scatter: Matrix::zeros(size, size) })
    }

    /// Adds a row of g for each response. A row that holds NaN is dropped and counted.
    ///
    /// # Errors
    /// If the shapes don't match the grid or a value is infinite. The moments are then unchanged.
    pub fn push_rows<T: Scalar>(&mut self, rows: &Matrix<T>, response: &[T]) -> Result<()> {
        let size = self.setup.grid.size();
        if (rows.rows(), rows.columns()) != (response.len(), size) {
            return Err(Error::Mismatch(format!(
                "the rows are {} × {}, but there are {} responses and {size} nodes",
                rows.rows(),
                rows.columns(),
                response.len()
            )));
        }
        if first_infinite(rows.as_slice()).or(first_infinite(response)).is_some() {
            return Err(Error::Infinite("a value in the rows or the response".into()));
        }
        let engine = Engine::default();
        let (mut tile, mut dense) = (Tile::new(size), DenseSums::new(size));
        let mut total = Total::default();
        for stretch in stretches(response) {
            let fill = |part: std::ops::Range<usize>, block: &mut Block<'_, T>| {
                (0..size).for_each(|l| block.column_mut(l).copy_from_slice(&rows.column(l)[part.clone()]));
            };
            tile.extend(stretch, Some(response), fill, |tile| dense.push(tile, &mut total, &engine))?;
        }
        tile.drain(|tile| dense.push(tile, &mut total, &engine))?;
        dense.flush(&mut total);
        self.absorb(total, response.len() as u64);
        Ok(())
    }

    /// Adds the rows of `other`. The order of merging changes nothing but rounding.
    ///
    /// # Errors
    /// If the two differ in operator, grid or intercept.
    pub fn merge(&mut self, other: &Self) -> Result<()> {
        self.setup.merge(&other.setup)?;
        merge_scatter(&mut self.scatter, &self.sums, &other.scatter, &other.sums);
        self.sums.merge(&other.sums);
        Ok(())
    }

    /// Adds what remains of `offered` rows.
    pub(crate) fn absorb(&mut self, total: Total, offered: u64) {
        self.sums.dropped += offered;
        if let Some((sums, scatter)) = total.0 {
            self.sums.dropped -= sums.rows;
            if self.sums.rows == 0 {
                self.scatter = scatter;
            } else {
                merge_scatter(&mut self.scatter, &self.sums, &scatter, &sums);
            }
            self.sums.merge(&sums);
        }
    }

    /// The name of the operator.
    pub fn operator(&self) -> &str {
        &self.setup.operator
    }

    /// The nodes and weights.
    pub fn grid(&self) -> &Grid {
        &self.setup.grid
    }

    /// Whether a fit will include a constant.
    pub fn has_intercept(&self) -> bool {
        self.setup.intercept
    }

    /// The number of rows summed, N.
    pub fn rows(&self) -> u64 {
        self.sums.rows
    }

    /// The number of rows that left their record or touched a missing value.
    pub fn dropped_rows(&self) -> u64 {
        self.sums.dropped
    }

    /// gᵀg; with an intercept, about the means.
    pub fn gram(&self) -> Matrix {
        let mut gram = self.scatter.clone();
        let share = self.sums.share_of_means(self.setup.intercept);
        for (l, mean) in self.sums.mean.iter().enumerate() {
            add_scaled(gram.column_mut(l), share * mean, &self.sums.mean);
        }
        gram
    }

    /// gᵀf; with an intercept, about the means.
    pub fn cross(&self) -> Vec<f64> {
        self.sums.cross(self.setup.intercept)
    }

    /// fᵀf; with an intercept, about the mean.
    pub fn energy(&self) -> f64 {
        self.sums.energy(self.setup.intercept)
    }
}

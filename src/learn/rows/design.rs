//! What a pass over the rows is given: the columns of the design, and the error model.

use std::ops::Range;
use std::sync::Arc;

use super::lagged::Layout;
use crate::base::Result;
use crate::learn::errors::{Filter, Weights};
use crate::learn::input::loaded::Loaded;
use crate::model::ranges;
use crate::quadrature::Grid;

/// Some columns of the design.
pub(crate) trait Columns: Send + Sync {
    fn size(&self) -> usize;

    /// Their values at some `rows` of a run. NaN drops a row.
    fn load(&self, run: usize, rows: Range<isize>) -> Result<Box<dyn Loaded + '_>>;

    /// The nodes, where the columns are those of an operator on a quadrature.
    fn grid(&self) -> Option<&Grid> {
        None
    }

    /// The variance of what the term does beyond what its columns can say, if there is any.
    fn added_variances(&self, _run: usize, _rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// For an input, the squares of its standardised values.
    fn squares(&self, _run: usize, _rows: Range<isize>) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// What another machine needs to make the same columns. Without it, the pass over a long record leaves them out.
    fn code(&self) -> Option<Code> {
        None
    }
}

/// The name of a kind of term, and the numbers from which that kind makes the term again.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Code {
    pub(crate) kind: String,
    pub(crate) numbers: Vec<f64>,
}

impl Code {
    pub(crate) fn of(kind: &str, numbers: impl IntoIterator<Item = f64>) -> Option<Self> {
        Some(Self { kind: kind.into(), numbers: numbers.into_iter().collect() })
    }
}

pub(crate) type Design<'a> = Vec<Arc<dyn Columns + 'a>>;

pub(crate) fn layouts(design: &Design<'_>) -> Vec<Layout> {
    design
        .iter()
        .map(|columns| columns.grid().map_or(Layout { nodes: columns.size(), hats: None }, Layout::of))
        .collect()
}

/// The mean of the response under some coefficients.
#[derive(Clone)]
pub(crate) struct Mean<'a> {
    pub(crate) design: Design<'a>,
    /// In the user's units. Those of a kernel are wₗφₗ.
    pub(crate) coefficients: Vec<f64>,
    /// For each run.
    pub(crate) offsets: Vec<f64>,
}

impl Mean<'_> {
    /// The columns of each term.
    pub(crate) fn ranges(&self) -> Vec<Range<usize>> {
        ranges(self.design.iter().map(|columns| columns.size()))
    }

    /// The coefficients of some terms, and 0 for the others.
    pub(crate) fn masked(&self, is_kept: impl Fn(usize) -> bool) -> Vec<f64> {
        let mut coefficients = self.coefficients.clone();
        for (_, own) in self.ranges().into_iter().enumerate().filter(|(term, _)| !is_kept(*term)) {
            coefficients[own].fill(0.0);
        }
        coefficients
    }
}

/// All that is done to a row before it is summed. What follows it is plain least squares.
#[derive(Clone, Default)]
pub(crate) struct ErrorModel<'a> {
    pub(crate) weights: Weights,
    /// The fit that the weights and the outliers rest on, if they need one.
    pub(crate) mean: Option<Mean<'a>>,
    pub(crate) filter: Filter,
    /// Set to leave out all weights, as a score in the response's units needs.
    pub(crate) is_unweighted: bool,
    /// Under a link, what is added to the energy of the standardised residuals, once that is known.
    pub(crate) shortfall: Option<f64>,
}

impl ErrorModel<'_> {
    /// With the outliers replaced, and nothing else.
    pub(crate) fn bare(&self) -> Self {
        Self { filter: Filter::White, is_unweighted: true, ..self.clone() }
    }
}

use std::ops::RangeInclusive;

use super::Grid;
use crate::base::{Error, Result, at_least_one};

/// A support cut into equal cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cells {
    start: f64,
    end: f64,
    count: usize,
}

impl Cells {
    pub(super) fn new(support: RangeInclusive<f64>, count: usize) -> Result<Self> {
        let (start, end) = support.into_inner();
        if !(start < end && (end - start).is_finite()) {
            let support = format!("{start}..={end}");
            return Err(Error::invalid_option("support", support, "a finite interval of positive length"));
        }
        Grid::check_size(at_least_one("the number of cells", count)?)?;
        Ok(Self { start, end, count })
    }

    /// `rule` gives each node's place and weight, in cell widths, for a number of cells.
    pub(super) fn grid(&self, rule: impl Fn(usize) -> Vec<(f64, f64)>) -> Result<Grid> {
        let (length, count) = (self.end - self.start, self.count as f64);
        let scale = |(place, weight): (f64, f64)| {
            ((self.start + place * length / count).min(self.end), weight * length / count)
        };
        let (nodes, weights): (Vec<f64>, Vec<f64>) = rule(self.count).into_iter().map(scale).unzip();
        Grid::new(nodes, weights)?.with_support(self.start..=self.end)
    }
}

/// Declares a rule over equal cells, given each node's place and weight in cell widths.
macro_rules! cell_rule {
    ($(#[$doc:meta])* $name:ident, $nodes:expr) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $name($crate::quadrature::cells::Cells);

        impl $name {
            /// The rule on `support`, cut into `cells` equal cells.
            ///
            /// # Errors
            /// If the support is empty or not finite, or there are no cells or too many.
            pub fn new(support: std::ops::RangeInclusive<f64>, cells: usize) -> $crate::base::Result<Self> {
                $crate::quadrature::cells::Cells::new(support, cells).map(Self)
            }
        }

        impl $crate::Quadrature for $name {
            fn grid(&self) -> $crate::base::Result<$crate::quadrature::Grid> {
                self.0.grid($nodes)
            }
        }
    };
}
pub(super) use cell_rule;

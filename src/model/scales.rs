//! The sizes of the response and of the terms' columns, by which both are standardised.

use std::ops::Range;

use kernlearn_core::Matrix;

use crate::base::dense::diagonal;
use crate::base::vector::{all_finite, largest};
use crate::base::{Error, Result};

pub(crate) struct Scales {
    /// The response's deviation.
    pub(crate) response: f64,
    /// For each term, the coefficient with which its largest column makes as much. It is 0 for a term that never varies.
    pub(crate) terms: Vec<f64>,
}

impl Scales {
    /// From the `products` of the columns and, last, the response, over rows of this total `weight`. `levels` are their
    /// squared sizes before any mean was taken away.
    pub(crate) fn new(
        products: &Matrix,
        levels: &[f64],
        terms: &[Range<usize>],
        weight: f64,
    ) -> Result<Self> {
        // Sums about a mean keep about this share of it as rounding.
        const CONSTANT: f64 = 1e-26;
        let last = products.rows() - 1;
        let checked = terms.iter().cloned().flatten().chain([last]);
        if !all_finite(products.as_slice())
            || checked.map(|l| levels[l]).any(|it| it != 0.0 && !(1e-250..1e250).contains(&it))
        {
            return Err(Error::OutOfRange);
        }
        let squares = diagonal(products);
        let size = |own: &Range<usize>| {
            let square = largest(&squares[own.clone()]);
            (square > CONSTANT * largest(&levels[own.clone()])).then(|| square.sqrt())
        };
        if terms.iter().all(|own| size(own).is_none()) {
            return Err(Error::NotExcited);
        }
        let response = size(&(last..last + 1)).ok_or_else(|| {
            Error::unusable("the response never changes", "check that it is the right column")
        })?;
        let terms = terms.iter().map(|own| size(own).map_or(0.0, |size| response / size)).collect();
        Ok(Self { response: response / weight.sqrt(), terms })
    }
}

//! The scales that bring each term and the response near 1, so that the user's units decide nothing.

use crate::base::dense::between;
use crate::base::vector::{dot, scaled, times, zip_with};
use crate::base::{Error, Result};
use crate::learn::rows::Pooled;
use crate::learn::term::Terms;
use crate::model::{Regression, Scales, ranges};

/// They are fixed by the first sums, so that hyperparameters carry over from round to round.
#[derive(Clone)]
pub(super) struct Units {
    /// The response's deviation.
    pub(super) response: f64,
    /// For each term that the user gave, what a coefficient of 1 stands for. It is 0 for a term that never varies.
    given: Vec<f64>,
}

impl Units {
    pub(super) fn new(pooled: &Pooled, terms: &Terms<'_>, inputs: usize) -> Result<Self> {
        let given = terms.iter().take_while(|term| term.is_given());
        let scales = Scales::new(
            &pooled.products,
            &pooled.levels,
            &ranges(given.map(|term| term.size())),
            pooled.weight,
        )?;
        if scales.terms[..inputs].iter().all(|&unit| unit == 0.0) {
            return Err(Error::NotExcited);
        }
        Ok(Self { response: scales.response, given: scales.terms })
    }

    pub(super) fn of_term(&self, term: usize) -> f64 {
        self.given.get(term).copied().unwrap_or(self.response)
    }

    /// What a coefficient of 1 stands for in each column.
    pub(super) fn of_columns(&self, terms: &Terms<'_>) -> Vec<f64> {
        terms
            .iter()
            .enumerate()
            .flat_map(|(index, term)| scaled(&term.axis().widths, self.of_term(index)))
            .collect()
    }

    /// In the user's units.
    pub(super) fn coefficients(&self, terms: &Terms<'_>, standardised: &[f64]) -> Vec<f64> {
        zip_with(&times(standardised, &self.of_columns(terms)), &prior_means(terms), |own, mean| own + mean)
    }

    pub(super) fn regression(&self, terms: &Terms<'_>, mut pooled: Pooled) -> Regression {
        let products = &mut pooled.products;
        let mut weights = scaled(&prior_means(terms), -1.0);
        let last = weights.len();
        if weights.iter().any(|&weight| weight != 0.0) {
            // What the priors' means make is taken from the response.
            weights.push(1.0);
            let energy = between(&weights, products, &weights);
            let cross: Vec<f64> =
                (0..last).map(|column| dot(products.column(column), &weights)).chain([energy]).collect();
            products.column_mut(last).copy_from_slice(&cross);
        }
        let mut scales = self.of_columns(terms);
        scales.push(1.0);
        let axes = terms.iter().map(|term| term.axis()).collect();
        let data = Regression::new(products, &scaled(&scales, self.response.recip()), pooled.free_rows, axes);
        Regression { ties: terms.iter().map(|term| term.tie()).collect(), ..data }
    }
}

fn prior_means(terms: &Terms<'_>) -> Vec<f64> {
    terms.iter().flat_map(|term| vec![term.prior_mean(); term.size()]).collect()
}

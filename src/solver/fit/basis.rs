use std::fmt;

use kernlearn_core::{Matrix, Scalar};

use super::{Fit, Representation};
use crate::base::vector::{add_scaled, all_finite, dot, scaled, times, zip_with};
use crate::base::{Error, Result};
use crate::operator::Operator;
use crate::passes::problem::{Map, Problem};
use crate::regularizer::{Form, Prior};
use crate::rule::spectrum::{Decomposition, Equations};
use crate::solver::krylov::System;
use crate::sums::Exploration;

impl Fit {
    /// The basis functions, and the kernel between its nodes. They need the data that were fitted.
    ///
    /// # Errors
    /// If `problem` has another operator or grid, or this is a fit of hats or of the ensemble.
    pub fn basis<'a, O: Operator<T>, T: Scalar>(
        &'a self,
        problem: &'a Problem<'a, O, T>,
    ) -> Result<Basis<'a, O, T>> {
        Basis::new(self, problem)
    }
}

/// The estimate as a sum φ(s) = Σᵢ cᵢ ξᵢ(s) of the automatic basis functions, one for each row used.
///
/// They are ξᵢ(s) = Σₗ K(s, sₗ) wₗ gᵢ(sₗ), with g about its mean if there is an intercept. Values
/// off the nodes exist for the automatic kernel, and for any K that is a function of (s, s′). With
/// the automatic kernel each call is a pass over the data, so ask for many places at once.
///
/// ```
/// use kernlearn::prelude::*;
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Integral).generate(0)?;
/// let problem = data.problem()?;
/// let fit = Tikhonov::new().fit(&problem)?;
/// let value = fit.basis(&problem)?.evaluate(0.3712)?;
/// assert!((value - Example::Integral.kernel(0.3712)).abs() < 0.02);
/// # Ok::<(), kernlearn::Error>(())
/// ```
pub struct Basis<'a, O: Operator<T>, T: Scalar = f64> {
    problem: &'a Problem<'a, O, T>,
    representation: &'a Representation,
}

impl<'a, O: Operator<T>, T: Scalar> Basis<'a, O, T> {
    fn new(fit: &'a Fit, problem: &'a Problem<'a, O, T>) -> Result<Self> {
        if !fit.model.setup.matches(&problem.setup) {
            let (fitted, given) = (&fit.model.setup, &problem.setup);
            return Err(Error::Mismatch(format!("the fit is of {fitted}, but the problem is of {given}")));
        }
        if fit.grid().has_hats() {
            return Err(Error::Unsupported(
                "a kernel of hats is linear between its knots; use Model::interpolate".into(),
            ));
        }
        let representation = fit.details.representation.as_ref().ok_or_else(|| {
            Error::Unsupported(
                "the ensemble mixes many bases; use Model::interpolate, or fit a single prior".into(),
            )
        })?;
        if representation.equations.sums.is_weighted() {
            return Err(Error::Unsupported(
                "the basis is of rows without weights; use Model::interpolate".into(),
            ));
        }
        Ok(Self { problem, representation })
    }

    /// φ(s), without a mesh.
    ///
    /// # Errors
    /// If K has no values off the nodes, or `s` lies outside the support.
    pub fn evaluate(&self, s: f64) -> Result<f64> {
        Ok(self.evaluate_all(&[s])?[0])
    }

    /// φ at each of `places`.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn evaluate_all(&self, places: &[f64]) -> Result<Vec<f64>> {
        self.extend(&self.representation.dual, places)
    }

    /// ξᵢ at each of `places`, where `row` counts the rows used from 0, record by record.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate), or if there is no such row.
    pub fn function(&self, row: usize, places: &[f64]) -> Result<Vec<f64>> {
        let equations = &self.representation.equations;
        let mut values = self.problem.row(row)?;
        add_scaled(&mut values, -f64::from(equations.setup.intercept), &equations.sums.mean);
        self.extend(&times(&values, equations.weights()), places)
    }

    /// The reproducing kernel K(s, s′) for each pair of `places`; for the automatic kernel, Ḡ.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn reproducing_kernel(&self, places: &[f64]) -> Result<Matrix> {
        let count = self.check(places)?;
        if let Form::Kernel { function, .. } = &self.representation.prior.form {
            return Ok(Matrix::from_fn(count, count, |i, j| function(places[i], places[j])));
        }
        let Equations { setup, exploration, .. } = &self.representation.equations;
        let (sums, gram) = self.problem.gram_at(places)?;
        let (rho, share) = (exploration.elsewhere(&sums, setup), sums.share_of_means(setup.intercept));
        let entry = |i, j| {
            (gram[(i, j)] + share * sums.mean[i] * sums.mean[j]) / (sums.rows as f64 * rho[i] * rho[j])
        };
        Ok(Matrix::from_fn(count, count, entry))
    }

    /// The coefficients cᵢ, one for each row used, record by record. They lie in the range of A.
    ///
    /// # Errors
    /// If a pass over the data fails.
    pub fn coefficients(&self) -> Result<Vec<f64>> {
        let Representation { dual, equations, .. } = self.representation;
        let (problem, engine) = (self.problem, &self.problem.engine);
        // c = Az, with AᵀAz = dual.
        let products = problem.products(Map::Automatic, engine)?;
        let solution = match products.moments {
            Some(moments) => Decomposition::new(equations.clone(), moments, engine)?.solve(dual, engine),
            None => System::new(equations, &products, &Prior::power(0.0), engine)?.solve(dual)?,
        };
        let taps = scaled(&times(&solution, equations.weights()), equations.rows().recip());
        let level = f64::from(equations.setup.intercept) * dot(&taps, &equations.sums.mean);
        Ok(problem.responses(&taps)?.into_iter().map(|value| value - level).collect())
    }

    /// Σₗ K(s, sₗ) dualₗ at each s of `places`.
    fn extend(&self, dual: &[f64], places: &[f64]) -> Result<Vec<f64>> {
        let Representation { prior, equations, .. } = self.representation;
        self.check(places)?;
        let values = match prior.extend(&equations.setup.grid, dual, places) {
            Some(values) => values,
            None => {
                let Exploration { rho, .. } = &equations.exploration;
                let sums = self.problem.sums_against(&zip_with(dual, rho, |dual, rho| dual / rho), places)?;
                let rho = equations.exploration.elsewhere(&sums, &equations.setup);
                zip_with(&sums.cross(equations.setup.intercept), &rho, |cross, rho| {
                    cross / (sums.rows as f64 * rho)
                })
            }
        };
        if all_finite(&values) {
            Ok(values)
        } else {
            Err(Error::NoRows { rows: 0, dropped: equations.sums.rows })
        }
    }

    /// The number of `places`, if K has values there.
    fn check(&self, places: &[f64]) -> Result<usize> {
        let Representation { prior, equations, .. } = self.representation;
        if !matches!(prior.form, Form::Power(1.0) | Form::Kernel { .. }) {
            return Err(Error::Unsupported(
                "this prior has no values off the nodes; use Model::interpolate".into(),
            ));
        }
        match places.iter().find(|s| !equations.setup.grid.support().contains(s)) {
            Some(s) => Err(Error::invalid_option("s", s, "within the support")),
            None => Ok(places.len()),
        }
    }
}

impl<O: Operator<T>, T: Scalar> fmt::Debug for Basis<'_, O, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Basis").field("prior", &self.representation.prior).finish_non_exhaustive()
    }
}

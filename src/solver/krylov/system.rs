use crate::base::vector::{add_scaled, dot, times, zip_with};
use crate::base::{Engine, Error, Result, limits};
use crate::passes::problem::Products;
use crate::regularizer::{Covariance, Form, Prior};
use crate::rule::spectrum::Equations;

/// The two products that a Krylov solver lives on: with M = AᵀA/N, and with the prior K.
pub(crate) struct System<'a> {
    pub(crate) equations: &'a Equations,
    pub(crate) engine: &'a Engine,
    products: &'a Products<'a>,
    prior: Kind<'a>,
    pub(super) cutoff: f64,
}

enum Kind<'a> {
    /// K = D⁻¹ M D⁻¹.
    Automatic,
    Diagonal(Vec<f64>),
    General(Covariance<'a>),
}

impl<'a> System<'a> {
    pub(crate) fn new(
        equations: &'a Equations,
        products: &'a Products<'a>,
        prior: &'a Prior,
        engine: &'a Engine,
    ) -> Result<Self> {
        prior.check(equations.size())?;
        let kind = match &prior.form {
            Form::Power(1.0) => Kind::Automatic,
            Form::Power(0.0) => Kind::Diagonal(inverse_density(equations)),
            Form::Power(alpha) => {
                return Err(Error::Unsupported(format!(
                    "the power {alpha} of the automatic kernel needs a decomposition; use the Tikhonov solver"
                )));
            }
            Form::Diagonal(variances) => Kind::Diagonal(variances.clone()),
            _ => Kind::General(prior.covariance(&equations.setup.grid, engine)?),
        };
        Ok(Self { equations, engine, products, prior: kind, cutoff: prior.cutoff })
    }

    /// M v.
    pub(crate) fn gram(&self, vector: &[f64]) -> Result<Vec<f64>> {
        self.equations.apply(vector, self.products, self.engine)
    }

    /// K v.
    pub(crate) fn prior(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let per_density =
            |vector: &[f64]| zip_with(vector, &self.equations.density, |value, density| value / density);
        match &self.prior {
            Kind::Automatic => Ok(per_density(&self.gram(&per_density(vector))?)),
            Kind::Diagonal(variances) => Ok(times(variances, vector)),
            Kind::General(product) => product(vector),
        }
    }

    /// A solution of M x = `vector`, by conjugate gradients with K as the preconditioner.
    pub(crate) fn solve(&self, vector: &[f64]) -> Result<Vec<f64>> {
        let (mut solution, mut residual) = (vec![0.0; vector.len()], vector.to_vec());
        let mut direction = self.prior(&residual)?;
        let first = dot(&residual, &direction);
        let mut square = first;
        for _ in 0..limits::ITERATIONS {
            if square <= 1e-20 * first {
                return Ok(solution);
            }
            let product = self.gram(&direction)?;
            let length = square / dot(&direction, &product);
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut residual, -length, &product);
            let (next, previous) = (self.prior(&residual)?, square);
            square = dot(&residual, &next);
            direction = zip_with(&next, &direction, |next, last| next + square / previous * last);
        }
        Err(Error::Unsupported(
            "the coefficients of so long and ill-conditioned a kernel can't be found; use fewer nodes".into(),
        ))
    }

    /// A diagonal S and a power p such that (S M S)ᵖ has the eigenvalues of KM, if there are any.
    pub(super) fn symmetric_form(&self) -> Option<(Vec<f64>, i32)> {
        let roots = |variances: &[f64]| variances.iter().map(|variance| variance.sqrt()).collect();
        match &self.prior {
            Kind::Automatic => Some((roots(&inverse_density(self.equations)), 2)),
            Kind::Diagonal(variances) => Some((roots(variances), 1)),
            Kind::General(_) => None,
        }
    }
}

fn inverse_density(equations: &Equations) -> Vec<f64> {
    equations.density.iter().map(|density| density.recip()).collect()
}

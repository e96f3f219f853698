use kernlearn_core::Matrix;

use super::{Decomposition, Spectrum, leading, numerical_rank};
use crate::base::vector::{all_finite, norm, scaled, times, update, zip_with};
use crate::base::{Engine, Error, Result};
use crate::regularizer::{Form, Prior};

/// The spectrum of the data under one prior, and the directions B that turn it back into a kernel.
///
/// With RᵀKR = U diag(e) Uᵀ, they are B = K R U diag(e)^(−1/2). So K is never factorised, and the
/// work is on a matrix as small as the data's rank.
pub(crate) struct Factorization<'a> {
    data: &'a Decomposition,
    pub(crate) spectrum: Spectrum,
    directions: Matrix,
    /// U, which for a power of L_Ḡ is the identity.
    rotation: Option<Matrix>,
    /// The diagonal of K, unless the directions span all of K.
    variances: Option<Vec<f64>>,
}

impl<'a> Factorization<'a> {
    pub(crate) fn new(data: &'a Decomposition, prior: &Prior, engine: &Engine) -> Result<Self> {
        prior.check(data.equations.size())?;
        let (mut product, variances);
        let factor = match &prior.form {
            Form::Power(alpha) => return Ok(Self::of_power(data, *alpha)),
            _ => data.factor(),
        };
        if let Form::Diagonal(diagonal) = &prior.form {
            product = factor.clone();
            (0..product.columns())
                .for_each(|j| update(product.column_mut(j), diagonal, |entry, k| entry * k));
            variances = diagonal.clone();
        } else {
            let matrix = prior.to_matrix(&data.equations.setup.grid, engine)?;
            product = engine.multiply(matrix.view(), factor.view());
            variances = (0..matrix.rows()).map(|l| matrix[(l, l)]).collect();
        }
        let mut inner = engine.multiply(factor.view().transposed(), product.view());
        drop(factor);
        if !all_finite(inner.as_slice()) {
            return Err(Error::InvalidPrior("it holds a value that isn't finite, or is too large"));
        }
        inner.mirror_lower();
        let rounding = data.equations.rounding();
        let cutoff = prior.cutoff.max(rounding);
        // Well below the cutoff, so that the backends agree on what lies above it.
        let (mut values, mut rotation) = leading::eigen(inner, (0.01 * cutoff).max(rounding), engine)?;
        if values[values.len() - 1] < -1e-6 * values[0] {
            return Err(Error::InvalidPrior("it isn't positive semidefinite"));
        }
        values.truncate(numerical_rank(&values, cutoff));
        rotation.truncate_columns(values.len());
        if values.is_empty() {
            return Err(Error::InvalidPrior("it is zero wherever the data say anything"));
        }
        let mut directions = engine.multiply(product.view(), rotation.view());
        for (j, value) in values.iter().enumerate() {
            let column = scaled(directions.column(j), value.sqrt().recip());
            directions.column_mut(j).copy_from_slice(&column);
        }
        let coefficients = engine.apply(rotation.view().transposed(), &data.coefficients);
        let spectrum = Spectrum::of(&data.equations, values, coefficients);
        Ok(Self { data, spectrum, directions, rotation: Some(rotation), variances: Some(variances) })
    }

    fn of_power(data: &'a Decomposition, alpha: f64) -> Self {
        let power =
            |value: &f64| value.powf(alpha.min(1.0)) * (value / data.values[0]).powf((alpha - 1.0).max(0.0));
        let powers: Vec<f64> = data.values.iter().map(power).collect();
        let mut eigenvalues = times(&data.values, &powers);
        // Leaves room below the smallest for a rule's search.
        eigenvalues.truncate(numerical_rank(&eigenvalues, (1e-290 / eigenvalues[0]).clamp(1e-100, 0.5)));
        let kept = eigenvalues.len();

        let inverse_root: Vec<f64> = data.root.iter().map(|root| root.recip()).collect();
        let mut directions =
            data.scaled_vectors(&inverse_root, &powers.iter().map(|p| p.sqrt()).collect::<Vec<_>>());
        directions.truncate_columns(kept);
        let spectrum = Spectrum::of(&data.equations, eigenvalues, data.coefficients[..kept].to_vec());
        let variances = (alpha == 0.0).then(|| times(&inverse_root, &inverse_root));
        Self { data, spectrum, directions, rotation: None, variances }
    }

    /// K, for a power of L_Ḡ.
    pub(crate) fn power_matrix(&self, engine: &Engine) -> Matrix {
        match &self.variances {
            Some(variances) => {
                Matrix::from_fn(
                    variances.len(),
                    variances.len(),
                    |i, j| if i == j { variances[i] } else { 0.0 },
                )
            }
            None => engine.gram(self.directions.view().transposed()),
        }
    }

    pub(crate) fn phi(&self, lambda: f64, engine: &Engine) -> Vec<f64> {
        engine.apply(self.directions.view(), &self.spectrum.coordinates(lambda))
    }

    /// Aᵀc, the vector that K turns into φ.
    pub(crate) fn dual(&self, lambda: f64, engine: &Engine) -> Vec<f64> {
        let mut inner =
            zip_with(&self.spectrum.coordinates(lambda), self.spectrum.eigenvalues(), |t, e| t / e.sqrt());
        if let Some(rotation) = &self.rotation {
            inner = engine.apply(rotation.view(), &inner);
        }
        inner.resize(self.data.values.len(), 0.0);
        self.data.apply_factor(&inner, engine)
    }

    /// The posterior's standard deviation at each node. It is infinite where λ = 0 leaves a node free.
    pub(crate) fn deviations(&self, lambda: f64) -> Vec<f64> {
        let equations = &self.data.equations;
        let (mut seen, mut spanned) = (vec![0.0; equations.size()], vec![0.0; equations.size()]);
        for (j, e) in self.spectrum.eigenvalues().iter().enumerate() {
            let inverse = (e + lambda).recip();
            update(&mut seen, self.directions.column(j), |sum, b| sum + b * b * inverse);
            update(&mut spanned, self.directions.column(j), |sum, b| sum + b * b);
        }
        // What the directions leave of the prior's variance, the data haven't narrowed.
        let unseen = |variance: f64, spanned: f64| match variance - spanned {
            rest if rest > equations.cutoff() * variance => rest / lambda,
            _ => 0.0,
        };
        if let Some(variances) = &self.variances {
            update(&mut seen, &zip_with(variances, &spanned, unseen), |seen, unseen| seen + unseen);
        }
        let noise =
            (self.spectrum.penalised_residual(lambda) / self.spectrum.rows() / equations.rows()).sqrt();
        seen.iter().map(|variance| noise * variance.sqrt()).collect()
    }

    /// The root mean square, in the norm of L²_ρ, of what white noise of unit size adds to the estimate.
    pub(crate) fn noise_gain(&self, lambda: f64) -> f64 {
        let along = |(j, e): (usize, &f64)| {
            norm(&times(self.directions.column(j), &self.data.root)) * e.sqrt() / (e + lambda)
        };
        let gains: Vec<f64> = self.spectrum.eigenvalues().iter().enumerate().map(along).collect();
        norm(&gains) / self.data.equations.rows().sqrt()
    }

    /// The share of a constant response that the estimate at λ would reproduce.
    pub(crate) fn leverage(&self, lambda: f64, engine: &Engine) -> f64 {
        let along = engine.apply(self.directions.view().transposed(), &self.data.equations.mean_row());
        along.iter().zip(self.spectrum.eigenvalues()).map(|(along, e)| along * along / (e + lambda)).sum()
    }
}

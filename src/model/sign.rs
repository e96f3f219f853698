//! The most probable kernels of given signs under a Gaussian posterior.
//!
//! With mean μ, covariance Σ and signs S, they are μ + ΣSν, for the ν ≥ 0 that minimises
//! νᵀSΣSν/2 + νᵀSμ. That is the active-set problem of Lawson and Hanson (1974), and needs no inverse of Σ.

use kernlearn_core::Matrix;

use crate::base::dense::{backward, forward};
use crate::base::vector::{add_scaled, dot, largest};
use crate::base::{Engine, Result};

/// The sign that a kernel is known to have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sign {
    /// Any.
    #[default]
    Any,
    /// Nowhere negative, as a distribution of travel times is.
    Positive,
    /// Nowhere positive.
    Negative,
}

impl Sign {
    /// 1, −1, or 0 for any.
    pub(crate) fn factor(self) -> f64 {
        match self {
            Self::Any => 0.0,
            Self::Positive => 1.0,
            Self::Negative => -1.0,
        }
    }

    /// The nearest value that has this sign.
    pub(crate) fn clip(self, value: f64) -> f64 {
        if self.factor() * value < 0.0 { 0.0 } else { value }
    }
}

/// The kernels, given a sign for each unknown, and their squared distance from `mean` in deviations.
///
/// `unseen` holds the variance by which each unknown alone could change before the data would show it.
pub(crate) fn constrain(
    mean: &[f64],
    covariance: &Matrix,
    signs: &[Sign],
    unseen: &[f64],
    engine: &Engine,
) -> Result<(Vec<f64>, f64)> {
    // Stands for what the priors leave out. Without it, a hair of the wrong sign would bend a smooth kernel as a whole.
    const NUGGET: f64 = 1e-2;
    let size = mean.len();
    let nugget = NUGGET
        * (0..size)
            .filter(|&l| signs[l] != Sign::Any)
            .map(|l| covariance[(l, l)])
            .fold(f64::MIN_POSITIVE, f64::max);
    // What it lets pass is cut off at the end, so it must be too little to spoil the fit. In an ill-posed problem that is far
    // less than the posterior's variance.
    let nuggets: Vec<f64> = unseen.iter().map(|&unseen| nugget.min(unseen)).collect();
    let (sign, slack) = (|l: usize| signs[l].factor(), 1e-7 * largest(mean));
    let (mut held, mut forces, mut kernel): (Vec<usize>, Vec<f64>, _) =
        (Vec::new(), Vec::new(), mean.to_vec());
    for _ in 0..3 * size {
        let wrong = |&l: &usize| sign(l) * kernel[l] < -slack && !held.contains(&l);
        let depth = |&l: &usize| sign(l) * kernel[l] / (covariance[(l, l)] + nuggets[l]).sqrt();
        let Some(worst) = (0..size).filter(wrong).min_by(|a, b| depth(a).total_cmp(&depth(b))) else { break };
        held.push(worst);
        forces.push(0.0);
        loop {
            let entry = |i: usize, j: usize| {
                sign(held[i]) * sign(held[j]) * covariance[(held[i], held[j])]
                    + if i == j { nuggets[held[i]] } else { 0.0 }
            };
            let lower = engine.semidefinite_factor(&Matrix::from_fn(held.len(), held.len(), entry))?;
            let wanted = backward(
                &lower,
                forward(&lower, &held.iter().map(|&l| -sign(l) * mean[l]).collect::<Vec<_>>()),
            );
            // Goes towards those forces until one would pull, and lets that node go.
            let share = |k: usize| forces[k] / (forces[k] - wanted[k]);
            let Some(first) =
                (0..held.len()).filter(|&k| wanted[k] < 0.0).min_by(|&a, &b| share(a).total_cmp(&share(b)))
            else {
                forces = wanted;
                break;
            };
            let share = share(first);
            forces.iter_mut().zip(&wanted).for_each(|(force, wanted)| *force += share * (wanted - *force));
            held.remove(first);
            forces.remove(first);
        }
        kernel.copy_from_slice(mean);
        held.iter()
            .zip(&forces)
            .for_each(|(&l, force)| add_scaled(&mut kernel, sign(l) * force, covariance.column(l)));
    }
    let distance = -dot(&forces, &held.iter().map(|&l| sign(l) * mean[l]).collect::<Vec<_>>());
    Ok((kernel.into_iter().zip(signs).map(|(value, sign)| sign.clip(value)).collect(), distance))
}

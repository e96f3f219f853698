//! Coefficients that are positive because each is a function of a latent g, which has the normal prior.
//!
//! About any g the model is linear, so the hyperparameters and the evidence are those of a linear model. The posterior is far
//! from normal, though. Each draw from it is the mode under fresh noise and a fresh mean of the prior (Oliver, He and
//! Reynolds, 1996, doi:10.3997/2214-4609.201406884).

use std::sync::Arc;

use kernlearn_core::Matrix;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::component::{Component, Hyperprior, Priors, Shaped};
use super::control::{CONTRADICTED, LATENT, ROUGH};
use super::factor::{reduced_rows, root};
use super::newton::Tuned;
use super::posterior::prior_covariances;
use super::regression::Regression;
use crate::base::dense::{add_block, add_to_diagonal, backward, forward, scale};
use crate::base::vector::{add_scaled, all_finite, dot, norm, zip_with};
use crate::base::{Engine, Error, Result};

/// How a coefficient follows from its latent value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Link {
    Identity,
    /// It suits a kernel that spans decades, or has peaks with long feet.
    Exponential,
    /// The positive part of g, with its corner rounded, to this power. It suits a kernel that ends, abruptly or smoothly.
    Rectified(i32),
}

impl Link {
    /// The value and the slope.
    fn at(self, latent: f64) -> [f64; 2] {
        const CORNER: f64 = 0.02;
        match self {
            Self::Identity => [latent, 1.0],
            Self::Exponential => [latent.min(60.0).exp(); 2],
            Self::Rectified(power) => {
                let length = latent.hypot(CORNER);
                let value = latent.midpoint(length).powi(power);
                [value, f64::from(power) * value / length]
            }
        }
    }

    /// The prior of the latent values of a kernel that spans so many cells.
    pub(crate) fn prior(cells: f64) -> Vec<Component> {
        let [length, deviation] = LATENT.length;
        let power = Hyperprior::new(LATENT.power[0], LATENT.power[1]);
        let fixed = |value| Hyperprior::new(value, 0.0);
        vec![
            Shaped::stationary(
                Hyperprior::log_normal(LATENT.size),
                Hyperprior::log_normal([length * cells.max(1.0), deviation]),
                power,
            ),
            Shaped::stationary(Hyperprior::log_normal(LATENT.level), fixed(30.0), fixed(0.0)),
        ]
    }
}

/// A regression as few rows, with a link for each column.
struct Linked {
    rows: Matrix,
    response: Vec<f64>,
    /// The energy that no coefficients can explain.
    left: f64,
    links: Vec<Link>,
}

/// The most probable latent values, under the likeliest hyperparameters.
pub(crate) struct Mode {
    linked: Arc<Linked>,
    latent: Vec<f64>,
    /// The model, made linear there.
    linear: Regression,
    pub(crate) tuned: Tuned,
}

impl Linked {
    fn new(data: &Regression, links: Vec<Link>) -> Self {
        let size = data.size();
        let products = Matrix::from_fn(size + 1, size + 1, |i, j| match (i < size, j < size) {
            (true, true) => data.gram[(i, j)],
            (false, false) => data.energy,
            _ => data.cross[i.min(j)],
        });
        let rows = reduced_rows(&products);
        let response: Vec<f64> = rows.iter().map(|row| row[size]).collect();
        let left = (data.energy - dot(&response, &response)).max(0.0);
        Self { rows: Matrix::from_fn(rows.len(), size, |i, j| rows[i][j]), response, left, links }
    }

    fn coefficients(&self, latent: &[f64]) -> Vec<f64> {
        self.links.iter().zip(latent).map(|(link, &own)| link.at(own)[0]).collect()
    }

    /// The rows of the model that is linear in the latent values less `origin`, and the `response` that goes with them.
    fn about(&self, latent: &[f64], origin: &[f64], response: &[f64]) -> (Matrix, Vec<f64>) {
        let (mut rows, mut working) = (self.rows.clone(), response.to_vec());
        for (column, link) in self.links.iter().enumerate() {
            let [value, slope] = link.at(latent[column]);
            add_scaled(&mut working, slope * (latent[column] - origin[column]) - value, rows.column(column));
            rows.column_mut(column).iter_mut().for_each(|entry| *entry *= slope);
        }
        (rows, working)
    }

    /// The step of Gauss and Newton from `latent`, under a prior with the mean `origin` and this `covariance` over the noise's.
    fn step(
        &self,
        latent: &[f64],
        (origin, covariance): (&[f64], &Matrix),
        response: &[f64],
        engine: &Engine,
    ) -> Result<Vec<f64>> {
        let (rows, working) = self.about(latent, origin, response);
        let spread = engine.multiply(covariance.view(), rows.view().transposed());
        let mut seen = engine.multiply(rows.view(), spread.view());
        add_to_diagonal(&mut seen, 1.0);
        let lower = engine.semidefinite_factor(&seen)?;
        let mut step = engine.apply(spread.view(), &backward(&lower, forward(&lower, &working)));
        add_scaled(&mut step, 1.0, &zip_with(origin, latent, |origin, own| origin - own));
        if all_finite(&step) { Ok(step) } else { Err(Error::OutOfRange) }
    }

    /// The longest `share` of a `step`, or half of it and so on, along which the rows stay nearly linear.
    fn trusted(&self, latent: &[f64], step: &[f64], share: f64, engine: &Engine) -> f64 {
        /// Of the response. The next step takes that error back.
        const BENDING: f64 = 0.03;
        let is_straight = |&share: &f64| {
            let bent = |((link, &own), step): ((&Link, &f64), &f64)| {
                let [value, slope] = link.at(own);
                link.at(own + share * step)[0] - value - slope * share * step
            };
            let bent: Vec<f64> = self.links.iter().zip(latent).zip(step).map(bent).collect();
            norm(&engine.apply(self.rows.view(), &bent)) < BENDING * norm(&self.response)
        };
        (0..30).map(|halvings| share / 2_f64.powi(halvings)).find(is_straight).unwrap_or(0.0)
    }

    /// The squared error against a `response`.
    fn misfit(&self, latent: &[f64], response: &[f64], engine: &Engine) -> f64 {
        let made = engine.apply(self.rows.view(), &self.coefficients(latent));
        norm(&zip_with(response, &made, |own, made| own - made)).powi(2)
    }

    /// The mode under that prior. The valley that the data leave is narrow and curved, and a step that had to lower the cost
    /// would creep along it. So steps are only kept nearly linear, and shortened where they swing.
    fn descend(
        &self,
        mut latent: Vec<f64>,
        prior: (&[f64], &Matrix),
        response: &[f64],
        engine: &Engine,
    ) -> Result<Vec<f64>> {
        const STEPS: [usize; 2] = [40, 12];
        let (mut last, mut share) = (vec![0.0; latent.len()], 1.0_f64);
        for _ in 0..STEPS[0] {
            let step = self.step(&latent, prior, response, engine)?;
            let change: Vec<f64> = self
                .links
                .iter()
                .zip(&latent)
                .zip(&step)
                .map(|((link, &own), step)| link.at(own)[1] * step)
                .collect();
            share = if dot(&change, &last) < 0.0 { 0.5 * share } else { (1.3 * share).min(1.0) };
            let length = self.trusted(&latent, &step, share, engine);
            add_scaled(&mut latent, length, &step);
            if length == share && norm(&change) < 0.01 * norm(&self.coefficients(&latent)) {
                break;
            }
            last = change;
        }
        // The last steps have left the valley's floor. The least change takes it back there.
        let mut misfit = self.misfit(&latent, response, engine);
        for _ in 0..STEPS[1] {
            let step = self.step(&latent, (&latent, prior.1), response, engine)?;
            let moved = |halvings: i32| {
                let moved = zip_with(&latent, &step, |own, step| own + step / 2_f64.powi(halvings));
                (self.misfit(&moved, response, engine), moved)
            };
            let Some((lower, moved)) = (0..8).map(moved).find(|(own, _)| *own < 0.9 * misfit) else { break };
            (misfit, latent) = (lower, moved);
        }
        Ok(latent)
    }
}

/// That of all terms, over a noise of this `variance`.
fn whole_prior(data: &Regression, priors: &Priors, variance: f64, engine: &Engine) -> Matrix {
    let mut whole = Matrix::zeros(data.size(), data.size());
    for (own, covariance) in data.ranges().into_iter().zip(prior_covariances(data, priors, variance, engine))
    {
        add_block(&mut whole, (own.start, own.start), 1.0, &covariance);
    }
    whole
}

impl Mode {
    /// With a link for each column, and `priors` of the latent values.
    pub(crate) fn find(
        data: &Regression,
        links: Vec<Link>,
        mut priors: Priors,
        engine: &Engine,
    ) -> Result<Self> {
        const ROUNDS: usize = 12;
        let linked = Arc::new(Linked::new(data, links));
        let origin = vec![0.0; data.size()];
        let mut latent: Vec<f64> =
            linked.links.iter().map(|&link| f64::from(matches!(link, Link::Rectified(_)))).collect();
        let spare = data.rows - linked.response.len() as f64;
        let mut variance = (linked.left / spare.max(1.0)).max(1e-4 * data.energy / data.rows);
        let mut found: Option<Self> = None;
        for _ in 0..ROUNDS {
            engine.check_cancelled()?;
            let covariance = whole_prior(data, &priors, variance, engine);
            latent = linked.descend(latent, (&origin, &covariance), &linked.response, engine)?;
            let (rows, working) = linked.about(&latent, &origin, &linked.response);
            let linear = Regression {
                gram: engine.gram(rows.view()),
                cross: engine.apply(rows.view().transposed(), &working),
                energy: linked.left + dot(&working, &working),
                ..data.clone()
            };
            let tuned = Tuned::new(&linear, priors, variance, ROUGH, engine)?;
            (priors, variance) = (tuned.posterior.priors.clone(), tuned.posterior.variance);
            let is_settled = found.is_some_and(|last| {
                (last.tuned.posterior.cost - tuned.posterior.cost).abs() < ROUGH.tolerance
            });
            found = Some(Self { linked: Arc::clone(&linked), latent: latent.clone(), linear, tuned });
            if is_settled {
                break;
            }
        }
        found.ok_or(Error::OutOfRange)
    }

    pub(crate) fn coefficients(&self) -> Vec<f64> {
        self.linked.coefficients(&self.latent)
    }

    /// What the sign adds to the misfit of plain least squares, in variances of that fit's noise, and the directions that the
    /// data see. `None` if that fit leaves too few rows to tell its noise.
    pub(crate) fn excess(&self, engine: &Engine) -> Option<(f64, f64)> {
        let Linked { response, left, .. } = &*self.linked;
        let (seen, spare) = (response.len() as f64, self.linear.rows - response.len() as f64);
        (spare > seen).then(|| (self.linked.misfit(&self.latent, response, engine) / (left / spare), seen))
    }

    /// At most so many draws of the coefficients, which take in the uncertainty of the hyperparameters.
    pub(crate) fn draws(&self, count: usize, engine: &Engine) -> Result<Vec<Vec<f64>>> {
        /// So many draws share their hyperparameters.
        const GROUP: usize = 8;
        let variance = self.tuned.posterior.variance;
        // Fresh noise adds about a variance to each row's misfit. A descent that ends far above that has lost its way.
        let rows = self.linked.response.len() as f64;
        let most = 2.0 * self.linked.misfit(&self.latent, &self.linked.response, engine)
            + (4.0 * rows + CONTRADICTED) * variance;
        let of_group = |&group: &usize, engine: &Engine| {
            engine.check_cancelled()?;
            let mut random = ChaCha8Rng::seed_from_u64(group as u64);
            let mut normal = || random.sample::<f64, _>(StandardNormal);
            let mut covariance =
                whole_prior(&self.linear, &self.tuned.drawn(&mut normal, engine), 1.0, engine);
            let errors = root(&covariance);
            scale(&mut covariance, variance.recip());
            let mut draws = Vec::new();
            for _ in 0..GROUP / 2 {
                let mut origin = vec![0.0; self.latent.len()];
                errors.iter().for_each(|error| add_scaled(&mut origin, normal(), error));
                let noise: Vec<f64> =
                    self.linked.response.iter().map(|_| variance.sqrt() * normal()).collect();
                // Each draw comes with its opposite, which steadies their mean.
                for sign in [1.0, -1.0] {
                    let response = zip_with(&self.linked.response, &noise, |own, noise| own + sign * noise);
                    let origin: Vec<f64> = origin.iter().map(|own| sign * own).collect();
                    let latent = self.linked.descend(
                        self.latent.clone(),
                        (&origin, &covariance),
                        &response,
                        engine,
                    )?;
                    let has_arrived = self.linked.misfit(&latent, &response, engine) < most;
                    draws.extend(has_arrived.then(|| self.linked.coefficients(&latent)));
                }
            }
            Ok(draws)
        };
        let groups: Vec<usize> = (0..count / GROUP).collect();
        Ok(engine.map(&groups, 8 * self.latent.len().pow(2), of_group)?.concat())
    }
}

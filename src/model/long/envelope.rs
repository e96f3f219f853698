//! A long kernel whose taps are independent, with a variance that changes slowly along it.
//!
//! The variances follow the fixed point of MacKay (1992), doi:10.1162/neco.1992.4.3.415, and each
//! solve is by preconditioned conjugate gradients.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::spectrogram::Spectrogram;
use crate::base::vector::{add_scaled, dot, times, update, zip_with};
use crate::base::{Engine, Result, Stage};

const MOST_ROUNDS: usize = 14;
const MOST_STEPS: u64 = 150;

type Gram<'a> = dyn Fn(&[f64], &Engine) -> Result<Vec<f64>> + Sync + 'a;

/// Products with AᵀA, and Aᵀf and fᵀf, for unknowns that are taps.
pub(crate) struct LongRegression<'a> {
    pub(crate) gram: Box<Gram<'a>>,
    pub(crate) cross: Vec<f64>,
    pub(crate) energy: f64,
    /// The rows that the offsets leave free.
    pub(crate) rows: f64,
}

impl LongRegression<'_> {
    /// The squared residual of `taps`.
    pub(crate) fn misfit(&self, taps: &[f64], engine: &Engine) -> Result<f64> {
        let misfit = self.energy - 2.0 * dot(taps, &self.cross) + dot(taps, &(self.gram)(taps, engine)?);
        Ok(misfit.max(1e-13 * self.energy))
    }
}

pub(crate) struct Envelope {
    pub(crate) taps: Vec<f64>,
    /// σ².
    pub(crate) variance: f64,
    /// Whether the last solve met its tolerance.
    pub(crate) is_settled: bool,
    spectrogram: Spectrogram,
    /// σ² over the prior's variance, in each window.
    penalties: Vec<f64>,
}

impl Envelope {
    /// Begins from the taps of `start`, if there is one.
    pub(crate) fn fit(data: &LongRegression<'_>, start: Option<&Self>, engine: &Engine) -> Result<Self> {
        let size = data.cross.len();
        let spectrogram = Spectrogram::new(size, &data.gram, engine)?;
        let strongest =
            spectrogram.windows.iter().map(|window| window.power()).fold(f64::MIN_POSITIVE, f64::max);
        // As if a flat kernel explained all but a thousandth.
        let variance = 1e-3 * data.energy / data.rows;
        let penalties = vec![variance * size as f64 * strongest / data.energy; spectrogram.windows.len()];
        let taps = start.map_or(vec![0.0; size], |start| start.taps.clone());
        let mut own = Self { taps, variance, is_settled: false, spectrogram, penalties };
        for _ in 0..MOST_ROUNDS {
            own.taps = own.solve(data, &data.cross, own.taps.clone(), 0.03, engine)?.0;
            let before = own.penalties.clone();
            own.variance = data.misfit(&own.taps, engine)? / (data.rows - own.freedom()).max(0.1 * data.rows);
            for (window, penalty) in own.spectrogram.windows.iter().zip(&mut own.penalties) {
                // The bounds keep the band open where the kernel has died out, and the solves well conditioned.
                let wanted = own.variance * window.freedom(*penalty) / window.energy(&own.taps);
                *penalty = wanted.min(20.0 * strongest).max(1e-10 * strongest);
            }
            if before.iter().zip(&own.penalties).all(|(before, after)| (after / before).ln().abs() < 0.4) {
                break;
            }
        }
        (own.taps, own.is_settled) = own.solve(data, &data.cross, own.taps.clone(), 0.003, engine)?;
        Ok(own)
    }

    /// The degrees of freedom in each window, from the first lags to the last.
    pub(crate) fn freedoms(&self) -> impl DoubleEndedIterator<Item = f64> {
        self.spectrogram.windows.iter().zip(&self.penalties).map(|(window, &penalty)| window.freedom(penalty))
    }

    pub(crate) fn freedom(&self) -> f64 {
        self.freedoms().sum()
    }

    /// The least penalty, as the λ of a mean square.
    pub(crate) fn lambda(&self, rows: f64) -> f64 {
        self.penalties.iter().copied().fold(f64::INFINITY, f64::min) / rows
    }

    /// A draw from the posterior, less its mean. `noise` is Aᵀ times white noise of unit size.
    pub(crate) fn draw(
        &self,
        data: &LongRegression<'_>,
        noise: &[f64],
        seed: u64,
        engine: &Engine,
    ) -> Result<Vec<f64>> {
        let (mut random, sigma) = (ChaCha8Rng::seed_from_u64(!seed), self.variance.sqrt());
        let pulls = self
            .spectrogram
            .at_each_lag(&self.penalties)
            .into_iter()
            .map(|penalty| penalty.sqrt() * random.sample::<f64, _>(StandardNormal));
        let right = zip_with(noise, &pulls.collect::<Vec<_>>(), |noise, pull| sigma * (noise + pull));
        Ok(self.solve(data, &right, vec![0.0; right.len()], 0.01, engine)?.0)
    }

    /// Stops once the error is the share `tolerance` of the posterior's own variance. Says whether it is.
    fn solve(
        &self,
        data: &LongRegression<'_>,
        right: &[f64],
        mut solution: Vec<f64>,
        tolerance: f64,
        engine: &Engine,
    ) -> Result<(Vec<f64>, bool)> {
        let penalties = self.spectrogram.at_each_lag(&self.penalties);
        let apply = |vector: &[f64]| {
            let mut product = (data.gram)(vector, engine)?;
            add_scaled(&mut product, 1.0, &times(&penalties, vector));
            Ok::<_, crate::base::Error>(product)
        };
        let mut left = zip_with(right, &apply(&solution)?, |right, made| right - made);
        let (mut direction, mut before) = (vec![0.0; right.len()], f64::INFINITY);
        for step in 0..MOST_STEPS {
            let guess = self.spectrogram.solve(&self.penalties, &left);
            let size = dot(&guess, &left);
            if size <= tolerance * self.variance * right.len() as f64 {
                return Ok((solution, true));
            }
            let kept = size / std::mem::replace(&mut before, size);
            update(&mut direction, &guess, |direction, guess| guess + kept * direction);
            let product = apply(&direction)?;
            let length = size / dot(&direction, &product);
            add_scaled(&mut solution, length, &direction);
            add_scaled(&mut left, -length, &product);
            engine.report(Stage::Iterations, step + 1, MOST_STEPS)?;
        }
        Ok((solution, false))
    }
}

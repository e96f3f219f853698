use std::f64::consts::TAU;
use std::fmt;
use std::sync::Arc;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::example::JUMP;
use super::fourier::{MODES, Transform, waves};
use super::{Dataset, Example};
use crate::base::vector::{dot, norm};
use crate::base::{Error, Result, at_least_one, non_negative};
use crate::data::signal::Signal;
use crate::passes::problem::Record;
use crate::quadrature::{Quadrature, RightRiemann};

/// Where the nonlocal example's inputs are cut.
const WINDOW: (f64, f64) = (-0.5, 0.8);

type PerMode = [f64; MODES];

/// The settings of an [`Example`]: by default the paper's 30 records of 200 points, at nsr 0.1.
///
/// ```
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Nonlocal).records(8).points(80).nsr(0.05).generate(7)?;
/// assert_eq!(data.records()[0].response().len(), 80);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone)]
pub struct Simulation {
    example: Example,
    records: usize,
    points: usize,
    nsr: f64,
    kernel: Arc<dyn Fn(f64) -> f64 + Send + Sync>,
    jumps: Vec<f64>,
}

impl Simulation {
    /// The example as the paper has it.
    pub fn new(example: Example) -> Self {
        let kernel = Arc::new(move |s| example.kernel(s));
        Self { example, records: 30, points: 200, nsr: 0.1, kernel, jumps: vec![JUMP] }
    }

    /// Sets the number of records.
    #[must_use]
    pub fn records(self, records: usize) -> Self {
        Self { records, ..self }
    }

    /// Sets the number of responses in a record, which is also the number of nodes.
    #[must_use]
    pub fn points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// Sets the noise's standard deviation, as a share of the records' mean root-mean-square response.
    #[must_use]
    pub fn nsr(self, nsr: f64) -> Self {
        Self { nsr, ..self }
    }

    /// Puts your own kernel on [0, 1], with its jumps and kinks, in place of the example's.
    #[must_use]
    pub fn kernel(self, kernel: impl Fn(f64) -> f64 + Send + Sync + 'static, jumps: &[f64]) -> Self {
        Self { kernel: Arc::new(kernel), jumps: jumps.into(), ..self }
    }

    /// Draws the data. A seed gives the same draws on every machine.
    ///
    /// # Errors
    /// If there are no records or points, or over 50 million responses, or nsr is negative.
    pub fn generate(&self, seed: u64) -> Result<Dataset> {
        let (count, points) = (at_least_one("records", self.records)?, at_least_one("points", self.points)?);
        non_negative("nsr", self.nsr)?;
        if count.saturating_mul(points.max(20)) > 50_000_000 {
            return Err(Error::invalid_option(
                "records × points",
                format!("{count} × {points}"),
                "at most 50 million",
            ));
        }
        let grid = RightRiemann::new(0.0..=1.0, points)?.grid()?;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let amplitudes: Vec<PerMode> = (0..count).map(|_| self.draw(&mut random)).collect();

        let transform = Transform::new(&*self.kernel, &self.jumps)?;
        let [mut inputs, mut slopes, mut responses] = [(); 3].map(|()| vec![Vec::new(); count]);
        for index in 0..3 * points {
            let y = (index + 1) as f64 / points as f64 - 1.0;
            let (value, slope) = self.input_modes(y);
            let response = (points..2 * points).contains(&index).then(|| self.response_modes(&transform, y));
            for (record, amplitudes) in amplitudes.iter().enumerate() {
                let (mut u, mut factors) = (dot(amplitudes, &value), (1.0, 0.0));
                if self.example == Example::Aggregation {
                    u += 1.0;
                    factors = (u, dot(amplitudes, &slope));
                    slopes[record].push(factors.1);
                }
                inputs[record].push(u);
                let respond = |(first, second): (PerMode, PerMode)| {
                    factors.0 * dot(amplitudes, &first) + factors.1 * dot(amplitudes, &second)
                };
                responses[record].extend(response.map(respond));
            }
        }

        let level = responses.iter().map(|f| norm(f)).sum::<f64>() / (count as f64 * (points as f64).sqrt());
        let (noise_std, step) = (self.nsr * level, 1.0 / points as f64);
        let mut records = Vec::with_capacity(count);
        for ((input, slope), mut response) in inputs.into_iter().zip(slopes).zip(responses) {
            response.iter_mut().for_each(|f| *f += noise_std * random.sample::<f64, _>(StandardNormal));
            let signal = Signal::sampled(step - 1.0, step, input)?;
            let signal = if slope.is_empty() { signal } else { signal.with_derivative(slope)? };
            records.push(Record::at_offset(signal, points as isize, response)?);
        }
        let truth = grid.nodes().iter().map(|&s| (self.kernel)(s)).collect();
        Ok(Dataset { example: self.example, grid, records, truth, noise_std })
    }

    fn draw(&self, random: &mut ChaCha8Rng) -> PerMode {
        std::array::from_fn(|mode| {
            let normal: f64 = random.sample(StandardNormal);
            let size = if self.example == Example::Aggregation { normal.signum() } else { 2.0 * normal };
            size / ((mode + 1) as f64).powi(2)
        })
    }

    /// Each mode of u at y, and of u′.
    fn input_modes(&self, y: f64) -> (PerMode, PerMode) {
        let is_cut = self.example == Example::Nonlocal && !(WINDOW.0 - 1e-12..=WINDOW.1 + 1e-12).contains(&y);
        let waves = waves(y).map(|wave| wave * f64::from(!is_cut));
        (waves.map(|wave| wave.re), std::array::from_fn(|n| -frequency(n) * waves[n].im))
    }

    /// Each mode's response at x. For aggregation, the two are to be multiplied by u(x) and u′(x).
    fn response_modes(&self, transform: &Transform<'_>, x: f64) -> (PerMode, PerMode) {
        let (waves, none) = (waves(x), [0.0; MODES]);
        match self.example {
            Example::Integral => {
                let whole = transform.over(0.0, 1.0);
                (std::array::from_fn(|n| (waves[n] * whole[n].conj()).re), none)
            }
            Example::Nonlocal => {
                let behind = transform.over(x - WINDOW.1, x - WINDOW.0);
                let ahead = transform.over(WINDOW.0 - x, WINDOW.1 - x);
                let here = self.input_modes(x).0;
                let mode = |n: usize| {
                    (waves[n] * (behind[n].conj() + ahead[n])).re - 2.0 * here[n] * transform.total
                };
                (std::array::from_fn(mode), none)
            }
            Example::Aggregation => {
                let sines = transform.over(0.0, 1.0).map(|whole| 2.0 * whole.im);
                (
                    std::array::from_fn(|n| frequency(n) * waves[n].re * sines[n]),
                    std::array::from_fn(|n| waves[n].im * sines[n]),
                )
            }
        }
    }
}

fn frequency(mode: usize) -> f64 {
    TAU * (mode + 1) as f64
}

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { example, records, points, nsr, .. } = self;
        write!(out, "Simulation {{ {example:?}, {records} records, {points} points, nsr {nsr} }}")
    }
}

use std::f64::consts::TAU;

use rayon::prelude::*;
use realfft::num_complex::Complex64;

use super::parts::Attribution;
use super::posterior::Posterior;
use super::spread::{Spread, running_sums};
use super::transfer::TransferFunction;
use crate::base::vector::{dot, sum, sum_of, times, zip_with};
use crate::learn::input::Family;
use crate::model::Sign;
use crate::solver::fit::{Band, Model, Share};

/// The kernel from one input to one response, with the answers that follow from it.
///
/// Each uncertainty comes from the covariance of the whole kernel.
#[derive(Clone, Debug)]
pub struct Kernel {
    pub(crate) input: String,
    pub(crate) response: String,
    /// At every lag.
    pub(crate) model: Model,
    pub(crate) spread: Spread,
    pub(crate) sign: Sign,
    pub(crate) shares: Vec<Share>,
    pub(crate) explained: f64,
    pub(crate) is_idle: bool,
    pub(crate) is_support_chosen: bool,
    pub(crate) along_lags: bool,
    pub(crate) transfer_function: Option<TransferFunction>,
    /// An integrator's level, and its deviation.
    pub(crate) slope: Option<(f64, f64)>,
    /// The gain that may lie past a support that was chosen.
    pub(crate) tail: f64,
    pub(crate) family: Family,
    /// The rise of the input that a ratio is stated for.
    pub(crate) per: f64,
    pub(crate) attribution: Option<Attribution>,
    /// Those that were asked for.
    pub(crate) effects: Vec<Effect>,
}

/// The sum of the taps from one lag to another, both included, as a result states it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub(crate) struct Effect {
    pub(super) first: f64,
    pub(super) last: f64,
    pub(super) effect: f64,
    pub(super) effect_std: f64,
}

/// What a kernel does to a sinusoid of one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Harmonic {
    /// In cycles for each unit of time.
    pub frequency: f64,
    /// The factor on its amplitude.
    pub magnitude: f64,
    /// The standard deviation of that.
    pub magnitude_std: f64,
    /// The shift of its phase, in radians from −π to π. A delay makes it negative.
    pub phase: f64,
    /// The standard deviation of that, at most π.
    pub phase_std: f64,
}

impl Kernel {
    /// The input's name.
    pub fn input(&self) -> &str {
        &self.input
    }

    /// The response's name.
    pub fn response(&self) -> &str {
        &self.response
    }

    /// The kernel as a model, which predicts this input's part. The only input's model holds the offset too.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The nodes: for a convolution, every lag.
    pub fn nodes(&self) -> &[f64] {
        self.model.grid().nodes()
    }

    /// φ at each node.
    pub fn phi(&self) -> &[f64] {
        self.model.phi()
    }

    /// The 95 % band of φ.
    pub fn band(&self) -> &Band {
        self.model.band().expect("a learned kernel has a band")
    }

    /// The posterior of φ, for draws and for any function of the kernel.
    pub fn posterior(&self) -> Posterior {
        let (nodes, knots) = (self.nodes(), self.spread.grid.nodes());
        let at = |&knot: &f64| self.phi()[nodes.partition_point(|&node| node < knot).min(nodes.len() - 1)];
        Posterior {
            nodes: nodes.into(),
            weights: self.model.grid().weights().into(),
            knots: knots.into(),
            mean: knots.iter().map(at).collect(),
            errors: self.spread.errors(),
            tail: self.tail,
        }
    }

    /// wₗφₗ: for a convolution, the coefficients of its filter.
    pub fn taps(&self) -> Vec<f64> {
        self.model.taps()
    }

    /// The sum of the taps: the response to a constant input of 1.
    pub fn gain(&self) -> f64 {
        self.model.gain()
    }

    /// The standard deviation of the gain. Where the support was chosen, it allows for a faint tail or slow mode beyond that.
    pub fn gain_std(&self) -> f64 {
        self.spread.deviation(self.model.grid().weights()).hypot(self.tail)
    }

    /// The centre of the taps, in units of time. `None` where they cancel.
    pub fn mean_delay(&self) -> Option<f64> {
        let taps = self.taps();
        (sum(&taps).abs() > 1e-10 * sum_of(&taps, f64::abs)).then(|| dot(&taps, self.nodes()) / sum(&taps))
    }

    /// The standard deviation of the mean delay, to first order.
    pub fn mean_delay_std(&self) -> Option<f64> {
        let delay = self.mean_delay()?;
        let arms: Vec<f64> = self.nodes().iter().map(|s| s - delay).collect();
        let of_tail = self.tail * arms[arms.len() - 1];
        Some(
            self.spread.deviation(&times(&arms, self.model.grid().weights())).hypot(of_tail)
                / self.gain().abs(),
        )
    }

    /// The running sum of the taps: the response to a step of 1.
    pub fn step_response(&self) -> Vec<f64> {
        running_sums(self.taps())
    }

    /// The 95 % band of the step response.
    pub fn step_band(&self) -> Band {
        let mut deviations = self.spread.running_deviations(self.model.grid().weights());
        // The unseen tail comes in by degrees, so that the band ends at the gain's interval.
        let count = deviations.len() as f64;
        deviations
            .iter_mut()
            .zip(1..)
            .for_each(|(own, lag)| *own = own.hypot(self.tail * f64::from(lag) / count));
        Band::around(&self.step_response(), &deviations).within(|edge| self.sign.clip(edge))
    }

    /// Σ wₗφₗ exp(−2πi·`frequency`·sₗ). For an integrator the sum goes on past the last node, at its slope.
    pub fn harmonic(&self, frequency: f64) -> Harmonic {
        let waves = self
            .nodes()
            .iter()
            .zip(self.model.grid().weights())
            .map(|(s, weight)| (-TAU * frequency * s, weight));
        let (real, imaginary): (Vec<f64>, Vec<f64>) = waves
            .map(|(angle, weight)| (angle.sin_cos(), weight))
            .map(|((sine, cosine), weight)| (weight * cosine, weight * sine))
            .unzip();
        let (x, y) = (dot(&real, self.phi()), dot(&imaginary, self.phi()));
        let (slope, slope_std) = self.slope.unwrap_or_default();
        let beyond = if self.slope.is_some() { self.waves_beyond(frequency) } else { Complex64::ZERO };
        let (magnitude, phase) = (Complex64::new(x, y) + slope * beyond).to_polar();
        let along = |(sine, cosine): (f64, f64)| {
            let within = self.spread.deviation(&zip_with(&real, &imaginary, |x, y| cosine * x + sine * y));
            // The slope is a mean of the kernel, so their errors are added as if they moved together.
            within + slope_std * (cosine * beyond.re + sine * beyond.im).abs()
        };
        let phase_std = (along((phase + TAU / 4.0).sin_cos()) / magnitude).min(TAU / 2.0);
        Harmonic { frequency, magnitude, magnitude_std: along(phase.sin_cos()), phase, phase_std }
    }

    /// The sum of the waves at all lags past the last node, as a geometric series. It is left out where it has no limit.
    fn waves_beyond(&self, frequency: f64) -> Complex64 {
        let (last, step) =
            (self.nodes()[self.nodes().len() - 1], self.model.grid().weights()[self.nodes().len() - 1]);
        let wave = |lag: f64| Complex64::cis(-TAU * frequency * lag);
        Some(step * wave(last + step) / (1.0 - wave(step))).filter(|sum| sum.is_finite()).unwrap_or_default()
    }

    /// The harmonics at 200 frequencies, evenly spaced in their logarithm, up to half a cycle a node.
    pub fn frequency_response(&self) -> Vec<Harmonic> {
        const COUNT: i32 = 200;
        let length = self.model.grid().length();
        let (lowest, highest) = (0.1 / length, 0.5 * (self.nodes().len() - 1).max(1) as f64 / length);
        (0..COUNT)
            .into_par_iter()
            .with_min_len((1 << 14) / self.nodes().len())
            .map(|k| self.harmonic(lowest * (highest / lowest).powf(f64::from(k) / f64::from(COUNT - 1))))
            .collect()
    }

    /// The components of the kernel's prior, each with its share of the signal, the largest first.
    pub fn shares(&self) -> &[Share] {
        &self.shares
    }

    /// The variance of this input's part, as a share of the response's. Shares of correlated inputs needn't add up.
    pub fn explained(&self) -> f64 {
        self.explained
    }

    /// All that the input added to the response. An integrator has none, and nor have counts whose rows lie on a cluster.
    pub fn attribution(&self) -> Option<Attribution> {
        self.attribution
    }

    /// Whether the data show no effect of the input.
    pub fn is_idle(&self) -> bool {
        self.is_idle
    }

    /// The simplest transfer function that lies within the band, if one of order 6 or less does.
    pub fn transfer_function(&self) -> Option<&TransferFunction> {
        self.transfer_function.as_ref()
    }

    /// For an integrator, the level at which the kernel stays: how fast the response rises under an input of 1.
    /// The gain then covers only the lags up to the last node.
    pub fn slope(&self) -> Option<f64> {
        self.slope.map(|slope| slope.0)
    }

    /// The deviation of that slope.
    pub fn slope_std(&self) -> Option<f64> {
        self.slope.map(|slope| slope.1)
    }
}

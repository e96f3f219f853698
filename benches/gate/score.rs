//! How an estimate did against the truth, and the figures of a kind.

use kernlearn::Warning;
use kernlearn::learn::Kernel;
use kernlearn::space::Law;

use crate::draws::running_sums;

#[derive(Clone, Copy)]
pub struct Score {
    /// The kernel's error, as a share of its norm.
    pub error: f64,
    /// The share of the true kernel's larger values that the band holds. NaN for a kernel of 0.
    pub band: f64,
    /// How many deviations the gain is off. NaN where there is no gain.
    pub miss: f64,
    /// The gain's deviation, as a share of the step response's peak.
    pub width: f64,
    pub seconds: f64,
    /// For a clean run of particles or of a field, 1 if it got a warning and 0 if not. NaN for all others.
    pub warned: f64,
}

/// Of those that aren't NaN.
pub fn mean_of(scores: &[Score], part: fn(&Score) -> f64) -> f64 {
    let known: Vec<f64> = scores.iter().map(part).filter(|value| !value.is_nan()).collect();
    known.iter().sum::<f64>() / known.len() as f64
}

fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

impl Score {
    pub fn of_kernel(kernel: &Kernel, truth: &[f64], seconds: f64) -> Self {
        let at = |values: &[f64], lag: usize| values.get(lag).copied().unwrap_or(0.0);
        let or_half = |size: f64| if size > 0.0 { size } else { 0.5 };
        let size = or_half(norm(truth.iter().copied()));
        let large: Vec<usize> = (0..truth.len()).filter(|&lag| truth[lag].abs() > 0.01 * size).collect();
        let band = kernel.band();
        let is_held = |&&lag: &&usize| (at(band.lower(), lag)..=at(band.upper(), lag)).contains(&truth[lag]);
        let weight = kernel.model().grid().weights()[0];
        let steps = running_sums(truth);
        let peak = or_half(steps.iter().fold(0.0, |most, step| step.abs().max(most))) * weight;
        let lags = 0..truth.len().max(kernel.phi().len());
        Self {
            error: norm(lags.map(|lag| at(kernel.phi(), lag) - at(truth, lag))) / size + 1e-4,
            band: large.iter().filter(is_held).count() as f64 / large.len() as f64,
            miss: (kernel.gain() - steps[steps.len() - 1] * weight).abs() / kernel.gain_std(),
            width: kernel.gain_std() / peak,
            warned: f64::NAN,
            seconds,
        }
    }

    /// Each distance counts by its `weights`.
    pub fn of_law(law: &Law, weights: &[f64], truth: impl Fn(f64) -> f64, seconds: f64) -> Self {
        let truth: Vec<f64> = law.nodes.iter().map(|&r| truth(r)).collect();
        Self::of_band([&law.lower, &law.phi, &law.upper], &truth, weights, seconds)
    }

    /// Of a run whose model is true, so that it should get no `warnings`.
    pub fn clean(self, warnings: &[Warning]) -> Self {
        Self { warned: f64::from(!warnings.is_empty()), ..self }
    }

    /// Each node counts by its `weights`.
    pub fn of_band([lower, phi, upper]: [&[f64]; 3], truth: &[f64], weights: &[f64], seconds: f64) -> Self {
        let total =
            |part: &dyn Fn(usize) -> f64| -> f64 { (0..truth.len()).map(|k| weights[k] * part(k)).sum() };
        Self {
            error: (total(&|k| (phi[k] - truth[k]).powi(2)) / total(&|k| truth[k].powi(2))).sqrt(),
            band: total(&|k| f64::from((lower[k]..=upper[k]).contains(&truth[k]))) / total(&|_| 1.0),
            miss: f64::NAN,
            width: f64::NAN,
            warned: f64::NAN,
            seconds,
        }
    }
}

/// The figures of some scores. The error and the width are geometric means, and the time is the median.
#[derive(Clone, Copy)]
pub struct Figures {
    pub error: f64,
    pub band: f64,
    /// The share of the gains that their 95 % intervals hold.
    pub gain: f64,
    pub width: f64,
    pub seconds: f64,
}

impl Figures {
    pub const HEADER: &str = "kind,error,band,gain,width,seconds\n";

    pub fn of(scores: &[Score]) -> Self {
        let mean = |part| mean_of(scores, part);
        let mut seconds: Vec<f64> = scores.iter().map(|score| score.seconds).collect();
        seconds.sort_by(f64::total_cmp);
        Self {
            error: mean(|it| it.error.ln()).exp(),
            band: mean(|it| it.band),
            gain: mean(|it| if it.miss.is_nan() { f64::NAN } else { f64::from(it.miss <= 1.96) }),
            width: mean(|it| it.width.ln()).exp(),
            seconds: seconds[seconds.len() / 2],
        }
    }

    /// From the line of this kind in a file of figures.
    pub fn stored(file: &str, kind: &str) -> Option<Self> {
        let line = file.lines().find_map(|line| line.strip_prefix(kind)?.strip_prefix(','))?;
        let cells: Vec<f64> = line.split(',').map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
        let [error, band, gain, width, seconds] = cells[..] else { return None };
        Some(Self { error, band, gain, width, seconds })
    }

    pub fn cells(&self) -> [f64; 5] {
        [self.error, self.band, self.gain, self.width, self.seconds]
    }

    /// What has become worse than `stored`, by more than a draw or two of so many could make it. Time never counts.
    pub fn losses(&self, stored: &Self, draws: usize) -> Vec<&'static str> {
        let slack = (draws as f64).sqrt().recip();
        let losses = [
            ("the error", self.error > stored.error * (1.0 + 0.6 * slack)),
            ("the band's coverage", self.band < stored.band - 0.2 * slack),
            ("the gain's coverage", self.gain < stored.gain - 0.3 * slack),
            ("the gain's width", self.width > stored.width * (1.0 + slack)),
        ];
        losses.into_iter().filter(|loss| loss.1).map(|loss| loss.0).collect()
    }
}

//! The parts of a response that no kernel makes.

use std::f64::consts::TAU;

/// The effect of a control, or of one of its levels against the first.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Control {
    /// The control's name, or `name=level`.
    pub name: String,
    /// What the response gains for each unit of the control.
    pub coefficient: f64,
    /// The standard deviation of that.
    pub std: f64,
    /// The control's mean, at which it adds nothing.
    pub mean: f64,
    /// The level, if the control has levels.
    pub level: Option<String>,
    /// The first level, which the others are measured against.
    pub reference: Option<String>,
}

impl Control {
    /// The column `index` of a control with these levels, which are none for a number.
    pub(crate) fn new(
        name: &str,
        (levels, index): (&[String], usize),
        [coefficient, std, mean]: [f64; 3],
    ) -> Self {
        let level = levels.get(index + 1).cloned();
        Self {
            name: level.as_ref().map_or(name.into(), |level| format!("{name}={level}")),
            coefficient,
            std,
            mean,
            level,
            reference: levels.first().cloned(),
        }
    }
    /// The name of the term that it belongs to.
    #[doc(hidden)]
    pub fn term(&self) -> &str {
        self.level
            .as_ref()
            .and_then(|level| self.name.strip_suffix(level.as_str())?.strip_suffix('='))
            .unwrap_or(&self.name)
    }
}

/// A part of the response that repeats: Σₖ cosinesₖ cos(2πkt / period) + sinesₖ sin(2πkt / period) − mean.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Season {
    /// In units of time.
    pub period: f64,
    /// Whether t counts days from 1970-01-01.
    pub dated: bool,
    /// Half the distance from its lowest value to its highest.
    pub amplitude: f64,
    /// For k from 1 on.
    pub cosines: Vec<f64>,
    /// For k from 1 on.
    pub sines: Vec<f64>,
    /// The mean of the sum over the rows that were fitted.
    pub mean: f64,
}

impl Season {
    /// From the coefficients of each harmonic's cosine and sine.
    pub(crate) fn new(period: f64, dated: bool, coefficients: &[f64], mean: f64) -> Self {
        let (cosines, sines) = coefficients.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
        let season = Self { period, dated, amplitude: 0.0, cosines, sines, mean };
        let values = (0..240).map(|k| season.at(period * f64::from(k) / 240.0));
        Self {
            amplitude: (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)) / 2.0,
            ..season
        }
    }
    /// Its value at a time.
    pub fn at(&self, time: f64) -> f64 {
        let angle = TAU * (time / self.period).rem_euclid(1.0);
        let harmonic = |(k, (a, b)): (usize, (&f64, &f64))| {
            a * ((k + 1) as f64 * angle).cos() + b * ((k + 1) as f64 * angle).sin()
        };
        self.cosines.iter().zip(&self.sines).enumerate().map(harmonic).sum::<f64>() - self.mean
    }
}

/// A baseline that wanders slowly. A prediction leaves it out.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Wander {
    /// Its standard deviation over the record.
    pub std: f64,
    /// Its share of the response's variance.
    pub explained: f64,
}

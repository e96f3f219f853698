use std::fmt;

use super::others::{Control, Season, Wander};
use super::parts::Contribution;
use crate::base::Decision;
use crate::base::text::Figure;
use crate::base::vector::mean;
use crate::data::time::Timeline;
use crate::learn::input::Family;

/// How one response was fitted.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The response's name.
    pub name: String,
    /// The constant of each run, or 0 without an intercept. A run with no usable row has the others' mean.
    pub offsets: Vec<f64>,
    /// The rows that were used.
    pub rows: u64,
    /// The responses that weren't missing, yet couldn't be predicted or scored.
    pub dropped_rows: u64,
    /// Always 0, since no row is dropped for want of its input's past.
    pub partial_rows: u64,
    /// What the noise was found to be.
    pub noise: NoiseModel,
    /// Under a link, the residuals and the scores below are those of weighted working values, as Pearson's are.
    pub family: Family,
    /// Under a link, the variance of the counts over that which their family gives them.
    pub dispersion: Option<f64>,
    /// The standard deviation of the residuals, with spikes mended.
    pub noise_std: f64,
    /// The number of spikes.
    pub outliers: u64,
    /// 100 (1 − ‖residuals‖ / ‖response − its mean in each run‖), with spikes mended.
    pub fit_percent: f64,
    /// The same for each fifth of the record, as the other four predict it.
    pub held_out_percent: Option<f64>,
    /// Set where no fifth can be held out. That score is then for single rows, by generalised cross-validation.
    pub holds_out_rows: bool,
    /// That of the likeliest model at its tuned hyperparameters, with a flat prior on the offsets and with spikes mended.
    ///
    /// Links, instruments and long kernels have none. Nor have parts and long records, unless their noise is white and even.
    pub log_marginal_likelihood: Option<f64>,
    /// The effect of each control.
    pub controls: Vec<Control>,
    /// The seasons that were given or found.
    pub seasons: Vec<Season>,
    /// The slow baseline, if there is one.
    pub baseline: Option<Wander>,
    /// What each term adds over time. Empty for a digest.
    pub contributions: Vec<Contribution>,
    /// The choices that were made from the data.
    pub decisions: Vec<Decision>,
    /// The mean of the offsets, weighted by their rows.
    pub(crate) offset: f64,
    /// The deviation of the terms that predictions leave out.
    pub(crate) unpredicted_std: f64,
    pub(crate) compared: Vec<Compared>,
    /// Whether contributions were asked for.
    pub(crate) has_all_rows: bool,
    /// For each run, unless the data are a digest.
    pub(crate) timelines: Vec<Timeline>,
    /// The curves, if any were asked for.
    pub nonlinear: Option<super::curves::Nonlinearity>,
    pub(crate) stages: Option<super::curves::Stages>,
    pub(crate) bends: Vec<super::bends::Bends>,
    pub(crate) surfaces: Vec<super::surface::Surface>,
    pub(crate) link: Option<super::link::Link>,
    pub(crate) history: Option<super::history::History>,
}

/// A row as it was measured and predicted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Compared {
    /// Its run.
    pub run: usize,
    /// Its point on the grid of that run, or its index in a record.
    pub row: isize,
    /// The response.
    pub measured: f64,
    /// The prediction.
    pub predicted: f64,
    /// What the noise model leaves of the residual.
    pub innovation: f64,
    /// Whether it was taken for a spike.
    pub is_outlier: bool,
}

impl Outcome {
    /// The first rows that were used, up to 20,000 unless [all were asked for](crate::learn::Learner::contributions). Empty for a digest.
    pub fn compared(&self) -> &[Compared] {
        &self.compared
    }

    /// Where the rows of each run lie in time. Empty for a digest.
    pub fn timelines(&self) -> &[Timeline] {
        &self.timelines
    }

    /// The offset, and then the [`contributions`](Self::contributions). They add up to each compared row's prediction, on the
    /// scale of any link. The offset takes the mean of the rest, and so is the level without any input.
    pub fn parts(&self) -> Vec<Contribution> {
        let mut parts = self.contributions.clone();
        let mut level = 0.0;
        if let Some(rest) = parts.last_mut().filter(|last| last.name == Contribution::REST) {
            level = mean(&rest.values);
            rest.values.iter_mut().for_each(|value| *value -= level);
        }
        let values = self.compared.iter().map(|row| self.offsets[row.run] + level).collect();
        parts.insert(0, Contribution { name: "the offset".into(), values });
        parts
    }
}

/// The noise of a response.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct NoiseModel {
    /// How neighbouring rows are related.
    pub correlation: Correlation,
    /// How rows differ in their variance.
    pub variance: Variance,
    /// Always 1, since the whole estimate comes from whitened rows.
    pub whitened_share: f64,
}

/// How the noise of neighbouring rows is related.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Correlation {
    /// Not at all.
    #[default]
    White,
    /// Each value is Σ aₖ times the one k rows before, plus white noise.
    #[non_exhaustive]
    Autoregressive {
        /// a₁, a₂ and so on.
        coefficients: Vec<f64>,
    },
    /// A part is white, and the correlation of the rest falls exponentially.
    #[non_exhaustive]
    Exponential {
        /// The time over which it falls by e.
        time: f64,
        /// That part's share of the variance.
        share: f64,
    },
}

/// How the noise of rows differs in its variance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Variance {
    /// Not at all.
    #[default]
    Even,
    /// As the sigma or the weights that were given say.
    Given,
    /// It is the prediction, or what a family makes of that.
    Counts,
    /// It is in proportion to `base` + (prediction − `floor`).
    #[non_exhaustive]
    Growing {
        /// The prediction from which it grows.
        floor: f64,
        /// Its size there.
        base: f64,
    },
    /// It grows with how far the inputs stray from their means at the time.
    WithInputs,
    /// It differs from run to run.
    ByRun,
}

impl fmt::Display for NoiseModel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.correlation {
            Correlation::White => out.write_str("white")?,
            Correlation::Autoregressive { coefficients } => {
                write!(out, "correlated (autoregression of order {})", coefficients.len())?
            }
            Correlation::Exponential { time, share } => {
                write!(out, "{:.0} % correlated over a time of {}", 100.0 * share, Figure(*time))?
            }
        }
        out.write_str(match self.variance {
            Variance::Even => "",
            Variance::Given => ", weighted as given",
            Variance::Counts => ", of counts",
            Variance::Growing { .. } => ", growing with the response",
            Variance::WithInputs => ", growing with the inputs' activity",
            Variance::ByRun => ", of another size in each run",
        })
    }
}

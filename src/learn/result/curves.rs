//! The curves of a nonlinear model, and prediction through them.

use std::ops::Range;

use crate::base::vector::{add_scaled, scaled};
use crate::base::{Result, Warning};
use crate::learn::input::Term;
use crate::learn::nonlinear::{Place, Placed};
use crate::quadrature::Lags;
use crate::solver::fit::Model;

/// What was found when curves were asked for.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Nonlinearity {
    /// The names of the stages, in the order in which they act. None means that the model is linear.
    pub structure: Vec<String>,
    /// For each stage, one for each series that it acts on.
    pub curves: Vec<Curve>,
}

/// One curve of a stage, scaled to a mean slope of 1, with its 95 % band.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Curve {
    /// The stage's name.
    pub stage: String,
    /// The input, or the response, that it acts on.
    pub series: String,
    /// What `x` and `y` are.
    pub axes: [String; 2],
    /// Increasing, over the range that the data have.
    pub x: Vec<f64>,
    /// The curve there.
    pub y: Vec<f64>,
    /// The band's lower edge.
    pub lower: Vec<f64>,
    /// Its upper edge.
    pub upper: Vec<f64>,
    /// The share of the data that lies below each `x`.
    pub data_below: Vec<f64>,
}

/// The stages of one response.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Stages {
    pub(crate) stages: Vec<Placed>,
    /// What is taken from each input, after its stages and before its kernel.
    pub(crate) levels: Vec<f64>,
}

impl Stages {
    /// Whether each kernel has a curve of its own.
    pub(super) fn shapes_each(&self) -> bool {
        Placed::at(&self.stages, Place::Each).next().is_some()
    }

    /// What the kernels and the curves make together, and a warning for each curve that is used beyond what it saw.
    pub(super) fn respond(
        &self,
        kernels: &[Model],
        terms: &[&Term<'_>],
        run: usize,
        rows: Range<isize>,
    ) -> Result<(Vec<f64>, Vec<Warning>)> {
        let step = kernels[0].step().unwrap_or(1.0);
        let (back, ahead) = kernels
            .iter()
            .map(|kernel| Lags::of(kernel.grid(), step))
            .fold((0, 0), |(back, ahead), lags| (lags.last.max(back), (-lags.first).max(ahead)));
        let starts =
            terms.iter().filter(|term| run < term.cause().runs()).map(|term| term.cause().start(run));
        let first = starts.fold(rows.start, isize::min) - back;
        let mut series: Vec<Vec<f64>> =
            terms.iter().map(|term| term.values(run, first..rows.end + ahead)).collect::<Result<_>>()?;
        let mut warnings = Vec::new();
        let mut apply = |stage: &Placed, series: &mut [Vec<f64>]| {
            let is_beyond = |(values, &[low, high]): (&Vec<f64>, &[f64; 2])| {
                values
                    .iter()
                    .any(|&value| value < low - 0.1 * (high - low) || value > high + 0.1 * (high - low))
            };
            warnings.extend(
                series
                    .iter()
                    .zip(&stage.seen)
                    .any(is_beyond)
                    .then(|| Warning::BeyondRange { stage: stage.name.clone() }),
            );
            stage.apply(series)
        };
        Placed::at(&self.stages, Place::Before).try_for_each(|stage| apply(stage, &mut series))?;
        let mut parts = Vec::new();
        for ((kernel, values), level) in kernels.iter().zip(&series).zip(&self.levels) {
            let centred: Vec<f64> =
                values.iter().map(|value| if value.is_nan() { 0.0 } else { value - level }).collect();
            let mut part = Term::new("", step).run_from(first, centred).respond(kernel, 0, rows.clone())?;
            add_scaled(&mut part, 1.0, &scaled(&values[rows.start.abs_diff(first)..], 0.0));
            parts.push(part);
        }
        Placed::at(&self.stages, Place::Each).try_for_each(|stage| apply(stage, &mut parts))?;
        let mut sum = [vec![0.0; rows.len()]];
        parts.iter().for_each(|part| add_scaled(&mut sum[0], 1.0, part));
        Placed::at(&self.stages, Place::After).try_for_each(|stage| apply(stage, &mut sum))?;
        let [made] = sum;
        Ok((made, warnings))
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_whole(&self, inputs: usize) -> bool {
        self.levels.len() == inputs && self.stages.iter().all(|stage| stage.is_whole(inputs))
    }
}

//! Which stages to fit, and a stage once it is fitted.

use std::str::FromStr;
use std::sync::Arc;

use super::built_in::{After, Before, Each, State};
use super::stage_trait::{Place, Stage};
use crate::base::{Error, Result};

/// Whether a model has curves.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Nonlinear {
    /// It is linear.
    #[default]
    None,
    /// It has the built-in stages that cut the error on held-out blocks by at least 5 %, if any do.
    Auto,
    /// It has these. Those before the kernels act in this order.
    Stages(Vec<Arc<dyn Stage>>),
}

/// In the order in which they act.
fn built_in_stages() -> impl Iterator<Item = Arc<dyn Stage>> {
    [Arc::new(Before) as Arc<dyn Stage>, Arc::new(State), Arc::new(Each), Arc::new(After)].into_iter()
}

pub(crate) fn built_in_stage(name: &str) -> Option<Arc<dyn Stage>> {
    built_in_stages().find(|stage| stage.name() == name)
}

impl FromStr for Nonlinear {
    type Err = Error;

    /// `none`, `auto`, or names of built-in stages with commas between.
    fn from_str(text: &str) -> Result<Self> {
        let names: Vec<&str> = text.split(',').map(str::trim).collect();
        match text {
            "none" => Ok(Self::None),
            "auto" => Ok(Self::Auto),
            _ if names.iter().all(|name| built_in_stage(name).is_some()) => {
                Ok(Self::Stages(built_in_stages().filter(|stage| names.contains(&stage.name())).collect()))
            }
            _ => Err(Error::invalid_option(
                "nonlinear",
                text,
                "auto, none, or some of before, state, each and after with commas between",
            )),
        }
    }
}

/// A stage with all that it needs to predict.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Placed {
    pub(crate) name: String,
    pub(crate) constants: Vec<f64>,
    pub(crate) parameters: Vec<f64>,
    /// The factor on each series that it gives.
    pub(crate) scales: Vec<f64>,
    /// The least and the greatest value of each series that it was given.
    pub(crate) seen: Vec<[f64; 2]>,
    /// None in a model that was read from a file.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) code: Option<Arc<dyn Stage>>,
}

impl PartialEq for Placed {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, &self.constants, &self.parameters, &self.scales)
            == (&other.name, &other.constants, &other.parameters, &other.scales)
    }
}

impl Placed {
    pub(crate) fn stage(&self) -> Result<Arc<dyn Stage>> {
        self.code.clone().or_else(|| built_in_stage(&self.name)).ok_or_else(|| {
            Error::Unsupported(format!("the model has a stage {:?}, which only its own program has; give it there with Predictor::stage", self.name))
        })
    }

    pub(crate) fn place(&self) -> Place {
        self.stage().map_or(Place::Before, |stage| stage.place())
    }

    /// Those of the `stages` that act at one `place`.
    pub(crate) fn at(stages: &[Self], place: Place) -> impl Iterator<Item = &Self> {
        stages.iter().filter(move |stage| stage.place() == place)
    }

    /// Whether a built-in stage has as many numbers as it reads.
    #[cfg(feature = "serde")]
    pub(crate) fn is_whole(&self, inputs: usize) -> bool {
        let series = if self.place() == Place::After { 1 } else { inputs };
        let fits = |stage: Arc<dyn Stage>| {
            stage.parameters(series) == self.parameters.len()
                && stage.setups(&vec![vec![0.0, 1.0]; series])[0].len() == self.constants.len()
        };
        self.scales.len() == series && built_in_stage(&self.name).is_none_or(fits)
    }

    pub(crate) fn apply(&self, series: &mut [Vec<f64>]) -> Result<()> {
        self.stage()?.apply(&self.constants, &self.parameters, series);
        series
            .iter_mut()
            .zip(&self.scales)
            .for_each(|(values, scale)| values.iter_mut().for_each(|value| *value *= scale));
        Ok(())
    }
}

//! The saved form of a model. `docs/formats.md` describes it.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Band, Model};
use crate::base::vector::all_finite;
use crate::base::{Error, Result, positive};
use crate::quadrature::Grid;
use crate::sums::Setup;

pub(crate) const FORMAT: &str = "kernlearn-model";
/// A model is version 1. Version 2 holds several, as a `Predictor` does.
const VERSION: u64 = 1;
pub(crate) const LATEST_VERSION: u64 = 4;

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a kernlearn model")]
struct Saved {
    #[serde(deserialize_with = "format")]
    format: String,
    /// Checked as it is read, before a later version's fields can fail to parse.
    #[serde(deserialize_with = "version")]
    version: u64,
    operator: String,
    step: Option<f64>,
    intercept: bool,
    offset: f64,
    regularizer: String,
    solver: String,
    rule: Option<String>,
    lambda: Option<f64>,
    warnings: Vec<String>,
    support: [f64; 2],
    nodes: Vec<f64>,
    weights: Vec<f64>,
    phi: Vec<f64>,
    rho: Vec<f64>,
    lower: Option<Vec<f64>>,
    upper: Option<Vec<f64>>,
}

fn format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let format = String::deserialize(deserializer)?;
    if format == FORMAT { Ok(format) } else { Err(D::Error::custom("this is no kernlearn model")) }
}

fn version<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    match u64::deserialize(deserializer)? {
        VERSION => Ok(VERSION),
        0 => Err(D::Error::custom("there is no format version 0")),
        found @ 2..=LATEST_VERSION => Err(D::Error::custom(format!(
            "this file of version {found} holds several kernels, runs or terms; read it as a learn::Predictor"
        ))),
        found => Err(D::Error::custom(Error::NewerFormat { found, supported: LATEST_VERSION })),
    }
}

impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { setup, phi, rho, band, offset, lambda, regularizer, solver, rule, warnings } =
            self.at_every_lag();
        let Setup { operator, grid, intercept, step } = setup;
        let (lower, upper) = band.map(|band| (band.lower, band.upper)).unzip();
        Saved {
            format: FORMAT.into(),
            version: VERSION,
            operator,
            step,
            intercept,
            offset,
            regularizer,
            solver,
            rule,
            lambda,
            warnings,
            support: grid.support().into_inner().into(),
            nodes: grid.nodes().into(),
            weights: grid.weights().into(),
            phi,
            rho,
            lower,
            upper,
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?.into_model().map_err(D::Error::custom)
    }
}

impl Saved {
    fn into_model(self) -> Result<Model> {
        let Self {
            operator,
            step,
            intercept,
            offset,
            regularizer,
            solver,
            rule,
            lambda,
            warnings,
            phi,
            rho,
            ..
        } = self;
        let grid = Grid::new(self.nodes, self.weights)?.with_support(self.support[0]..=self.support[1])?;
        step.map(|step| positive("step", step)).transpose()?;
        let is_whole = |vector: &Vec<f64>| vector.len() == grid.size() && all_finite(vector);
        let whole = [&phi, &rho].into_iter().chain(&self.lower).chain(&self.upper).all(is_whole);
        if !(whole
            && self.lower.is_some() == self.upper.is_some()
            && all_finite(&[offset, lambda.unwrap_or(0.0)]))
        {
            return Err(Error::Damaged(
                "the model needs a finite phi, rho, and band if any, at each node".into(),
            ));
        }
        let band = self.lower.zip(self.upper).map(|(lower, upper)| Band { lower, upper });
        let setup = Setup { operator, grid, intercept, step };
        Ok(Model { setup, phi, rho, band, offset, lambda, regularizer, solver, rule, warnings })
    }
}

//! A fit as the command's JSON. Scripts rely on the keys: add to them, and never rename or remove one.

use serde::{Serialize, Serializer};

use super::{Band, Fit, Share, Step};

#[derive(Serialize)]
struct Keys<'a> {
    nodes: &'a [f64],
    weights: &'a [f64],
    phi: &'a [f64],
    rho: &'a [f64],
    lower: Option<&'a [f64]>,
    upper: Option<&'a [f64]>,
    offset: f64,
    gain: f64,
    lambda: Option<f64>,
    iterations: Option<usize>,
    stop_reason: Option<String>,
    residual_norm: f64,
    solution_norm: Option<f64>,
    noise_std: Option<f64>,
    explained: Option<f64>,
    autocorrelation: Option<f64>,
    rank: usize,
    determined: Option<usize>,
    rows: u64,
    dropped_rows: u64,
    operator: &'a str,
    regularizer: &'a str,
    solver: &'a str,
    rule: Option<&'a str>,
    backend: &'a str,
    shares: Option<&'a [Share]>,
    history: Option<&'a [Step]>,
    warnings: Vec<String>,
}

impl Serialize for Fit {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let model = &self.model().as_values();
        Keys {
            nodes: model.grid().nodes(),
            weights: model.grid().weights(),
            phi: model.phi(),
            rho: model.rho(),
            lower: model.band().map(Band::lower),
            upper: model.band().map(Band::upper),
            offset: self.offset(),
            gain: model.gain(),
            lambda: self.lambda(),
            iterations: self.iterations(),
            stop_reason: self.stop_reason().map(|reason| reason.to_string()),
            residual_norm: self.residual_norm(),
            solution_norm: self.solution_norm(),
            noise_std: self.noise_std(),
            explained: self.explained(),
            autocorrelation: self.autocorrelation(),
            rank: self.rank(),
            determined: self.determined(),
            rows: self.rows(),
            dropped_rows: self.dropped_rows(),
            operator: model.operator(),
            regularizer: model.regularizer(),
            solver: model.solver(),
            rule: model.rule(),
            backend: self.backend(),
            shares: Some(self.shares()).filter(|shares| !shares.is_empty()),
            history: self.iterations().map(|_| self.history()),
            warnings: self.warnings().iter().map(ToString::to_string).collect(),
        }
        .serialize(serializer)
    }
}

use clap::Args;
use kernlearn::method::Method;

use super::names::{BackendName, MeasureName, RegularizerName, RuleName, SmoothnessName, SolverName};
use super::values::{count, non_negative, positive, spelling};

/// How the kernel is estimated.
#[derive(Debug, Args)]
#[command(next_help_heading = "Method")]
pub struct MethodOptions {
    /// What makes a kernel plausible
    #[arg(long, default_value = "automatic")]
    regularizer: RegularizerName,
    /// The length of the gaussian or matern kernel [default: a tenth of the support]
    #[arg(long, value_name = "B", value_parser = positive)]
    bandwidth: Option<f64>,
    /// The order of the matern kernel [default: 3/2]
    #[arg(long, value_name = "ORDER")]
    smoothness: Option<SmoothnessName>,
    /// How the exploration measure weighs g
    #[arg(long, default_value = "l1")]
    measure: MeasureName,
    /// [default: tikhonov, or hybrid past 8192 nodes]
    #[arg(long)]
    solver: Option<SolverName>,
    /// How λ, or the last step, is chosen [default: modified-gcv, or evidence where that fails; lcurve for iterative]
    #[arg(long)]
    rule: Option<RuleName>,
    /// A fixed λ in place of a rule
    #[arg(long, value_name = "L", value_parser = non_negative, conflicts_with = "rule")]
    lambda: Option<f64>,
    /// A fixed weight for wgcv
    #[arg(long, value_name = "W", value_parser = positive)]
    omega: Option<f64>,
    /// The 2-norm of the noise, for discrepancy
    #[arg(long, value_name = "E", value_parser = positive)]
    noise_norm: Option<f64>,
    /// The standard deviation of the noise, for discrepancy
    #[arg(long, value_name = "S", value_parser = positive, conflicts_with = "noise_norm")]
    noise_std: Option<f64>,
    /// Take exactly K steps
    #[arg(long, value_name = "K", value_parser = count)]
    iterations: Option<usize>,
    /// The cap for early stopping [default: 100]
    #[arg(long, value_name = "K", value_parser = count, conflicts_with = "iterations")]
    max_iterations: Option<usize>,
    /// The linear algebra, of those built in
    #[arg(long)]
    backend: Option<BackendName>,
}

impl MethodOptions {
    pub fn method(&self) -> Method {
        let mut method = Method::default();
        method.regularizer = Some(spelling(&self.regularizer));
        method.bandwidth = self.bandwidth;
        method.smoothness = self.smoothness.as_ref().map(spelling);
        method.measure = Some(spelling(&self.measure));
        method.solver = self.solver.as_ref().map(spelling);
        method.rule = self.rule.as_ref().map(spelling);
        method.lambda = self.lambda;
        method.omega = self.omega;
        method.noise_norm = self.noise_norm;
        method.noise_std = self.noise_std;
        method.iterations = self.iterations;
        method.max_iterations = self.max_iterations;
        method.backend = self.backend.as_ref().map(spelling);
        method
    }
}

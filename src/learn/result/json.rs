//! A result as the command's JSON. `docs/learn.md` lists the keys.

use serde::{Serialize, Serializer};

use super::kernel::Kernel;
use super::learned::Learned;
use super::others::{Control, Season, Wander};
use super::outcome::{Correlation, NoiseModel, Outcome, Variance};
use crate::base::Decision;

#[derive(Serialize)]
struct Whole<'a> {
    step: Option<f64>,
    unit: Option<crate::data::time::Unit>,
    warnings: Vec<String>,
    notes: &'a [String],
    kernels: Vec<KernelKeys<'a>>,
    surfaces: Vec<&'a super::surface::Surface>,
    responses: Vec<ResponseKeys<'a>>,
}

#[derive(Serialize)]
struct KernelKeys<'a> {
    input: &'a str,
    response: &'a str,
    operator: &'a str,
    gain: f64,
    gain_std: f64,
    ratio: Option<super::ratio::Ratio>,
    mean_delay: Option<f64>,
    mean_delay_std: Option<f64>,
    peak: Option<f64>,
    peak_std: Option<f64>,
    peak_time: Option<f64>,
    peak_time_std: Option<f64>,
    half_life: Option<f64>,
    half_life_std: Option<f64>,
    contribution: Option<f64>,
    contribution_std: Option<f64>,
    contribution_per_input: Option<f64>,
    contribution_per_input_std: Option<f64>,
    effects: &'a [super::kernel::Effect],
    explained: f64,
    idle: bool,
    shares: &'a [crate::solver::fit::Share],
    nodes: &'a [f64],
    weights: &'a [f64],
    phi: &'a [f64],
    lower: &'a [f64],
    upper: &'a [f64],
    step_response: Vec<f64>,
    step_lower: Vec<f64>,
    step_upper: Vec<f64>,
    frequency_response: FrequencyKeys,
    transfer_function: Option<&'a super::transfer::TransferFunction>,
    slope: Option<f64>,
    slope_std: Option<f64>,
}

#[derive(Serialize)]
struct FrequencyKeys {
    frequency: Vec<f64>,
    magnitude: Vec<f64>,
    magnitude_std: Vec<f64>,
    phase: Vec<f64>,
    phase_std: Vec<f64>,
}

#[derive(Default, Serialize)]
struct ResponseKeys<'a> {
    name: &'a str,
    error: Option<String>,
    offsets: Option<&'a [f64]>,
    rows: Option<u64>,
    dropped_rows: Option<u64>,
    partial_rows: Option<u64>,
    noise: Option<NoiseKeys<'a>>,
    family: Option<crate::learn::input::Family>,
    dispersion: Option<f64>,
    noise_std: Option<f64>,
    outliers: Option<u64>,
    fit_percent: Option<f64>,
    held_out_percent: Option<f64>,
    holds_out_rows: bool,
    log_marginal_likelihood: Option<f64>,
    controls: &'a [Control],
    seasons: &'a [Season],
    baseline: Option<&'a Wander>,
    nonlinear: Option<&'a super::curves::Nonlinearity>,
    decisions: &'a [Decision],
}

#[derive(Default, Serialize)]
struct NoiseKeys<'a> {
    kind: &'static str,
    coefficients: Option<&'a [f64]>,
    correlation_time: Option<f64>,
    correlated_share: Option<f64>,
    whitened_share: Option<f64>,
    variance: &'static str,
    variance_floor: Option<f64>,
    variance_base: Option<f64>,
}

fn kernel_keys(kernel: &Kernel) -> KernelKeys<'_> {
    let (steps, harmonics) = (kernel.step_band(), kernel.frequency_response());
    let each = |part: fn(&super::kernel::Harmonic) -> f64| harmonics.iter().map(part).collect();
    let peak = kernel.peak();
    let [height, time, half_life] =
        [peak.map(|it| it.height), peak.map(|it| it.time), peak.and_then(|it| it.half_life)];
    let (total, per_input) =
        (kernel.attribution.map(|it| it.total), kernel.attribution.and_then(|it| it.per_input));
    KernelKeys {
        contribution: total.map(|it| it.value),
        contribution_std: total.map(|it| it.std),
        contribution_per_input: per_input.map(|it| it.value),
        contribution_per_input_std: per_input.map(|it| it.std),
        peak: height.map(|it| it.value),
        peak_std: height.map(|it| it.std),
        peak_time: time.map(|it| it.value),
        peak_time_std: time.map(|it| it.std),
        half_life: half_life.map(|it| it.value),
        half_life_std: half_life.map(|it| it.std),
        input: kernel.input(),
        response: kernel.response(),
        operator: kernel.model.operator(),
        gain: kernel.gain(),
        gain_std: kernel.gain_std(),
        ratio: kernel.ratio(),
        mean_delay: kernel.mean_delay(),
        mean_delay_std: kernel.mean_delay_std(),
        effects: &kernel.effects,
        explained: kernel.explained,
        idle: kernel.is_idle,
        transfer_function: kernel.transfer_function(),
        slope: kernel.slope(),
        slope_std: kernel.slope_std(),
        shares: &kernel.shares,
        nodes: kernel.nodes(),
        weights: kernel.model.grid().weights(),
        phi: kernel.phi(),
        lower: kernel.band().lower(),
        upper: kernel.band().upper(),
        step_response: kernel.step_response(),
        step_lower: steps.lower().into(),
        step_upper: steps.upper().into(),
        frequency_response: FrequencyKeys {
            frequency: each(|it| it.frequency),
            magnitude: each(|it| it.magnitude),
            magnitude_std: each(|it| it.magnitude_std),
            phase: each(|it| it.phase),
            phase_std: each(|it| it.phase_std),
        },
    }
}

fn noise_keys(noise: &NoiseModel) -> NoiseKeys<'_> {
    let mut keys =
        NoiseKeys { kind: "correlated", whitened_share: Some(noise.whitened_share), ..NoiseKeys::default() };
    match &noise.correlation {
        Correlation::White => {
            (keys.kind, keys.whitened_share) =
                (if noise.variance == Variance::Counts { "counts" } else { "white" }, None)
        }
        Correlation::Autoregressive { coefficients } => keys.coefficients = Some(coefficients),
        Correlation::Exponential { time, share } => {
            (keys.correlation_time, keys.correlated_share) = (Some(*time), Some(*share))
        }
    }
    (keys.variance, keys.variance_floor, keys.variance_base) = match noise.variance {
        Variance::Even => ("even", None, None),
        Variance::Given => ("given", None, None),
        Variance::Counts => ("counts", None, None),
        Variance::WithInputs => ("inputs", None, None),
        Variance::ByRun => ("runs", None, None),
        Variance::Growing { floor, base } => ("growing", Some(floor), Some(base)),
    };
    keys
}

fn response_keys(outcome: &Outcome) -> ResponseKeys<'_> {
    ResponseKeys {
        name: &outcome.name,
        error: None,
        offsets: Some(&outcome.offsets),
        rows: Some(outcome.rows),
        dropped_rows: Some(outcome.dropped_rows),
        partial_rows: Some(outcome.partial_rows),
        noise: Some(noise_keys(&outcome.noise)),
        family: Some(outcome.family),
        dispersion: outcome.dispersion,
        noise_std: Some(outcome.noise_std),
        outliers: Some(outcome.outliers),
        fit_percent: Some(outcome.fit_percent),
        held_out_percent: outcome.held_out_percent,
        holds_out_rows: outcome.holds_out_rows,
        log_marginal_likelihood: outcome.log_marginal_likelihood,
        controls: &outcome.controls,
        seasons: &outcome.seasons,
        baseline: outcome.baseline.as_ref(),
        nonlinear: outcome.nonlinear.as_ref(),
        decisions: &outcome.decisions,
    }
}

impl Serialize for Learned {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut responses: Vec<_> = self.outcomes.iter().map(response_keys).collect();
        for (index, name, error) in &self.failures {
            responses.insert(
                *index,
                ResponseKeys { name, error: Some(error.to_string()), ..ResponseKeys::default() },
            );
        }
        let (warnings, kernels) = (
            self.warnings.iter().map(ToString::to_string).collect(),
            self.kernels.iter().map(kernel_keys).collect(),
        );
        Whole {
            step: self.step(),
            unit: self.reading.unit_of_time(),
            warnings,
            notes: &self.notes,
            kernels,
            surfaces: self.surfaces(),
            responses,
        }
        .serialize(serializer)
    }
}

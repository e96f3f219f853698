use super::Data;
use super::settings::Settings;
use crate::base::vector::{all_finite, times};
use crate::base::{Engine, Error, Result, Warning, non_negative};
use crate::rule::spectrum::{Equations, Spectrum};
use crate::rule::{Choice, ParameterRule};
use crate::solver::fit::{Band, Details, Diagnosis, Fit, Model};

/// What a solver found, before it is checked and made a [`Fit`].
#[derive(Default)]
pub(super) struct Estimate {
    pub(super) phi: Vec<f64>,
    pub(super) deviations: Option<Vec<f64>>,
    pub(super) lambda: Option<f64>,
    pub(super) residual_norm: f64,
    pub(super) leverage: f64,
    pub(super) noise_gain: Option<f64>,
    pub(super) rule: Option<String>,
    pub(super) warnings: Vec<Warning>,
    pub(super) details: Details,
}

/// Where an estimate came from.
pub(super) struct Origin<'a> {
    pub(super) data: &'a dyn Data,
    pub(super) settings: &'a Settings,
    pub(super) engine: &'a Engine,
    pub(super) equations: &'a Equations,
    /// The eigenvalues of L_Ḡ, if they are known.
    pub(super) eigenvalues: Option<&'a [f64]>,
    pub(super) solver: &'static str,
    pub(super) regularizer: &'a str,
}

impl Estimate {
    /// All that follows from a rule's choice on a spectrum.
    pub(super) fn at(spectrum: &Spectrum, choice: Choice) -> Self {
        let Choice { lambda, curve, warnings, rule } = choice;
        let details = Details {
            solution_norm: Some(spectrum.solution_norm(lambda)),
            rank: spectrum.eigenvalues().len(),
            degrees_of_freedom: spectrum.degrees_of_freedom(lambda),
            spectrum: Some(spectrum.clone()),
            curve,
            ..Details::default()
        };
        let residual_norm = spectrum.residual_norm(lambda);
        Self { lambda: Some(lambda), residual_norm, rule, warnings, details, ..Self::default() }
    }

    pub(super) fn into_fit(self, origin: &Origin<'_>) -> Result<Fit> {
        let Self { phi, deviations, lambda, residual_norm, leverage, noise_gain, rule, warnings, details } =
            self;
        let Origin { equations, engine, .. } = *origin;
        let offset = if equations.setup.intercept { equations.mean_residual(&phi) } else { 0.0 };
        if !(all_finite(&phi) && all_finite(&[offset, residual_norm, details.solution_norm.unwrap_or(0.0)])) {
            return Err(Error::OutOfRange);
        }
        let band = deviations
            .filter(|deviations| all_finite(deviations))
            .map(|deviations| Band::around(&phi, &deviations));
        let residuals = match origin.settings.diagnostics && !equations.is_rounding(residual_norm) {
            true => origin.data.residual_sample(&times(&phi, equations.weights()), offset, engine)?,
            false => Vec::new(),
        };
        let diagnosis = Diagnosis {
            equations,
            phi: &phi,
            band: band.as_ref(),
            residual_norm,
            freedom: details.degrees_of_freedom,
            is_ensemble: !details.shares.is_empty(),
            eigenvalues: origin.eigenvalues,
            leverage,
            noise_gain,
            residuals: &residuals,
        };
        let noisy = origin.data.amplifies_noise().then_some(Warning::NoisyField);
        let findings = diagnosis.examine(warnings.into_iter().chain(noisy).collect());
        let model = Model {
            setup: equations.setup.clone(),
            band,
            phi,
            rho: equations.exploration.rho.clone(),
            offset,
            lambda,
            regularizer: origin.regularizer.into(),
            solver: origin.solver.into(),
            rule,
            warnings: findings.warnings.iter().map(ToString::to_string).collect(),
        };
        let (rows, dropped_rows) = (equations.sums.rows, equations.sums.dropped);
        Ok(Fit {
            model,
            backend: engine.backend().name(),
            rows,
            dropped_rows,
            residual_norm,
            findings,
            details,
        })
    }
}

/// Applies `rule`, to the hybrid solver's projection if there are `earlier` steps, and checks its answer.
pub(super) fn choose(
    rule: &dyn ParameterRule,
    spectrum: &Spectrum,
    earlier: Option<&[Spectrum]>,
) -> Result<Choice> {
    let choice = match earlier {
        // A response of zero gives the kernel 0 at any λ, and a rule nothing to judge by.
        _ if spectrum.remainder() == 0.0 => Choice::new(spectrum.largest()),
        Some(earlier) => rule.choose_projected(spectrum, earlier)?,
        None => rule.choose(spectrum)?,
    };
    non_negative("the rule's lambda", choice.lambda)?;
    Ok(choice.made_by(rule.name()))
}

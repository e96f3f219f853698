use std::sync::Arc;

use super::candidates::{self, Candidate};
use super::estimate::{Estimate, Origin};
use super::members::{BAND_TEMPERATURE, Member, fit_all};
use super::settings::{Settings, Shared, solver_options};
use super::{Data, Solver};
use crate::base::vector::{add_scaled, largest, zip_with};
use crate::base::{Engine, Error, Result, limits};
use crate::regularizer::Regularizer;
use crate::rule::Evidence;
use crate::rule::spectrum::{Decomposition, Posterior};
use crate::solver::fit::{Fit, Share};

/// The mean of Tikhonov estimates under many priors, each weighted by its evidence.
///
/// The candidates are powers of the automatic kernel, and Gaussians and Matérns, steady or decaying. It is
/// the most accurate solver on most kernels, and its band takes in the doubt about the prior.
///
/// ```
/// use kernlearn::prelude::*;
/// use kernlearn::synthetic::{Example, Simulation};
///
/// let data = Simulation::new(Example::Integral).points(60).kernel(|s| (-5.0 * s).exp(), &[]).generate(0)?;
/// let problem = data.problem()?;
/// let (ensemble, automatic) = (Ensemble::new().fit(&problem)?, Tikhonov::new().fit(&problem)?);
/// assert!(data.error(ensemble.phi()) < data.error(automatic.phi()));
/// println!("most weight: {}", ensemble.shares()[0].prior);
/// # Ok::<(), kernlearn::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Ensemble {
    added: Vec<Shared<dyn Regularizer>>,
    without_built_in: bool,
    settings: Settings,
}

impl Ensemble {
    solver_options!();

    /// Adds a prior of your own to the candidates.
    #[must_use]
    pub fn candidate(mut self, regularizer: impl Regularizer + 'static) -> Self {
        self.added.push(Shared(Arc::new(regularizer)));
        self
    }

    /// Whether the built-in candidates take part. On by default.
    #[must_use]
    pub fn built_in(mut self, built_in: bool) -> Self {
        self.without_built_in = !built_in;
        self
    }

    fn members(
        &self,
        data: &dyn Data,
        decomposition: &Decomposition,
        engine: &Engine,
    ) -> Result<(Vec<Member>, Estimate)> {
        let is_tuned = self.added.iter().any(|added| added.0.is_tuned());
        let space = super::data::space(data, &decomposition.equations, is_tuned, engine)?;
        let mut candidates =
            if self.without_built_in { Vec::new() } else { candidates::built_in(space.grid.length())? };
        let built_in = candidates.len();
        candidates.extend(self.added.iter().map(|added| (added.0.name().into(), Arc::clone(&added.0))));
        // A tuned prior takes as long to make as to fit.
        let entry = |(index, (label, regularizer)): &(usize, Candidate), _: &Engine| {
            Ok((label.clone(), regularizer.prior(&space)?, *index < built_in))
        };
        let entries = engine.map(
            &candidates.into_iter().enumerate().collect::<Vec<_>>(),
            space.grid.size().pow(2),
            entry,
        )?;
        fit_all(&entries, decomposition, engine)
    }
}

impl Solver for Ensemble {
    fn fit(&self, data: &dyn Data) -> Result<Fit> {
        let advice = "use fewer nodes, or a single regularizer";
        limits::check_nodes(data.setup().grid.size(), limits::ENSEMBLE_NODES, "the ensemble", advice)?;
        if self.without_built_in && self.added.is_empty() {
            return Err(Error::invalid_option("the number of candidates", 0, "at least 1"));
        }
        let (settings, engine) = (&self.settings, &data.engine(&self.settings));
        let decomposition = data.decomposition(settings, engine)?;
        let (members, heaviest) = self.members(data, &decomposition, engine)?;
        let mut estimate = average(&members, heaviest);
        estimate.residual_norm = decomposition.residual_norm(&estimate.phi, engine);
        estimate.details.rank = decomposition.values.len();
        let (equations, eigenvalues) = (&decomposition.equations, Some(&decomposition.values[..]));
        estimate.into_fit(&Origin {
            data,
            settings,
            engine,
            equations,
            eigenvalues,
            solver: "tikhonov",
            regularizer: "ensemble",
        })
    }
}

/// The weighted mean, with the `heaviest` member's spectrum, curve and warnings.
fn average(members: &[Member], heaviest: Estimate) -> Estimate {
    let deviances: Vec<f64> = members.iter().map(|member| member.deviance).collect();
    let [weights, band_weights] =
        [1.0, BAND_TEMPERATURE].map(|temperature| Evidence::weights(&deviances, temperature));
    let weighted = || weights.iter().copied().zip(members);
    let mean_of = |value: fn(&Posterior) -> f64| {
        weighted().map(|(weight, member)| weight * value(&member.posterior)).sum()
    };

    let size = members[0].posterior.phi.len();
    let (mut phi, mut variances) = (vec![0.0; size], vec![0.0; size]);
    weighted().for_each(|(weight, member)| add_scaled(&mut phi, weight, &member.posterior.phi));
    // In units of φ, whose square may be out of range.
    let unit = Some(largest(&phi)).filter(|&unit| unit > 0.0).unwrap_or(1.0);
    for (weight, Member { posterior, .. }) in
        band_weights.into_iter().zip(members).filter(|(weight, _)| *weight > 0.0)
    {
        let apart = zip_with(&posterior.phi, &phi, |own, mean| own - mean);
        let deviations = &posterior.deviations;
        add_scaled(&mut variances, weight, &zip_with(&apart, deviations, |a, d| (a.hypot(d) / unit).powi(2)));
    }
    let share = |(weight, member): (f64, &Member)| Share {
        prior: member.label.clone(),
        weight,
        lambda: member.lambda,
    };
    let shares = weighted().map(share).collect();
    let (leverage, freedom) = (mean_of(|each| each.leverage), mean_of(|each| each.degrees_of_freedom));

    let deviations = Some(variances.iter().map(|variance| unit * variance.sqrt()).collect());
    let mut mean = Estimate { phi, deviations, lambda: None, leverage, ..heaviest };
    (mean.details.shares, mean.details.degrees_of_freedom, mean.details.solution_norm) =
        (shares, freedom, None);
    mean
}

//! The choices that a user makes, and the calls.

use std::sync::Arc;

use kernlearn_core::Scalar;

use super::choose::noise::Noise;
use crate::base::{Engine, Error, Result, Warning, engine_options};
use crate::data::signal::Signal;
use crate::learn::nonlinear::Nonlinear;
use crate::learn::result::Learned;
use crate::learn::rows::{Cluster, Digest, Study, Subject};
use crate::learn::term::{Baseline, Role, Seasons};
use crate::learn::term::{Response, Term};
use crate::operator::Integral;
use crate::passes::problem::Record;
use crate::rule::ParameterRule;
use crate::solver::settings::Shared;

/// Learns an impulse response from `records`, each a run with its own offset, with nothing to choose.
///
/// ```
/// use kernlearn::prelude::*;
///
/// let u: Vec<f64> = (0..400).map(|t| f64::from(t * t).sin()).collect();
/// let f: Vec<f64> = (0..400).map(|t| if t < 3 { f64::NAN } else { 5.0 + 2.0 * u[t - 3] }).collect();
///
/// let learned = kernlearn::learn(&[Record::sampled(1.0, u, f)?])?;
/// println!("{learned}");
/// assert!((learned.kernel().gain() - 2.0).abs() < 1e-3);
/// # Ok::<(), kernlearn::Error>(())
/// ```
///
/// # Errors
/// As [`Learner::learn`].
pub fn learn<'a, T: Scalar>(
    records: impl IntoIterator<Item = &'a Record<Signal<T>, f64, T>>,
) -> Result<Learned> {
    let records: Vec<_> = records.into_iter().collect();
    Learner::new()
        .learn(&[Term::recorded("u", Integral, records.clone())], &[Response::recorded("f", records)])
}

/// The few choices of [`learn`], for several inputs and responses and for any operator.
#[derive(Clone, Debug, Default)]
pub struct Learner {
    pub(super) noise: Noise,
    pub(super) without_intercept: bool,
    pub(super) seasons: Seasons,
    pub(super) baseline: Baseline,
    pub(super) nonlinear: Nonlinear,
    pub(super) rule: Option<Shared<dyn ParameterRule>>,
    cluster: Option<Cluster>,
    pub(super) engine: Engine,
}

impl Learner {
    /// The defaults: an intercept, and a noise that is found from the data.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to assume of the noise.
    #[must_use]
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise, ..self }
    }

    /// Whether each run of each response has a constant of its own. On by default.
    #[must_use]
    pub fn intercept(self, intercept: bool) -> Self {
        Self { without_intercept: !intercept, ..self }
    }

    /// The periods that get a season. By default they are found from the dates, if a term has a [`timeline`](Term::timeline).
    #[must_use]
    pub fn season(self, seasons: Seasons) -> Self {
        Self { seasons, ..self }
    }

    /// Whether the offset may wander slowly. By default it may.
    #[must_use]
    pub fn baseline(self, baseline: Baseline) -> Self {
        Self { baseline, ..self }
    }

    /// Fits curves before and after the kernels. By default the model is linear.
    #[must_use]
    pub fn nonlinear(self, nonlinear: Nonlinear) -> Self {
        Self { nonlinear, ..self }
    }

    fn periods(&self) -> &[f64] {
        if let Seasons::Periods(periods) = &self.seasons { periods } else { &[] }
    }

    /// Chooses the strength of each kernel's priors by `rule`, in place of their evidence.
    #[must_use]
    pub fn rule(self, rule: impl ParameterRule + 'static) -> Self {
        Self { rule: Some(Shared(Arc::new(rule))), ..self }
    }

    engine_options!(engine);

    #[doc(hidden)]
    #[must_use]
    pub fn cluster(self, cluster: Cluster) -> Self {
        Self { cluster: Some(cluster), ..self }
    }

    /// Learns a kernel from each term to each response.
    ///
    /// # Errors
    /// If the terms and responses don't go together, are past the [`limits`](crate::limits) or can't be read, or
    /// if no response can be fitted: there are too few rows, or no input varies.
    pub fn learn(&self, terms: &[Term<'_>], responses: &[Response<'_>]) -> Result<Learned> {
        let mut warnings = Vec::new();
        let (mut study, mut outlines) = Study::new(terms, responses, &mut warnings)?;
        study.add_seasons(self.periods(), &mut outlines)?;
        warnings
            .extend(terms.iter().any(|term| term.cause().amplifies_noise()).then_some(Warning::NoisyField));
        let study = Study { cluster: self.cluster.as_ref(), ..study };
        let names: Vec<&str> = responses.iter().map(|response| response.name.as_str()).collect();
        self.run(&outlines, &names, |response| Subject::of(&study, &outlines, response), warnings)
    }

    /// Sums what [`learn`](Self::learn) needs, in one pass. Each term needs a support.
    ///
    /// # Errors
    /// If a term has no support, or the terms and responses don't go together or can't be read.
    pub fn digest(&self, terms: &[Term<'_>], responses: &[Response<'_>]) -> Result<Digest> {
        self.digest_part(terms, responses, 0, 1)
    }

    /// The same for one of `count` equal shares of the rows, counted from 0. All of them merge into the whole.
    ///
    /// # Errors
    /// As [`digest`](Self::digest), or if there is no such share.
    pub fn digest_part(
        &self,
        terms: &[Term<'_>],
        responses: &[Response<'_>],
        index: usize,
        count: usize,
    ) -> Result<Digest> {
        if index >= count {
            return Err(Error::invalid_option("part", index, "less than the number of parts"));
        }
        Digest::of(terms, responses, self.periods(), (index, count), &self.engine)
    }

    /// Learns from sums alone. A warning says what that leaves out.
    ///
    /// # Errors
    /// As [`learn`](Self::learn).
    pub fn learn_digest(&self, digest: &Digest) -> Result<Learned> {
        let is_summed = |period: &f64| {
            digest
                .outlines
                .iter()
                .any(|it| matches!(it.role, Role::Season { period: own, .. } if own == *period))
        };
        if !self.periods().iter().all(is_summed) {
            return Err(Error::WrongCall {
                advice: "moments hold no times, so a season can't be added to them; give `season` when you summarize",
            });
        }
        self.run(
            &digest.outlines,
            &digest.responses().collect::<Vec<_>>(),
            |response| Ok(digest.subject(response)),
            Vec::new(),
        )
    }
}

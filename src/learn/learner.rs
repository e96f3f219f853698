//! The choices that a user makes, and the calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use kernlearn_core::Scalar;

use super::errors::Noise;
use super::finish::{finish, gather};
use super::fit::{Fitter, Source};
use super::term::{self, Context, Options};
use crate::base::{Engine, Error, Memo, Result, Stage, Warning, engine_options, limits};
use crate::data::signal::Signal;
use crate::learn::input::{Baseline, DataSet, Response, Role, Seasons, Specification, Term};
use crate::learn::nonlinear::Nonlinear;
use crate::learn::result::Learned;
use crate::learn::rows::{Cluster, Design, Digest, Job, Rows};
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
    options: Options,
    nonlinear: Nonlinear,
    rule: Option<Shared<dyn ParameterRule>>,
    cluster: Option<Cluster>,
    engine: Engine,
}

impl Learner {
    /// The defaults: an intercept, and a noise that is found from the data.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to assume of the noise.
    #[must_use]
    pub fn noise(self, noise: Noise) -> Self {
        Self { options: Options { noise, ..self.options }, ..self }
    }

    /// Whether each run of each response has a constant of its own. On by default.
    #[must_use]
    pub fn intercept(self, intercept: bool) -> Self {
        Self { options: Options { without_intercept: !intercept, ..self.options }, ..self }
    }

    /// The periods that get a season. By default they are found from the dates, if a term has a [`timeline`](Term::timeline).
    #[must_use]
    pub fn season(self, seasons: Seasons) -> Self {
        Self { options: Options { seasons, ..self.options }, ..self }
    }

    /// Whether the offset may wander slowly. By default it may.
    #[must_use]
    pub fn baseline(self, baseline: Baseline) -> Self {
        Self { options: Options { baseline, ..self.options }, ..self }
    }

    /// Fits curves before and after the kernels. By default the model is linear.
    #[must_use]
    pub fn nonlinear(self, nonlinear: Nonlinear) -> Self {
        Self { nonlinear, ..self }
    }

    /// Gives the `input` of this name an effect by value and lag, which counts from its value `reference`. It needs a support.
    #[must_use]
    pub fn surface(mut self, input: impl Into<String>, reference: f64) -> Self {
        let input = input.into();
        self.options.surfaces.retain(|known| known.0 != input);
        self.options.surfaces.push((input, reference));
        self
    }

    /// Keeps each term's [part](super::Outcome::parts) of every row, and has the summary state each input's
    /// [total](super::Kernel::attribution). By default only enough rows for pictures are kept.
    #[must_use]
    pub fn contributions(self, contributions: bool) -> Self {
        Self { options: Options { keeps_rows: contributions, ..self.options }, ..self }
    }

    fn periods(&self) -> &[f64] {
        if let Seasons::Periods(periods) = &self.options.seasons { periods } else { &[] }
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
        let data = DataSet::new(terms, responses, self.periods(), &mut warnings)?;
        warnings
            .extend(terms.iter().any(|term| term.cause().amplifies_noise()).then_some(Warning::NoisyField));
        let names: Vec<&str> = responses.iter().map(|response| response.name.as_str()).collect();
        let source = |response| Rows::new(&data, response, self.cluster.as_ref()).map(Source::of_rows);
        self.run(&data.specifications, &names, source, warnings)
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
        let data = DataSet::new(terms, responses, self.periods(), &mut Vec::new())?;
        let mut specifications = data.specifications.clone();
        let lags = term::lags_of_instrument(&specifications)
            .ok_or(Error::WrongCall { advice: "moments can't choose their support; give `support`" })?;
        if let Some(lacking) =
            Some(specifications.iter_mut().filter(|it| it.grid.is_none()).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        {
            let lags = lags?;
            lacking.into_iter().for_each(|instrument| instrument.grid = Some(lags.clone()));
        }
        Digest::of(
            &data,
            specifications,
            |specifications| self.given_columns(&data, specifications),
            [index, count],
            &self.engine,
        )
    }

    /// The columns of the terms that the user gave, on the grids of their `specifications`.
    fn given_columns<'a>(
        &self,
        data: &'a DataSet<'a>,
        specifications: &[Specification],
    ) -> Result<Design<'a>> {
        let inputs = specifications.iter().enumerate().filter(|(_, it)| it.role == Role::Kernel);
        let kernels: Vec<_> = inputs
            .filter_map(|(index, it)| {
                Some(Arc::new(term::Kernel::on(index, it, Some(data), it.grid.clone()?)))
            })
            .collect();
        let context = Context {
            specifications,
            data: Some(data),
            rows: None,
            options: &self.options,
            kernels: &kernels,
            progress: None,
            engine: &self.engine,
        };
        let others = term::beside_kernels(&context)?.into_iter().map(|term| term as _);
        Ok(kernels.into_iter().map(|kernel| kernel as _).chain(others).collect())
    }

    /// Learns from sums alone. A warning says what that leaves out.
    ///
    /// # Errors
    /// As [`learn`](Self::learn).
    pub fn learn_digest(&self, digest: &Digest) -> Result<Learned> {
        let is_summed = |period: &f64| {
            digest
                .specifications
                .iter()
                .any(|it| matches!(it.role, Role::Season { period: own, .. } if own == *period))
        };
        if !self.periods().iter().all(is_summed) {
            return Err(Error::WrongCall {
                advice: "moments hold no times, so a season can't be added to them; give `season` when you summarize",
            });
        }
        self.run(
            &digest.specifications,
            &digest.responses().collect::<Vec<_>>(),
            |response| Ok(Source::of_digest(digest, response)),
            Vec::new(),
        )
    }

    fn run<'a>(
        &'a self,
        specifications: &[Specification],
        names: &[&str],
        source: impl Fn(usize) -> Result<Source<'a>> + Sync,
        warnings: Vec<Warning>,
    ) -> Result<Learned> {
        let done = AtomicU64::new(0);
        let shared: Vec<_> = specifications.iter().map(|_| Memo::default()).collect();
        let memory = 16 * limits::LEARNED_NODES.min(260 * specifications.len()).pow(2);
        let learn = |&response: &usize, engine: &Engine| {
            let rule = self.rule.as_ref().map(|rule| &*rule.0);
            let found = source(response).and_then(|source| {
                if self.options.keeps_rows && source.rows.as_ref().is_none_or(|rows| rows.cluster.is_some()) {
                    return Err(Error::WrongCall {
                        advice: "`contributions` lists the rows, which neither moments nor a cluster hand over; leave it out, or learn from data on this machine",
                    });
                }
                let mut fitter = Fitter {
                    source,
                    specifications: specifications.into(),
shared: &shared,
 options: &self.options,
 nonlinear: &self.nonlinear,
                    rule,
                    engine,
                };
                let fitted = fitter.fit()?;
                finish(names[response], &fitter, &fitted)
            });
            engine.report(Stage::Learning, done.fetch_add(1, Relaxed) + 1, names.len() as u64)?;
            match found {
                // These end the whole call. Any other error is one response's own.
                Err(
                    error @ (Error::Cancelled | Error::Io(_) | Error::Other(_) | Error::WrongCall { .. }),
                ) => Err(error),
                own => Ok(own),
            }
        };
        self.engine.report(Stage::Learning, 0, names.len() as u64)?;
        gather(self.engine.map(&(0..names.len()).collect::<Vec<_>>(), memory, learn)?, names, warnings)
    }
}

/// A worker's side of a cluster: the sums of one `job` of a `plan`.
///
/// # Errors
/// If the plan is damaged, or the rows can't be read.
pub fn sum(plan: &[u8], job: Job, terms: &[Term<'_>], responses: &[Response<'_>]) -> Result<Digest> {
    let data = DataSet::new(terms, responses, &[], &mut Vec::new())?;
    Digest::of_job(&data, plan, job, &|code| term::decode(code, &data))
}

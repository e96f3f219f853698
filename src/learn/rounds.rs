//! Takes all responses through two rounds, with the passes that they can share before each.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::choose::waves::{Form, kept};
use super::findings::Findings;
use super::learner::Learner;
use super::nonlinear::Nonlinear;
use super::trial::{Case, Trial};
use crate::base::{Engine, Error, Result, Stage, Warning, limits};
use crate::learn::result::Learned;
use crate::learn::rows::{Scope, Subject, Treatment};
use crate::learn::term::input::grids_of;
use crate::learn::term::{Outline, Role};
use crate::passes::residual::Filter;
use crate::quadrature::Grid;

/// A response once its supports and weights are chosen.
struct Plan<'a> {
    subject: Subject<'a>,
    treatment: Treatment,
    coarse: Trial,
}

/// How far the first round takes a response. A long kernel needs no second.
enum Progress<'a> {
    Planned(Box<Plan<'a>>),
    Found(Box<Findings>),
}

impl Learner {
    pub(super) fn run<'a>(
        &self,
        outlines: &[Outline],
        names: &[&str],
        subject: impl Fn(usize) -> Result<Subject<'a>> + Sync,
        warnings: Vec<Warning>,
    ) -> Result<Learned> {
        let (done, indices) = (AtomicU64::new(0), (0..names.len()).collect::<Vec<_>>());
        let memory = 16 * limits::LEARNED_NODES.min(260 * outlines.len()).pow(2);
        let tick = |engine: &Engine| {
            engine.report(Stage::Learning, done.fetch_add(1, Relaxed) + 1, 2 * names.len() as u64)
        };
        let subjects = self.engine.map(&indices, memory, |&response, _| own_failure(subject(response)))?;
        self.share_a_first_pass(&subjects, outlines)?;
        let plans = self.engine.map_owned(subjects, memory, |response, subject, engine| {
            tick(engine)
                .and(own_failure(subject.and_then(|subject| self.begin(names[response], subject, engine))))
        })?;
        let shared = self.share_a_pass(&plans)?;
        let found = self.engine.map_owned(plans, memory, |response, plan, engine| {
            let findings = plan.and_then(|progress| {
                let Plan { subject, treatment, coarse } = match progress {
                    Progress::Planned(plan) => *plan,
                    Progress::Found(findings) => return Ok(*findings),
                };
                let case = self.case(&subject, engine);
                let is_stale = |grids: &&Vec<Grid>| {
                    subject.has_kept_all(grids, &treatment)
                        && (subject.is_sampled() || !is_on(&coarse, grids))
                };
                let coarse = shared
                    .as_ref()
                    .filter(is_stale)
                    .map(|grids| case.coarse_trial(grids, &treatment))
                    .transpose()?
                    .unwrap_or(coarse);
                let free = case.findings(
                    names[response],
                    self.noise,
                    case.estimate(self.noise, coarse, &treatment)?,
                )?;
                // Curves come first: where there are some, modes would fit the wrong system.
                let found = case.or_curved(&self.nonlinear, self.noise, free)?;
                let asked = found.outcome.nonlinear.clone();
                let mut found = if found.outcome.stages.is_some() {
                    found
                } else {
                    case.or_slow(names[response], self.noise, found)?
                };
                found.outcome.nonlinear = asked;
                Ok(found)
            });
            tick(engine).and(own_failure(findings))
        })?;
        gather(found, names, warnings)
    }

    /// Where the supports are given, several responses needn't each sum a sample first.
    fn share_a_first_pass(&self, subjects: &[Result<Subject<'_>>], outlines: &[Outline]) -> Result<()> {
        let plain: Vec<_> = subjects
            .iter()
            .flatten()
            .filter(|subject| subject.has_common_terms() && !subject.has_sigma())
            .collect();
        grids_of(outlines, |_| None)?
            .filter(|_| plain.len() > 1)
            .iter()
            .try_for_each(|grids| Subject::share_a_pass(&plain, grids, &self.engine).map(drop))
    }

    fn case<'a>(&'a self, subject: &'a Subject<'a>, engine: &'a Engine) -> Case<'a> {
        Case {
            subject,
            outlines: &subject.outlines,
            intercept: !self.without_intercept,
            rule: self.rule.as_ref().map(|rule| &*rule.0),
            engine,
        }
    }

    fn begin<'a>(&self, name: &str, subject: Subject<'a>, engine: &Engine) -> Result<Progress<'a>> {
        let long = |subject: &Subject<'_>, grids: &[Grid]| {
            let findings = self.case(subject, engine).long_findings(name, self.noise, grids)?;
            Ok::<_, Error>(findings.map(|findings| Progress::Found(Box::new(findings))))
        };
        if !matches!(self.nonlinear, Nonlinear::None) {
            return Ok(Progress::Planned(Box::new(self.plan(subject, engine)?)));
        }
        if let Some(findings) = self.case(&subject, engine).listed_findings(name, self.noise)? {
            return Ok(Progress::Found(Box::new(findings)));
        }
        let given = grids_of(&subject.outlines, |_| None)?;
        if let Some(found) = given.as_ref().map(|grids| long(&subject, grids)).transpose()?.flatten() {
            return Ok(found);
        }
        let plan = self.plan(subject, engine)?;
        let chosen = given
            .is_none()
            .then(|| self.case(&plan.subject, engine).or_long_support(self.noise, &plan.coarse));
        let found = chosen.map(|grids| long(&plan.subject, &grids?)).transpose()?.flatten();
        Ok(found.unwrap_or_else(|| Progress::Planned(Box::new(plan))))
    }

    fn plan<'a>(&self, mut subject: Subject<'a>, engine: &Engine) -> Result<Plan<'a>> {
        let mut chosen = self.choose(&subject, engine);
        // All that happens in a long record may lie between the windows of its sample.
        if subject.is_sampled()
            && matches!(chosen, Err(Error::NotExcited | Error::NoRows { .. } | Error::Unusable { .. }))
        {
            subject.sample_all();
            chosen = self.choose(&subject, engine);
        }
        let (changed, treatment, coarse) = chosen.map_err(|error| with_advice(error, &subject))?;
        let mut subject = changed.unwrap_or(subject);
        subject.forget_sample();
        Ok(Plan { subject, treatment, coarse })
    }

    /// Chooses the terms, if they differ from those `given`, the supports and the weights, and fits the sample under them.
    fn choose<'a>(
        &self,
        given: &Subject<'a>,
        engine: &Engine,
    ) -> Result<(Option<Subject<'a>>, Treatment, Trial)> {
        let (case, plain) = (self.case(given, engine), Treatment::default());
        let chooses_supports = grids_of(&given.outlines, |_| None)?.is_none();
        let first = match case.coarse_trial(&case.short_grids()?, &plain) {
            Err(Error::NotExcited | Error::NoRows { .. }) if chooses_supports => None,
            first => Some(first?),
        };
        let suspects = first
            .as_ref()
            .map(|first| case.suspects(first, (&self.seasons, self.baseline)))
            .transpose()?
            .unwrap_or_default();
        let mut changed = (!suspects.is_empty()).then(|| given.with_waves(suspects)).transpose()?;

        let on_supports = |changed: &mut Option<Subject<'a>>, treatment: &Treatment| {
            let subject = changed.as_ref().unwrap_or(given);
            let (grids, bridged) = self.case(subject, engine).supports(subject, self.noise, treatment)?;
            *changed = bridged.or(changed.take());
            self.case(changed.as_ref().unwrap_or(given), engine).coarse_trial(&grids, treatment)
        };
        let mut coarse = match first.filter(|_| changed.is_none() && !chooses_supports) {
            Some(first) => first,
            None => on_supports(&mut changed, &plain)?,
        };
        let weighing = |changed: &Option<Subject<'a>>, coarse: &Trial| {
            self.case(changed.as_ref().unwrap_or(given), engine).weighing(self.noise, coarse)
        };
        let mut treatment = weighing(&changed, &coarse)?;
        if treatment.weighing.is_some() {
            // Spikes and uneven noise hide a kernel's tail, so the support is chosen again without them.
            if chooses_supports {
                coarse = on_supports(&mut changed, &treatment)?;
                treatment = weighing(&changed, &coarse)?;
            }
            coarse = self.case(changed.as_ref().unwrap_or(given), engine).trial(
                Scope::Sample,
                &coarse.grids,
                &treatment,
            )?;
        }

        if let Some(subject) =
            changed.as_ref().filter(|it| it.outlines.iter().any(|outline| outline.is_optional))
        {
            let case = self.case(subject, engine);
            let rounds = 2 * usize::from(self.noise.may_correlate());
            let whitened = case.whitened(&coarse, &treatment, rounds)?;
            let mut wanted = case.wanted(&coarse, whitened.as_ref().map(|whitened| &whitened.1));
            let baseline = subject.outlines.iter().position(|outline| outline.role == Role::Baseline);
            let (mut form, mut may_be_tail) = (Form::Broad, false);
            if let Some(baseline) = baseline.filter(|&term| wanted[term] && treatment.weighing.is_none()) {
                let with =
                    whitened.as_ref().map_or((&Filter::White, &coarse), |(filter, trial)| (filter, trial));
                (form, may_be_tail) = case.form_of_baseline(baseline, with, rounds)?;
                wanted[baseline] = form != Form::Absent;
            }
            let yielding =
                baseline.filter(|_| form == Form::Yielding).map(|baseline| subject.yielding(baseline));
            if wanted.contains(&false) || yielding.is_some() {
                let (fewer, grids) =
                    (yielding.as_ref().unwrap_or(subject).keeping(&wanted), kept(&coarse.grids, &wanted));
                let case = self.case(&fewer, engine);
                coarse = case.trial(Scope::Sample, &grids, &plain)?;
                if treatment.weighing.is_some() {
                    treatment = case.weighing(self.noise, &coarse)?;
                    coarse = case.trial(Scope::Sample, &grids, &treatment)?;
                }
                changed = (!fewer.has_common_terms()).then_some(fewer);
            }

            for outline in changed.iter_mut().flat_map(|subject| &mut subject.outlines) {
                outline.may_be_tail = may_be_tail && outline.role == Role::Baseline;
            }
        }
        Ok((changed, treatment, coarse))
    }

    /// Sums the responses that need no weights in one pass, on the longest supports that any chose, if that pays.
    fn share_a_pass(&self, plans: &[Result<Progress<'_>>]) -> Result<Option<Vec<Grid>>> {
        let is_plain = |plan: &&Plan<'_>| {
            plan.treatment.weighing.is_none() && plan.subject.has_common_terms() && !plan.subject.has_sigma()
        };
        let plans = plans
            .iter()
            .flatten()
            .filter_map(|it| if let Progress::Planned(plan) = it { Some(&**plan) } else { None });
        let plain: Vec<&Plan<'_>> = plans.filter(is_plain).collect();
        let Some(first) = plain.first().filter(|first| plain.len() > 1 || first.subject.is_sampled()) else {
            return Ok(None);
        };
        let longest = |term: usize| {
            plain
                .iter()
                .map(|plan| &plan.coarse.grids[term])
                .max_by_key(|grid| grid.columns().nodes.len())
                .cloned()
        };
        let grids: Vec<Grid> = (0..first.coarse.grids.len()).filter_map(longest).collect();
        if plain.iter().all(|plan| plan.subject.has_kept_all(&grids, &plan.treatment)) {
            return Ok(None);
        }
        let subjects: Vec<&Subject<'_>> = plain.iter().map(|plan| &plan.subject).collect();
        Ok(Subject::share_a_pass(&subjects, &grids, &self.engine)?.then_some(grids))
    }
}

fn is_on(trial: &Trial, grids: &[Grid]) -> bool {
    trial.grids.iter().zip(grids).all(|(own, grid)| own.columns().nodes == grid.columns().nodes)
}

/// Keeps an error of one response as its result, and passes on those that end the whole call.
fn own_failure<T>(result: Result<T>) -> Result<Result<T>> {
    match result {
        Err(error @ (Error::Cancelled | Error::Io(_) | Error::Other(_) | Error::WrongCall { .. })) => {
            Err(error)
        }
        own => Ok(own),
    }
}

/// Names `outside` where the rows that were dropped may be why there is no fit.
fn with_advice(error: Error, subject: &Subject<'_>) -> Error {
    let lacks_history = subject
        .reading
        .as_ref()
        .is_some_and(|reading| (0..subject.outlines.len()).any(|term| reading.study.lacks_history(term)));
    match error {
        Error::NotExcited if lacks_history => Error::unusable(
            "no input varies in the rows that can be used, so any kernel gives the same response",
            "use an input that varies; if it did so at its start, say what it was before with `outside`",
        ),
        Error::NoRows { rows, dropped } if lacks_history && dropped > 0 => Error::unusable(
            format!(
                "too few usable rows: {rows} remain, and {dropped} need input that is missing or lies outside its record"
            ),
            "shorten the support, check that the input and the response overlap, or say what the input was outside its record with `outside`",
        ),
        error => error,
    }
}

fn gather(found: Vec<Result<Findings>>, names: &[&str], warnings: Vec<Warning>) -> Result<Learned> {
    let mut learned = Learned {
        kernels: Vec::new(),
        outcomes: Vec::new(),
        failures: Vec::new(),
        warnings,
        notes: Vec::new(),
        reading: Default::default(),
    };
    if found.iter().all(Result::is_err) {
        return found.into_iter().try_for_each(|findings| findings.map(drop)).map(|()| learned);
    }
    for (index, (findings, &name)) in found.into_iter().zip(names).enumerate() {
        let about = |warning: Warning| match warning {
            Warning::NoSecondPass { .. } => warning,
            _ if names.len() == 1 => warning,
            _ => Warning::About { name: name.into(), warning: Box::new(warning) },
        };
        let warnings = match findings {
            Ok(Findings { kernels, outcome, warnings, .. }) => {
                if kernels.iter().any(|kernel| kernel.slope.is_some()) {
                    learned.notes.push(format!("{name} is an integrator: an input's effect on it lasts. The slope is the level at which the kernel stays, and the gain covers only the lags shown."));
                }
                learned.kernels.extend(kernels);
                learned.outcomes.push(outcome);
                warnings
            }
            Err(error) => {
                let warning = Warning::Other(format!("It has no kernels: {error}."));
                learned.failures.push((index, name.into(), Arc::new(error)));
                vec![warning]
            }
        };
        let new: Vec<Warning> =
            warnings.into_iter().map(about).filter(|warning| !learned.warnings.contains(warning)).collect();
        learned.warnings.extend(new);
    }
    learned.warnings = Warning::grouped(std::mem::take(&mut learned.warnings));
    Ok(learned)
}

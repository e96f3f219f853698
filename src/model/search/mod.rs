//! The search over the components of each kernel.
//!
//! A score test proposes a component, all hyperparameters are tuned again, and the evidence decides. The models that
//! are met on the way are kept, so that the estimate can average over them.

use super::component::shaped::{DECAY, FREQUENCY, LENGTH, NEVER, ONSET, SIZE};
use super::component::{Component, Hyperprior, Pattern, Priors, Rise, Shape, Shaped, Tail, covariance_of};
use super::control::{
    COMPONENT_PENALTY, FINE, MOST_COMPONENTS, PLAUSIBLE, PURE_LENGTH, Patience, ROUGH, SHARED_MODE, TAIL,
    WIDE_TERM,
};
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::Posterior;
use super::proposal::{Proposal, ScoreTest};
use super::regression::Regression;
use crate::base::vector::dot;
use crate::base::{Decision, Engine, Error, Result};

/// A model that the search met. Only one kernel, and the terms that were tuned with it, differ from the best model's.
#[derive(Clone)]
pub(crate) struct Candidate {
    /// The kernel's components first.
    pub(super) priors: Priors,
    pub(super) variance: f64,
    pub(super) score: f64,
    /// Whether it is only a part of the best model, and so no start for another search.
    is_slice: bool,
}

/// The plausible models of one kernel, the best first.
#[derive(Clone)]
pub(crate) struct Candidates {
    /// The terms that their priors are of.
    pub(super) terms: Vec<usize>,
    pub(super) models: Vec<Candidate>,
    pub(crate) decision: Decision,
}

impl Candidates {
    /// The kernel's components in each model but the best.
    pub(crate) fn rivals(&self) -> Vec<Vec<Component>> {
        self.models
            .iter()
            .skip(1)
            .filter(|model| !model.is_slice)
            .map(|model| model.priors[0].clone())
            .collect()
    }
}

impl Candidate {
    /// With the baseline made small, if it is tuned with the kernel. What it took up may be the kernel's, which no small step would show.
    fn alone(&self) -> Option<Self> {
        let mut alone = Some(self.clone()).filter(|it| it.priors.len() > 1)?;
        for component in alone.priors[1..].iter_mut().flatten().filter(|it| it.is::<Shaped>()) {
            component.values[SIZE] = component.values[SIZE].min(0.5 * self.variance.ln() - 2.0);
        }
        self.priors[1..].iter().flatten().any(Component::is::<Shaped>).then_some(alone)
    }

    /// With these components as its kernel's. The tail stays.
    fn with(&self, components: &[Component]) -> Self {
        let mut other = self.clone();
        other.priors[0].retain(Component::is::<Tail>);
        other.priors[0].splice(..0, components.iter().cloned());
        other
    }

    /// `priors`, which go with a noise of this `variance`, with this candidate's in place of those of `terms`.
    pub(super) fn within(&self, mut priors: Priors, variance: f64, terms: &[usize]) -> Priors {
        priors.iter_mut().flatten().for_each(|component| component.scale(self.variance / variance));
        terms.iter().zip(&self.priors).for_each(|(&term, own)| priors[term].clone_from(own));
        priors
    }
}

/// Where the search of one kernel begins, besides the components that it has.
#[derive(Clone)]
pub(crate) struct Start {
    /// Whether further components are proposed.
    pub(crate) grows: bool,
    /// The models that an earlier search left. Without one, other first components are tried.
    pub(crate) rivals: Option<Vec<Vec<Component>>>,
}

pub(crate) struct Searched {
    pub(crate) best: Tuned,
    /// For each kernel.
    pub(crate) candidates: Vec<Candidates>,
}

/// The `kernels` are the first terms of `data`. The strongest is searched first, with the others integrated out.
pub(crate) fn search(
    data: &Regression,
    mut best: Posterior,
    kernels: &[KernelPrior],
    starts: &[Start],
    engine: &Engine,
) -> Result<Searched> {
    let merits = best.merits(engine);
    let mut order: Vec<usize> = (0..kernels.len()).collect();
    order.sort_by(|&a, &b| merits[b].evidence.total_cmp(&merits[a].evidence));
    // A term that the data call for may trade against a kernel, so it is tuned with each.
    let is_in_play =
        |&term: &usize| data.axes[term].size() <= WIDE_TERM && merits[term].evidence > COMPONENT_PENALTY;
    let companions = (kernels.len()..data.axes.len()).filter(is_in_play);

    let mut found: Vec<(usize, Candidates)> = Vec::new();
    for kernel in order {
        let terms: Vec<usize> = std::iter::once(kernel).chain(companions.clone()).collect();
        let prior = &kernels[kernel];
        let patterns = if prior.regularizers.is_empty() {
            Vec::new()
        } else {
            Pattern::of_regularizers(
                &prior.regularizers,
                &best.marginal(data, &[kernel], engine)?,
                &prior.grid,
                engine,
            )?
        };
        let growth = Growth {
            data: &best.marginal(data, &terms, engine)?,
            prior,
            patterns,
            shared: shared_mode(&best.priors, &found, kernels, kernel),
            engine,
        };
        let priors = terms.iter().map(|&term| best.priors[term].clone()).collect();
        let models = growth.models(priors, best.variance, &starts[kernel])?;
        let priors = models[0].within(best.priors, best.variance, &terms);
        best = Posterior::new(data, priors, models[0].variance, engine)?;
        let decision = decision(prior, &models);
        let least = models[0].score;
        let models = models.into_iter().take_while(|model| model.score < least + PLAUSIBLE).collect();
        found.push((kernel, Candidates { terms, models, decision }));
    }
    found.sort_by_key(|(kernel, _)| *kernel);
    let best = Tuned::new(data, best.priors, best.variance, FINE, engine)?;
    Ok(Searched { best, candidates: found.into_iter().map(|(_, candidates)| candidates).collect() })
}

/// The inputs of one system tend to share its slowest pole. So that of the strongest kernel is proposed to each other one,
/// with a decay that is nearly known.
fn shared_mode(
    priors: &Priors,
    found: &[(usize, Candidates)],
    kernels: &[KernelPrior],
    kernel: usize,
) -> Option<Component> {
    let strongest =
        found.first().filter(|(other, _)| kernels[*other].usual_decay == kernels[kernel].usual_decay)?.0;
    let modes = priors[strongest]
        .iter()
        .filter(|it| it.is::<Shaped>() && it.values[FREQUENCY] == 0.0 && it.values[DECAY] < NEVER);
    let decay = modes.map(|it| it.values[DECAY]).reduce(f64::max)?.exp();
    let usual = kernels[kernel].usual_decay.filter(|&usual| decay > usual)?;
    let onset = kernels[kernel].grid.origin() / kernels[kernel].cell;
    let shape = Shape {
        size: decay.recip(),
        decay,
        onset,
        rise: Rise::Sudden,
        length: PURE_LENGTH[0] * decay,
        power: 0.0,
        frequency: 0.0,
    };
    let mut component = shape.component(usual);
    // Its gain, and not its first tap, is expected to be like the response.
    component.hyperpriors[SIZE] = Hyperprior::log_normal([decay.recip(), SHARED_MODE[0]]);
    component.hyperpriors[DECAY] = Hyperprior::log_normal([decay, SHARED_MODE[1]]);
    Some(Component { penalty: 0.0, ..component })
}

fn decision(prior: &KernelPrior, models: &[Candidate]) -> Decision {
    let mut decision =
        Decision::new(format!("the components of {}", prior.name), "−2 log evidence, from the best");
    let odds = |model: &Candidate| ((models[0].score - model.score) / 2.0).exp();
    let total: f64 = models.iter().map(odds).sum();
    for model in models {
        let parts: Vec<String> =
            model.priors[0].iter().map(|it| it.covariance.describe(&it.values, prior.cell)).collect();
        let verdict = format!("weight {:.0} %", 100.0 * odds(model) / total);
        decision = decision.with(parts.join(" + "), model.score - models[0].score, verdict);
    }
    decision
}

/// The search for one kernel, which is the first term of `data`.
struct Growth<'a> {
    data: &'a Regression,
    prior: &'a KernelPrior,
    patterns: Vec<Component>,
    /// The mode of a stronger kernel, which this one may have too.
    shared: Option<Component>,
    engine: &'a Engine,
}

impl Growth<'_> {
    /// All models that were tried, the best first.
    fn models(&self, priors: Priors, variance: f64, start: &Start) -> Result<Vec<Candidate>> {
        let given = Candidate { priors, variance, score: f64::INFINITY, is_slice: false };
        let own = searched(&given.priors[0]);
        // A tail that was tuned beside a rough guess may stand for the kernel itself, so new first components begin without it.
        let mut afresh = given.clone();
        for tail in afresh.priors[0].iter_mut().filter(|it| it.is::<Tail>() && start.rivals.is_none()) {
            tail.values[SIZE] =
                tail.values[SIZE].min(tail.hyperpriors[SIZE].mean - tail.hyperpriors[SIZE].deviation);
        }
        let firsts = match &start.rivals {
            Some(rivals) => {
                let shared = self.shared.iter().filter(|_| start.grows).map(|shared| vec![shared.clone()]);
                rivals.iter().map(|it| searched(it)).chain(shared).collect()
            }
            None => self.first_components(&afresh)?,
        };
        let mut firsts: Vec<Candidate> = firsts.iter().map(|components| afresh.with(components)).collect();
        for alone in
            afresh.alone().iter().filter(|_| start.rivals.is_none() && self.prior.usual_decay.is_some())
        {
            let shaped = self
                .proposals(alone, &[])?
                .into_iter()
                .map(|it| it.component)
                .filter(Component::is::<Shaped>);
            firsts.extend(shaped.map(|component| alone.with(&[component])));
        }
        if self.prior.usual_decay.is_some() || !own.iter().any(Component::is::<Shaped>) {
            firsts.insert(0, given.with(&own));
        }
        let mut models = self.tuned(&firsts, f64::INFINITY)?;
        if models.is_empty() {
            models =
                self.tuned(&[given.with(&[self.prior.first_component(&self.data.axes[0])])], f64::INFINITY)?;
        }
        for step in (0..2 * MOST_COMPONENTS).filter(|_| start.grows || start.rivals.is_none()) {
            let best = models.first().ok_or(Error::OutOfRange)?.clone();
            let mut lists = self.larger(&best)?;
            // What an earlier round kept may have fitted only its error model.
            lists.extend(self.smaller(&best, true).filter(|_| step == 0));
            lists.extend(self.slowed(&best, self.prior.latest_onset, Shaped::lasting));
            if step == 0 {
                lists.extend(self.as_ringing(&best)?);
            }
            let mut starts: Vec<Candidate> = lists.iter().map(|list| best.with(list)).collect();
            // A baseline can take all that an integrator does after its first lags.
            if let Some(alone) = best.alone().filter(|_| step == 0) {
                starts.extend(
                    self.slowed(&alone, self.prior.latest_onset / 8.0, Shaped::lasting)
                        .map(|list| alone.with(&list)),
                );
            }
            let mut others = self.tuned(&starts, best.score)?;
            if let Some(larger) = others.first().filter(|larger| larger.score < best.score + PLAUSIBLE) {
                others.extend(self.tuned(
                    self.smaller(larger, false).map(|list| larger.with(&list)).as_slice(),
                    larger.score,
                )?);
            }
            // A model that is met twice must not count twice.
            others.retain(|other| !models.iter().any(|model| is_same(model, other)));
            models.extend(others);
            models.sort_by(|a, b| a.score.total_cmp(&b.score));
            if models[0].score > best.score - 1.0 {
                break;
            }
        }
        // A record says little against a slow mode being slower, or against one more, which Laplace's approximation can't know.
        let best = models.first().ok_or(Error::OutOfRange)?;
        let tuned = |components: Option<Vec<Component>>| {
            self.tuned(components.map(|it| best.with(&it)).as_slice(), best.score)
        };
        let mut slices = tuned(self.slowed(best, self.prior.latest_onset / 8.0, Shaped::slower))?;
        slices.extend(
            tuned(self.with_slow_mode(best))?
                .into_iter()
                .filter(|model| model.score < best.score + TAIL.slow_mode[2]),
        );
        models.extend(slices.into_iter().map(|model| Candidate { is_slice: true, ..model }));
        models[1..].sort_by(|a, b| a.score.total_cmp(&b.score));
        Ok(models)
    }

    /// The best first. `known` is the score of the best model so far.
    fn tuned(&self, starts: &[Candidate], known: f64) -> Result<Vec<Candidate>> {
        self.engine.check_cancelled()?;
        let mut models = self.retuned(starts, ROUGH)?;
        // Only those that may yet be plausible are worth fine tuning.
        let least = models.iter().map(|model| model.score).fold(known, f64::min);
        let hopeless =
            models.split_off(models.partition_point(|model| model.score < least + 2.0 * PLAUSIBLE));
        Ok([self.retuned(&models, FINE)?, hopeless].concat())
    }

    /// The best first, and each only once.
    fn retuned(&self, starts: &[Candidate], patience: Patience) -> Result<Vec<Candidate>> {
        let tune = |start: &Candidate, engine: &Engine| {
            let tuned = Tuned::new(self.data, start.priors.clone(), start.variance, patience, engine);
            Ok(tuned.ok().map(|tuned| Candidate {
                score: tuned.score(engine),
                variance: tuned.posterior.variance,
                priors: tuned.posterior.priors,
                is_slice: false,
            }))
        };
        let mut models: Vec<Candidate> = Vec::new();
        for model in self.engine.map(starts, 16 * self.data.size().pow(2), tune)?.into_iter().flatten() {
            // Beside the kernel's main part, a bump that the record doesn't see the end of is a drift by another name.
            let is_seen = searched(&model.priors[0]).len() == 1
                || model.priors[0]
                    .iter()
                    .filter_map(Shaped::end_of_bump)
                    .all(|end| end <= self.prior.latest_onset);
            if is_seen && !models.iter().any(|known| is_same(known, &model)) {
                models.push(model);
            }
        }
        models.sort_by(|a, b| a.score.total_cmp(&b.score));
        Ok(models)
    }

    /// What the score tests propose beside these components of the kernel.
    fn proposals(&self, base: &Candidate, components: &[Component]) -> Result<Vec<Proposal>> {
        let fit = self.at(base, components)?;
        let test = ScoreTest::new(&fit, &self.data.axes[0], self.prior, self.engine);
        let mut proposals = if self.prior.usual_decay.is_some() { test.shapes() } else { Vec::new() };
        proposals.extend(
            (self.prior.usual_decay.is_some() && components.is_empty()).then(|| test.lagging()).flatten(),
        );
        let name = |component: &Component| component.covariance.describe(&component.values, 1.0);
        let is_new = |pattern: &&Component| !components.iter().any(|known| name(known) == name(pattern));
        proposals.extend(self.patterns.iter().filter(is_new).filter_map(|pattern| test.pattern(pattern)));
        proposals.retain(|proposal| proposal.promise > 2.0 * COMPONENT_PENALTY);
        Ok(proposals)
    }

    /// Each shape that the kernel as a whole suggests, made rough enough to take all of it, and each pattern.
    fn first_components(&self, base: &Candidate) -> Result<Vec<Vec<Component>>> {
        let shaped =
            self.proposals(base, &[])?.into_iter().map(|it| it.component).filter(Component::is::<Shaped>);
        let rough = shaped.map(|component| {
            let length = component.values[DECAY] + 2.0_f64.ln();
            component.with_value(LENGTH, length)
        });
        let mut smooth = Vec::new();
        if self.prior.fills_support && self.prior.usual_decay.is_some() {
            // The ends of such a kernel are often unseen, and an envelope would decide them.
            let decaying = Shaped::smooth(&self.prior.first_component(&self.data.axes[0]));
            smooth = vec![
                Component {
                    penalty: 0.0,
                    ..Shaped::lasting(&decaying).with_value(LENGTH, decaying.values[LENGTH])
                },
                decaying,
            ];
            smooth[0].hyperpriors[LENGTH] = smooth[1].hyperpriors[LENGTH];
        }
        Ok(rough
            .chain(smooth)
            .chain(self.patterns.iter().chain(&self.shared).cloned())
            .map(|component| vec![component])
            .collect())
    }

    fn larger(&self, model: &Candidate) -> Result<Vec<Vec<Component>>> {
        let own = searched(&model.priors[0]);
        if own.len() >= MOST_COMPONENTS {
            return Ok(Vec::new());
        }
        // With its components made pure modes, what their roughness was covering shows in the residuals.
        let mut pure = own.clone();
        for component in pure.iter_mut().filter(|component| component.is::<Shaped>()) {
            component.values[LENGTH] =
                component.values[LENGTH].max(component.values[DECAY].min(NEVER / 2.0) + 6.0);
        }
        let added = |component: Component| own.iter().cloned().chain([component]).collect();
        let shared = self.shared.iter().filter(|_| own.iter().all(|it| it.penalty > 0.0)).cloned();
        Ok(self
            .proposals(model, &pure)?
            .into_iter()
            .map(|it| it.component)
            .chain(shared)
            .map(added)
            .collect())
    }

    /// A lone rough component may be a ringing after a dead time, which is tried only at the onsets that are known.
    fn as_ringing(&self, model: &Candidate) -> Result<Option<Vec<Component>>> {
        let [only] = &searched(&model.priors[0])[..] else { return Ok(None) };
        if !only.is::<Shaped>() || Shaped::is_mode(only) || self.prior.usual_decay.is_none() {
            return Ok(None);
        }
        let without = self.at(model, &[])?;
        let proposal = ScoreTest::new(&without, &self.data.axes[0], self.prior, self.engine)
            .ringing_near(only.values[ONSET]);
        Ok(proposal.filter(|it| it.promise > 2.0 * COMPONENT_PENALTY).map(|it| {
            let length = it.component.values[DECAY] + 2.0_f64.ln();
            vec![it.component.with_value(LENGTH, length)]
        }))
    }

    /// `base` with these components of the kernel, untuned.
    fn at(&self, base: &Candidate, components: &[Component]) -> Result<Tuned> {
        let posterior = Posterior::new(self.data, base.with(components).priors, base.variance, self.engine)?;
        Tuned::at(self.data, posterior, self.engine)
    }

    /// The model with one more mode, which is slow beside the record and has a gain like the rest of the kernel's.
    fn with_slow_mode(&self, model: &Candidate) -> Option<Vec<Component>> {
        let decay = Some(TAIL.slow_mode[0] * self.prior.latest_onset)
            .filter(|decay| decay.is_finite() && self.prior.regularizers.is_empty())?;
        let peak =
            model.priors[0].iter().find(|it| it.is::<Tail>())?.hyperpriors[SIZE].mean.exp() / TAIL.size[0];
        let shape = Shape {
            size: TAIL.slow_mode[1] * peak / decay,
            decay,
            onset: 0.0,
            rise: Rise::Sudden,
            length: 1e4 * decay,
            power: 0.0,
            frequency: 0.0,
        };
        let mut mode = shape.component(decay);
        mode.hyperpriors = mode.values.iter().map(|&value| Hyperprior::new(value, 0.0)).collect();
        Some(searched(&model.priors[0]).into_iter().chain([mode]).collect())
    }

    /// The model with a `change` to its slowest mode, if that decays later than `least`.
    fn slowed(
        &self,
        model: &Candidate,
        least: f64,
        change: fn(&Component) -> Component,
    ) -> Option<Vec<Component>> {
        let mut own = searched(&model.priors[0]);
        let modes = own.iter_mut().filter(|it| it.is::<Shaped>() && it.values[FREQUENCY] == 0.0);
        let slowest = modes.max_by(|a, b| a.values[DECAY].total_cmp(&b.values[DECAY]))?;
        (least.ln()..NEVER).contains(&slowest.values[DECAY]).then(|| *slowest = change(slowest))?;
        Some(own)
    }

    /// The model without its weakest component. That may be the one that came last only if `may_undo`.
    fn smaller(&self, model: &Candidate, may_undo: bool) -> Option<Vec<Component>> {
        let mut own = searched(&model.priors[0]);
        let signals: Vec<f64> = own.iter().map(|component| signal(component, self.data, 0)).collect();
        let weakest = (0..own.len()).min_by(|&a, &b| signals[a].total_cmp(&signals[b]))?;
        (own.len() > 1 && (may_undo || weakest + 1 < own.len())).then(|| {
            own.remove(weakest);
            own
        })
    }
}

/// The energy that a component of `term` is expected to give the response.
pub(super) fn signal(component: &Component, data: &Regression, term: usize) -> f64 {
    let covariance = covariance_of(std::slice::from_ref(component), &data.axes[term], 1.0);
    let own = data.ranges().swap_remove(term);
    let of_column =
        |(at, column): (usize, usize)| dot(covariance.column(at), &data.gram.column(column)[own.clone()]);
    own.clone().enumerate().map(of_column).sum()
}

/// All of a kernel's components but its tail.
fn searched(components: &[Component]) -> Vec<Component> {
    components.iter().filter(|component| !component.is::<Tail>()).cloned().collect()
}

/// Whether two searches ended at one model.
fn is_same(a: &Candidate, b: &Candidate) -> bool {
    let is_alike = |(a, b): (&Component, &Component)| {
        let is_near = |index: usize| (a.values[index] - b.values[index]).abs() < 0.1;
        a.free().eq(b.free())
            && (0..a.values.len())
                .filter(|&index| index != SIZE && index != LENGTH && index != LENGTH + 1)
                .all(is_near)
    };
    (a.score - b.score).abs() < 1.0
        && a.priors[0].len() == b.priors[0].len()
        && a.priors[0].iter().zip(&b.priors[0]).all(is_alike)
}

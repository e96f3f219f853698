//! The models that a search begins with, and those that it tries next to the best one.

use super::Start;
use super::candidate::{Candidate, signal};
use super::growth::Growth;
use super::proposal::{Proposal, ScoreTest};
use crate::base::Result;
use crate::base::vector::largest;
use crate::model::Tuned;
use crate::model::component::shaped::{DECAY, LENGTH, NEVER, SIZE};
use crate::model::component::{Component, Hyperprior, PowerLaw, Shape, Shaped, Tail};
use crate::model::control::{ALIKE, COMPONENT_PENALTY, KERNEL_SIZE, MOST_COMPONENTS, SLOW_MODE, USUAL_DECAY};

impl Growth<'_> {
    fn has_shapes(&self) -> bool {
        self.prior.usual_decay.is_some()
    }

    /// The `given` model, and its rivals or else other first components.
    pub(super) fn first_models(&self, given: &Candidate, start: &Start) -> Result<Vec<Candidate>> {
        let is_allowed = self.has_shapes() || !given.priors[0].iter().any(Component::is::<Shaped>);
        let mut models = Vec::from_iter(is_allowed.then(|| given.clone()));
        let shared = self.shared.iter().filter(|_| start.grows).cloned();
        if let Some(rivals) = &start.rivals {
            models.extend(rivals.iter().map(|components| given.with(components)));
            models.extend(shared.map(|component| given.with(&[component])));
            return Ok(models);
        }
        // A tail that was tuned beside a rough guess may stand for the kernel itself.
        let afresh = given.without_tail();
        let firsts = self.shapes(&afresh)?.map(|shape| Shaped::rough(&shape)).chain(self.expected());
        let firsts = firsts.chain(self.patterns.iter().cloned()).chain(shared);
        models.extend(firsts.map(|component| afresh.with(&[component])));
        if let Some(stiff) = afresh.stiffened().filter(|_| self.has_shapes()) {
            models.extend(self.shapes(&stiff)?.map(|component| stiff.with(&[component])));
        }
        Ok(models)
    }

    /// Each shape that the kernel as a whole suggests.
    fn shapes(&self, base: &Candidate) -> Result<impl Iterator<Item = Component>> {
        Ok(self.proposals(base, &[])?.into_iter().filter(Component::is::<Shaped>))
    }

    /// What the kernel is expected to be, which is tried however little the data say.
    fn expected(&self) -> Vec<Component> {
        let Some(usual) = self.prior.usual_decay else { return Vec::new() };
        if !self.prior.fills_support {
            let origin = self.prior.grid.origin() / self.prior.cell;
            return vec![Shape::mode(KERNEL_SIZE[0], usual, origin).component(usual)];
        }
        // The ends of such a kernel are often unseen, and an envelope would decide them.
        let decaying = Shaped::smooth(&self.prior.first_component(&self.data.axes[0]));
        let smooth = [Component { penalty: 0.0, ..decaying.clone().with_fixed(DECAY, NEVER) }, decaying];
        smooth.into_iter().chain(PowerLaw::components(&self.data.axes[0])).collect()
    }

    /// `model` with a component more or less, or of another kind. Some changes are tried only in a search's first step.
    pub(super) fn neighbours(&self, model: &Candidate, is_first: bool) -> Result<Vec<Candidate>> {
        let mut models = self.larger(model)?;
        models.extend(self.slowed(model, 1.0, Shaped::lasting));
        let stiff = model.stiffened();
        if let Some(stiff) = stiff.as_ref().filter(|_| is_first || model.has_large_tail()) {
            models.extend(self.larger(stiff)?);
        }
        if is_first {
            // What an earlier round kept may have fitted only its error model.
            models.extend(self.smaller(model, true));
            models.extend(self.as_ringing(model)?);
            // A baseline can take all that an integrator does after its first lags.
            models
                .extend(stiff.and_then(|stiff| self.slowed(&stiff, SLOW_MODE.least_decay, Shaped::lasting)));
        }
        Ok(models)
    }

    /// What the score tests propose beside these `components` of the kernel.
    fn proposals(&self, base: &Candidate, components: &[Component]) -> Result<Vec<Component>> {
        let fit = self.untuned(&base.with(components))?;
        let test = ScoreTest::new(&fit, self.data, self.prior, self.engine);
        let mut proposals = if self.has_shapes() { test.shapes() } else { Vec::new() };
        proposals.extend((self.has_shapes() && components.is_empty()).then(|| test.lagging()).flatten());
        let is_new = |pattern: &&Component| !components.iter().any(|known| known.is_like(pattern));
        proposals.extend(self.patterns.iter().filter(is_new).filter_map(|pattern| test.pattern(pattern)));
        Ok(proposals.into_iter().filter_map(worth_tuning).collect())
    }

    fn untuned(&self, model: &Candidate) -> Result<Tuned> {
        Tuned::at(self.data, self.posterior(model)?, self.engine)
    }

    fn larger(&self, model: &Candidate) -> Result<Vec<Candidate>> {
        let own = model.components();
        if own.len() >= MOST_COMPONENTS {
            return Ok(Vec::new());
        }
        // With its components made pure modes, what their roughness was covering shows in the residuals.
        let pure: Vec<Component> = own.iter().map(Shaped::pure).collect();
        let shared = self
            .shared
            .iter()
            .filter(|_| !own.iter().any(Shaped::is_foreseen))
            .filter(|shared| {
                !own.iter().any(|it| {
                    Shaped::is_decay(it) && (it.values[DECAY] - shared.values[DECAY]).abs() < 2.0 * ALIKE
                })
            })
            .cloned();
        let added = self.proposals(model, &pure)?.into_iter().chain(shared);
        Ok(added.map(|component| model.with(&[&own[..], &[component]].concat())).collect())
    }

    /// The model without its weakest component. That may be the one that came last only if `may_undo`.
    pub(super) fn smaller(&self, model: &Candidate, may_undo: bool) -> Option<Candidate> {
        let mut own = model.components();
        let signals: Vec<f64> = own.iter().map(|component| signal(component, self.data, 0)).collect();
        let weakest = (0..own.len()).min_by(|&a, &b| signals[a].total_cmp(&signals[b]))?;
        (own.len() > 1 && (may_undo || weakest + 1 < own.len())).then(|| {
            own.remove(weakest);
            model.with(&own)
        })
    }

    /// The model with each component that has become a plain decay declared as one, if there is any.
    pub(super) fn simplified(&self, model: &Candidate) -> Option<Candidate> {
        let usual = self.prior.usual_decay.filter(|_| !self.prior.fills_support)?;
        let mut own = model.components();
        let first = self.data.axes[0].places[0];
        let (index, simpler) = own
            .iter()
            .enumerate()
            .find_map(|(index, it)| Some((index, Shaped::simplified(it, first, usual)?)))?;
        own[index] = simpler;
        Some(model.with(&own))
    }

    /// A kernel that is no one mode may be a ringing after a dead time, which the score test tries only at the onsets that it knows.
    fn as_ringing(&self, model: &Candidate) -> Result<Option<Candidate>> {
        if !self.has_shapes() || matches!(&model.components()[..], [only] if Shaped::is_mode(only)) {
            return Ok(None);
        }
        let places = &self.data.axes[0].places;
        let mean = &self.posterior(model)?.mean[..places.len()];
        let onset = places[mean.iter().position(|value| 4.0 * value.abs() >= largest(mean)).unwrap_or(0)];
        let without = self.untuned(&model.with(&[]))?;
        let test = ScoreTest::new(&without, self.data, self.prior, self.engine);
        let ringing = test.ringing_near(onset).and_then(worth_tuning);
        Ok(ringing.map(|ringing| model.with(&[Shaped::rough(&ringing)])))
    }

    /// The model with one more component, which is slow beside the record and has a gain like the rest of the kernel's. It is
    /// tried beside the baseline, and in its place.
    pub(super) fn with_slow_mode(&self, model: &Candidate) -> Vec<Candidate> {
        let own = model.components();
        let decay = SLOW_MODE.decay * self.prior.latest_onset;
        // In a very short record such a decay is an ordinary one, which the score test proposes.
        let is_open = (USUAL_DECAY[0]..f64::INFINITY).contains(&decay)
            && self.prior.tries_slow_mode
            && self.prior.regularizers.is_empty()
            && own.len() < MOST_COMPONENTS
            && !own.iter().any(Shaped::is_foreseen);
        let Some(peak) = model.priors[0].iter().find_map(Tail::peak).filter(|_| is_open) else {
            return Vec::new();
        };
        let size = SLOW_MODE.gain * peak / decay;
        let mut mode = Shape::mode(size, decay, 0.0).component(decay);
        mode.hyperpriors[SIZE] = Hyperprior::log_normal([size, SLOW_MODE.deviation]);
        mode.hyperpriors[DECAY] = Hyperprior::log_normal([decay, SLOW_MODE.deviation]);
        let smooth = Shaped::smooth(&mode.clone().with_value(LENGTH, decay.ln()));
        let beside = model.without_tail().with(&[&own[..], &[mode]].concat());
        let instead = model.stiffened().map(|stiff| stiff.with(&[&own[..], &[smooth]].concat()));
        std::iter::once(beside).chain(instead).collect()
    }

    /// The model with a `change` to its slowest decay, if that is over this `share` of the lags that the rows show.
    pub(super) fn slowed(
        &self,
        model: &Candidate,
        share: f64,
        change: fn(&Component) -> Component,
    ) -> Option<Candidate> {
        let mut own = model.components();
        let decays = own.iter_mut().filter(|it| Shaped::is_decay(it));
        let slowest = decays.max_by(|a, b| a.values[DECAY].total_cmp(&b.values[DECAY]))?;
        let slow = (share * self.prior.latest_onset).ln()..NEVER;
        slow.contains(&slowest.values[DECAY]).then(|| *slowest = change(slowest))?;
        Some(model.with(&own))
    }
}

fn worth_tuning(proposal: Proposal) -> Option<Component> {
    (proposal.promise > 2.0 * COMPONENT_PENALTY).then_some(proposal.component)
}

//! The search over the components of each kernel.
//!
//! A score test proposes a component, all hyperparameters are tuned again, and the evidence decides. The models that
//! are met on the way are kept, so that the estimate can average over them.

mod candidate;
mod growth;
mod moves;
mod proposal;

pub(crate) use candidate::Candidates;
pub(super) use candidate::signal;

use self::candidate::Candidate;
use self::growth::Growth;
use super::component::shaped::{DECAY, NEVER, SIZE};
use super::component::{Component, Hyperprior, Pattern, Priors, Shape, Shaped};
use super::control::{COMPONENT_PENALTY, FINE, JOINT_KERNELS, Patience, SLOW_MODE, WIDE_TERM};
use super::kernel_prior::KernelPrior;
use super::newton::Tuned;
use super::posterior::Posterior;
use super::regression::Regression;
use super::sweep::Sweep;
use crate::base::{Engine, Result};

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
    best: Posterior,
    kernels: &[KernelPrior],
    starts: &[Start],
    engine: &Engine,
) -> Result<Searched> {
    let merits = best.merits(engine);
    let mut order: Vec<usize> = (0..kernels.len()).collect();
    order.sort_by(|&a, &b| merits[b].evidence.total_cmp(&merits[a].evidence));
    // A term that the data call for may trade against a kernel, so it is tuned with each.
    let is_in_play = |&term: &usize| {
        data.ties[term].is_none()
            && data.axes[term].size() <= WIDE_TERM
            && merits[term].evidence > COMPONENT_PENALTY
    };
    let companions: Vec<usize> = (kernels.len()..data.axes.len()).filter(is_in_play).collect();

    let mut found: Vec<(usize, Candidates)> = Vec::new();
    let mut of_kernels = best.priors[..kernels.len()].to_vec();
    let blocks: Vec<Vec<usize>> = order.iter().map(|&kernel| data.with_tied(kernel)).collect();
    let mut sweep = Sweep { priors: best.priors, variance: best.variance, companions: &companions, engine };
    sweep.over(data, &blocks, &mut |terms, own, priors, variance| {
        let (kernel, prior) = (terms[0], &kernels[terms[0]]);
        let patterns = if prior.regularizers.is_empty() {
            Vec::new()
        } else {
            let alone = own.marginal(&[0], priors.clone(), variance, engine)?;
            Pattern::of_regularizers(&prior.regularizers, &alone, &prior.grid, engine)?
        };
        let others = order.iter().copied().filter(|&other| other != kernel);
        let shared = shared_mode(&of_kernels, others, kernels, kernel);
        let growth = Growth { data: &own, prior, patterns, shared, engine };
        let models = growth.models(Candidate::untuned(priors, variance), &starts[kernel])?;
        let best = (models[0].priors.clone(), models[0].variance);
        of_kernels[kernel].clone_from(&best.0[0]);
        found.push((kernel, Candidates::new(prior, terms.into(), models)));
        Ok(best)
    })?;
    found.sort_by_key(|(kernel, _)| *kernel);
    // Many kernels have each been tuned just now, which is all that they get.
    let patience = if kernels.len() > JOINT_KERNELS { Patience { steps: 0, ..FINE } } else { FINE };
    let best = Tuned::new(data, sweep.priors, sweep.variance, patience, engine)?;
    Ok(Searched { best, candidates: found.into_iter().map(|(_, candidates)| candidates).collect() })
}

/// The inputs of one system tend to share its slowest pole. So that of the strongest of the `others` is proposed to a
/// `kernel`, with a decay that is nearly known.
fn shared_mode(
    priors: &Priors,
    mut others: impl Iterator<Item = usize>,
    kernels: &[KernelPrior],
    kernel: usize,
) -> Option<Component> {
    let prior = &kernels[kernel];
    let strongest = others.next().filter(|&other| kernels[other].usual_decay == prior.usual_decay)?;
    let modes = priors[strongest].iter().filter(|it| Shaped::is_decay(it) && it.values[DECAY] < NEVER);
    let decay = modes.map(|it| it.values[DECAY]).reduce(f64::max)?.exp();
    let usual = prior.usual_decay.filter(|&usual| decay > usual)?;
    let mut component = Shape::mode(decay.recip(), decay, prior.grid.origin() / prior.cell).component(usual);
    // Its gain, and not its first tap, is expected to be like the response.
    component.hyperpriors[SIZE] = Hyperprior::log_normal([decay.recip(), 2.0 * SLOW_MODE.deviation]);
    component.hyperpriors[DECAY] = Hyperprior::log_normal([decay, SLOW_MODE.deviation]);
    Some(component)
}

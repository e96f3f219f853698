//! Refines each kernel's hats, where its prior or the residuals show more detail than they hold.

use std::sync::Arc;

use super::fitter::Fitter;
use super::round::Round;
use crate::base::dense::diagonal;
use crate::base::vector::scaled;
use crate::base::{Result, limits};
use crate::learn::errors::Filter;
use crate::learn::rows::Trace;
use crate::learn::term::{Kernel, Resolution};
use crate::model::control::{EXACT, KNOTS};
use crate::quadrature::Lags;

pub(super) struct Refined<'a> {
    pub(super) kernels: Vec<Arc<Kernel<'a>>>,
    /// The kernels whose residuals ask for more knots than they may have.
    pub(super) overflowing: Vec<usize>,
    /// For each kernel whose residuals ask for hundreds of knots, the last node that they ask for.
    pub(super) detailed: Vec<usize>,
    /// Whether the residuals held a part of a kernel that the new hats can take.
    pub(super) were_lacking: bool,
}

impl<'a> Fitter<'a> {
    /// The most knots of one kernel.
    pub(super) fn most_knots(&self) -> usize {
        (limits::LEARNED_NODES / self.inputs()).min(KNOTS.most)
    }

    /// The residuals are looked at under this `filter`.
    pub(super) fn refine(&self, round: &Round<'a>, traces: &[Trace], filter: &Filter) -> Result<Refined<'a>> {
        let data = &round.summed.data;
        let posterior = &round.best.posterior;
        let sampled_share = self.source.rows.as_ref().map_or(1.0, |rows| rows.survey.sampled_share());
        let least_signal = (posterior.variance * sampled_share).max(EXACT * data.energy);
        let energies = scaled(&diagonal(&data.gram), least_signal.recip());
        let most = self.most_knots();
        let mut refined = Refined {
            kernels: round.summed.model.kernels.clone(),
            overflowing: Vec::new(),
            detailed: Vec::new(),
            were_lacking: false,
        };
        for (index, (kernel, own)) in refined.kernels.iter_mut().zip(data.ranges()).enumerate() {
            if !kernel.may_be_refined() {
                continue;
            }
            // Until the search, a rough component stands for the kernel, and its roughness means nothing.
            let components = if round.candidates.is_empty() { &[] } else { &posterior.priors[index][..] };
            let is_noisy = round.unexplained() > 10.0 * EXACT && !self.has_instruments();
            let scores = if is_noisy { self.scores(kernel, traces, filter)? } else { Vec::new() };
            let samples =
                if kernel.input.is_some() { kernel.specification.samples as f64 } else { f64::INFINITY };
            let resolution = Resolution {
                components,
                mean: &round.point[own.clone()],
                energies: energies[own].into(),
                scores,
                samples,
            };
            let Some(mut knots) = kernel.wanted_knots(&resolution, most) else { continue };
            let known = kernel.knots();
            let lacking: usize = resolution
                .unexplained(&known)
                .iter()
                .map(|nodes| nodes.len())
                .sum::<usize>()
                .min(knots.len() - known.len());
            if knots.len() > most + 1 || 3 * lacking > KNOTS.most {
                let is_new = |knot: &&usize| known.binary_search(knot).is_err();
                refined.detailed.extend(knots.iter().rfind(is_new));
                refined.overflowing.extend((knots.len() > most + 1).then_some(index));
            }
            let mut room = most.saturating_sub(known.len());
            knots.retain(|knot| {
                known.binary_search(knot).is_ok() || room.checked_sub(1).map(|left| room = left).is_some()
            });
            // A few more knots aren't worth another round.
            if 16 * knots.len() > 17 * known.len() {
                refined.were_lacking |= lacking > 0;
                *kernel = Arc::new(kernel.with_knots(&knots)?);
            }
        }
        Ok(refined)
    }

    /// For each of a kernel's first nodes, how far the residuals follow its input there.
    fn scores(&self, kernel: &Kernel<'_>, traces: &[Trace], filter: &Filter) -> Result<Vec<f64>> {
        let Some(rows) = self.source.rows.as_ref().filter(|_| kernel.input.is_some()) else {
            return Ok(Vec::new());
        };
        let own = Lags::of(&kernel.grid, kernel.cell());
        let lags = Lags { last: own.last.min(kernel.specification.samples as isize).max(own.first), ..own };
        let correlation = rows.correlate(kernel.index, kernel.cell(), traces, filter, lags)?;
        Ok(correlation.map_or(Vec::new(), |it| it.scores(lags.first..=lags.last)))
    }
}

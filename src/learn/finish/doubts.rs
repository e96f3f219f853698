//! The warnings of a response.

use super::finishing::Finishing;
use crate::base::vector::{largest, norm, quantile};
use crate::base::{Result, Warning};
use crate::learn::check::Checks;
use crate::learn::errors::Filter;
use crate::learn::fit::FittedKernel;
use crate::learn::result::{Kernel, Outcome};
use crate::passes::residual::present;
use crate::solver::fit::diagnostics::{LEAST_EXPLAINED, cut_off};

impl Finishing<'_, '_> {
    /// `kernels` are those that are shown, in the fit's order.
    pub(super) fn doubts(&self, kernels: &[Kernel], outcome: &Outcome) -> Result<Vec<Warning>> {
        let source = &self.fitter.source;
        let checks =
            source.rows.as_ref().filter(|_| !self.fitted.is_exact && !self.traces.is_empty()).map(|rows| {
                Checks {
                    rows,
                    kernels: self.fitted.kernels.iter().map(|fitted| &*fitted.term).zip(kernels).collect(),
                    traces: &self.traces,
                    baselines: (kernels.len()..)
                        .zip(&self.fitted.others)
                        .filter(|(_, (term, _))| term.may_stand_for_a_kernel())
                        .map(|(at, _)| at)
                        .collect(),
                    filter: &self.fitted.errors.filter,
                }
            });
        let mut of_kernels = Vec::new();
        for (at, kernel) in kernels.iter().enumerate() {
            let about = |warning| {
                if kernels.len() > 1 {
                    Warning::About { name: kernel.input.clone(), warning: Box::new(warning) }
                } else {
                    warning
                }
            };
            of_kernels.push(
                self.doubts_of_kernel(at, kernel, checks.as_ref())?
                    .into_iter()
                    .map(about)
                    .collect::<Vec<_>>(),
            );
        }
        let mut warnings = self.in_given_order(of_kernels).concat();
        let explained = 1.0 - outcome.noise_std.powi(2) * outcome.rows as f64 / self.variation;
        if kernels.iter().all(|kernel| kernel.is_idle) && explained < 0.5
            || explained < LEAST_EXPLAINED
                && kernels.iter().all(|kernel| kernel.is_idle || vagueness(kernel).is_some())
        {
            warnings.push(Warning::ExplainsLittle { explained: explained.max(0.0) });
        } else if outcome.held_out_percent.is_some_and(|score| score < 0.0)
            && !kernels.iter().all(|kernel| kernel.is_idle)
        {
            warnings.push(Warning::Other(
                "Held-out blocks are predicted worse than by the response's mean. Don't rely on predictions, and check whether the response drifts or the system changes.".into(),
            ));
        }
        if let Some(checks) = checks {
            let seeks_curves = matches!(self.fitter.nonlinear, crate::learn::nonlinear::Nonlinear::None);
            warnings.extend(checks.warnings(self.fitter.has_instruments(), seeks_curves)?);
        }
        warnings.extend(
            source.rows.is_none().then(|| Warning::NoSecondPass { assumes_white: !source.has_lags() }),
        );
        warnings.extend(self.fitted.warnings.iter().cloned());
        Ok(warnings)
    }

    fn doubts_of_kernel(
        &self,
        at: usize,
        kernel: &Kernel,
        checks: Option<&Checks<'_, '_>>,
    ) -> Result<Vec<Warning>> {
        let fitted = &self.fitted.kernels[at];
        if kernel.spread.unit == 0.0 {
            return Ok(vec![Warning::Other("The input never changes, so nothing is known of its kernel, which was set to 0. Check that it is the right column.".into())]);
        }
        let mut warnings = Vec::from_iter(self.has_lost_event(at).then_some(Warning::LostEvent));
        if !kernel.is_idle {
            let is_looped = self.fitted.errors.filter != Filter::White
                && !self.fitter.has_instruments()
                && !self.fitter.family().has_link()
                && jumps_back(kernel);
            warnings.extend(is_looped.then_some(Warning::InstantReply));
            let outlasts = checks
                .filter(|_| !kernel.is_support_chosen && !self.fitter.has_instruments())
                .map(|checks| checks.outlasts_support(at));
            warnings.extend(
                open_end(fitted, kernel)
                    .or(outlasts.transpose()?.filter(|&it| it).map(|_| Warning::OutlastsSupport)),
            );
            warnings.extend(
                undetermined(fitted, kernel).or(vagueness(kernel).map(|share| Warning::WideBand { share })),
            );
        }
        let gaps = fitted.term.input.as_ref().filter(|_| fitted.term.fills).map_or(0, |input| input.gaps);
        let reaching = (gaps * kernel.phi().len()) as f64
            / self.traces.iter().map(|trace| trace.span().len()).sum::<usize>() as f64;
        warnings.extend((reaching > 0.7).then_some(Warning::GapsFilled));
        let known = warnings.clone();
        warnings.extend(fitted.warnings.iter().filter(|warning| !known.contains(warning)).cloned());
        Ok(warnings)
    }

    /// Whether the input's one event lies so early that its unknown past can stand in for it.
    fn has_lost_event(&self, at: usize) -> bool {
        let fitted = &self.fitted.kernels[at];
        let lacks_history =
            self.fitter.source.rows.as_ref().is_some_and(|rows| rows.data.lacks_history(fitted.term.index));
        let inputs = self.fitted.kernels.len();
        let starts = (inputs..).zip(&self.fitted.others).filter(|(_, (term, _))| term.is_inside_curves());
        let of_start: f64 = starts.map(|(term, _)| self.energy(term)).sum();
        let away = |values: &&[f64]| {
            let level = quantile(&present(&[*values, &[0.0]].concat()), 0.5);
            values.iter().map(|value| if value.is_nan() { 0.0 } else { value - level }).collect::<Vec<f64>>()
        };
        let is_early =
            |away: &Vec<f64>| 2.0 * norm(&away[..away.len().div_ceil(4)]).powi(2) > norm(away).powi(2);
        let is_under_way = |away: &Vec<f64>| largest(&away[..away.len().min(3)]) > 0.1 * largest(away);
        let input = fitted
            .term
            .input
            .as_ref()
            .filter(|input| lacks_history && input.is_one_event)
            .map(|input| input.stretches().iter().map(away).collect::<Vec<_>>());
        input.is_some_and(|each| {
            each.iter().all(is_early) && (of_start > self.energy(at) || each.iter().all(is_under_way))
        })
    }
}

/// The warning for an input that excites under half of the directions of the knots that are shown.
fn undetermined(fitted: &FittedKernel<'_>, kernel: &Kernel) -> Option<Warning> {
    /// Enough to tell a few sines from a rich input.
    const LAGS: usize = 48;
    let mut nodes = kernel.spread.grid.size();
    let determined = match &fitted.term.input {
        // The edge of its record makes any input look rich, so only whole windows of it count.
        Some(input) if !input.is_one_event => {
            nodes = nodes.min(LAGS);
            input.excited_directions(nodes)?
        }
        _ => crate::model::factor::rank(&fitted.marginal.as_ref()?.gram, nodes),
    };
    (2 * determined < nodes).then_some(Warning::Undetermined { determined, nodes, ensemble: true })
}

/// The warning for a kernel that hasn't died out at the end of its support, or within the record.
fn open_end(fitted: &FittedKernel<'_>, kernel: &Kernel) -> Option<Warning> {
    if kernel.slope.is_some() {
        return None;
    }
    let deviations = kernel.spread.deviations();
    match cut_off(kernel.phi(), &kernel.model.grid().open_ends(), |l| deviations[l], |_| true) {
        Some(Warning::ShortSupport { tail }) if kernel.is_support_chosen => {
            Some(Warning::Unfinished { tail })
        }
        None if kernel.is_support_chosen => {
            let known = kernel
                .nodes()
                .partition_point(|&node| node <= 4.0 * fitted.term.early_lags() * fitted.term.cell());
            let later: Vec<f64> = kernel
                .model
                .grid()
                .weights()
                .iter()
                .enumerate()
                .map(|(l, weight)| weight * f64::from(l >= known))
                .collect();
            let doubt = kernel.spread.deviation(&later).hypot(crate::base::vector::dot(&later, kernel.phi()));
            (doubt > 0.3 * largest(&kernel.step_response())).then_some(Warning::UnboundedGain)
        }
        found => found,
    }
}

/// The kernel's deviation as a share of its size, if that is large.
fn vagueness(kernel: &Kernel) -> Option<f64> {
    const VAGUE: f64 = 0.6;
    Some(norm(&kernel.spread.deviations()) / norm(kernel.phi())).filter(|&share| share > VAGUE)
}

/// Whether a kernel's first tap stands alone against its gain. A controller that answers the noise within a step
/// leaves that mark, and then no other: the residuals don't lead the input.
fn jumps_back(kernel: &Kernel) -> bool {
    let [first, second, ..] = *kernel.phi() else { return false };
    let is_clear =
        first.abs() > 5.0 * kernel.band().deviation(0) && first.abs() > 0.3 * largest(kernel.phi());
    kernel.along_lags
        && kernel.nodes()[0] == 0.0
        && is_clear
        && first * second < 0.0
        && first * kernel.gain() < 0.0
}

use super::{Choice, Evidence, ModifiedGcv, ParameterRule};
use crate::base::Result;
use crate::rule::spectrum::Spectrum;

/// A gain in the criterion, in noise variances, that noise along a few directions rarely exceeds.
const CHANCE: f64 = 15.0;
/// How many times larger a norm must be for such a gain not to justify it.
const INFLATION: f64 = 5.0;

/// [`ModifiedGcv`], or [`Evidence`] in the two cases where that fails:
///
/// - The rows are fewer than twice the rank, so the factor of 1.4 would forbid a close fit.
/// - Its estimate has over five times the norm of the evidence's, and fits no better than chance allows.
///   It has then taken the noise along a direction that the data barely see for signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DefaultRule;

impl ParameterRule for DefaultRule {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        let evidence = || Evidence.choose(spectrum).map(|choice| choice.made_by(Evidence.name()));
        if spectrum.rows() < 2.0 * spectrum.rank() {
            return evidence();
        }
        let first = ModifiedGcv.choose(spectrum)?.made_by(ModifiedGcv.name());
        let level = ModifiedGcv::criterion(spectrum, first.lambda) * (CHANCE / spectrum.rows()).exp();
        let is_as_good = |lambda| ModifiedGcv::criterion(spectrum, lambda) < level;
        let is_far_smaller =
            |lambda| INFLATION * spectrum.solution_norm(lambda) < spectrum.solution_norm(first.lambda);

        // The norm falls with λ, so the last λ that is as good tells whether a second search can pay.
        let last_as_good = first.curve.values().iter().rposition(|&value| value < level);
        let lambdas = first.curve.lambdas();
        if last_as_good.is_some_and(|last| is_far_smaller(lambdas[(last + 1).min(lambdas.len() - 1)])) {
            let second = evidence()?;
            if is_as_good(second.lambda) && is_far_smaller(second.lambda) {
                return Ok(second);
            }
        }
        Ok(first)
    }

    fn name(&self) -> &str {
        ModifiedGcv.name()
    }
}

use super::{Choice, Evidence, ModifiedGcv, ParameterRule};
use crate::base::Result;
use crate::spectrum::Spectrum;

/// [`ModifiedGcv`], or [`Evidence`] where the rows are fewer than twice the rank: there, the factor
/// of 1.4 would forbid a close fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DefaultRule;

impl ParameterRule for DefaultRule {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        let rule: &dyn ParameterRule =
            if spectrum.rows() < 2.0 * spectrum.rank() { &Evidence } else { &ModifiedGcv };
        Ok(rule.choose(spectrum)?.made_by(rule.name()))
    }

    fn name(&self) -> &str {
        ModifiedGcv.name()
    }
}

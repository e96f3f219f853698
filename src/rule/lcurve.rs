use super::{Choice, Curve, DefaultRule, ParameterRule};
use crate::base::{Result, Warning};
use crate::rule::spectrum::Spectrum;

/// The corner of the L-curve (log ‖Aφ − f‖, log ‖φ‖): its largest curvature. The paper's rule.
///
/// Where there is no corner it warns, and [`DefaultRule`] chooses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LCurve;

impl LCurve {
    /// The signed curvature at λ, in closed form; positive at a corner.
    pub fn curvature(spectrum: &Spectrum, lambda: f64) -> f64 {
        let penalty = spectrum.filtered(lambda, |kept, lost| kept * lost);
        // How fast the log of the norm falls with log λ, and how steep the curve is.
        let fall = spectrum.filtered(lambda, |kept, lost| kept * lost * lost) / penalty;
        let ratio = penalty / spectrum.residual_norm(lambda).powi(2);
        ratio * (1.0 - 2.0 * fall * (1.0 + ratio)) / (fall * ratio.hypot(1.0).powi(3))
    }
}

impl ParameterRule for LCurve {
    fn choose(&self, spectrum: &Spectrum) -> Result<Choice> {
        let (range, curvature) =
            (spectrum.smallest()..=spectrum.largest(), |lambda| Self::curvature(spectrum, lambda));
        let corner = Choice::minimise(range.clone(), |lambda| -curvature(lambda));
        if corner.warnings.is_empty() && curvature(corner.lambda) > 0.0 {
            return Ok(corner.with_curve(Curve::sample(range, curvature)));
        }
        Ok(DefaultRule.choose(spectrum)?.with_warning(Warning::NoCorner { fallback: "the default rule" }))
    }

    fn name(&self) -> &str {
        "lcurve"
    }
}

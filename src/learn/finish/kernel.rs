//! A kernel as it is shown: on the lags that matter, with the rest in its gain's deviation.

use super::finishing::Finishing;
use super::lasting::Lasting;
use super::transfer::describe;
use crate::base::vector::{all_finite, dot, largest, scaled};
use crate::base::{Error, Result, Warning};
use crate::learn::fit::FittedKernel;
use crate::learn::result::{Kernel, Spread};
use crate::learn::term::Term;
use crate::model::control::CLEAR_EVIDENCE;
use crate::solver::fit::{Band, Model};
use crate::sums::{DEFAULT_FLOOR, Setup};

impl Finishing<'_, '_> {
    /// The one at this place in the fit.
    pub(super) fn kernel(&self, at: usize, response: &str) -> Result<Kernel> {
        let fitted = &self.fitted.kernels[at];
        let specification = &fitted.term.specification;
        let lasting = Lasting::of(fitted).filter(|_| self.fitted.curves.is_none());
        let last = lasting.as_ref().map_or_else(|| fitted.last_shown(), |lasting| lasting.settled);
        let spread = fitted.spread.cut(fitted.term.grid_until(last)?);
        let model = self.model(fitted, &spread);

        let whole = &fitted.spread;
        let left_out = dot(&fitted.phi, whole.grid.weights()) - model.gain();
        let deviation = whole.deviation(whole.grid.fine().weights()).hypot(left_out);
        let shown = spread.deviation(model.grid().weights());
        let tail = if lasting.is_some() || last + 1 == fitted.phi.len() {
            0.0
        } else {
            (deviation - shown).max(0.0).sqrt() * (deviation + shown).sqrt()
        };
        let mut kernel = Kernel {
            input: specification.name.clone(),
            response: response.into(),
            model,
            spread,
            sign: specification.sign,
            shares: fitted.shares.clone(),
            explained: self.energy(at) / self.variation,
            is_idle: false,
            is_support_chosen: specification.grid.is_none(),
            along_lags: specification.along_lags,
            transfer_function: None,
            slope: lasting.map(|lasting| (lasting.slope, lasting.deviation)),
            tail,
            family: self.fitter.family(),
            per: 1.0,
            attribution: None,
            effects: Vec::new(),
        };
        if !(all_finite(kernel.band().lower())
            && all_finite(kernel.band().upper())
            && kernel.gain_std().is_finite())
        {
            return Err(Error::OutOfRange);
        }
        let is_confused = |warning: &Warning| matches!(warning, Warning::Confused { inputs } if inputs.contains(&fitted.term.name()));
        // The evidence pays for a search over shapes, and the gain doesn't.
        kernel.is_idle = fitted.merit.evidence < CLEAR_EVIDENCE
            && kernel.gain().abs() <= 3.0 * kernel.gain_std()
            && !self.fitted.warnings.iter().any(is_confused);
        if !kernel.is_idle {
            kernel.transfer_function = describe(fitted, &kernel, self.fitter.engine);
        }
        Ok(kernel)
    }

    /// At every node of the `spread`'s fine rule.
    fn model(&self, fitted: &FittedKernel<'_>, spread: &Spread) -> Model {
        let specification = &fitted.term.specification;
        let grid = &spread.grid;
        let phi = grid.refine(&fitted.phi[..grid.size()]);
        let band = Band::around(&phi, &spread.deviations()).within(|edge| specification.sign.clip(edge));
        let fine = grid.fine();
        let mass = grid.refine(
            &fitted.squares[..grid.size()].iter().map(|square| square.max(0.0).sqrt()).collect::<Vec<_>>(),
        );
        let peak = largest(&mass);
        let mass: Vec<f64> = mass.iter().map(|own| (own / peak).max(DEFAULT_FLOOR)).collect();
        let own_prior =
            specification.priors.regularizers.last().filter(|_| specification.priors.replaces_built_in);
        Model {
            rho: scaled(&mass, dot(&mass, fine.weights()).recip()),
            setup: Setup {
                operator: specification.operator.clone(),
                grid: fine,
                intercept: self.fitter.has_intercept(),
                step: specification.step,
            },
            phi,
            band: Some(band),
            offset: 0.0,
            lambda: None,
            regularizer: own_prior.map_or("ensemble", |own| own.name()).into(),
            solver: "learn".into(),
            rule: Some(self.fitter.rule.map_or("evidence", |rule| rule.name()).into()),
            warnings: Vec::new(),
        }
    }
}

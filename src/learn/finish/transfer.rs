//! The simplest transfer function that a kernel's posterior supports.

use crate::base::Engine;
use crate::base::vector::{largest, scaled};
use crate::learn::fit::FittedKernel;
use crate::learn::result::{Kernel, TransferFunction};
use crate::learn::term::Term;
use crate::regularizer::modes::{Fitted, Fitting, Modal, Modes, OfSums};
use crate::regularizer::tuning::Likelihood;

/// It has the gain of the `kernel` that is shown.
pub(super) fn describe(
    fitted: &FittedKernel<'_>,
    kernel: &Kernel,
    engine: &Engine,
) -> Option<TransferFunction> {
    let step = fitted.term.specification.lag_step()?;
    let data = fitted.marginal.as_ref()?;
    let likelihood =
        Likelihood::new(fitted.term.grid.clone(), &data.gram, &data.cross, data.energy, data.rows, engine)
            .ok()?;
    // The taps that a coefficient of the likelihood stands for.
    let unit = data.energy.sqrt() * fitted.spread.unit * step;
    // A cell's mean stands for the tap half a step before its middle.
    let lags: Vec<f64> = fitted
        .term
        .axis()
        .places
        .iter()
        .map(|place| place - 0.5 * f64::from(fitted.term.is_listed()))
        .collect();
    let problem = OfSums::at(&likelihood, lags.clone(), scaled(&fitted.phi, step / unit));
    let mut systems = problem.orders();
    if kernel.slope.is_some() {
        systems = systems.iter().map(|system| system.lasting(&problem)).collect();
    }
    let charge = data.rows.ln().max(6.0);
    systems.sort_by(|a, b| a.charged(charge).total_cmp(&b.charged(charge)));
    let described = |system: &Fitted| {
        let modal = system.modal(&problem).remove(0).scaled(unit);
        // A pole that is slower than the support stands for an offset, and is no time constant.
        let is_seen =
            modal.modes.residues().iter().all(|(pole, _)| pole.re == 0.0 || -pole.re * problem.span() > 0.5);
        (is_seen && lies_in_band(&modal.modes, &lags, fitted, kernel))
            .then(|| with_gain_of(kernel, modal, step))?
            .filter(is_determined)
    };
    systems.iter().find_map(described)
}

/// Whether modes are a fair account of a kernel: within three deviations, or 1 % of its peak, at nearly all knots.
fn lies_in_band(modes: &Modes, lags: &[f64], fitted: &FittedKernel<'_>, kernel: &Kernel) -> bool {
    let deviations = kernel.spread.deviations_at_knots();
    let phi = scaled(&modes.taps(&lags[..deviations.len()]), fitted.term.cell().recip());
    let slack = 0.01 * largest(kernel.phi());
    let misses =
        (0..phi.len()).filter(|&knot| (phi[knot] - fitted.phi[knot]).abs() > slack + 3.0 * deviations[knot]);
    let size: f64 = kernel.taps().iter().map(|tap| tap.abs()).sum();
    let has_gain = kernel.slope.is_some()
        || (modes.gain() - kernel.gain()).abs() <= 3.0 * kernel.gain_std() + 0.03 * size;
    50 * misses.count() <= phi.len() && has_gain
}

fn with_gain_of(kernel: &Kernel, modal: Modal, step: f64) -> Option<TransferFunction> {
    if kernel.slope.is_some() {
        return TransferFunction::of(&modal, step);
    }
    // Modes that cancel have a gain near 0, which no small factor could mend.
    let factor = Some(kernel.gain() / modal.modes.gain()).filter(|factor| (factor - 1.0).abs() < 0.1);
    let found = TransferFunction::of(&modal.scaled(factor.unwrap_or(1.0)), step)?;
    Some(TransferFunction { gain: kernel.gain(), gain_std: kernel.gain_std(), ..found })
}

/// Poles past the second that the data don't place describe a misfit, and no dynamics.
fn is_determined(found: &TransferFunction) -> bool {
    found.order <= 2
        || found
            .time_constants
            .iter()
            .zip(&found.time_constants_std)
            .all(|(time, deviation)| *deviation < 0.4 * time)
}

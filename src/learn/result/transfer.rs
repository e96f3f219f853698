//! A kernel as engineers describe it: a gain, a dead time and time constants.

use std::f64::consts::TAU;
use std::fmt;

use realfft::num_complex::Complex64;

use crate::base::text::Figure;
use crate::base::vector::all_finite;
use crate::regularizer::modes::{Modal, Modes};

/// The simplest transfer function that the data allow for a kernel. Times are in the data's units.
///
/// The response to a unit step is `gain − Σ amplitude · exp(−(t − dead_time) / time_constant)`, where no
/// pair rings. Each deviation is that of the linearised fit at this order.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct TransferFunction {
    /// The number of poles.
    pub order: usize,
    /// The response to a constant input of 1, apart from what an integrator adds.
    pub gain: f64,
    /// Its deviation.
    pub gain_std: f64,
    /// The time for which a step has no effect, if the input is held from each sample to the next.
    pub dead_time: f64,
    /// Its deviation, which is at least that of rounding to a step.
    pub dead_time_std: f64,
    /// From the slowest down: one for each real pole, and one for the decay of each ringing pair.
    pub time_constants: Vec<f64>,
    /// Their deviations.
    pub time_constants_std: Vec<f64>,
    /// The part of the gain that goes with each time constant.
    pub amplitudes: Vec<f64>,
    /// Their deviations.
    pub amplitudes_std: Vec<f64>,
    /// The period of each ringing pair.
    pub periods: Vec<f64>,
    /// Their deviations.
    pub periods_std: Vec<f64>,
    /// The damping ratio of each ringing pair.
    pub dampings: Vec<f64>,
    /// Their deviations.
    pub dampings_std: Vec<f64>,
    /// The real parts of the poles in continuous time. An integrator's is 0.
    pub poles: Vec<f64>,
    /// Their imaginary parts.
    pub poles_imaginary: Vec<f64>,
    /// In powers of z⁻¹, as `scipy.signal.lfilter` takes it. Its leading zeros are the dead time.
    pub numerator: Vec<f64>,
    /// In powers of z⁻¹, from 1.
    pub denominator: Vec<f64>,
}

/// The poles that decay, with their residues, from the slowest down. One stands for each ringing pair.
fn decaying(modes: &Modes) -> Vec<(Complex64, Complex64)> {
    let mut poles = modes.residues();
    poles.retain(|(pole, _)| pole.re < 0.0 && pole.im >= 0.0);
    poles.sort_by(|a, b| b.0.re.total_cmp(&a.0.re));
    poles
}

/// The coefficients of Π (1 − exp(pole) z⁻¹).
fn polynomial(poles: impl Iterator<Item = Complex64>) -> Vec<Complex64> {
    poles.fold(vec![1.0.into()], |known, pole| {
        let at = |k: usize| known.get(k).copied().unwrap_or_default();
        (0..=known.len()).map(|k| at(k) - pole.exp() * at(k.wrapping_sub(1))).collect()
    })
}

/// In steps. A first tap that is too small for a single exponential shows a dead time that ends within a step.
fn dead_time(modes: &Modes) -> f64 {
    let within = match decaying(modes)[..] {
        [(pole, residue)] if modes.weights.len() == 1 => {
            (residue.re / (1.0 - pole.re.exp()) / modes.gain()).ln() / -pole.re
        }
        _ => 0.0,
    };
    (modes.delay as f64 - 1.0 + if within.is_nan() { 0.0 } else { within.clamp(0.0, 1.0) }).max(0.0)
}

impl TransferFunction {
    /// From modes whose weights are taps.
    pub(crate) fn of(modal: &Modal, step: f64) -> Option<Self> {
        let each = |figure: &dyn Fn(Complex64, Complex64) -> Option<f64>| {
            modal.with_deviations(|modes| {
                decaying(modes).into_iter().filter_map(|(pole, residue)| figure(pole, residue)).collect()
            })
        };
        let (time_constants, time_constants_std) = each(&|pole, _| Some(-step / pole.re));
        let (amplitudes, amplitudes_std) = each(&|pole, residue| {
            Some((residue / (1.0 - pole.exp())).re * if pole.im > 0.0 { 2.0 } else { 1.0 })
        });
        let (periods, periods_std) = each(&|pole, _| (pole.im > 0.0).then(|| TAU * step / pole.im));
        let (dampings, dampings_std) = each(&|pole, _| (pole.im > 0.0).then(|| -pole.re / pole.norm()));
        let (own, deviations) = modal.with_deviations(|modes| vec![modes.gain(), step * dead_time(modes)]);

        let residues = modal.modes.residues();
        let denominator = polynomial(residues.iter().map(|it| it.0));
        let mut numerator: Vec<f64> = denominator.iter().map(|entry| modal.modes.direct * entry.re).collect();
        for (k, (_, residue)) in residues.iter().enumerate() {
            let others = polynomial(residues.iter().enumerate().filter(|(l, _)| *l != k).map(|(_, it)| it.0));
            numerator.iter_mut().zip(others).for_each(|(sum, entry)| *sum += (residue * entry).re);
        }
        numerator.pop_if(|last| *last == 0.0);
        let is_sound = [
            &own,
            &deviations,
            &numerator,
            &time_constants_std,
            &amplitudes_std,
            &periods_std,
            &dampings_std,
        ]
        .iter()
        .all(|it| all_finite(it));
        is_sound.then_some(Self {
            order: residues.len(),
            gain: own[0],
            gain_std: deviations[0],
            dead_time: own[1],
            dead_time_std: deviations[1].min(step).hypot(0.29 * step),
            time_constants,
            time_constants_std,
            amplitudes,
            amplitudes_std,
            periods,
            periods_std,
            dampings,
            dampings_std,
            poles: residues.iter().map(|it| it.0.re / step).collect(),
            poles_imaginary: residues.iter().map(|it| it.0.im / step).collect(),
            numerator: [vec![0.0; usize::try_from(modal.modes.delay).ok()?], numerator].concat(),
            denominator: denominator.iter().map(|entry| entry.re).collect(),
        })
    }
}

impl fmt::Display for TransferFunction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = |values: &[f64]| {
            values.iter().map(|&value| Figure(value).to_string()).collect::<Vec<_>>().join(" and ")
        };
        if self.poles.contains(&0.0) {
            out.write_str("an integrator")?
        } else {
            write!(out, "gain {}", Figure(self.gain))?
        }
        // Digits far below its deviation are rounding.
        let dead_time = if self.dead_time < 0.01 * self.dead_time_std { 0.0 } else { self.dead_time };
        write!(out, ", dead time {}", Figure(dead_time))?;
        for (name, values) in [
            ("time constant", &self.time_constants),
            ("ringing period", &self.periods),
            ("damping", &self.dampings),
        ] {
            if !values.is_empty() {
                write!(out, ", {name}{} {}", if values.len() > 1 { "s" } else { "" }, listed(values))?;
            }
        }
        Ok(())
    }
}

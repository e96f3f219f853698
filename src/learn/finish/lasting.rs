//! Kernels that last: integrators, and those so slow that a prediction must assume the inputs' past.

use super::finishing::Finishing;
use crate::base::vector::{dot, zip_with};
use crate::learn::fit::FittedKernel;
use crate::learn::result::{History, Kernel, Outcome, running_sums};
use crate::operator::Integral;
use crate::regularizer::modes::least_squares;

/// A kernel that stays at one level for as long as the record shows it.
pub(super) struct Lasting {
    pub(super) slope: f64,
    pub(super) deviation: f64,
    /// The knot by which it has reached that level.
    pub(super) settled: usize,
}

impl Lasting {
    /// `None` unless the kernel more probably lasts than not, or is clearly as large at half of the record as it is much earlier.
    pub(super) fn of(fitted: &FittedKernel<'_>) -> Option<Self> {
        let term = &fitted.term;
        let is_free = term.specification.grid.is_none() && term.fills && !term.is_listed();
        let length = term.specification.samples as f64 * term.cell();
        let nodes = term.grid.columns().nodes;
        if !is_free || nodes[nodes.len() - 1] < length / 2.0 {
            return None;
        }
        let window = |from: f64, to: f64| {
            let inside: Vec<f64> =
                nodes.iter().map(|&node| f64::from(node >= from * length && node < to * length)).collect();
            crate::base::vector::scaled(&inside, dot(&inside, &inside).recip())
        };
        let phi = term.grid.refine(&fitted.phi);
        let figures = |weights: &[f64]| (dot(weights, &phi), fitted.spread.deviation(weights));
        let (early, late) = (window(0.0625, 0.125), window(0.25, 0.5));
        let (level, level_std) = figures(&late);
        let (fall, fall_std) = figures(&zip_with(&early, &late, |early, late| early - late));
        let stays = level.abs() > 3.0 * level_std
            && fall.abs() < (3.0 * fall_std).clamp(0.02 * level.abs(), 0.2 * level.abs());
        // A ringing has a mean too.
        let swing = dot(&late, &phi.iter().map(|own| (own - level).powi(2)).collect::<Vec<_>>()).sqrt();
        let stays = stays && swing < level.abs() || fitted.lasting > 0.5 && level.abs() > 2.0 * level_std;

        let (slope, deviation) = stays.then(|| figures(&window(0.0625, 0.25)))?;
        let knots = term.grid.nodes();
        let deviations = fitted.spread.deviations_at_knots();
        let is_off = |&knot: &usize| {
            knots[knot] < length / 8.0
                && (fitted.phi[knot] - slope).abs()
                    > deviations[knot].hypot(deviation).max(0.002 * slope.abs())
        };
        let end =
            (0..knots.len()).rev().find(is_off).map_or(0.0, |knot| 2.0 * knots[knot]).max(16.0 * term.cell());
        Some(Self {
            slope,
            deviation,
            settled: knots.partition_point(|&knot| knot < end).min(knots.len() - 1),
        })
    }
}

impl Finishing<'_, '_> {
    /// What predictions assume of the inputs' past, if they would otherwise lose many rows.
    pub(super) fn history(&self, kernels: &[Kernel], outcome: &mut Outcome) -> Option<History> {
        let terms = || self.fitted.kernels.iter().map(|kernel| &kernel.term);
        let inputs =
            terms().map(|term| term.input.as_ref().filter(|_| term.specification.operator == Integral::NAME));
        let mut levels: Vec<f64> = inputs.map(|input| Some(input?.level)).collect::<Option<_>>()?;
        let is_listed = terms().any(|term| term.is_listed());
        let is_slow = terms().zip(kernels).any(|(term, kernel)| {
            kernel.slope.is_some()
                || kernel.is_support_chosen && 4 * kernel.phi().len() > term.specification.samples
        });
        if !(is_slow || is_listed) || self.fitted.curves.is_some() {
            return None;
        }
        let strongest = (0..kernels.len())
            .filter(|&at| kernels[at].slope.is_some())
            .max_by(|&a, &b| kernels[a].explained.total_cmp(&kernels[b].explained));
        let lacks_history = |at: &usize| {
            self.fitter
                .source
                .rows
                .as_ref()
                .is_some_and(|rows| rows.data.lacks_history(self.fitted.kernels[*at].term.index))
        };
        if let Some(at) = strongest.filter(lacks_history) {
            levels[at] +=
                self.balance(&kernels[at], self.fitted.kernels[at].term.cell(), outcome).unwrap_or(0.0);
        }
        let slopes =
            terms().zip(kernels).map(|(term, kernel)| kernel.slope().unwrap_or(0.0) * term.cell()).collect();
        Some(History::new(self.in_given_order(levels), self.in_given_order(slopes), is_listed))
    }

    /// How far from its mean an integrator's input keeps the response still, which the drift of the first run shows.
    /// The offsets take up the rest of that drift.
    fn balance(&self, kernel: &Kernel, step: f64, outcome: &mut Outcome) -> Option<f64> {
        let trace = self.traces.first().filter(|_| self.fitter.has_intercept())?;
        let mut taps = kernel.taps();
        taps.resize(trace.span().len().max(taps.len()), kernel.slope()? * step);
        let steps = running_sums(taps);
        let remaining: Vec<f64> =
            trace.rows.iter().map(|row| kernel.gain() - steps[row.abs_diff(trace.rows[0])]).collect();
        let mut left = vec![0.0; trace.rows.len()];
        let unpredicted = self.fitted.others.iter().zip(&trace.others[self.fitted.kernels.len()..]);
        for ((term, _), made) in unpredicted.filter(|((term, _), _)| !term.is_given()) {
            let level = if term.is_inside_curves() { 0.0 } else { crate::base::vector::mean(made) };
            left = zip_with(&left, made, |left, made| left + made - level);
        }
        let [moved, shift] = least_squares(vec![vec![1.0; left.len()], remaining], left)[..] else {
            return None;
        };
        outcome.offsets.iter_mut().chain([&mut outcome.offset]).for_each(|offset| *offset += moved);
        outcome.contributions.last_mut()?.values.iter_mut().for_each(|value| *value -= moved);
        Some(shift)
    }
}

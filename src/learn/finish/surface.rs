//! An effect by value and lag: an input's kernel, together with its bends.

use super::finishing::Finishing;
use crate::base::dense::pick;
use crate::base::vector::{add_scaled, scaled, sum, times};
use crate::learn::result::{Kernel, Outcome, Surface};
use crate::model::factor::root;

/// The values at which it is stated.
const VALUES: usize = 41;

impl Finishing<'_, '_> {
    /// `kernels` are those that are shown, in the fit's order.
    pub(super) fn add_surfaces(
        &self,
        outcome: &mut Outcome,
        kernels: &mut [Kernel],
        notes: &mut Vec<String>,
    ) {
        let (mean, columns) = (&self.fitted.mean, self.fitted.mean.ranges());
        let Some((covariance, units)) = &self.fitted.covariance else { return };
        for (place, (term, part)) in (kernels.len()..).zip(&self.fitted.others) {
            let Some(bends) = term.bends(&part.coefficients) else { continue };
            let Some(at) = self.fitted.kernels.iter().position(|it| it.term.index == bends.input) else {
                continue;
            };
            let (kernel, straight) = (&mut kernels[at], &self.fitted.kernels[at].term);
            let reference =
                self.fitter.options.surfaces.iter().find(|it| it.0 == kernel.input).map_or(0.0, |it| it.1);
            let knots = &bends.hats.knots;
            let values: Vec<f64> = (0..VALUES)
                .map(|k| knots[0] + (knots[knots.len() - 1] - knots[0]) * k as f64 / (VALUES - 1) as f64)
                .collect();
            // φ at each point and then each value's total, from the coefficients of the kernel and of the bends.
            let made = |coefficients: &[f64]| {
                let (own, others) = coefficients.split_at(columns[at].len());
                let (line, bends) =
                    (scaled(&straight.taps(own), straight.cell().recip()), term.bends(others));
                let of_value = |&value: &f64| {
                    let mut effect = scaled(&line, value - reference);
                    bends
                        .iter()
                        .for_each(|bends| add_scaled(&mut effect, 1.0, &bends.effect(value, reference)));
                    effect
                };
                let effects: Vec<Vec<f64>> = values.iter().map(of_value).collect();
                [effects.concat(), effects.iter().map(|own| straight.cell() * sum(own)).collect()]
            };
            let own: Vec<usize> = columns[at].clone().chain(columns[place].clone()).collect();
            let picked = |all: &[f64]| own.iter().map(|&column| all[column]).collect::<Vec<f64>>();
            let [phi, total] = made(&picked(&mean.coefficients));
            let mut deviations = [vec![0.0_f64; phi.len()], vec![0.0; VALUES]];
            for error in root(&pick(covariance, &own, &own)) {
                let errors = deviations.iter_mut().zip(made(&times(&error, &picked(units))));
                errors.for_each(|(all, own)| {
                    all.iter_mut().zip(own).for_each(|(deviation, error)| *deviation = deviation.hypot(error))
                });
            }
            let [of_phi, of_total] = deviations;
            let axes = vec![(kernel.input.clone(), values), ("lag".into(), kernel.nodes().into())];
            outcome.surfaces.push(Surface::new(
                &format!("{} → {}", kernel.input, outcome.name),
                axes,
                [phi, of_phi],
                [total, of_total],
            ));
            outcome.bends.push(bends);
            kernel.attribution = None;
            notes.push(format!("The kernel of {} is only the straight line through its surface, whose effects count from {reference}.", kernel.input));
        }
    }
}

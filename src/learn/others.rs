//! The part of the result that each term without a kernel gives.

use super::estimate::Estimate;
use super::result::{Contribution, Control, Outcome, Season, Wander};
use super::term::Role;
use super::trial::Case;
use crate::base::Result;
use crate::base::dense::between;
use crate::base::vector::largest;
use crate::solver::posterior::ranges;

impl Case<'_> {
    /// Adds the controls, seasons and baseline to `outcome`, and moves their means into its offsets.
    /// `variation` is that of the response about each run's mean.
    pub(super) fn add_others(
        &self,
        outcome: &mut Outcome,
        estimate: &Estimate,
        variation: f64,
    ) -> Result<()> {
        let Estimate { trial, pilot, bare, .. } = estimate;
        let rows = bare.rows() as f64;
        // Without an intercept there is no offset to take a mean up.
        let levels = |taps: &[f64]| if self.intercept { bare.levels(taps) } else { Default::default() };
        let overall = |taps: &[f64]| {
            levels(taps).values().map(|&(level, count)| level * count as f64 / rows).sum::<f64>() + 0.0
        };

        for (term, (outline, own)) in self.outlines.iter().zip(ranges(&trial.grids)).enumerate() {
            let part = pilot.part(|other| other == term);
            let mut means =
                vec![if outline.role.is_table() { overall(&part.taps) } else { 0.0 }; self.subject.runs];
            match &outline.role {
                Role::Instrument => continue,
                Role::Kernel => {}
                Role::Control { levels } => outcome.controls.extend(
                    own.enumerate().filter(|_| levels.len() != 1).map(|(column, l)| {
                        let level = levels.get(column + 1).cloned();
                        Control {
                            name: level
                                .as_ref()
                                .map_or(outline.name.clone(), |level| format!("{}={level}", outline.name)),
                            coefficient: pilot.taps[l],
                            std: trial.units.taps[l] * trial.posterior.covariance[(l, l)].max(0.0).sqrt(),
                            mean: overall(
                                &(0..pilot.taps.len()).map(|other| f64::from(other == l)).collect::<Vec<_>>(),
                            ),
                            level,
                            reference: levels.first().cloned(),
                        }
                    }),
                ),
                &Role::Season { period, is_dated } => {
                    let (cosines, sines) = pilot.taps[own].chunks(2).map(|pair| (pair[0], pair[1])).unzip();
                    let season =
                        Season { period, dated: is_dated, amplitude: 0.0, cosines, sines, mean: means[0] };
                    let values: Vec<f64> =
                        (0..240).map(|k| season.at(period * f64::from(k) / 240.0)).collect();
                    let lowest = values.iter().copied().fold(f64::INFINITY, f64::min);
                    outcome.seasons.push(Season {
                        amplitude: largest(&values.iter().map(|value| value - lowest).collect::<Vec<_>>())
                            / 2.0,
                        ..season
                    });
                }
                Role::Baseline => {
                    levels(&part.taps).into_iter().for_each(|(run, (level, _))| means[run] = level);
                    let energy = bare
                        .pooled(true, None, self.engine)
                        .map_or(0.0, |it| between(&part.taps, &it.products, &part.taps).max(0.0));
                    outcome.baseline =
                        Some(Wander { std: (energy / rows).sqrt(), explained: energy / variation });
                }
            }
            if outline.role.is_table() {
                outcome.offset += overall(&part.taps);
                outcome.offsets.iter_mut().zip(&means).for_each(|(offset, mean)| *offset += mean);
            }
            let traces = self.subject.first_traces(&part, outcome.compared.len(), self.engine)?;
            let values =
                traces.iter().flat_map(|trace| trace.fitted.iter().map(|value| value - means[trace.run]));
            let values: Vec<f64> = values.take(outcome.compared.len()).collect();
            outcome
                .contributions
                .extend((!values.is_empty()).then(|| Contribution { name: outline.name.clone(), values }));
        }
        Ok(())
    }
}

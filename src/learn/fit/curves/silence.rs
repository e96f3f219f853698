//! What the curves would make of the inputs if one of them were 0.

use std::ops::Range;
use std::sync::Arc;

use super::drawing::Curves;
use super::linearisation::Linearisation;
use crate::base::vector::{add_scaled, zip_with};
use crate::base::{Engine, Result};
use crate::learn::input::loaded::weighted_sums;
use crate::learn::input::table::Table;
use crate::learn::rows::Columns;

/// The model, made linear both about the record and about the same record without one input.
pub(crate) struct Silence<'a, 'b> {
    curves: &'b Curves<'a>,
    about: Linearisation,
}

impl<'a> Curves<'a> {
    /// Of the `input` at this place among those that were given.
    pub(crate) fn silence(&self, input: usize, engine: &Engine) -> Result<Silence<'a, '_>> {
        let mut point = self.point.clone();
        point.added.extend_from_within(..);
        let inputs = Arc::new(self.inputs.beside_silence(input));
        Ok(Silence { curves: self, about: Linearisation::new(&inputs, &point, self.deviation, engine)? })
    }
}

impl Silence<'_, '_> {
    /// A run, and its copy without the input.
    fn pair(&self, run: usize) -> [usize; 2] {
        [run, run + self.curves.inputs.spans.len()]
    }

    /// What the sum of the terms loses at some `rows` of a run.
    pub(crate) fn lost(&self, run: usize, rows: Range<isize>) -> Vec<f64> {
        let [with, without] =
            self.pair(run).map(|run| self.about.at_rows(&self.about.passage.curved, run, rows.clone()));
        zip_with(&with, &without, |with, without| with - without)
    }

    /// Adds the derivative of that loss, summed with these `weights`, in each coefficient of the kernels and the stages.
    pub(crate) fn add_derivatives(
        &self,
        run: usize,
        rows: Range<isize>,
        weights: &[f64],
        sums: &mut [f64],
    ) -> Result<()> {
        let Linearisation { inputs, passage, slopes_of_parts, derivatives, .. } = &self.about;
        for (run, sign) in self.pair(run).into_iter().zip([1.0, -1.0]) {
            let at_rows = |values: &Vec<f64>| self.about.at_rows(values, run, rows.clone());
            let mut start = 0;
            for (kernel, _) in &self.curves.point.kernels {
                let sloped = zip_with(weights, &at_rows(&slopes_of_parts[kernel.index]), |weight, slope| {
                    weight * slope
                });
                let columns = inputs.load(kernel, &passage.fronts, run, rows.clone())?;
                add_scaled(
                    &mut sums[start..][..kernel.size()],
                    sign,
                    &weighted_sums(&*columns, kernel.size(), &sloped),
                );
                start += kernel.size();
            }
            for (own, columns) in self.curves.parameters.iter().zip(derivatives) {
                let columns = Table(columns.iter().map(at_rows).collect());
                add_scaled(&mut sums[own.clone()], sign, &weighted_sums(&columns, own.len(), weights));
            }
        }
        Ok(())
    }
}

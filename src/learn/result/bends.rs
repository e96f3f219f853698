//! What an input does at each lag beyond its kernel's straight line.

use std::ops::Range;

use crate::base::Result;
use crate::base::vector::add_scaled;
use crate::learn::input::Term;
use crate::quadrature::Lags;
use crate::regularizer::modes::least_squares;
use crate::solver::fit::Model;

/// A hat of the input's value for each knot, less the straight line that fits that hat best. The outer ones go on straight.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ValueHats {
    pub(crate) knots: Vec<f64>,
    /// The level and the slope of each line.
    pub(crate) lines: Vec<[f64; 2]>,
}

impl ValueHats {
    /// With the lines of these `values`.
    pub(crate) fn new(knots: Vec<f64>, values: &[f64]) -> Self {
        let plain = Self { lines: vec![[0.0; 2]; knots.len()], knots };
        let line = |hat: usize| {
            let line = least_squares(vec![vec![1.0; values.len()], values.into()], plain.of(hat, values));
            [line[0], line[1]]
        };
        Self { lines: (0..plain.knots.len()).map(line).collect(), knots: plain.knots.clone() }
    }

    /// One `hat` at each of some `values`.
    pub(crate) fn of(&self, hat: usize, values: &[f64]) -> Vec<f64> {
        let (knots, [level, slope]) = (&self.knots, self.lines[hat]);
        let at = |&value: &f64| {
            let after = knots.partition_point(|&knot| knot <= value).clamp(1, knots.len() - 1);
            let share = (value - knots[after - 1]) / (knots[after] - knots[after - 1]);
            f64::from(hat == after) * share + f64::from(hat + 1 == after) * (1.0 - share)
                - level
                - slope * value
        };
        values.iter().map(at).collect()
    }
}

/// A kernel for each of those hats.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Bends {
    /// The input's place among those that were given.
    pub(crate) input: usize,
    pub(crate) hats: ValueHats,
    /// At the nodes of the input's own kernel.
    pub(crate) phi: Vec<Vec<f64>>,
}

impl Bends {
    /// At each lag, what a `value` of the input adds beside the `reference`.
    pub(crate) fn effect(&self, value: f64, reference: f64) -> Vec<f64> {
        let mut effect = vec![0.0; self.phi[0].len()];
        for (hat, phi) in self.phi.iter().enumerate() {
            let heights = self.hats.of(hat, &[value, reference]);
            add_scaled(&mut effect, heights[0] - heights[1], phi);
        }
        effect
    }

    /// What they add to some `rows` of a run, beside the input's own `kernel`.
    pub(super) fn respond(
        &self,
        kernel: &Model,
        term: &Term<'_>,
        run: usize,
        rows: Range<isize>,
    ) -> Result<Vec<f64>> {
        let step = kernel.step().unwrap_or(1.0);
        let lags = Lags::of(kernel.grid(), step);
        let first = rows.start - lags.last.max(0);
        let values = term.values(run, first..rows.end - lags.first.min(0))?;
        let mut total = vec![0.0; rows.len()];
        for (hat, phi) in self.phi.iter().enumerate() {
            let model = Model { phi: phi.clone(), ..kernel.clone() };
            add_scaled(
                &mut total,
                1.0,
                &Term::new("", step).run_from(first, self.hats.of(hat, &values)).respond(
                    &model,
                    0,
                    rows.clone(),
                )?,
            );
        }
        Ok(total)
    }

    #[cfg(feature = "serde")]
    pub(super) fn is_whole(&self, kernels: &[Model]) -> bool {
        let ValueHats { knots, lines } = &self.hats;
        knots.len() > 1
            && knots.is_sorted_by(|a, b| a < b)
            && [lines.len(), self.phi.len()] == [knots.len(); 2]
            && kernels
                .get(self.input)
                .is_some_and(|kernel| self.phi.iter().all(|own| own.len() == kernel.phi().len()))
    }
}

//! One fit of a response: on given grids, under a given treatment.

use crate::base::vector::times;
use crate::base::{Engine, Error, Result};
use crate::learn::rows::{BLOCKS, Pilot, Scope, Subject, Tally, Treatment};
use crate::learn::term::Outline;
use crate::quadrature::Grid;
use crate::rule::ParameterRule;
use crate::solver::posterior::{Effort, Factors, Posterior, Regression, Units, Wishes, ranges};

/// A response, and all that stays the same while it is fitted.
#[derive(Clone, Copy)]
pub(super) struct Case<'a> {
    pub(super) subject: &'a Subject<'a>,
    pub(super) outlines: &'a [Outline],
    pub(super) intercept: bool,
    /// What chooses each prior's strength, in place of the evidence.
    pub(super) rule: Option<&'a dyn ParameterRule>,
    pub(super) engine: &'a Engine,
}

pub(super) struct Trial {
    pub(super) grids: Vec<Grid>,
    pub(super) tally: Tally,
    pub(super) units: Units,
    pub(super) data: Regression,
    pub(super) posterior: Posterior,
}

impl<'a> Case<'a> {
    pub(super) fn regression(&self, tally: &Tally, grids: &[Grid]) -> Result<(Units, Regression)> {
        let pooled = tally.pooled(self.intercept, None, self.engine).filter(|pooled| pooled.free_rows >= 2.0);
        let pooled = pooled.ok_or_else(|| Error::NoRows {
            rows: tally.rows(),
            dropped: tally.offered.saturating_sub(tally.rows()),
        })?;
        let units = Units::of(&pooled.products, &pooled.levels, grids)?;
        let data = units.regression(&pooled.products, pooled.free_rows);
        Ok((units, data))
    }

    /// A fit under roughly tuned priors.
    pub(super) fn trial(&self, scope: Scope, grids: &[Grid], treatment: &Treatment) -> Result<Trial> {
        let tally = self.subject.tally(scope, grids, treatment, self.engine)?;
        let (units, data) = self.regression(&tally, grids)?;
        let posterior = Posterior::new(&data, grids, Effort::Quick, None, self.engine)?;
        Ok(Trial { grids: grids.into(), tally, units, data, posterior })
    }

    /// The same rows under all priors.
    pub(super) fn deepened(&self, trial: Trial) -> Result<Trial> {
        let wishes = |(term, outline): (usize, &'a Outline)| Wishes {
            priors: &outline.priors,
            along_lags: outline.along_lags,
            rule: self.rule,
            units: trial.units.of_term(&trial.grids, term),
        };
        let candidates: Vec<_> = self.outlines.iter().enumerate().map(wishes).collect();
        let posterior = Posterior::new(
            &trial.data,
            &trial.grids,
            Effort::Full(&candidates),
            Some(&trial.posterior.factors),
            self.engine,
        )?;
        Ok(Trial { posterior, ..trial })
    }

    /// `taps` with the offsets that suit `tally`, and their mean.
    pub(super) fn pilot_of(&self, tally: &Tally, grids: &[Grid], taps: Vec<f64>) -> (Pilot, f64) {
        let known = if self.intercept { tally.offsets(&taps, None) } else { Default::default() };
        let mean =
            known.values().map(|&(offset, rows)| offset * (rows as f64 / tally.rows() as f64)).sum::<f64>()
                + 0.0;
        let offsets =
            (0..self.subject.runs).map(|run| known.get(&run).map_or(mean, |known| known.0)).collect();
        (Pilot { grids: grids.into(), taps, offsets }, mean)
    }

    pub(super) fn pilot(&self, trial: &Trial) -> Pilot {
        self.pilot_of(&trial.tally, &trial.grids, trial.taps()).0
    }

    /// For each block, the taps that the other blocks give under `factors`. `None` if one block has all rows.
    pub(super) fn without_each_block(
        &self,
        trial: &Trial,
        factors: &Factors,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let taps = |block: usize| {
            let pooled = trial.tally.pooled(self.intercept, Some(block), self.engine)?;
            let data = trial.units.regression(&pooled.products, pooled.free_rows);
            Some(factors.solve(&data, self.engine).map(|solution| times(&solution.mean, &trial.units.taps)))
        };
        (0..BLOCKS).map(taps).collect::<Option<Result<_>>>().transpose()
    }

    /// The squared error of `tally`'s blocks, each under its own `taps`.
    pub(super) fn held_out_errors(&self, tally: &Tally, taps: &[Vec<f64>]) -> Vec<f64> {
        taps.iter()
            .enumerate()
            .map(|(block, taps)| tally.held_out_error(block, taps, self.intercept))
            .collect()
    }
}

impl Trial {
    pub(super) fn taps(&self) -> Vec<f64> {
        times(&self.posterior.mean, &self.units.taps)
    }

    /// The share of the response's energy that is left.
    pub(super) fn unexplained(&self) -> f64 {
        self.posterior.variance * self.data.rows / self.data.energy
    }

    /// Whether the residuals are the rounding of the data, and so no noise to model.
    pub(super) fn is_exact(&self) -> bool {
        self.unexplained() < 1e-9
    }

    /// Where each kernel is largest.
    pub(super) fn peaks(&self) -> Vec<f64> {
        let peak = |(grid, own): (&Grid, std::ops::Range<usize>)| {
            let phi = &self.posterior.mean[own];
            grid.nodes()
                [(0..phi.len()).rev().max_by(|&a, &b| phi[a].abs().total_cmp(&phi[b].abs())).unwrap_or(0)]
        };
        self.grids.iter().zip(ranges(&self.grids)).map(peak).collect()
    }
}

//! One fit of a response: on given grids, under a given treatment.

use crate::base::vector::times;
use crate::base::{Engine, Error, Result};
use crate::learn::rows::{BLOCKS, Pilot, Scope, Subject, Tally, Treatment};
use crate::learn::term::Outline;
use crate::learn::term::Role;
use crate::quadrature::Grid;
use crate::rule::ParameterRule;
use crate::solver::posterior::Projection;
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
    /// The F statistic of the instruments for each input, if there are any.
    pub(super) strengths: Vec<f64>,
}

impl<'a> Case<'a> {
    /// The same choices for another form of the model.
    pub(super) fn on<'b>(&self, subject: &'b Subject<'b>) -> Case<'b>
    where
        'a: 'b,
    {
        Case {
            subject,
            outlines: &subject.outlines,
            intercept: self.intercept,
            rule: self.rule,
            engine: self.engine,
        }
    }

    /// The number of terms that have a kernel. They come first.
    pub(super) fn inputs(&self) -> usize {
        self.outlines.iter().take_while(|outline| outline.role == Role::Kernel).count()
    }

    pub(super) fn has_instruments(&self) -> bool {
        self.outlines.iter().any(|outline| outline.role == Role::Instrument)
    }

    pub(super) fn posterior(
        &self,
        (data, units): (&Regression, &Units),
        grids: &[Grid],
        effort: Effort,
        start: Option<&Factors>,
    ) -> Result<Posterior> {
        let wishes = |(term, outline): (usize, &'a Outline)| Wishes {
            priors: &outline.priors,
            along_lags: outline.along_lags,
            rule: self.rule,
            units: units.of_term(grids, term),
        };
        let wishes: Vec<_> = self.outlines.iter().enumerate().map(wishes).collect();
        Posterior::new(data, grids, (&wishes, effort), start, self.engine)
    }

    /// The equations projected on the instruments, and the instruments' strength for each input.
    fn instrumented(
        &self,
        (data, units): (Regression, &Units),
        grids: &[Grid],
    ) -> Result<(Regression, Vec<f64>)> {
        let columns = |keep: fn(&Role) -> bool| -> Vec<usize> {
            self.outlines
                .iter()
                .zip(ranges(grids))
                .filter(|(outline, _)| keep(&outline.role))
                .flat_map(|(_, own)| own)
                .collect()
        };
        let (tables, instruments) = (columns(Role::is_table), columns(|role| *role == Role::Instrument));
        let base = (!tables.is_empty())
            .then(|| Projection::new(data.clone(), &tables, &[], self.engine))
            .transpose()?;
        let mut phi = vec![0.0; data.cross.len()];
        let projection =
            Projection::new(data, &[&tables[..], &instruments].concat(), &instruments, self.engine)?;
        for _ in 0..2 {
            phi = self.posterior((&projection.regression(&phi), units), grids, Effort::Quick, None)?.mean;
        }
        let strength = |own: std::ops::Range<usize>| {
            projection.strength(
                base.as_ref(),
                &(0..phi.len()).map(|l| if own.contains(&l) { phi[l] } else { 0.0 }).collect::<Vec<_>>(),
            )
        };
        Ok((projection.regression(&phi), ranges(&grids[..self.inputs()]).into_iter().map(strength).collect()))
    }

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
        let (data, strengths) = if self.has_instruments() {
            self.instrumented((data, &units), grids)?
        } else {
            (data, Vec::new())
        };
        let posterior = self.posterior((&data, &units), grids, Effort::Quick, None)?;
        Ok(Trial { grids: grids.into(), tally, units, data, posterior, strengths })
    }

    /// The same rows under all priors.
    pub(super) fn deepened(&self, trial: Trial) -> Result<Trial> {
        let posterior = self.posterior(
            (&trial.data, &trial.units),
            &trial.grids,
            Effort::Full,
            Some(&trial.posterior.factors),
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
            // Under feedback the right kernel isn't the one that predicts best, so a score would mislead.
            let pooled = trial
                .tally
                .pooled(self.intercept, Some(block), self.engine)
                .filter(|_| !self.has_instruments())?;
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

    /// The deviance of the whole model, as if it had so many rows.
    pub(super) fn deviance(&self, rows: f64) -> f64 {
        let unit = self.units.of_term(&self.grids, 0).0;
        rows * (self.posterior.variance.ln() + 2.0 * unit.ln()) + self.posterior.complexity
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

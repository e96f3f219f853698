//! Chooses the unknowns on given supports: every node where they are few, and hats elsewhere.

use crate::base::dense::forward;
use crate::base::vector::dot;
use crate::base::{Result, limits};
use crate::learn::rows::{Scope, Treatment};
use crate::learn::trial::{Case, Trial};
use crate::quadrature::{Grid, Hats, Quadrature};

/// Up to this many nodes, each is an unknown.
const EVERY_NODE: usize = 210;
/// The hats to begin with, and the most that a term gets.
const FEWEST_HATS: usize = 130;
pub(crate) const MOST_HATS: usize = 1040;

/// Whether a long support gets the fewest hats or the most.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    Coarse,
    Fine,
}

impl Case<'_> {
    fn under_hats(&self, fine: &[Grid], foci: &[f64], knots: usize) -> Result<Vec<Grid>> {
        let share = limits::LEARNED_NODES / fine.len();
        let grid = |((grid, &focus), outline): ((&Grid, &f64), &crate::learn::term::Outline)| {
            if outline.is_fixed || grid.size() <= EVERY_NODE.min(share) {
                Ok(grid.clone())
            } else {
                Hats::graded(grid, knots.min(share), focus)?.grid()
            }
        };
        let grids: Vec<Grid> = fine.iter().zip(foci).zip(self.outlines).map(grid).collect::<Result<_>>()?;
        limits::check_learned(grids.iter().map(Grid::size).sum()).map(|()| grids)
    }

    pub(crate) fn sample_trial(&self, fine: &[Grid], detail: Detail, treatment: &Treatment) -> Result<Trial> {
        if detail == Detail::Coarse {
            return self.coarse_trial(fine, treatment);
        }
        let origins: Vec<f64> = fine.iter().map(Grid::origin).collect();
        self.trial(Scope::Sample, &self.under_hats(fine, &origins, MOST_HATS)?, treatment)
    }

    /// A fit with few hats, which are closest where each kernel peaks.
    pub(crate) fn coarse_trial(&self, fine: &[Grid], treatment: &Treatment) -> Result<Trial> {
        let origins: Vec<f64> = fine.iter().map(Grid::origin).collect();
        let trial = self.trial(Scope::Sample, &self.under_hats(fine, &origins, FEWEST_HATS)?, treatment)?;
        let is_among_wide_hats = |grid: &Grid, peak: f64| {
            grid.weights()[grid.nodes().partition_point(|&s| s < peak)] > 2.5 * grid.fine().weights()[0]
        };
        let focus = |((grid, peak), term): ((&Grid, f64), &crate::solver::posterior::TermFinding)| {
            if !term.is_idle && is_among_wide_hats(grid, peak) { peak } else { grid.origin() }
        };
        let foci: Vec<f64> =
            trial.grids.iter().zip(trial.peaks()).zip(&trial.posterior.terms).map(focus).collect();
        let grids = self.under_hats(fine, &foci, FEWEST_HATS)?;
        if grids == trial.grids { Ok(trial) } else { self.trial(Scope::Sample, &grids, treatment) }
    }

    /// More hats, if `trial`'s miss what more would fit by least squares, as with a ringing.
    pub(crate) fn finer_grids(&self, trial: &Trial, treatment: &Treatment) -> Result<Option<Vec<Grid>>> {
        const DEVIATIONS: f64 = 4.0;
        const ROWS_EACH: f64 = 2.0;
        if !trial.grids.iter().zip(self.outlines).any(|(grid, outline)| grid.has_hats() && !outline.is_fixed)
        {
            return Ok(None);
        }
        let fine: Vec<Grid> = trial
            .grids
            .iter()
            .zip(self.outlines)
            .map(|(grid, outline)| if outline.is_fixed { grid.clone() } else { grid.fine() })
            .collect();
        let (foci, size) =
            (trial.peaks(), |grids: &[Grid]| grids.iter().map(Grid::size).sum::<usize>() as f64);
        let mut ladder = vec![trial.grids.clone()];
        for knots in std::iter::successors(Some(2 * FEWEST_HATS), |knots| Some(2 * knots))
            .take_while(|&knots| knots <= MOST_HATS)
        {
            let grids = self.under_hats(&fine, &foci, knots)?;
            if size(&grids) > size(&ladder[ladder.len() - 1]) && ROWS_EACH * size(&grids) < trial.data.rows {
                ladder.push(grids);
            }
        }
        let left = |grids: &[Grid]| -> Result<(f64, f64)> {
            let (_, data) =
                self.regression(&self.subject.tally(Scope::Sample, grids, treatment, self.engine)?, grids)?;
            let fitted = forward(&self.engine.semidefinite_factor(&data.gram)?, &data.cross);
            Ok(((1.0 - dot(&fitted, &fitted) / data.energy).max(1e-10), data.rows - size(grids)))
        };
        let Some((finest, coarser)) = ladder.split_last().filter(|(_, coarser)| !coarser.is_empty()) else {
            return Ok(None);
        };
        let (least, free) = left(finest)?;
        for (rung, grids) in coarser.iter().enumerate() {
            let added = size(finest) - size(grids);
            // An F test: unknowns that fit only noise take one variance each.
            if (left(grids)?.0 - least) / (least / free)
                < added + DEVIATIONS * (2.0 * added * (1.0 + added / free)).sqrt()
            {
                return Ok((rung > 0).then(|| grids.clone()));
            }
        }
        Ok(Some(finest.clone()))
    }
}

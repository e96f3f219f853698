//! Chooses the unknowns on given supports: every node where they are few, and hats elsewhere.

use crate::base::dense::forward;
use crate::base::vector::dot;
use crate::base::{Decision, Result, limits};
use crate::learn::rows::{Scope, Treatment};
use crate::learn::trial::{Case, Trial};
use crate::quadrature::{Grid, Hats, Quadrature};

/// Up to this many nodes, each is an unknown.
const EVERY_NODE: usize = 210;
/// The hats to begin with, and the most that a term gets.
const FEWEST_HATS: usize = 130;
pub(crate) const MOST_HATS: usize = 1040;

impl Case<'_> {
    fn under_hats(&self, fine: &[Grid], foci: &[f64], knots: usize) -> Result<Vec<Grid>> {
        let tables: Vec<usize> = fine
            .iter()
            .zip(self.outlines)
            .filter(|(_, it)| it.role.is_table())
            .map(|(grid, _)| grid.size())
            .collect();
        let share =
            (limits::LEARNED_NODES.saturating_sub(tables.iter().sum()) / (fine.len() - tables.len())).max(3);
        let grid = |((grid, &focus), outline): ((&Grid, &f64), &crate::learn::term::Outline)| {
            if outline.is_fixed
                || grid.size() <= (EVERY_NODE * knots / FEWEST_HATS).min(EVERY_NODE).min(share)
            {
                Ok(grid.clone())
            } else {
                Hats::graded(grid, knots.min(share), focus)?.grid()
            }
        };
        let grids: Vec<Grid> = fine.iter().zip(foci).zip(self.outlines).map(grid).collect::<Result<_>>()?;
        limits::check_learned(grids.iter().map(Grid::size).sum()).map(|()| grids)
    }

    /// A fit with fewer hats still, which is enough to tell how long each kernel is.
    pub(crate) fn rough_trial(&self, fine: &[Grid], treatment: &Treatment) -> Result<Trial> {
        self.focused_trial(fine, (256 / self.inputs()).clamp(32, 80), treatment)
    }

    pub(crate) fn coarse_trial(&self, fine: &[Grid], treatment: &Treatment) -> Result<Trial> {
        self.focused_trial(fine, FEWEST_HATS, treatment)
    }

    /// A fit with few hats, which are closest where each kernel peaks.
    fn focused_trial(&self, fine: &[Grid], knots: usize, treatment: &Treatment) -> Result<Trial> {
        let origins: Vec<f64> = fine.iter().map(Grid::origin).collect();
        let trial = self.trial(Scope::Sample, &self.under_hats(fine, &origins, knots)?, treatment)?;
        let is_among_wide_hats = |grid: &Grid, peak: f64| {
            grid.weights()[grid.nodes().partition_point(|&s| s < peak)] > 2.5 * grid.fine().weights()[0]
        };
        let focus = |((grid, peak), term): ((&Grid, f64), &crate::solver::posterior::TermFinding)| {
            if !term.is_idle && is_among_wide_hats(grid, peak) { peak } else { grid.origin() }
        };
        let foci: Vec<f64> =
            trial.grids.iter().zip(trial.peaks()).zip(&trial.posterior.terms).map(focus).collect();
        let grids = self.under_hats(fine, &foci, knots)?;
        if grids == trial.grids { Ok(trial) } else { self.trial(Scope::Sample, &grids, treatment) }
    }

    /// More hats, if `trial`'s miss what more would fit by least squares, as with a ringing.
    pub(crate) fn finer_grids(&self, trial: &Trial, treatment: &Treatment) -> Result<Option<Vec<Grid>>> {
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
        let rungs: Vec<(f64, f64)> = ladder.iter().map(|grids| left(grids)).collect::<Result<_>>()?;
        let mut decision = Decision::new("the number of hats", "the F statistic against the most");
        for (rung, grids) in coarser.iter().enumerate() {
            let (statistic, is_enough) = is_enough(&rungs[rung..]);
            decision = decision.with(
                format!("{} unknowns", size(grids)),
                statistic,
                if is_enough {
                    "chosen, as more would fit mostly noise"
                } else {
                    "lost, as more would fit more than noise"
                },
            );
            if is_enough {
                self.subject.record(decision);
                return Ok((rung > 0).then(|| grids.clone()));
            }
        }
        self.subject.record(decision.with(
            format!("{} unknowns", size(finest)),
            f64::NAN,
            "chosen, as the most that the rows allow",
        ));
        Ok(Some(finest.clone()))
    }
}

/// The F statistic of the first of some ever finer fits against the last, and whether the first is enough. Each is its
/// misfit and its free rows.
///
/// Noise that is a little uneven passes an F test on many unknowns, so some step must also pay Akaike's charge.
fn is_enough(rungs: &[(f64, f64)]) -> (f64, bool) {
    let (least, free) = rungs[rungs.len() - 1];
    let statistic =
        |coarse: (f64, f64), fine: (f64, f64)| (coarse.0 - fine.0) / (coarse.1 - fine.1) / (least / free);
    let (whole, added) = (statistic(rungs[0], (least, free)), rungs[0].1 - free);
    (
        whole,
        is_chance(whole * added, added, free)
            || rungs.windows(2).all(|step| statistic(step[0], step[1]) < 2.0),
    )
}

/// An F test of whether `added` unknowns could have `gained` so many variances from noise alone, with `free` rows left.
pub(crate) fn is_chance(gained: f64, added: f64, free: f64) -> bool {
    const DEVIATIONS: f64 = 4.0;
    gained < added + DEVIATIONS * (2.0 * added * (1.0 + added / free)).sqrt()
}

#[cfg(test)]
mod tests {
    #[test]
    fn more_hats_must_fit_more_signal_than_noise() {
        let ladder = |each: [f64; 2]| {
            [
                (3000.0 + 500.0 * (each[0] + each[1]), 4000.0),
                (3000.0 + 500.0 * each[1], 3500.0),
                (3000.0, 3000.0),
            ]
        };
        assert!(super::is_enough(&ladder([1.5, 1.5])).1);
        assert!(!super::is_enough(&ladder([2.5, 1.0])).1);
    }
    #[test]
    fn noise_gives_each_unknown_one_variance() {
        assert!(super::is_chance(230.0, 200.0, 1000.0) && !super::is_chance(400.0, 200.0, 1000.0));
    }
}

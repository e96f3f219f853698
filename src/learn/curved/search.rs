//! The descent for one structure, and the choice among structures.

use std::sync::Arc;

use super::rows::{Passage, Point, Record};
use crate::base::vector::{dot, sum, times, zip_with};
use crate::base::{Decision, Error, Result, Stage as Step};
use crate::learn::nonlinear::{After, Before, Place, Placed, Stage, State};
use crate::learn::rows::{Scope, Subject, Tally, Treatment};
use crate::learn::term::{Outline, Role};
use crate::learn::trial::{Case, Trial};
use crate::passes::residual::Exponential;
use crate::quadrature::Grid;

/// Whitening trusts the high frequencies, where a model that isn't quite right misleads most. So at least
/// this much of the noise is taken for white.
const WHITE_SHARE: f64 = 0.1;
/// What curves must take off the logarithm of the held-out error, and what each further one must.
const MARGINS: [f64; 2] = [0.05, 0.02];
/// The parameters of `state` grow with the square of the inputs.
const MOST_INPUTS_WITH_STATE: usize = 6;

pub(super) struct Search<'a> {
    pub(super) case: &'a Case<'a>,
    pub(super) record: &'a Record,
    pub(super) may_correlate: bool,
}

/// A structure at the end of its descent.
pub(super) struct Descended {
    pub(super) point: Point,
    /// The logarithm of the error on held-out blocks, in the linearised model.
    pub(super) score: f64,
    pub(super) is_settled: bool,
}

/// The linearised model with tuned priors.
pub(super) struct Tuned {
    pub(super) outlines: Vec<Outline>,
    pub(super) trial: Trial,
    pub(super) noise: Exponential,
    pub(super) white: Tally,
    /// The share of the rows that count, as what is left correlated after whitening repeats itself.
    worth: f64,
}

impl Descended {
    pub(super) fn label(&self) -> String {
        if self.point.stages.is_empty() {
            "linear".into()
        } else {
            self.point.stages.iter().map(|stage| &*stage.name).collect::<Vec<_>>().join(", ")
        }
    }
}

impl Search<'_> {
    fn noise(&self, passage: &Passage) -> (Exponential, f64) {
        let (left, places) = (
            self.record.centred(&self.record.residuals(passage)),
            self.record.runs.iter().map(|run| self.record.places(run)).collect::<Vec<_>>(),
        );
        let series: Vec<(&[f64], &[f64])> = places
            .iter()
            .zip(&left)
            .map(|(places, left)| (&places[..places.len().min(8192)], &left[..left.len().min(8192)]))
            .collect();
        let Some(found) = self.may_correlate.then(|| Exponential::fit(&series)).flatten() else {
            return (Exponential::WHITE, 1.0);
        };
        let (noise, mut sums) =
            (Exponential { share: found.share.min(1.0 - WHITE_SHARE), ..found }, [0.0; 2]);
        for (places, mut left) in places.iter().zip(left).filter(|it| !it.1.is_empty()) {
            noise.whitener(places)(&mut left);
            sums = [sums[0] + dot(&left[1..], &left), sums[1] + dot(&left, &left)];
        }
        let correlation = (sums[0] / sums[1]).clamp(0.0, 0.95);
        (noise, (1.0 - correlation) / (1.0 + correlation))
    }

    /// Runs `work` as on moments that hold this tally.
    pub(super) fn on<R>(&self, outlines: &[Outline], tally: &Tally, work: impl FnOnce(&Case<'_>) -> R) -> R {
        work(&self.case.on(&Subject::of_tally(self.record.runs.len(), outlines.into(), tally)))
    }

    pub(super) fn tune(&self, point: &Point, passage: &Passage) -> Result<Tuned> {
        let (mut outlines, (noise, worth)) = (self.case.outlines.to_vec(), self.noise(passage));
        let mut grids: Vec<Grid> = self.record.grids.clone();
        for stage in &point.stages {
            outlines.push(Outline::of_table(stage.name.clone(), Role::Curve, stage.parameters.len(), &[])?);
        }
        grids.extend(
            outlines[grids.len()..].iter().filter_map(|outline| outline.grid.clone()).collect::<Vec<_>>(),
        );
        let [mut tally, white] =
            self.record.tallies(point, passage, [noise, Exponential::WHITE], self.case.engine)?;
        tally
            .blocks
            .iter_mut()
            .flat_map(|block| block.cells.values_mut())
            .for_each(|cell| cell.rows = (worth * cell.rows as f64).ceil() as u64);
        let trial =
            self.on(&outlines, &tally, |case| case.trial(Scope::All, &grids, &Treatment::default()))?;
        Ok(Tuned { outlines, trial, noise, white, worth })
    }

    /// Levenberg–Marquardt steps under fixed priors. Returns whether they settled.
    pub(super) fn steps(
        &self,
        point: &mut Point,
        passage: &mut Passage,
        tuned: &Tuned,
        most: usize,
    ) -> Result<bool> {
        let (Tuned { trial, noise, worth, .. }, engine) = (tuned, self.case.engine);
        let (units, square) = (&trial.units.taps, trial.units.of_term(&trial.grids, 0).0.powi(2));
        // The penalty is θᵀK⁻¹θ. The priors may be singular, so K⁻¹θ is carried along, from the first full step on.
        let (mut dual, mut damping, mut tally): (Option<Vec<f64>>, _, _) = (None, 0.0, trial.tally.clone());
        for step in 0..most {
            if step > 0 {
                [tally] = self.record.tallies(point, passage, [*noise], engine)?;
            }
            let pooled = tally.pooled(self.record.intercept, None, engine).ok_or(Error::OutOfRange)?;
            let (data, misfit) = (
                trial.units.regression(&pooled.products, trial.data.rows),
                self.record.misfit(passage, *noise) / square,
            );
            let here = zip_with(
                &point.unknowns(),
                units,
                |value, unit| if unit == 0.0 { 0.0 } else { value / unit },
            );
            let mut gained = None;
            for attempt in 0..7 {
                let mut damped = data.clone();
                for l in point.taps.len()..here.len() {
                    let pull = damping * misfit * units[l] * units[l];
                    damped.gram[(l, l)] += pull;
                    damped.cross[l] += pull * here[l];
                }
                let there = trial.posterior.factors.solve(&damped, engine)?.mean;
                let pulled =
                    zip_with(&damped.cross, &engine.apply(damped.gram.view(), &there), |cross, made| {
                        cross - made
                    });
                let (share, known) = (0.5_f64.powi((attempt - 3).max(0)), dual.as_ref().unwrap_or(&pulled));
                let [next, next_dual] = [(&here, &there), (known, &pulled)]
                    .map(|(from, to)| zip_with(from, to, |from, to| from + share * (to - from)));
                let moved = point.at(&times(&next, units));
                let passed = self.record.pass(&moved, None, engine)?;
                let (before, after) = (
                    misfit + dot(&here, known),
                    self.record.misfit(&passed, *noise) / square + dot(&next, &next_dual),
                );
                // New priors may ask for a slightly worse fit.
                if after < before * if dual.is_none() { 1.01 } else { 1.0 } {
                    gained = Some(if dual.is_none() {
                        f64::INFINITY
                    } else {
                        worth * self.record.values.len() as f64 * (before / after).ln()
                    });
                    (*point, *passage, dual, damping) = (moved, passed, Some(next_dual), damping / 5.0);
                    break;
                }
                damping = (6.0 * damping).max(0.003);
            }
            if gained.is_none_or(|gained| gained < 0.3) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Retunes the priors and descends, so many times.
    fn descend(&self, mut point: Point, rounds: usize) -> Result<Descended> {
        let (mut passage, mut is_settled) = (self.record.pass(&point, None, self.case.engine)?, true);
        let mut tuned = self.tune(&point, &passage)?;
        for round in 0..rounds {
            self.case.engine.report(Step::Iterations, round as u64 + 1, rounds as u64)?;
            let before = self.record.misfit(&passage, tuned.noise);
            self.steps(&mut point, &mut passage, &tuned, 6)?;
            let change = (before / self.record.misfit(&passage, tuned.noise)).ln().abs();
            (tuned, is_settled) = (self.tune(&point, &passage)?, change < 0.1);
            if change < 0.01 {
                break;
            }
        }
        // The linearised model promises a fit that the descent may not have reached.
        let error = self
            .held_out_error(&tuned)?
            .unwrap_or(f64::INFINITY)
            .max(self.record.misfit(&passage, Exponential::WHITE));

        Ok(Descended { point, score: error.max(f64::MIN_POSITIVE).ln(), is_settled })
    }

    pub(super) fn held_out_error(&self, Tuned { outlines, trial, white, .. }: &Tuned) -> Result<Option<f64>> {
        self.on(outlines, white, |case| {
            Ok(case
                .without_each_block(trial, &trial.posterior.factors)?
                .map(|taps| sum(&case.held_out_errors(white, &taps))))
        })
    }

    /// `simpler` with one more stage, from the best of that stage's setups. None if no descent stays finite.
    fn grown(&self, simpler: &Descended, stage: Arc<dyn Stage>) -> Result<Option<Descended>> {
        let series: Vec<Vec<f64>> = if stage.place() == Place::After {
            vec![self.record.pass(&simpler.point, None, self.case.engine)?.sum]
        } else {
            let runs = self.record.staged(&simpler.point.stages)?.0;
            (0..runs[0].len()).map(|input| runs.iter().flat_map(|run| run[input].clone()).collect()).collect()
        };
        let setups = stage.setups(&series);
        let descend = |point: Point, rounds: usize| match self.descend(point, rounds) {
            Err(Error::OutOfRange | Error::InvalidPrior(_) | Error::NotExcited) => Ok(None),
            found => found.map(|found| Some(found).filter(|found| found.score.is_finite())),
        };
        let mut starts = Vec::new();
        for constants in setups.iter().cloned() {
            let (mut point, parameters) = (simpler.point.clone(), vec![0.0; stage.parameters(series.len())]);
            point.stages.push(Placed {
                name: stage.name().into(),
                constants,
                parameters,
                scales: Vec::new(),
                seen: Vec::new(),
                code: Some(Arc::clone(&stage)),
            });
            starts.extend(descend(point, 1)?);
        }
        let best = starts.into_iter().min_by(|a, b| a.score.total_cmp(&b.score));
        // A start that gains nothing has no curve to find.
        best.map_or(Ok(None), |best| {
            if best.score > simpler.score - 0.005 { Ok(Some(best)) } else { descend(best.point, 4) }
        })
    }

    pub(super) fn linear(&self) -> Result<Descended> {
        let taps =
            vec![0.0; self.record.grids.iter().map(Grid::size).sum::<usize>() + self.record.tables.len()];
        self.descend(Point { taps, stages: Vec::new() }, 2)
    }

    /// The stages that were named, as far as their descents settle.
    pub(super) fn named(&self, mut found: Descended, stages: &[Arc<dyn Stage>]) -> Result<Descended> {
        let mut stages = stages.to_vec();
        stages.sort_by_key(|stage| stage.place());
        for stage in stages {
            found = self
                .grown(&found, stage)?
                .filter(|grown| grown.is_settled || grown.score < found.score)
                .unwrap_or(found);
        }
        Ok(found)
    }

    /// The better of curves that were found without the seasons and the baseline, and the same with them. With
    /// `may_be_linear` a linear model with them may win too. Says whether the winner has them.
    pub(super) fn beside_other_terms(
        &self,
        lean: Descended,
        may_be_linear: bool,
    ) -> Result<(bool, Descended, Decision)> {
        let mut point = lean.point.clone();
        point
            .taps
            .resize(self.record.grids.iter().map(Grid::size).sum::<usize>() + self.record.tables.len(), 0.0);
        let mut found = vec![self.descend(point, 2)?, lean];
        found.extend(may_be_linear.then(|| self.linear()).transpose()?);
        // They guard against an effect that isn't there, so they stay unless the model predicts better without them.
        let (labels, charges) =
            (["with them", "without them", "linear, with them"], [0.0, MARGINS[1], -MARGINS[0]]);
        let scored: Vec<_> = found
            .iter()
            .zip(labels)
            .zip(charges)
            .map(|((it, label), charge)| (label.to_owned(), it.score - found[0].score + charge))
            .collect();
        let (chosen, decision) = Decision::new(
            "the seasons and the baseline beside the curves",
            "the logarithm of the held-out error",
        )
        .simplest(&scored, 0.0);
        Ok((chosen != 1, found.swap_remove(chosen), decision))
    }

    /// The structure that held-out blocks choose, and why.
    pub(super) fn chosen(&self, linear: Descended) -> Result<(Descended, Decision)> {
        let mut stages: Vec<Arc<dyn Stage>> = vec![Arc::new(After), Arc::new(Before)];
        stages.extend(
            (self.record.grids.len() <= MOST_INPUTS_WITH_STATE).then(|| Arc::new(State) as Arc<dyn Stage>),
        );
        let mut found = Vec::new();
        for stage in stages {
            found.extend(self.grown(&linear, stage)?);
        }
        let gains = |it: &Descended| it.score < linear.score - MARGINS[1];
        for front in (0..found.len())
            .filter(|&at| !found[at].point.stages[0].is_after() && gains(&found[at]))
            .collect::<Vec<_>>()
        {
            found.extend(self.grown(&found[front], Arc::new(After))?);
        }
        found.insert(0, linear);
        let scored: Vec<_> = found
            .iter()
            .map(|it| (it.label(), it.score - found[0].score + charge(it.point.stages.len())))
            .collect();
        let (chosen, decision) = Decision::new(
            "the curves",
            "the logarithm of the held-out error over the linear model's, with a charge for each curve",
        )
        .simplest(&scored, 0.0);
        Ok((found.swap_remove(chosen), decision))
    }
}

fn charge(stages: usize) -> f64 {
    if stages == 0 { 0.0 } else { MARGINS[0] + MARGINS[1] * (stages - 1) as f64 }
}

//! Which stages a model has: those that were named, or those that predict held-out folds best.

use std::sync::Arc;

use super::linearisation::{Inputs, Linearisation};
use crate::base::{Decision, Error, Result, Warning};
use crate::learn::errors::Filter;
use crate::learn::fit::fitter::Fitter;
use crate::learn::fit::model::Model;
use crate::learn::fit::outer_loop::Settled;
use crate::learn::fit::round::{Depth, Round};
use crate::learn::nonlinear::{After, Before, Nonlinear, Place, Placed, Stage, State, built_in_stage};
use crate::model::Estimate;
use crate::model::control::CURVE_MARGINS;
use crate::operator::Integral;

/// What the search for curves has to say.
#[derive(Default)]
pub(in crate::learn::fit) struct Remarks {
    pub(in crate::learn::fit) decision: Option<Decision>,
    pub(in crate::learn::fit) warnings: Vec<Warning>,
}

#[derive(Clone)]
struct Structure<'a> {
    round: Round<'a>,
    /// The logarithm of its error on held-out folds.
    score: f64,
}

impl Structure<'_> {
    fn stages(&self) -> Vec<Placed> {
        self.round.summed.model.curves.as_ref().map_or(Vec::new(), |curves| curves.passage.stages.clone())
    }

    fn label(&self) -> String {
        let names: Vec<String> = self.stages().into_iter().map(|stage| stage.name).collect();
        if names.is_empty() { "linear".into() } else { names.join(", ") }
    }

    fn charged(&self) -> f64 {
        self.score
            + self
                .stages()
                .len()
                .checked_sub(1)
                .map_or(0.0, |further| CURVE_MARGINS[0] + CURVE_MARGINS[1] * further as f64)
    }
}

impl<'a> Fitter<'a> {
    pub(in crate::learn::fit) fn check_curves(&self) -> Result<()> {
        if matches!(self.nonlinear, Nonlinear::None) {
            return Ok(());
        }
        let Some(rows) = &self.source.rows else {
            return Err(Error::WrongCall {
                advice: "`nonlinear` needs the rows themselves, which moments don't keep; learn from the data",
            });
        };
        let are_convolutions =
            self.specifications[..self.inputs()].iter().all(|it| it.operator == Integral::NAME)
                && rows.data.step.is_some();
        if !are_convolutions
            || self.has_instruments()
            || rows.response().is_averaged
            || rows.cluster.is_some()
            || rows.data.is_listed()
        {
            return Err(Error::WrongCall {
                advice: "`nonlinear` takes convolutions of evenly sampled inputs in memory, and goes with no `instrument` and no response that is a total or a mean",
            });
        }
        Ok(())
    }

    /// `linear`, or a settled round with curves where those are asked for and serve.
    pub(in crate::learn::fit) fn with_curves(&self, linear: Round<'a>) -> Result<(Round<'a>, Remarks)> {
        let mut remarks = Remarks::default();
        let rows = self.source.rows.as_ref().filter(|_| !matches!(self.nonlinear, Nonlinear::None));
        let Some((rows, step)) = rows.and_then(|rows| Some((rows, rows.data.step?))) else {
            return Ok((linear, remarks));
        };
        let inputs = Arc::new(Inputs::read(rows, &linear.summed.model.kernels, step, self.has_intercept())?);
        let mut found = self.scored(linear)?;
        if let Nonlinear::Stages(stages) = self.nonlinear {
            let mut stages = stages.clone();
            stages.sort_by_key(|stage| Place::IN_TURN.iter().position(|&place| place == stage.place()));
            for stage in stages {
                match self.grown(&found, &inputs, &stage)? {
                    Some(grown) => found = grown,
                    None => remarks.warnings.push(Warning::NotConverged { stage: stage.name().into() }),
                }
            }
        } else {
            let mut tried = self.structures(found, &inputs)?;
            let scored: Vec<(String, f64)> =
                tried.iter().map(|it| (it.label(), it.charged() - tried[0].score)).collect();
            let decision = Decision::new(
                "the curves",
                "the logarithm of the held-out error over the linear model's, with a charge for each curve",
            );
            let (chosen, decision) = decision.simplest(&scored, 0.0);
            found = tried.swap_remove(chosen);
            remarks.decision = Some(decision);
        }
        if found.stages().is_empty() {
            return Ok((found.round, remarks));
        }
        match self.settle(found.round)? {
            Settled::OnHats(round, _) => Ok((*round, remarks)),
            Settled::Long(_) => unreachable!("curves keep a kernel on hats"),
        }
    }

    /// The linear model, each built-in stage alone, and a curve after each stage before the kernels that helps.
    fn structures(&self, linear: Structure<'a>, inputs: &Arc<Inputs>) -> Result<Vec<Structure<'a>>> {
        /// The parameters of `state` grow with the square of the inputs.
        const MOST_INPUTS_WITH_STATE: usize = 6;
        let after: Arc<dyn Stage> = Arc::new(After);
        let mut fronts: Vec<Arc<dyn Stage>> = vec![Arc::new(Before)];
        fronts.extend((self.inputs() <= MOST_INPUTS_WITH_STATE).then(|| Arc::new(State) as Arc<dyn Stage>));
        let mut single = Vec::from_iter(self.grown(&linear, inputs, &after)?);
        let mut double = Vec::new();
        for front in fronts {
            let Some(grown) = self.grown(&linear, inputs, &front)? else { continue };
            if grown.score < linear.score - CURVE_MARGINS[1] {
                double.extend(self.grown(&grown, inputs, &after)?);
            }
            single.push(grown);
        }
        Ok([vec![linear], single, double].concat())
    }

    /// `simpler` with one more stage, from the best of that stage's setups. `None` if no descent stays finite.
    fn grown(
        &self,
        simpler: &Structure<'a>,
        inputs: &Arc<Inputs>,
        stage: &Arc<dyn Stage>,
    ) -> Result<Option<Structure<'a>>> {
        let summed = &simpler.round.summed;
        let point = summed.point(&simpler.round.point, inputs, simpler.stages(), self.engine)?;
        let runs = inputs.given_to(stage.place(), &point, self.engine)?;
        let series: Vec<Vec<f64>> = (0..runs[0].len())
            .map(|series| runs.iter().flat_map(|run| run[series].clone()).collect())
            .collect();
        let started = |constants: Vec<f64>, filter: &Filter| {
            let mut point = point.clone();
            let parameters = vec![0.0; stage.parameters(series.len())];
            point.stages.push(Placed {
                name: stage.name().into(),
                constants,
                parameters,
                scales: Vec::new(),
                seen: Vec::new(),
                code: Some(Arc::clone(stage)),
            });
            let curves = Linearisation::new(inputs, &point, summed.units.response, self.engine)?;
            let mut model = Model { curves: Some(Arc::new(curves)), ..summed.model.clone() };
            model.errors.filter = filter.clone();
            self.scored(self.next_round(&simpler.round, model, simpler.round.variance(), Depth::Tuning)?)
        };
        // The linear model's filter was fitted to the very misfit that a curve may mend. A stage of the user's may need a long
        // descent, for which plain residuals are the smoother way.
        let last = &summed.model.errors.filter;
        let mut filters = vec![if summed.model.curves.is_none() { last.first_order() } else { last.clone() }];
        filters.extend(
            (built_in_stage(stage.name()).is_none() && *last != Filter::White).then_some(Filter::White),
        );
        let mut starts = Vec::new();
        for constants in stage.setups(&series) {
            for filter in &filters {
                starts.extend(if_finite(started(constants.clone(), filter))?);
            }
        }
        let Some(mut best) = starts.into_iter().min_by(|a, b| a.score.total_cmp(&b.score)) else {
            return Ok(None);
        };
        // A round that gains nothing leaves no curve to find.
        let mut last_score = simpler.score;
        for _ in 0..4 {
            if best.score > std::mem::replace(&mut last_score, best.score) - 0.25 * CURVE_MARGINS[1] {
                break;
            }
            best =
                if_finite(self.further(&best.round))?.filter(|next| next.score < best.score).unwrap_or(best);
        }
        Ok(Some(best))
    }

    fn further(&self, round: &Round<'a>) -> Result<Structure<'a>> {
        let draws = round.draws();
        let residuals = self.residuals_of(round, &draws)?;
        let variance = residuals.variance;
        let model = self.refreshed(round, round.summed.model.kernels.clone(), &[], &draws, residuals)?;
        self.scored(self.next_round(round, model, variance, Depth::Tuning)?)
    }

    fn scored(&self, round: Round<'a>) -> Result<Structure<'a>> {
        Ok(Structure { score: self.held_out_score(&round)?, round })
    }

    /// The logarithm of a round's error on held-out folds.
    pub(in crate::learn::fit) fn held_out_score(&self, round: &Round<'a>) -> Result<f64> {
        let summed = &round.summed;
        let estimate = Estimate {
            mean: round.point.clone(),
            ..Estimate::of_one(&summed.data, round.best.posterior.clone(), self.engine)
        };
        let bare = self.bare(summed)?.0;
        // The linearised model promises a fit that the descent may not have reached.
        let mean = self.mean(summed, &round.point);
        let reached = bare.misfit(
            &mean.coefficients,
            &self.offsets(&summed.model, &bare, &mean.coefficients),
            self.engine,
        );
        let error = self.held_out_error(summed, &estimate, &bare)?.unwrap_or(0.0).max(reached);
        Ok(error.max(f64::MIN_POSITIVE).ln())
    }
}

fn if_finite(found: Result<Structure<'_>>) -> Result<Option<Structure<'_>>> {
    match found {
        Err(Error::OutOfRange | Error::Infinite(_) | Error::NoRows { .. }) => Ok(None),
        found => Ok(Some(found?).filter(|found| found.score.is_finite())),
    }
}

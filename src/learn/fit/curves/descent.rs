//! Levenberg–Marquardt steps under fixed priors.

use std::ops::Range;
use std::sync::Arc;

use super::linearisation::{Inputs, Linearisation, Point};
use crate::base::dense::scale;
use crate::base::vector::{add_scaled, dot, zip_with};
use crate::base::{Error, Result};
use crate::learn::fit::fitter::Fitter;
use crate::learn::fit::model::Model;
use crate::learn::fit::round::{Depth, Round, Summed};
use crate::learn::nonlinear::Placed;
use crate::model::control::{CURVE_MARGINS, ROUGH};
use crate::model::{Posterior, Regression, Tuned};

impl<'a> Summed<'a> {
    /// The columns of each stage's parameters.
    pub(super) fn parameters(&self) -> Vec<Range<usize>> {
        let mut own = self.data.ranges().split_off(self.model.kernels.len() + self.model.others.len());
        own.pop();
        own
    }

    /// The unknowns that some `standardised` coefficients stand for, beside these `stages`.
    pub(super) fn point(
        &self,
        standardised: &[f64],
        inputs: &Inputs,
        stages: Vec<Placed>,
        engine: &crate::base::Engine,
    ) -> Result<Point<'a>> {
        let coefficients = self.units.coefficients(&self.terms, standardised);
        let mut each = self.data.ranges().into_iter().map(|own| &coefficients[own]);
        let kernels = self.model.kernels.iter().cloned().zip(each.by_ref().map(Vec::from)).collect();
        let mut added = vec![0.0; inputs.spans.iter().map(Range::len).sum()];
        for (term, own) in self.model.others.iter().zip(each).filter(|(term, _)| term.is_inside_curves()) {
            for (run, (span, rows)) in inputs.spans.iter().zip(inputs.rows()).enumerate() {
                add_scaled(
                    &mut added[rows],
                    1.0,
                    &term.load(run, span.clone())?.respond(own, &vec![0.0; span.len()], engine)?,
                );
            }
        }
        Ok(Point { kernels, added, stages })
    }
}

impl<'a> Fitter<'a> {
    /// The sums of the same model, made linear about other coefficients. Those of a linear model stay as they are.
    pub(in crate::learn::fit) fn linearised_at(
        &self,
        summed: Summed<'a>,
        standardised: &[f64],
    ) -> Result<Summed<'a>> {
        let Some(last) = &summed.model.curves else { return Ok(summed) };
        let mut stages = last.passage.stages.clone();
        stages
            .iter_mut()
            .zip(summed.parameters())
            .for_each(|(stage, own)| stage.parameters = standardised[own].into());
        let point = summed.point(standardised, &last.inputs, stages, self.engine)?;
        let curves = Linearisation::new(&last.inputs, &point, summed.units.response, self.engine)?;
        self.sum(Model { curves: Some(Arc::new(curves)), ..summed.model.clone() }, Some(&summed.units))
    }

    /// The `round`, made linear about the most probable coefficients under its priors. One without curves stays as it is.
    pub(in crate::learn::fit) fn descend(&self, round: Round<'a>, depth: Depth) -> Result<Round<'a>> {
        if round.summed.model.curves.is_none() {
            return Ok(round);
        }
        let tuned = round.best.posterior;
        let (summed, point) = self.descend_under(round.summed, &tuned, depth)?;
        let best = Tuned::at(
            &summed.data,
            Posterior::new(&summed.data, tuned.priors, tuned.variance, self.engine)?,
            self.engine,
        )?;
        Ok(Round { summed, best, point, ..round })
    }

    pub(in crate::learn::fit) fn descend_under(
        &self,
        summed: Summed<'a>,
        tuned: &Posterior,
        depth: Depth,
    ) -> Result<(Summed<'a>, Vec<f64>)> {
        // Structures are compared by their share of the error, so more rows call for no finer descent.
        let of_rows = if depth == Depth::Tuning { 0.01 * CURVE_MARGINS[1] * summed.data.rows } else { 0.0 };
        let tolerance = of_rows.max(2.0 * ROUGH.tolerance);
        // The terms may be new, so the first step holds the stages and finds only the coefficients.
        let mut point = vec![0.0; summed.data.size()];
        for (stage, own) in
            summed.model.curves.iter().flat_map(|it| &it.passage.stages).zip(summed.parameters())
        {
            point[own].copy_from_slice(&stage.parameters);
        }
        let mut penalty;
        (point, penalty) = self.step(&summed, tuned, &point, [0.0, 1e6 * summed.data.rows])?;
        let mut summed = self.linearised_at(summed, &point)?;
        let mut objective = summed.data.misfit(&point) + penalty;
        let mut damping = 0.0_f64;
        for _ in 0..ROUGH.steps {
            self.engine.check_cancelled()?;
            let next;
            (next, penalty) = self.step(&summed, tuned, &point, [damping, damping * summed.data.rows])?;
            let moved = match self.linearised_at(summed.clone(), &next) {
                Err(Error::OutOfRange | Error::Infinite(_)) => None,
                moved => Some(moved?).filter(|moved| moved.data.rows == summed.data.rows),
            };
            let lower = moved.as_ref().map_or(f64::INFINITY, |moved| moved.data.misfit(&next) + penalty);
            let gained = summed.data.rows * (objective / lower).ln();
            if let Some(moved) = moved.filter(|_| gained > 0.0) {
                (summed, point, objective) = (moved, next, lower);
                damping /= 5.0;
            } else {
                damping = (6.0 * damping).max(0.003);
            }
            if gained.abs() < tolerance {
                break;
            }
        }
        Ok((summed, point))
    }

    /// The most probable coefficients of the linearised model, and their penalty βᵀK⁻¹β. The first damping holds back what
    /// they make of the rows, and the second the stages' parameters.
    fn step(
        &self,
        summed: &Summed<'_>,
        tuned: &Posterior,
        from: &[f64],
        [of_rows, of_stages]: [f64; 2],
    ) -> Result<(Vec<f64>, f64)> {
        let mut damped: Regression = summed.data.clone();
        let made = self.engine.apply(damped.gram.view(), from);
        scale(&mut damped.gram, 1.0 + of_rows);
        add_scaled(&mut damped.cross, of_rows, &made);
        damped.energy += of_rows * dot(from, &made);
        let pull = of_stages * tuned.variance;
        for column in summed.parameters().into_iter().flatten() {
            damped.gram[(column, column)] += pull;
            damped.cross[column] += pull * from[column];
            damped.energy += pull * from[column].powi(2);
        }
        let mean = Posterior::new(&damped, tuned.priors.clone(), tuned.variance, self.engine)?.mean;
        let pulled = zip_with(&damped.cross, &self.engine.apply(damped.gram.view(), &mean), |cross, made| {
            cross - made
        });
        let penalty = dot(&mean, &pulled).max(0.0);
        Ok((mean, penalty))
    }
}

//! Makes use of the first rows of a short record, which lack a part of their input's past.
//!
//! The likeliest past stands in for the unknown one. What it misses is more noise in those rows, whose covariance
//! follows from a first fit. So a row counts fully once the kernel has died away, and the earlier ones count in part.

use std::ops::Range;

use kernlearn_core::Matrix;

use super::choose::knots::is_chance;
use super::trial::{Case, Trial};
use crate::base::dense::{add_block, add_to_diagonal, block, pick, transposed};
use crate::base::vector::{all_finite, times};
use crate::base::{Decision, Result};
use crate::learn::rows::{Reading, Treatment};
use crate::learn::term::Filling;
use crate::passes::residual::{Filter, Past};
use crate::solver::posterior::ranges;

/// Below this share of the rows, the early ones add little. Without them a digest gives what its rows give.
const WORTHWHILE: f64 = 0.125;
/// The most early points of a run that are used. The time grows with their cube, and the latest tell most.
const MOST_POINTS: usize = 512;
/// The points after them from which an input's autoregression is found.
const LATER_POINTS: isize = 4096;

/// The early rows of one run.
struct Early {
    places: Vec<f64>,
    /// Each holds the columns of all terms, the response and the intercept.
    rows: Vec<Vec<f64>>,
    /// The covariance of what the likeliest past misses, over the variance of the noise.
    missed: Matrix,
}

impl Early {
    /// The rows with white noise, laid one after another, and their intercepts.
    fn whitened(&self, filter: &Filter, case: &Case<'_>) -> Result<(Vec<f64>, Vec<f64>)> {
        let filtered = |matrix: &Matrix| {
            let mut matrix = matrix.clone();
            for column in 0..matrix.columns() {
                let white = filter.whiten(&self.places, matrix.column(column));
                matrix.column_mut(column).copy_from_slice(&white);
            }
            matrix
        };
        let mut noise = filtered(&transposed(&filtered(&self.missed)));
        add_to_diagonal(&mut noise, 1.0);
        let (lower, last) = (case.engine.semidefinite_factor(&noise)?, self.rows[0].len() - 1);
        let rows = Matrix::from_fn(self.rows.len(), last + 1, |row, column| self.rows[row][column]);
        let rows = case.engine.solve_lower(&lower, filtered(&rows));
        Ok((transposed(&block(&rows, 0..self.rows.len(), 0..last)).into_vec(), rows.column(last).into()))
    }
}

impl Case<'_> {
    /// Adds the early rows to the sums of `trial`, unless its fit belies them. Returns their number.
    /// The posterior stays that of the later rows.
    pub(super) fn add_early_rows(&self, trial: &mut Trial, treatment: &Treatment) -> Result<u64> {
        let Some(reading) =
            self.subject.reading.as_ref().filter(|it| self.may_use_early_rows(it, trial, treatment))
        else {
            return Ok(0);
        };
        let (kernels, mut tally) = (self.likely_kernels(trial)?, trial.tally.clone());
        for (run, span) in reading.survey.spans(self.subject.runs).into_iter().enumerate() {
            if let Some(early) = self.early(reading, (run, span), trial, &kernels)? {
                let (mut rows, intercepts) = early.whitened(&treatment.filter, self)?;
                tally.add_rows((run, 0), &mut rows, &intercepts, self.engine);
            }
        }
        let (added, tally) = (tally.rows() - trial.tally.rows(), tally.completed());
        let Some(pooled) = tally.pooled(self.intercept, None, self.engine).filter(|_| added > 0) else {
            return Ok(0);
        };
        let data = trial.units.regression(&pooled.products, pooled.free_rows);
        let (variance, later) = (trial.posterior.variance, trial.data.rows);
        let misfit =
            trial.posterior.factors.solve(&data, self.engine)?.variance * data.rows / variance - later;
        let is_taken = all_finite(data.gram.as_slice()) && is_chance(misfit, added as f64, later);
        self.subject.record(
            Decision::new("the rows that lack a part of their past", "their misfit over the one expected")
                .with(
                    format!("{added} rows"),
                    misfit / added as f64,
                    if is_taken {
                        "used in part, as they agree with the later ones"
                    } else {
                        "left out, as the record began in an unusual state"
                    },
                ),
        );
        if is_taken {
            (trial.tally, trial.data) = (tally, data);
        }
        Ok(if is_taken { added } else { 0 })
    }

    fn may_use_early_rows(&self, reading: &Reading<'_>, trial: &Trial, treatment: &Treatment) -> bool {
        let is_plain = |term: usize| {
            let part = &reading.study.terms[term];
            self.outlines[term].lag_step().is_some()
                && part.filling == Filling::None
                && part.averaged.is_none()
        };
        (trial.tally.rows() as f64) < (1.0 - WORTHWHILE) * trial.tally.offered as f64
            && (0..self.inputs()).all(is_plain)
            && treatment.weighing.is_none()
            && reading.survey.uneven_spacing.is_none()
            && !(self.subject.is_sampled()
                || self.subject.has_sigma()
                || self.has_instruments()
                || trial.is_exact())
    }

    /// For each input, taps whose squares add up to the mean square under the posterior, in deviations of the noise.
    fn likely_kernels(&self, trial: &Trial) -> Result<Vec<Vec<Vec<f64>>>> {
        let factors = &trial.posterior.factors;
        let covariance = factors.covariance(&factors.solve(&trial.data, self.engine)?, self.engine);
        let response = trial.units.of_term(&trial.grids, 0).0;
        let of_input = |own: Range<usize>| {
            let errors = self.engine.semidefinite_factor(&block(&covariance, own.clone(), own.clone()))?;
            let mean: Vec<f64> = trial.posterior.mean[own.clone()]
                .iter()
                .map(|it| it / trial.posterior.variance.sqrt())
                .collect();
            let units: Vec<f64> = trial.units.taps[own].iter().map(|unit| unit / response).collect();
            Ok((0..errors.columns())
                .map(|k| errors.column(k))
                .chain([&mean[..]])
                .map(|it| times(it, &units))
                .collect())
        };
        ranges(&trial.grids[..self.inputs()]).into_iter().map(of_input).collect()
    }

    /// `None` if the run has no early rows, or its inputs tell nothing of their past.
    fn early(
        &self,
        Reading { study, .. }: &Reading<'_>,
        (run, span): (usize, Range<isize>),
        trial: &Trial,
        kernels: &[Vec<Vec<f64>>],
    ) -> Result<Option<Early>> {
        let reach = trial.grids.iter().map(|grid| grid.columns().nodes.len()).max().unwrap_or(0) as isize;
        let points = span.start..span.end.min(span.start + reach + LATER_POINTS);
        let mut inputs = Vec::new();
        for (term, grid) in
            study.terms.iter().zip(&trial.grids).take(self.inputs()).filter(|_| !points.is_empty())
        {
            let Some((stencil, series)) = term.load(run, points.clone(), grid)?.sliding().cloned() else {
                return Ok(None);
            };
            inputs.push((series.iter().take_while(|value| value.is_nan()).count(), stencil, series));
        }
        let lacking = inputs.iter().map(|input| input.0).max().unwrap_or(0);
        let early = lacking.saturating_sub(MOST_POINTS)..lacking.min(points.len());
        if early.is_empty() {
            return Ok(None);
        }
        let (mut rows, mut missed) = (vec![Vec::new(); early.len()], Matrix::zeros(early.len(), early.len()));
        for ((unknown, stencil, mut series), kernels) in inputs.into_iter().zip(kernels) {
            let Some(past) = Past::of(&series[unknown..]) else { return Ok(None) };
            past.fill(&mut series, unknown);
            for (row, at) in rows.iter_mut().zip(early.clone()) {
                row.extend(stencil.reduce(&series[at..at + stencil.width()]));
            }
            let lacks: Vec<usize> =
                (early.start..early.end.min(unknown)).map(|at| unknown - 1 - at).collect();
            if let Some(most) = lacks.first() {
                let taps: Vec<Vec<f64>> = kernels.iter().map(|taps| stencil.expand(taps)).collect();
                add_block(
                    &mut missed,
                    (0, 0),
                    1.0,
                    &pick(&past.missed(&taps, most + 1, self.engine), &lacks, &lacks),
                );
            }
        }
        let points = points.start + early.start as isize..points.start + early.end as isize;
        let tables = self.tables(run, points.clone(), |_| true)?.into_iter().map(|table| table.1);
        let values = study.responses[self.subject.response].read(run, points)?;
        for column in tables.chain([values, vec![1.0; early.len()]]) {
            rows.iter_mut().zip(column).for_each(|(row, entry)| row.push(entry));
        }
        let kept: Vec<usize> = (0..rows.len()).filter(|&row| all_finite(&rows[row])).collect();
        rows.retain(|row| all_finite(row));
        let (places, missed) = (kept.iter().map(|&row| row as f64).collect(), pick(&missed, &kept, &kept));
        Ok((!rows.is_empty() && all_finite(missed.as_slice())).then_some(Early { places, rows, missed }))
    }
}

//! The passes that sum the rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::design::{Design, ErrorModel, layouts};
use super::digest::Sums;
use super::lagged::{Lagged, OWN};
use super::plan::Plan;
use super::reading::Rows;
use super::sliding::Sliding;
use super::statistics::{FOLDS, Statistics};
use super::survey::{Piece, Survey};
use crate::base::vector::{add_scaled, all_finite, first_infinite};
use crate::base::{Engine, Error, Result, Stage};
use crate::learn::errors::{ORDER, Weighted, Whitener};
use crate::learn::input::loaded::{Loaded, gather, scale_rows};
use crate::model::ranges;

/// The rows to sum. The model is settled on the sample, which for all but long records is all rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scope {
    Sample,
    All,
}

/// Sums batches of pieces apart, each into `memory` numbers. Threads don't change the batches.
fn in_batches<S: Send>(
    pieces: &[Piece],
    memory: usize,
    engine: &Engine,
    start: impl Fn() -> S + Sync,
    add: impl Fn(&mut S, &Piece, &Engine) -> Result<()> + Sync,
) -> Result<Vec<S>> {
    let total: usize = pieces.iter().map(|piece| piece.rows.len()).sum();
    let count = ((1 << 23) / memory).min(total / 8192).clamp(if total > 1 << 15 { 2 } else { 1 }, 16);
    let batches: Vec<&[Piece]> = pieces.chunks(pieces.len().div_ceil(count).max(1)).collect();
    let done = AtomicU64::new(0);
    engine.map(&batches, memory, |batch, engine| {
        let mut sums = start();
        for piece in *batch {
            add(&mut sums, piece, engine)?;
            let rows = piece.rows.len() as u64;
            engine.report(Stage::Rows, done.fetch_add(rows, Relaxed) + rows, total as u64)?;
        }
        Ok(sums)
    })
}

pub(super) fn partly_sliding() -> Error {
    Error::Unsupported("an operator has shift structure in only a part of its rows".into())
}

/// Takes out of some `columns` those of their `rows` in which any is unknown, and returns the others.
fn keep_known(columns: &mut Vec<f64>, rows: &[usize]) -> Result<Vec<usize>> {
    if all_finite(columns) {
        return Ok(rows.into());
    }
    if first_infinite(columns).is_some() {
        return Err(Error::Infinite("a value of the operator's functional g".into()));
    }
    let mut marks = vec![0.0; rows.len()];
    columns.chunks(rows.len()).for_each(|column| add_scaled(&mut marks, 0.0, column));
    let mut are_known = marks.iter().map(|mark| !mark.is_nan()).cycle();
    columns.retain(|_| are_known.next() == Some(true));
    Ok(rows.iter().zip(marks).filter(|(_, mark)| !mark.is_nan()).map(|(&row, _)| row).collect())
}

/// The piece's own responses that aren't missing.
fn offered(weighted: &Weighted, piece: &Piece) -> u64 {
    weighted.values[piece.history..].iter().filter(|value| !value.is_nan()).count() as u64
}

impl Rows<'_> {
    fn pieces(&self, scope: Scope) -> &[Piece] {
        if scope == Scope::All { &self.survey.all } else { &self.survey.sample }
    }

    fn load_all<'b>(
        &self,
        design: &'b Design<'_>,
        piece: &Piece,
        engine: &Engine,
    ) -> Result<Vec<Box<dyn Loaded + 'b>>> {
        engine.map(&Vec::from_iter(design), 1, |&columns, _| self.load(&**columns, piece))
    }

    /// The sums from the cluster, if there is one and the rows are many.
    fn elsewhere(&self, scope: Scope, plan: Plan<'_>) -> Result<Option<Sums>> {
        let cluster = self.cluster.filter(|_| scope == Scope::All && self.survey.is_sampled());
        let Some((cluster, step)) = cluster.zip(self.data.step) else { return Ok(None) };
        let sum =
            |bytes| Ok((cluster.dispatch)(bytes, plan.reach(step), cluster.jobs(&self.survey.all))?.sums);
        plan.encode()?.map(sum).transpose()
    }

    /// Under any error model, and for any operator: by dense rows, or by correlations in the pieces that allow them.
    pub(crate) fn dense(
        &self,
        scope: Scope,
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        engine: &Engine,
    ) -> Result<Statistics> {
        const TILE: usize = 480;
        let plan = Plan {
            responses: vec![self.index],
            design: design.clone(),
            errors: errors.clone(),
            is_lagged: false,
        };
        if let Some(Sums::Plain(mut each)) = self.elsewhere(scope, plan)? {
            return Ok(each.remove(0));
        }
        let columns = ranges(design.iter().map(|columns| columns.size()));
        // The terms, the response and the intercept.
        let width = columns[columns.len() - 1].end + 2;
        let add = |sums: &mut Statistics, piece: &Piece, engine: &Engine| {
            let weighted = self.weigh(design, errors, piece, engine)?;
            sums.offered += offered(&weighted, piece);
            sums.outliers += weighted.outliers.len() as u64;
            let terms = self.load_all(design, piece, engine)?;
            let place = self.places(piece);
            let mut whitener = Whitener::new(&errors.filter);
            let is_plain = weighted.scales.is_empty() && self.survey.uneven_spacing.is_none();
            let filter = errors.filter.coefficients(ORDER).filter(|_| is_plain);
            let sliding = filter.and_then(|filter| Sliding::new(&terms, &weighted.values, filter));
            let dense = sliding.as_ref().map_or(usize::MAX, Sliding::start);
            let mut tile = Vec::new();
            let folds = piece.folds().map(|(fold, rows)| (Some(fold), rows));
            for (fold, rows) in std::iter::once((None, 0..piece.history)).chain(folds) {
                if let Some((sliding, fold)) = sliding.as_ref().zip(fold).filter(|_| rows.end > dense) {
                    sliding.add_to(&mut sums.folds[fold], piece.run, rows.start.max(dense)..rows.end);
                }
                let present = rows.take_while(|&row| row < dense && piece.history < dense);
                for rows in
                    present.filter(|&row| !weighted.values[row].is_nan()).collect::<Vec<_>>().chunks(TILE)
                {
                    let count = rows.len();
                    tile.resize(count * width, 0.0);
                    let mut rest = &mut tile[..];
                    let parts = columns.iter().filter_map(|own| rest.split_off_mut(..own.len() * count));
                    let parts = terms.iter().zip(parts).filter(|(_, part)| !part.is_empty()).collect();
                    engine.map_owned(parts, 1, |_, (term, part), _| {
                        term.fill(rows, part);
                        Ok(())
                    })?;
                    let (response, intercepts) = rest.split_at_mut(count);
                    gather(&weighted.values, rows, response);
                    intercepts.fill(1.0);
                    let rows = keep_known(&mut tile, rows)?;
                    if !weighted.scales.is_empty() && !rows.is_empty() {
                        scale_rows(&mut tile, &rows, &weighted.scales);
                    }
                    whitener.whiten(&rows.iter().map(|&row| place(row)).collect::<Vec<_>>(), &mut tile);
                    if let Some(fold) = fold {
                        let (entries, intercepts) = tile.split_at((width - 1) * rows.len());
                        sums.add_rows((piece.run, fold), entries, intercepts, engine);
                    }
                }
            }
            Ok(())
        };
        let mut total = Statistics::default();
        for part in in_batches(self.pieces(scope), FOLDS * width * width, engine, Statistics::default, add)? {
            total.merge(part);
        }
        Ok(total.completed())
    }

    /// Whether any row has a weight under these `errors`.
    pub(crate) fn is_weighted(&self, design: &Design<'_>, errors: &ErrorModel<'_>) -> Result<bool> {
        let mut is_weighted =
            self.response().has_sigma() || self.response().family.has_link() || errors.weights.are_found();
        for piece in &self.survey.sample {
            is_weighted = is_weighted || !self.observe(design, piece, false)?.added_variances.is_empty();
        }
        Ok(is_weighted)
    }

    /// Whether the sums of all rows would come sooner by correlations than by dense rows.
    pub(crate) fn do_lags_pay(&self, design: &Design<'_>) -> bool {
        let Survey { present, stretches, uneven_spacing, .. } = &self.survey;
        let share = self.survey.sampled_share().recip();
        let size = design.iter().map(|columns| columns.size()).sum::<usize>() as f64;
        let width = layouts(design).iter().map(|layout| layout.nodes + ORDER).sum::<usize>() as f64;
        // In multiplications outside the backend, which is some ten times faster.
        let by_rows = share * *present as f64 * (size * size / 10.0 + 20.0 * width);
        let by_lags = (30.0 + 8.0 * share * (stretches + 4) as f64) * width * width;
        // Each column of a table is a series to correlate with all others.
        let tables: usize =
            design.iter().filter(|columns| columns.grid().is_none()).map(|columns| columns.size()).sum();
        by_lags < by_rows && tables <= 4 && 32 * stretches < *present && uneven_spacing.is_none()
    }

    /// Lagged sums of no rows, if the terms slide along series in all of the sample, and aren't too wide.
    pub(super) fn empty_lagged(
        &self,
        design: &Design<'_>,
        must_keep_digits: bool,
        engine: &Engine,
    ) -> Result<Option<Lagged>> {
        let mut found: Option<Lagged> = None;
        for piece in self.survey.sample.iter().filter(|_| !self.response().is_averaged) {
            let terms = self.load_all(design, piece, engine)?;
            let series: Option<Vec<_>> = terms
                .iter()
                .map(|term| term.series().filter(|_| !must_keep_digits || term.keeps_digits()))
                .collect();
            let own = series
                .map(|each| Lagged::new(each.into_iter().flatten().map(|(stencil, _)| stencil).collect()));
            match own {
                Some(own)
                    if own.width() <= Lagged::WIDEST && found.as_ref().is_none_or(|found| *found == own) =>
                {
                    found = Some(own)
                }
                _ => return Ok(None),
            }
        }
        Ok(found)
    }

    /// The lagged sums of all rows of some `responses` that have these pieces, in one pass, if the design allows them.
    /// The `errors` must bring no weights.
    pub(crate) fn lagged(
        &self,
        responses: &[usize],
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        engine: &Engine,
    ) -> Result<Option<Lagged>> {
        let Some(empty) = self.empty_lagged(design, true, engine)? else { return Ok(None) };
        if let Some(Sums::Lagged(lagged)) = self.elsewhere(
            Scope::All,
            Plan {
                responses: responses.into(),
                design: design.clone(),
                errors: errors.clone(),
                is_lagged: true,
            },
        )? {
            return Ok(Some(Arc::unwrap_or_clone(lagged)));
        }
        self.add_lagged(empty, responses, design, errors, engine).map(Some)
    }

    pub(super) fn add_lagged(
        &self,
        empty: Lagged,
        responses: &[usize],
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        engine: &Engine,
    ) -> Result<Lagged> {
        let each: Vec<Self> = responses.iter().map(|&index| Self { index, ..self.clone() }).collect();
        let add = |lagged: &mut Lagged, piece: &Piece, engine: &Engine| {
            let terms = self.load_all(design, piece, engine)?;
            let inputs: Option<Vec<_>> = terms.iter().map(|term| term.series()).collect();
            let inputs = inputs.ok_or_else(partly_sliding)?;
            let inputs: Vec<&[f64]> = inputs.into_iter().flatten().map(|(_, series)| series).collect();
            let weighted: Vec<Weighted> =
                each.iter().map(|rows| rows.weigh(design, errors, piece, engine)).collect::<Result<_>>()?;
            let has_same_gaps = |other: &Weighted| {
                other.values.iter().zip(&weighted[0].values).all(|(a, b)| a.is_nan() == b.is_nan())
            };
            let together = if weighted[1..].iter().all(has_same_gaps) { responses.len() } else { 1 };
            for (responses, weighted) in responses.chunks(together).zip(weighted.chunks(together)) {
                lagged.add(
                    piece,
                    &inputs,
                    responses,
                    &weighted.iter().map(|it| &it.values[..]).collect::<Vec<_>>(),
                );
                let group = lagged.group(responses);
                group.offered += offered(&weighted[0], piece);
                group.outliers += weighted[0].outliers.len() as u64;
            }
            Ok(())
        };
        let memory = FOLDS * empty.width() * (empty.width() + OWN * responses.len());
        let parts = in_batches(&self.survey.all, memory, engine, || empty.clone(), add)?;
        let mut total = empty;
        parts.into_iter().for_each(|part| total.merge(part, |run| run));
        Ok(total)
    }
}

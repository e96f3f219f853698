//! A term as the model of one response reads it.

use std::ops::Range;
use std::sync::Arc;

use super::cause::{Cause, loaded};
use super::input::Term;
use super::loaded::Loaded;
use super::response::Response;
use super::role::Role;
use super::table::Table;
use super::tail::Tail;
use super::waves::Waves;
use crate::base::vector::{add_scaled, all_finite, mean};
use crate::base::{Engine, Result};
use crate::data::signal::Signal;
use crate::operator::Integral;
use crate::passes::residual::present;
use crate::quadrature::{Grid, Lags};

#[derive(Clone)]
pub(crate) struct Part<'a> {
    pub(crate) source: Source<'a>,
    pub(crate) filling: Filling,
    /// Set where each value of this response is a mean over the rows since the one before.
    pub(crate) averaged: Option<&'a Response<'a>>,
}

#[derive(Clone)]
pub(crate) enum Source<'a> {
    Given(&'a dyn Cause),
    Added(Waves),
    Tail(Arc<Tail>),
}

/// Which missing values of an input are taken to be its mean. A row always needs its own latest input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Filling {
    None,
    Gaps,
    GapsAndPast,
}

impl<'a> Part<'a> {
    pub(crate) fn new(source: Source<'a>) -> Self {
        Self { source, filling: Filling::None, averaged: None }
    }

    /// The inputs first, and then the other terms.
    pub(crate) fn ordered<'b>(terms: &'b [Term<'b>]) -> Vec<&'b Term<'b>> {
        let mut ordered: Vec<_> = terms.iter().collect();
        ordered.sort_by_key(|term| *term.role() != Role::Kernel);
        ordered
    }

    /// The rows at which it is known, unless it is known at all.
    pub(crate) fn known(&self, run: usize) -> Option<Range<isize>> {
        if let Source::Given(cause) = self.source { cause.known(run) } else { None }
    }

    pub(crate) fn load<'b>(
        &'b self,
        run: usize,
        rows: Range<isize>,
        grid: &'b Grid,
    ) -> Result<Box<dyn Loaded + 'b>> {
        let Some(response) = self.averaged else { return self.at_points(run, rows, grid) };
        let periods = response.periods(run, rows.clone())?;
        let start = periods.iter().map(|period| period.start).fold(rows.start, isize::min);
        let (points, size) = (self.at_points(run, start..rows.end, grid)?, grid.size());
        let mut means = vec![vec![f64::NAN; rows.len()]; size];
        for period in periods {
            let within: Vec<usize> = period.clone().map(|row| (row - start) as usize).collect();
            let (mut tile, mut total) = (vec![0.0; within.len() * size], vec![0.0; size]);
            points.fill(&within, &mut tile, size);
            tile.chunks(size).for_each(|row| add_scaled(&mut total, (within.len() as f64).recip(), row));
            means
                .iter_mut()
                .zip(total)
                .for_each(|(column, mean)| column[(period.end - 1 - rows.start) as usize] = mean);
        }
        Ok(Box::new(Masked { rows: Box::new(Table(means)), is_missing: vec![false; rows.len()] }))
    }

    /// The columns at each point, even where the response is a mean over periods.
    pub(crate) fn at_points<'b>(
        &'b self,
        run: usize,
        rows: Range<isize>,
        grid: &'b Grid,
    ) -> Result<Box<dyn Loaded + 'b>> {
        let cause = match &self.source {
            Source::Given(cause) => cause,
            Source::Added(waves) => return Ok(Box::new(waves.columns(run, rows))),
            Source::Tail(tail) => return Ok(Box::new(tail.columns(run, rows))),
        };
        let plain = cause.load(run, rows.clone(), grid)?;
        let with_gaps = (self.filling != Filling::None)
            .then(|| plain.sliding())
            .flatten()
            .filter(|it| !all_finite(&it.1));
        let Some(((stencil, series), (step, _))) = with_gaps.zip(cause.sampling()) else { return Ok(plain) };

        let (level, last) = (mean(&present(series)), Lags::of(grid, step).last);
        let first_known =
            self.known(run).filter(|_| self.filling == Filling::Gaps).map_or(isize::MIN, |known| known.start);
        let filled: Vec<f64> = (rows.start - last..)
            .zip(series)
            .map(|(at, &value)| if value.is_nan() && at >= first_known { level } else { value })
            .collect();
        let points: Vec<f64> = (0..rows.len()).map(|row| row as f64 * step).collect();
        Ok(Box::new(Masked {
            is_missing: series
                .windows(stencil.width())
                .map(|window| window.iter().rev().take(3).any(|value| value.is_nan()))
                .collect(),
            rows: loaded(&Integral, Signal::sampled(-last as f64 * step, step, filled)?, points, grid)?,
        }))
    }
}

/// Rows of which some are dropped, and which so slide along no series.
struct Masked<'a> {
    rows: Box<dyn Loaded + 'a>,
    is_missing: Vec<bool>,
}

impl Loaded for Masked<'_> {
    fn fill(&self, rows: &[usize], out: &mut [f64], stride: usize) {
        self.rows.fill(rows, out, stride);
        rows.iter()
            .zip(out.chunks_mut(stride))
            .filter(|(row, _)| self.is_missing[**row])
            .for_each(|(_, out)| out[0] = f64::NAN);
    }

    fn respond(&self, taps: &[f64], wanted: &[f64], engine: &Engine) -> Result<Vec<f64>> {
        let values = self.rows.respond(taps, wanted, engine)?.into_iter().zip(&self.is_missing);
        Ok(values.map(|(value, &is_missing)| if is_missing { f64::NAN } else { value }).collect())
    }
}

//! The rows of one response, which can be read again and again.

use std::ops::Range;
use std::sync::Arc;

use super::cluster::Cluster;
use super::design::{Columns, Design, ErrorModel};
use super::shifted::Shifted;
use super::survey::{Piece, Survey};
use crate::base::vector::{add_scaled, is_zero, mean, scaled};
use crate::base::{Engine, Error, Result};
use crate::learn::errors::{Observed, Weighted, activity};
use crate::learn::input::loaded::Loaded;
use crate::learn::input::table::Table;
use crate::learn::input::{DataSet, Response};
use crate::model::ranges;

#[derive(Clone)]
pub(crate) struct Rows<'a> {
    pub(crate) data: &'a DataSet<'a>,
    /// The index of the response.
    pub(crate) index: usize,
    pub(crate) survey: Survey,
    /// Set where other machines hold the rows.
    pub(crate) cluster: Option<&'a Cluster>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(data: &'a DataSet<'a>, index: usize, cluster: Option<&'a Cluster>) -> Result<Self> {
        let fetch = |pieces: &[Piece]| cluster.map_or(Ok(()), |cluster| cluster.fetch(pieces));
        Ok(Self { data, index, survey: Survey::new(&data.responses[index], &data.causes, fetch)?, cluster })
    }

    pub(crate) fn response(&self) -> &'a Response<'a> {
        &self.data.responses[self.index]
    }

    /// The rows that each run spans, where the response and all inputs are known.
    pub(crate) fn spans(&self) -> Vec<Range<isize>> {
        self.survey.spans(self.data.runs())
    }

    /// Some columns at the rows of a piece. They lie where each response does, or are means over its period.
    pub(crate) fn load<'b>(&self, columns: &'b dyn Columns, piece: &Piece) -> Result<Box<dyn Loaded + 'b>> {
        let rows = piece.rows.clone();
        if let Some(shifts) = &self.response().runs[piece.run].shifts {
            let shifts = shifts.read(rows.clone(), None, "shifts")?;
            return Ok(Box::new(Shifted::new(columns, piece.run, rows, shifts)?));
        }
        if !self.response().is_averaged {
            return columns.load(piece.run, rows);
        }
        let periods = self.response().periods(piece.run, rows.clone())?;
        let start = periods.iter().map(|period| period.start).fold(rows.start, isize::min);
        let points = columns.load(piece.run, start..rows.end)?;
        let size = columns.size();
        let mut means = vec![vec![f64::NAN; rows.len()]; size];
        for period in periods.into_iter().filter(|_| size > 0) {
            let within: Vec<usize> = period.clone().map(|row| (row - start) as usize).collect();
            let mut tile = vec![0.0; within.len() * size];
            points.fill(&within, &mut tile);
            for (column, own) in means.iter_mut().zip(tile.chunks(within.len())) {
                column[(period.end - 1 - rows.start) as usize] = mean(own);
            }
        }
        Ok(Box::new(Table(means)))
    }

    /// What each of some lists of `coefficients` makes of the design, at least at the rows where `wanted` isn't NaN.
    pub(crate) fn respond(
        &self,
        design: &Design<'_>,
        coefficients: &[&[f64]],
        piece: &Piece,
        wanted: &[f64],
        engine: &Engine,
    ) -> Result<Vec<Vec<f64>>> {
        let ranges = ranges(design.iter().map(|columns| columns.size()));
        let terms: Vec<_> = design.iter().zip(ranges).filter(|(_, own)| !own.is_empty()).collect();
        let of_term = |(columns, own): &(&Arc<dyn Columns + '_>, Range<usize>), engine: &Engine| {
            let loaded = self.load(&***columns, piece)?;
            let of_list = |(list, coefficients): (usize, &&[f64])| {
                // The first list says which rows can be used.
                let is_needed = list == 0 || !is_zero(&coefficients[own.clone()]);
                if is_needed {
                    loaded.respond(&coefficients[own.clone()], wanted, engine)
                } else {
                    Ok(Vec::new())
                }
            };
            coefficients.iter().enumerate().map(of_list).collect::<Result<Vec<_>>>()
        };
        let mut totals = vec![vec![0.0; wanted.len()]; coefficients.len()];
        for some in terms.chunks(engine.threads()) {
            for parts in engine.map(some, coefficients.len() * wanted.len(), of_term)? {
                totals.iter_mut().zip(parts).for_each(|(total, part)| add_scaled(total, 1.0, &part));
            }
        }
        Ok(totals)
    }

    /// The response at the rows of a piece, with what the `design` says of their variance, and no fitted values yet.
    pub(super) fn observe(
        &self,
        design: &Design<'_>,
        piece: &Piece,
        with_activities: bool,
    ) -> Result<Observed> {
        let mut values = self.response().read(piece.run, piece.rows.clone())?;
        let given_scales =
            self.response().scales(piece.run, piece.rows.clone(), &values)?.unwrap_or_default();
        add_scaled(&mut values, 0.0, &given_scales);
        type Part<'a> = &'a dyn Fn(&dyn Columns) -> Result<Option<Vec<f64>>>;
        let total = |part: Part<'_>| -> Result<(Vec<f64>, f64)> {
            let mut total = Vec::new();
            let mut count = 0.0;
            for columns in design {
                if let Some(own) = part(&**columns)? {
                    total.resize(own.len(), 0.0);
                    add_scaled(&mut total, 1.0, &own);
                    count += 1.0;
                }
            }
            Ok((total, count))
        };
        let added_variances = total(&|columns| columns.added_variances(piece.run, piece.rows.clone()))?.0;
        let mut activities = Vec::new();
        if with_activities {
            let (squares, count) = total(&|columns| columns.squares(piece.run, piece.rows.clone()))?;
            activities = activity(&scaled(&squares, count.recip()));
        }
        let sizes = self.sizes(piece, &mut values)?;
        Ok(Observed {
            run: piece.run,
            values,
            given_scales,
            added_variances,
            activities,
            sizes,
            ..Observed::default()
        })
    }

    /// Under a link, the exposure or the number of trials of each row. A row that has none loses its count.
    fn sizes(&self, piece: &Piece, counts: &mut [f64]) -> Result<Vec<f64>> {
        let Response { name, family, .. } = self.response();
        if !family.has_link() {
            return Ok(Vec::new());
        }
        let given = self.data.size.map(|size| size.values(piece.run, piece.rows.clone()));
        let sizes = given.transpose()?.unwrap_or_else(|| vec![1.0; counts.len()]);
        for ((count, &size), row) in counts.iter_mut().zip(&sizes).zip(piece.rows.clone()) {
            if let Some((finding, advice)) = family.objection(*count, size) {
                let time = self.data.timelines[piece.run].show(row);
                return Err(Error::unusable(format!("at time {time}, {name} {finding}"), advice));
            }
            if size.is_nan() || size <= 0.0 {
                *count = f64::NAN;
            }
        }
        Ok(sizes)
    }

    /// The rows of a piece under an error model, but for its filter.
    pub(super) fn weigh(
        &self,
        design: &Design<'_>,
        errors: &ErrorModel<'_>,
        piece: &Piece,
        engine: &Engine,
    ) -> Result<Weighted> {
        let mut observed = self.observe(design, piece, errors.weights.base_activity.is_some())?;
        if let Some(mean) = &errors.mean {
            let made =
                self.respond(&mean.design, &[&mean.coefficients], piece, &observed.values, engine)?.remove(0);
            observed.fitted = made.iter().map(|made| made + mean.offsets[piece.run]).collect();
        }
        observed.linearise(self.response().family);
        let mut weighted = errors.weights.apply(&observed);
        weighted.outliers.retain(|&row| row >= piece.history);
        if errors.is_unweighted {
            weighted.scales.clear();
        }
        Ok(weighted)
    }

    /// Where each row of a piece lies, with neighbours 1 apart.
    pub(super) fn places(&self, piece: &Piece) -> impl Fn(usize) -> f64 {
        let uneven = self.response().runs[piece.run].points.zip(self.survey.uneven_spacing);
        let start = piece.rows.start;
        move |row| {
            uneven.map_or((start + row as isize) as f64, |(points, spacing)| {
                points[start as usize + row] / spacing
            })
        }
    }
}

//! Days and months belong to a time as it was written, whatever its zone and its hour.
//!
//! Records with steps under a day count in UTC, so that they stay even where the clocks change.

use std::sync::Arc;

use super::calendar::{gaps, is_working_day};
use super::column::{Column, Kind, Times};
use crate::base::Result;
use crate::base::vector::{add_scaled, quantile};
use crate::data::time::{Scale, UNIX_EPOCH};

/// A step of a day is an hour shorter where the clocks change.
const SHORTEST_DAY: f64 = 0.9;
/// The rows that show the step.
const HEAD: usize = 1 << 16;

/// How the dates of a run are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Dates {
    /// As moments, in UTC.
    #[default]
    Moments,
    /// By the clock on the wall.
    Local,
    /// By their day alone.
    Days,
}

/// The first times of a column by the clock on the wall, in days from 1970, in order and each once.
fn first_local(times: &Times<'_>) -> Result<Vec<f64>> {
    let Scale::Dates { origin } = times.scale else { return Ok(Vec::new()) };
    let mut local = local(times, HEAD)?;
    local.retain(|time| time.is_finite());
    local.iter_mut().for_each(|time| *time += f64::from(origin - UNIX_EPOCH));
    local.sort_by(f64::total_cmp);
    local.dedup();
    Ok(local)
}

fn local(times: &Times<'_>, most: usize) -> Result<Vec<f64>> {
    let rows = 0..times.values.samples().min(most);
    let mut values = times.values.read(rows.clone())?;
    if let Some(zones) = &times.zones {
        add_scaled(&mut values, 1.0, &zones.read(rows)?);
        // Adding the zone mustn't leave a midnight just short of itself.
        values.iter_mut().filter(|time| is_midnight(**time)).for_each(|time| *time = time.round());
    }
    Ok(values)
}

fn is_midnight(time: f64) -> bool {
    (time - time.round()).abs() < 1e-9
}

impl Dates {
    /// For these columns, on a grid whose `step` may be given.
    pub(super) fn of(columns: &[Column<'_>], step: Option<f64>) -> Result<Self> {
        let (mut all, mut finest, mut seen) = (Vec::new(), f64::INFINITY, Vec::new());
        for (column, times) in columns.iter().filter_map(|column| Some((column, column.times.as_ref()?))) {
            if seen.iter().any(|known| Arc::ptr_eq(known, &times.values)) {
                continue;
            }
            seen.push(Arc::clone(&times.values));
            let local = first_local(times)?;
            if column.kind != Kind::Events && local.len() > 1 {
                finest = finest.min(quantile(&gaps(&local), 0.5));
            }
            all.extend((!local.is_empty()).then_some(local));
        }
        let step = step.unwrap_or(finest);
        if all.is_empty() || !(SHORTEST_DAY..f64::INFINITY).contains(&step) {
            return Ok(Self::Moments);
        }
        // Beside a bare date, or on working days, the hour says nothing of which comes first.
        let has_no_hours = |times: &Vec<f64>| times.iter().all(|&time| is_midnight(time));
        let is_by_day =
            all.iter().any(has_no_hours) || all.iter().flatten().all(|&time| is_working_day(time.floor()));
        let is_daily = step < SHORTEST_DAY.recip();
        Ok(if is_daily && is_by_day && !all.iter().all(has_no_hours) { Self::Days } else { Self::Local })
    }

    /// The times, as this counts them.
    pub(super) fn counted<'a>(self, times: &Times<'a>) -> Result<Times<'a>> {
        if self == Self::Moments
            || self == Self::Local && times.zones.is_none()
            || !matches!(times.scale, Scale::Dates { .. })
        {
            return Ok(times.clone());
        }
        let mut values = local(times, usize::MAX)?;
        if self == Self::Days {
            // A clock that wavers about midnight would give some days twice and others never.
            let changes =
                |day: fn(f64) -> f64| values.windows(2).filter(|pair| day(pair[0]) != day(pair[1])).count();
            let wavers =
                values.iter().all(|time| time.is_nan() || (time - time.round()).abs() < 1.0 - SHORTEST_DAY)
                    && changes(f64::floor) < changes(f64::round);
            values.iter_mut().for_each(|time| *time = if wavers { time.round() } else { time.floor() });
        }
        Ok(Times { values: Arc::new(values), zones: None, ..times.clone() })
    }
}

/// The names of a column whose times have a zone other than UTC, and of one whose dates have none.
pub(super) fn with_and_without_zone<'c>(columns: &'c [Column<'_>]) -> Result<Option<[&'c str; 2]>> {
    let (mut with, mut without) = (None, None);
    for (column, times) in columns.iter().filter_map(|column| Some((column, column.times.as_ref()?))) {
        match &times.zones {
            None => without = Some(column.name.as_str()),
            Some(zones) if zones.read(0..zones.samples().min(HEAD))?.iter().any(|zone| zone.abs() > 0.0) => {
                with = Some(column.name.as_str())
            }
            Some(_) => {}
        }
    }
    Ok(with.zip(without).map(<[_; 2]>::from))
}

//! Long tables, which hold several runs.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::column::{Column, Times};
use super::events::by_label;
use crate::base::{Error, Result};
use crate::learn::input::Series;

/// A run for each group, with its name. A column without groups goes to all of them.
pub(super) fn split(columns: Vec<Column<'_>>) -> Result<Vec<(Option<String>, Vec<Column<'_>>)>> {
    let mut names: Vec<String> = columns
        .iter()
        .filter_map(|column| column.groups.as_ref())
        .flat_map(|(_, names)| names.clone())
        .collect();
    names.sort_by(|a, b| by_label(a, b));
    names.dedup();
    if names.is_empty() {
        return Ok(vec![(None, columns)]);
    }
    let mut runs = vec![Vec::new(); names.len()];
    for column in columns {
        let Some((groups, own)) = &column.groups else {
            runs.iter_mut().for_each(|run| run.push(column.clone()));
            continue;
        };
        if groups.samples() != column.series.samples() {
            return Err(Error::unusable(
                format!(
                    "{} has {} rows, and its groups {}",
                    column.name,
                    column.series.samples(),
                    groups.samples()
                ),
                "give `by` a value for each row",
            ));
        }
        let places: Vec<usize> = own
            .iter()
            .filter_map(|name| names.binary_search_by(|known| by_label(known, name)).ok())
            .collect();
        let groups = groups.read(0..groups.samples())?;
        let parts = |series: &dyn Series| {
            let mut parts = vec![Vec::new(); names.len()];
            for (value, &group) in series.read(0..groups.len())?.into_iter().zip(&groups) {
                places
                    .get((group as usize).wrapping_sub(1))
                    .into_iter()
                    .for_each(|&run| parts[run].push(value));
            }
            Ok::<_, Error>(parts.into_iter())
        };
        let mut times = column.times.as_ref().map(|times| parts(&*times.values)).transpose()?;
        let zones = column.times.as_ref().and_then(|times| times.zones.as_ref());
        let mut zones = zones.map(|zones| parts(&**zones)).transpose()?;
        let mut durations = column.durations.as_ref().map(|durations| parts(&**durations)).transpose()?;
        for (run, values) in runs.iter_mut().zip(parts(&*column.series)?) {
            run.push(Column {
                series: Arc::new(values),
                times: column.times.as_ref().zip(times.as_mut().and_then(Iterator::next)).map(
                    |(all, own)| Times {
                        zones: zones.as_mut().and_then(Iterator::next).map(|own| Arc::new(own) as _),
                        ..Times::new(own, all.scale)
                    },
                ),
                durations: durations.as_mut().and_then(Iterator::next).map(|own| Arc::new(own) as _),
                groups: None,
                ..column.clone()
            });
        }
    }
    Ok(names.into_iter().map(Some).zip(runs).collect())
}

/// Refuses a column that has different values at the same time in a large part of its rows.
pub(super) fn check_repeats(
    column: &Column<'_>,
    times: &[f64],
    values: &[f64],
    distinct: usize,
) -> Result<()> {
    let rows = || times.iter().zip(values).filter(|(time, value)| !(*time + *value).is_nan());
    if 4 * distinct > 3 * rows().count() {
        return Ok(());
    }
    let count = |others: &[f64]| {
        times
            .iter()
            .zip(others)
            .map(|(time, other)| (time.to_bits(), other.to_bits()))
            .collect::<BTreeSet<_>>()
            .len()
    };
    if 4 * distinct
        > 3 * rows().map(|(time, value)| (time.to_bits(), value.to_bits())).collect::<BTreeSet<_>>().len()
    {
        return Ok(());
    }
    // The column with the fewest values that leaves one row for each of them at each time.
    let others = column
        .times
        .as_ref()
        .and_then(|times| times.others.as_ref())
        .map(|others| others())
        .unwrap_or_default();
    let levels = |values: &[f64]| values.iter().map(|value| value.to_bits()).collect::<BTreeSet<_>>().len();
    let group = others
        .iter()
        .filter(|(_, own)| 20 * count(own) >= 19 * times.len() && 4 * levels(own) <= times.len())
        .min_by_key(|(_, own)| levels(own));
    let found = format!("{} has several values at the same times, as a long table has", column.name);
    Err(match group {
        Some((name, _)) => Error::unusable(
            format!("{found}, and the column {name} tells them apart"),
            "give that column to `by`, which makes each of its values a run",
        ),
        None => Error::unusable(
            found,
            "name the column that tells them apart with `by`, or if the times are only too coarse, ignore them with `step`",
        ),
    })
}

//! Columns of codes: events as an input for each code, and the levels of a control.

use std::cmp::Ordering;

use super::column::{Column, Kind, pieces};
use crate::base::{Error, Result, limits};

/// An input of ones and zeros for each code of `column`.
pub(super) fn indicators<'a>(column: &Column<'a>) -> Result<Vec<Column<'a>>> {
    let mut codes: Vec<f64> = Vec::new();
    for rows in pieces(column.series.samples()) {
        for code in column.series.read(rows)? {
            if code != 0.0 && !code.is_nan() && !codes.contains(&code) {
                codes.push(code);
            }
            if codes.len() > limits::INPUTS {
                let cause = format!("{} has over {} different codes", column.name, limits::INPUTS);
                return Err(Error::unusable(cause, "if it is a measured quantity, give it as an `input`"));
            }
        }
    }
    let indicator = |code: f64| {
        let label =
            column.labels.get((code as usize).wrapping_sub(1)).cloned().unwrap_or_else(|| code.to_string());
        let (name, fuller_name) =
            (format!("{}={label}", column.name), format!("{}={label}", column.fuller_name));
        Column { name, fuller_name, labels: vec![label], ..column.mapped(move |own| f64::from(own == code)) }
    };
    Ok(codes.into_iter().map(indicator).collect())
}

/// The input `name` of a run in which its code never occurs, beside the run's `column` of codes.
pub(super) fn absent<'a>(name: &str, column: &Column<'a>) -> Column<'a> {
    Column { name: name.into(), fuller_name: name.into(), ..column.mapped(|_| 0.0) }
}

/// The code in the name of an indicator.
pub(super) fn code(name: &str) -> &str {
    name.split_once('=').map_or(name, |(_, code)| code)
}

/// Numbers by their value, and then words by the alphabet.
pub(super) fn by_label(a: &str, b: &str) -> Ordering {
    let number = |label: &str| label.parse().unwrap_or(f64::INFINITY);
    number(a).total_cmp(&number(b)).then(a.cmp(b))
}

/// Numbers the levels of each control alike in all runs, and in their order, so that the order of the rows decides nothing.
pub(super) fn share_levels(runs: &mut [Vec<Column<'_>>]) {
    let count = runs.first().map_or(0, |run| run.iter().filter(|it| it.kind == Kind::Control).count());
    for control in 0..count {
        let mut own: Vec<_> = runs
            .iter_mut()
            .filter_map(|run| run.iter_mut().filter(|it| it.kind == Kind::Control).nth(control))
            .collect();
        let mut labels: Vec<String> = own.iter().flat_map(|column| column.labels.clone()).collect();
        labels.sort_by(|a, b| by_label(a, b));
        labels.dedup();
        for column in own.iter_mut().filter(|_| !labels.is_empty()) {
            let number = |label: &String| {
                labels.binary_search_by(|known| by_label(known, label)).map_or(f64::NAN, |at| at as f64 + 1.0)
            };
            let numbers: Vec<f64> = column.labels.iter().map(number).collect();
            let renumbered = column.mapped(move |code| {
                numbers.get((code as usize).wrapping_sub(1)).copied().unwrap_or(f64::NAN)
            });
            **column = Column { labels: labels.clone(), ..renumbered };
        }
    }
}

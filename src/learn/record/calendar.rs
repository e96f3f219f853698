//! Finds what the steps of some times are even in.

use crate::base::vector::{quantile, zip_with};
use crate::data::time::timeline::{Calendar, YEAR};

pub(super) fn gaps(times: &[f64]) -> Vec<f64> {
    zip_with(times.get(1..).unwrap_or_default(), times, |next, own| next - own)
}

/// Whether a day, counted from 1970, is one of Monday to Friday. Day 4 was a Monday.
pub(super) fn is_working_day(day: f64) -> bool {
    (day - 4.0).rem_euclid(7.0) < 5.0
}

/// From the increasing dates of the `finest` series and those of `all`, in days from 1970, and any `step` that is given.
pub(super) fn of_dates<'a>(
    finest: &[f64],
    mut all: impl Iterator<Item = &'a f64>,
    step: Option<f64>,
) -> Calendar {
    let gaps = gaps(finest);
    if gaps.len() < 3 {
        return Calendar::Days;
    }
    let into_month = || finest.iter().map(|&time| Calendar::Months.count(time).fract()).collect::<Vec<f64>>();
    let is_months = |step: f64| {
        (step * 12.0 / YEAR).round() >= 1.0
            && (step * 12.0 / YEAR / (step * 12.0 / YEAR).round() - 1.0).abs() < 0.03
    };
    if quantile(&gaps, 0.0) > 27.5
        && step.is_none_or(is_months)
        && quantile(&into_month(), 1.0) - quantile(&into_month(), 0.0) < 0.13
    {
        return Calendar::Months;
    }
    let is_daily = (quantile(&gaps, 0.5) - 1.0).abs() < 0.05
        && step.is_none_or(|step| (step - 1.0).abs() < 0.01)
        && gaps.len() >= 14;
    // Midnight in another zone lies some hours to either side, so days are counted from the first time's hour.
    let hour = (finest[0] + 0.25).rem_euclid(1.0) - 0.25;
    if is_daily && all.all(|time| is_working_day((time - hour).round())) {
        Calendar::WorkingDays
    } else {
        Calendar::Days
    }
}

/// Whether the gaps between the times grow steadily, and by a great factor, as in a test of a step's response.
pub(super) fn grows_by_a_ratio(times: &[f64]) -> bool {
    let gaps = gaps(times);
    let eighths: Vec<f64> =
        gaps.chunks(gaps.len().div_ceil(8).max(1)).map(|part| quantile(part, 0.5)).collect();
    gaps.len() >= 16
        && gaps.iter().all(|&gap| gap > 0.0)
        && eighths.is_sorted_by(|a, b| *b >= 0.99 * a)
        && eighths[eighths.len() - 1] > 20.0 * eighths[0]
}

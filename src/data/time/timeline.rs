//! The time of each point of a run's grid.

use std::sync::Arc;

use time::{Date, Month};

use super::date::{DAY, UNIX_EPOCH, written};

/// The days in a year, on average.
pub(crate) const YEAR: f64 = 365.2425;

/// Where the points of a run's grid lie in time. Dates count in days from 1970-01-01.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Timeline {
    /// The time of point 0, as the calendar counts it.
    pub(crate) start: f64,
    pub(crate) step: f64,
    pub(crate) calendar: Calendar,
}

/// What the steps of a grid are even in.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Calendar {
    Numbers,
    Days,
    Months,
    WorkingDays,
    /// Times that grow by a ratio. Each is a point.
    Listed(Arc<[f64]>),
}

impl Calendar {
    /// From a time to the count in which the steps are even.
    pub(crate) fn count(&self, time: f64) -> f64 {
        match self {
            Self::Months => {
                let date = date_of(time);
                let into = f64::from(date.day() - 1) + time.rem_euclid(1.0);
                f64::from(12 * date.year() + i32::from(date.month() as u8) - 1)
                    + into / f64::from(date.month().length(date.year()))
            }
            // Day 4 was a Monday.
            Self::WorkingDays => 5.0 * (time - 4.0).div_euclid(7.0) + (time - 4.0).rem_euclid(7.0).min(5.0),
            _ => time,
        }
    }

    fn time(&self, count: f64) -> f64 {
        match self {
            Self::Months => {
                let (year, month) = ((count + 1e-9).div_euclid(12.0) as i32, (count + 1e-9).rem_euclid(12.0));
                let first = Date::from_calendar_date(year, Month::January.nth_next(month as u8), 1)
                    .unwrap_or(Date::MAX);
                f64::from(first.to_julian_day() - UNIX_EPOCH)
                    + (month.fract() * f64::from(first.month().length(year)))
                        .round()
                        .min(f64::from(first.month().length(year) - 1))
            }
            Self::WorkingDays => 4.0 + 7.0 * count.div_euclid(5.0) + count.rem_euclid(5.0),
            Self::Listed(times) => times[(count.max(0.0) as usize).min(times.len() - 1)],
            _ => count,
        }
    }
}

pub(crate) fn date_of(days: f64) -> Date {
    Date::from_julian_day((days.floor() as i32).saturating_add(UNIX_EPOCH)).unwrap_or(Date::MAX)
}

impl Timeline {
    /// Points that are `step` apart, from the time `start`.
    pub fn even(start: f64, step: f64) -> Self {
        Self { start, step, calendar: Calendar::Numbers }
    }

    /// The same for dates, counted in days from 1970-01-01. `learn` then looks for a day, a week and a year.
    pub fn dated(start: f64, step: f64) -> Self {
        Self { start, step, calendar: Calendar::Days }
    }

    /// The time of a point.
    pub fn time(&self, point: isize) -> f64 {
        self.calendar.time(self.start + point as f64 * self.step)
    }

    /// The time between two points: for months their mean length in days, and for uneven times the least gap.
    pub fn step(&self) -> f64 {
        match &self.calendar {
            Calendar::Months => self.step * YEAR / 12.0,
            Calendar::Listed(times) => {
                times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min)
            }
            _ => self.step,
        }
    }

    /// Whether the times are dates.
    pub fn is_dated(&self) -> bool {
        !matches!(self.calendar, Calendar::Numbers | Calendar::Listed(_))
    }

    /// The time of a point, as a file would hold it.
    pub fn show(&self, point: isize) -> String {
        shown(self.time(point), self.is_dated())
    }

    /// The point nearest to point 0 of `other`, if the two take the same even steps.
    pub(crate) fn start_of(&self, other: &Self) -> Option<isize> {
        let is_alike = self.listed().is_none()
            && self.calendar == other.calendar
            && (self.step / other.step - 1.0).abs() < 1e-6;
        is_alike.then(|| ((other.start - self.start) / self.step).round().clamp(-1e15, 1e15) as isize)
    }

    /// The steps from each point's predecessor to it, which are 1 unless the times are listed.
    pub(crate) fn gaps(&self, points: std::ops::Range<isize>) -> Vec<f64> {
        let Some(times) = self.listed() else { return vec![1.0; points.len()] };
        // Times that grow by a ratio count from the step that they follow.
        let (step, first) = (
            self.step(),
            if (0.0..200.0 * (times[1] - times[0])).contains(&times[0]) { times[0] } else { self.step() },
        );
        points
            .map(|point| if point == 0 { first } else { self.time(point) - self.time(point - 1) } / step)
            .collect()
    }

    pub(crate) fn listed(&self) -> Option<&[f64]> {
        if let Calendar::Listed(times) = &self.calendar { Some(times) } else { None }
    }

    /// As numbers that another machine can take. Listed times never travel.
    pub(crate) fn code(&self) -> [f64; 3] {
        [self.start, self.step, TRAVELLING.iter().position(|it| *it == self.calendar).unwrap_or(0) as f64]
    }

    pub(crate) fn from_code(&[start, step, calendar]: &[f64; 3]) -> Self {
        Self { start, step, calendar: TRAVELLING[(calendar as usize).min(3)].clone() }
    }
}

const TRAVELLING: [Calendar; 4] =
    [Calendar::Numbers, Calendar::Days, Calendar::Months, Calendar::WorkingDays];

pub(crate) fn shown(time: f64, is_dated: bool) -> String {
    if is_dated {
        written(UNIX_EPOCH, time * DAY)
    } else {
        format!("{time:.12e}").parse().unwrap_or(time).to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn months_and_working_days_are_counted_and_shown() {
        let from =
            |calendar: Calendar, day: f64| Timeline { start: calendar.count(day), step: 1.0, calendar };
        // Day 19,723 was Monday, 1 January 2024.
        assert_eq!(from(Calendar::Months, 19_723.0).show(14), "2025-03-01");
        assert_eq!(from(Calendar::WorkingDays, 19_726.0).show(2), "2024-01-08");
    }
}

//! Reads a column of times, and finds the one that a table has.

use super::cell::Cell;
use super::layout::{Content, Layout};
use super::row::Row;
use crate::formats::want::TimeScale;
use kernlearn::time::{DAY, Order, Stamp};

/// Turns the cells of one column, in their order, into numbers.
pub struct Calendar {
    pub column: usize,
    /// Whether the next column holds the time of day that belongs to each date.
    has_clock_beside: bool,
    order: Option<Order>,
    /// Whether the dates are numbers such as 20240227.
    is_packed: bool,
    /// Known from the first time on.
    pub scale: Option<TimeScale>,
    /// The latest time of day, and the days that midnights have added to it.
    latest: (f64, f64),
}

impl Calendar {
    pub fn new(layout: &Layout<'_>, column: usize) -> Self {
        let cells = |column: usize| {
            layout.body.iter().map(move |row| layout.cell(row, column)).filter(|cell| *cell != Cell::Empty)
        };
        let is_day = |cell| matches!(cell, Cell::Date(stamp) if stamp.has_date() && stamp.seconds == 0.0);
        let is_packed =
            cells(column).all(|cell| matches!(cell, Cell::Number(number) if Stamp::packed(number).is_some()));
        let has_clock_beside = (is_packed || cells(column).take(100).all(is_day))
            && cells(column + 1).next().is_some_and(|cell| time_of_day(cell).is_some());
        let with =
            |order| Self { column, has_clock_beside, order, is_packed, scale: None, latest: (0.0, 0.0) };

        let reading = |order: Order| {
            let (mut calendar, dated) = (
                with(Some(order)),
                layout.body.iter().filter(|row| matches!(layout.cell(row, column), Cell::Date(_))),
            );
            let times: Option<Vec<f64>> = dated.map(|row| calendar.read(layout, row)).collect();
            Some((order, calendar.scale, times?))
        };
        let mut readings: Vec<_> =
            [Order::Dmy, Order::Mdy, Order::Ymd].into_iter().filter_map(reading).collect();
        readings.dedup_by(|a, b| (a.1, &a.2) == (b.1, &b.2));
        // Read in the wrong order, a record's dates jump about.
        if readings.len() > 1 {
            let least = readings.iter().map(|(.., times)| unevenness(times)).fold(f64::INFINITY, f64::min);
            readings.retain(|(.., times)| unevenness(times) <= 3.0 * least);
        }
        // A year of two digits comes last unless that makes no sense.
        if readings.len() > 1 {
            readings.retain(|(order, ..)| *order != Order::Ymd);
        }
        with(if let [(order, ..)] = readings[..] { Some(order) } else { None })
    }

    /// The column of dates, or else the increasing one that is headed as a time, outside those `taken`.
    pub fn find(layout: &Layout<'_>, taken: &[usize]) -> Option<Self> {
        let free = || (0..layout.width).filter(|column| !taken.contains(column));
        let dates = free().filter(|&column| layout.contents[column] == Content::Dates);
        let is_headed = |&column: &usize| layout.headers.iter().any(|names| is_time_name(&names[column]));
        dates
            .chain(free().filter(is_headed))
            .find(|&column| {
                let mut calendar = Self::new(layout, column);
                let times: Vec<f64> = layout
                    .body
                    .iter()
                    .filter_map(|row| calendar.read(layout, row))
                    .filter(|time| !time.is_nan())
                    .collect();
                let share = |holds: fn(f64, f64) -> bool| {
                    times.windows(2).filter(|pair| holds(pair[0], pair[1])).count() as f64
                        / (times.len().max(2) - 1) as f64
                };
                match layout.contents[column] {
                    // Dates that can't be read are still the clock, and the error then says why.
                    Content::Dates => 2 * times.len() < layout.body.len() || share(|a, b| a != b) > 0.4,
                    Content::Numbers => share(|a, b| a < b) > 0.9,
                    _ => false,
                }
            })
            .map(|column| Self::new(layout, column))
    }

    /// The row's time, which is NaN if it has none, or `None` if it can't be read.
    pub fn read(&mut self, layout: &Layout<'_>, row: &Row) -> Option<f64> {
        let stamp = match layout.cell(row, self.column) {
            Cell::Empty | Cell::Missing => return Some(f64::NAN),
            Cell::Number(number) if self.is_packed => Stamp::packed(number)?,
            Cell::Number(number) => return self.counts(TimeScale::Numbers).then_some(number),
            Cell::Elapsed(days) => {
                return self.counts(TimeScale::SheetDays).then(|| self.unwrapped(days, 1.0));
            }
            Cell::Date(stamp) if !stamp.has_date() => {
                return self.counts(TimeScale::Seconds).then(|| self.unwrapped(stamp.seconds, DAY));
            }
            Cell::Date(stamp) => stamp,
            _ => return None,
        };
        let day = stamp.day(self.order)?;
        let beside =
            if self.has_clock_beside { time_of_day(layout.cell(row, self.column + 1))? } else { 0.0 };
        // Counted from the first day, so that fractions of a second keep their digits.
        let TimeScale::Dates { origin } = *self.scale.get_or_insert(TimeScale::Dates { origin: day }) else {
            return None;
        };
        Some(f64::from(day - origin) + (stamp.seconds + beside) / DAY)
    }

    pub fn counts_plain_numbers(&self) -> bool {
        self.scale == Some(TimeScale::Numbers)
    }

    /// Whether the column counts in `scale`, as it does if this is its first time.
    fn counts(&mut self, scale: TimeScale) -> bool {
        let is_plain = |scale| matches!(scale, TimeScale::Numbers | TimeScale::SheetDays);
        let own = *self.scale.get_or_insert(scale);
        own == scale || is_plain(own) && is_plain(scale)
    }

    /// A time of day that falls by over half a day has passed midnight.
    fn unwrapped(&mut self, time: f64, day: f64) -> f64 {
        let (latest, passed) = self.latest;
        self.latest = (time, passed + if latest <= day && time < latest - day / 2.0 { day } else { 0.0 });
        time + self.latest.1
    }
}

fn time_of_day(cell: Cell) -> Option<f64> {
    match cell {
        Cell::Date(stamp) if !stamp.has_date() => Some(stamp.seconds),
        Cell::Elapsed(days) => Some(days * DAY),
        _ => None,
    }
}

/// `t`, perhaps with a unit, `time…` or `date…`.
fn is_time_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_unit = |rest: &str| {
        rest.is_empty() || rest.trim_start().starts_with(['(', '[', '/']) || ["_s", "_ms"].contains(&rest)
    };
    name.starts_with("time") || name.starts_with("date") || name.strip_prefix('t').is_some_and(is_unit)
}

/// The longest gap between times over the shortest.
fn unevenness(times: &[f64]) -> f64 {
    let gaps = times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&gap| gap > 0.0);
    gaps.clone().fold(0.0, f64::max) / gaps.fold(f64::INFINITY, f64::min)
}

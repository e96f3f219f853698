//! Finds the clock of a table, and reads it.

use super::date::{DAY, Order, Stamp};

/// A cell of a table, as far as it may be a time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Entry {
    /// An empty cell.
    Missing,
    /// A plain number.
    Number(f64),
    /// A sheet's time of day or duration, in days.
    Elapsed(f64),
    /// A date, a time of day, or both.
    Stamp(Stamp),
    /// Anything else.
    Text,
}

impl Entry {
    /// Reads a cell of text.
    pub fn parse(text: &str) -> Self {
        match (text.trim(), text.trim().parse::<f64>()) {
            ("" | "NaT", _) => Self::Missing,
            (_, Ok(number)) => Self::from(number),
            (text, _) => Stamp::parse(text).map_or(Self::Text, Self::Stamp),
        }
    }

    fn number(self) -> Option<f64> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }

    fn time_of_day(self) -> Option<f64> {
        match self {
            Self::Stamp(stamp) if !stamp.has_date() => Some(stamp.seconds),
            Self::Elapsed(days) => Some(days * DAY),
            _ => None,
        }
    }
}

impl From<f64> for Entry {
    fn from(number: f64) -> Self {
        if number.is_nan() { Self::Missing } else { Self::Number(number) }
    }
}

/// What a column of times counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scale {
    /// Plain numbers.
    #[default]
    Numbers,
    /// Days from a date.
    Dates {
        /// The Julian day of that date.
        origin: i32,
    },
    /// Times of day in text.
    Seconds,
    /// Times of day in a sheet, which counts them in days.
    SheetDays,
}

impl Scale {
    /// For dates, the Julian day that they count from.
    pub(crate) fn origin(self) -> Option<i32> {
        if let Self::Dates { origin } = self { Some(origin) } else { None }
    }

    /// The factor and the shift that take a time on this scale to `other`, if the two can be compared.
    pub fn conversion(self, other: Self) -> Option<(f64, f64)> {
        match (self, other) {
            (Self::Dates { origin: own }, Self::Dates { origin }) => Some((1.0, f64::from(own - origin))),
            (Self::Dates { .. }, _) | (_, Self::Dates { .. }) => None,
            (Self::SheetDays, Self::Seconds) => Some((DAY, 0.0)),
            (Self::Seconds, Self::SheetDays) => Some((DAY.recip(), 0.0)),
            _ => Some((1.0, 0.0)),
        }
    }
}

/// The header and the first entries of a column.
pub type Sample = (String, Vec<Entry>);

/// Turns the rows of a table, in their order, into times.
#[derive(Clone, Debug, Default)]
pub struct ClockReader {
    column: usize,
    /// Set where `column` holds years: the columns of the month and of the day.
    month_and_day: Option<(usize, Option<usize>)>,
    /// A column with the time of day that belongs to each date.
    clock_beside: Option<usize>,
    /// Columns of hours, minutes or seconds, each with its unit in seconds.
    counts_beside: Vec<(usize, f64)>,
    /// Whether a column of years counts from the year 1, as those of climate models do.
    has_early_years: bool,
    order: Option<Order>,
    /// Whether the dates are numbers such as 20240227.
    is_packed: bool,
    /// Whether a sheet's small numbers of days are dates of the year 1900.
    is_early: bool,
    /// Whether `12:30` is minutes and seconds.
    has_no_hours: bool,
    is_ambiguous: bool,
    /// Known from the first time on.
    scale: Option<Scale>,
    /// That of the latest date, which settles the century of a year of two digits.
    year: Option<i32>,
    /// The seconds by which the zone of the latest date is ahead.
    ahead: Option<f64>,
    /// The latest time of day, and the days that midnights have added to it.
    latest: (f64, f64),
}

impl ClockReader {
    /// For the times in `column`, and in any columns that complete them.
    pub fn of(table: &[Sample], column: usize) -> Self {
        let filled = |column: usize| {
            table
                .get(column)
                .into_iter()
                .flat_map(|it| &it.1)
                .copied()
                .filter(|entry| *entry != Entry::Missing)
        };
        let headed = |names: &[&str]| {
            (0..table.len()).find(|&other| {
                other != column
                    && names.contains(&word(&table[other].0).as_str())
                    && filled(other).all(|it| it.number().is_some())
            })
        };
        let (header, mut own) = (table[column].0.to_lowercase(), Self { column, ..Self::default() });

        own.month_and_day = headed(&["month", "mon", "mo", "mm", "mnth"])
            .filter(|_| is_year_name(&header))
            .map(|month| (month, headed(&["day", "dd", "dy", "dom"])));
        own.has_early_years =
            filled(column).filter_map(Entry::number).any(|year| (100.0..1000.0).contains(&year))
                || header.trim() != "yy"
                    && filled(column).next().and_then(Entry::number).is_some_and(|year| year <= 1.0);
        own.is_packed = filled(column).all(|entry| entry.number().and_then(Stamp::packed).is_some());
        let is_day = |entry| match entry {
            Entry::Stamp(stamp) => stamp.has_date() && stamp.seconds == 0.0,
            entry => {
                own.month_and_day.is_some()
                    || own.is_packed && entry.number().is_some_and(|number| number < 1e8)
            }
        };
        if filled(column).take(100).all(is_day) {
            own.clock_beside = filled(column + 1).next().and_then(Entry::time_of_day).map(|_| column + 1);
            let units = [
                (&["hour", "hr", "hh", "he", "hours"][..], 3600.0, 25.0),
                (&["minute", "min"], 60.0, 59.0),
                (&["second", "sec"], 1.0, 60.0),
            ];
            let counts = units.into_iter().map_while(|(names, unit, most)| {
                headed(names)
                    .filter(|&other| {
                        filled(other).all(|it| it.number().is_some_and(|count| (0.0..=most).contains(&count)))
                    })
                    .map(|other| (other, unit))
            });
            // One row a day has no use for an hour, which may then be a measured quantity.
            let repeats = own.month_and_day.is_some()
                || table[column].1.windows(2).any(|pair| pair[0] == pair[1])
                || counts.clone().any(|(other, _)| other == column + 1);
            own.counts_beside = counts.filter(|_| own.clock_beside.is_none() && repeats).collect();
        }
        let is_whole_day =
            |entry| matches!(entry, Entry::Elapsed(days) if days.fract() == 0.0 && days != 0.0);
        own.is_early = filled(column).any(|entry| matches!(entry, Entry::Stamp(stamp) if stamp.has_date()))
            || filled(column).all(is_whole_day);
        let short: Option<Vec<f64>> = filled(column)
            .map(|entry| if let Entry::Stamp(stamp) = entry { stamp.short_clock() } else { None })
            .collect();
        if let Some(seconds) = short.filter(|seconds| !seconds.is_empty()) {
            own.has_no_hours = !header.contains("h:m")
                && (header.contains("m:s")
                    || header.contains("min:s")
                    || seconds.iter().any(|&time| time > DAY));
            own.is_ambiguous =
                !own.has_no_hours && !header.contains("h:m") && seconds[0] < 3600.0 && seconds.is_sorted();
        }
        own.order = own.order_of(table);
        own
    }

    /// The order of day, month and year, if only one makes sense of the dates.
    fn order_of(&self, table: &[Sample]) -> Option<Order> {
        let reading = |order: Order| {
            let mut reader = Self { order: Some(order), ..self.clone() };
            let dated = (0..table[self.column].1.len())
                .filter(|&row| matches!(table[self.column].1[row], Entry::Stamp(_)));
            let times: Option<Vec<f64>> =
                dated.map(|row| reader.read(|column| table[column].1[row])).collect();
            Some((order, reader.scale, times?))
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
        if let [(order, ..)] = readings[..] { Some(order) } else { None }
    }

    /// The clock of a table, outside the columns that are `taken`: a column of dates, columns of year and month,
    /// or a column that is headed as a time. The last is the clock even if it can't be read, so that an error can say why.
    pub fn find(table: &[Sample], taken: &[usize]) -> Option<Self> {
        let rank = |column: usize| {
            let (header, entries) = &table[column];
            let dates =
                entries.iter().filter(|entry| matches!(entry, Entry::Stamp(_) | Entry::Elapsed(_))).count();
            let filled = entries.iter().filter(|entry| **entry != Entry::Missing).count();
            let has_dates = 2 * dates > filled;
            if filled == 0 || !(has_dates || is_time_name(header) || is_year_name(&header.to_lowercase())) {
                return None;
            }
            let mut reader = Self::of(table, column);
            let has_dates = has_dates || reader.month_and_day.is_some();
            let times: Vec<f64> = (0..entries.len())
                .filter_map(|row| reader.read(|column| table[column].1[row]))
                .filter(|time| !time.is_nan())
                .collect();
            let share = |holds: fn(f64, f64) -> bool| {
                times.windows(2).filter(|pair| holds(pair[0], pair[1])).count() as f64
                    / (times.len().max(2) - 1) as f64
            };
            let is_read = 2 * times.len() >= filled;
            Some(match () {
                () if has_dates && (!is_read || share(|a, b| a != b) > 0.4) => 0,
                () if is_time_name(header) && is_read && share(|a, b| a < b) > 0.9 => 1,
                () if has_dates && share(|a, b| a != b) > 0.0 => 2,
                () if is_surely_time(header) => 3,
                () => return None,
            })
        };
        let ranked = (0..table.len())
            .filter(|column| !taken.contains(column))
            .filter_map(|column| Some((rank(column)?, column)));
        ranked.min().map(|(_, column)| Self::of(table, column))
    }

    /// The columns that the times are read from, the main one first.
    pub fn columns(&self) -> Vec<usize> {
        let (month, day) = self.month_and_day.unzip();
        [Some(self.column), month, day.flatten(), self.clock_beside]
            .into_iter()
            .flatten()
            .chain(self.counts_beside.iter().map(|it| it.0))
            .collect()
    }

    /// What the times that were read count.
    pub fn scale(&self) -> Option<Scale> {
        self.scale
    }

    /// The days by which the zone of the latest date is ahead of UTC, if it names one. The times themselves count in UTC.
    #[doc(hidden)]
    pub fn zone(&self) -> Option<f64> {
        self.ahead.map(|seconds| seconds / DAY)
    }

    /// Whether times such as `12:30` were read as hours and minutes, and might be minutes and seconds.
    pub fn is_ambiguous(&self) -> bool {
        self.is_ambiguous
    }

    /// The time of the next row, whose entry in each column `row` gives. It is NaN if the row has none, and `None` if it can't be read.
    pub fn read(&mut self, row: impl Fn(usize) -> Entry) -> Option<f64> {
        let stamp = match (row(self.column), self.month_and_day) {
            (Entry::Missing, _) => return Some(f64::NAN),
            (Entry::Number(year), Some((month, day))) => Stamp::new(
                year as i32,
                row(month).number()? as i32,
                day.map_or(Some(1.0), |day| row(day).number())? as i32,
                0.0,
            ),
            (Entry::Number(number), _) if self.is_packed => Stamp::packed(number)?,
            (Entry::Number(number), _) => return self.counts(Scale::Numbers).then_some(number),
            // Sheets count a 29 February 1900, which never was.
            (Entry::Elapsed(days), _) if self.is_early => {
                Stamp::new(1899, 12, 31, DAY * (days - f64::from(days >= 61.0)))
            }
            (Entry::Elapsed(days), _) => {
                return self.counts(Scale::SheetDays).then(|| self.unwrapped(days, 1.0));
            }
            (Entry::Stamp(stamp), _) if !stamp.has_date() => {
                let (seconds, turn) = stamp
                    .short_clock()
                    .filter(|_| self.has_no_hours)
                    .map_or((stamp.seconds, DAY), |it| (it / 60.0, 3600.0));
                return self.counts(Scale::Seconds).then(|| self.unwrapped(seconds, turn));
            }
            (Entry::Stamp(stamp), _) => stamp,
            (Entry::Text, _) => return None,
        };
        let stamp = if self.has_early_years { stamp.with_century() } else { stamp };
        let (day, year) = stamp.day_near(self.order, self.year)?;
        self.year = Some(year);
        self.ahead = match self.clock_beside.map(&row) {
            Some(Entry::Stamp(clock)) => clock.ahead,
            _ => stamp.ahead,
        };
        let mut seconds =
            stamp.seconds + self.clock_beside.map_or(Some(0.0), |column| row(column).time_of_day())?;
        for &(column, unit) in &self.counts_beside {
            seconds += unit * row(column).number()?;
        }
        // Counted from the first day, so that fractions of a second keep their digits.
        let Scale::Dates { origin } = *self.scale.get_or_insert(Scale::Dates { origin: day }) else {
            return None;
        };
        Some(f64::from(day - origin) + seconds / DAY)
    }

    /// Whether the column counts in `scale`, as it does if this is its first time.
    fn counts(&mut self, scale: Scale) -> bool {
        let is_plain = |scale| matches!(scale, Scale::Numbers | Scale::SheetDays);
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

/// A header in lower case, without its unit.
fn word(header: &str) -> String {
    let name = header.split(['(', '[', '/']).next().unwrap_or_default().trim().to_lowercase();
    ["_s", "_ms"].iter().find_map(|unit| name.strip_suffix(unit)).unwrap_or(&name).into()
}

fn is_year_name(header: &str) -> bool {
    ["year", "yr", "yyyy", "yy"].contains(&header.trim())
}

/// `t`, perhaps with a unit, `onset`, `time…` or `date…`.
fn is_time_name(header: &str) -> bool {
    let name = word(header);
    name.starts_with("time") || name.starts_with("date") || name == "t" || name == "onset"
}

/// Without those that may head a measured quantity: `T` is often a temperature, and `timeout` no clock.
fn is_surely_time(header: &str) -> bool {
    let name = word(header);
    let first = name.split([' ', '_', '-', '.']).next().unwrap_or_default();
    ["time", "onset"].contains(&name.as_str())
        || ["date", "datetime", "timestamp"].contains(&first)
        || name == "t" && header.starts_with('t')
}

/// The longest gap between times over the shortest.
fn unevenness(times: &[f64]) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    let gaps = times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > 0.0);
    gaps.clone().fold(0.0, f64::max) / gaps.fold(f64::INFINITY, f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gaps between the times of a table of text, whose cells lie between bars.
    fn gaps(header: &str, rows: &[&str]) -> Option<Vec<f64>> {
        let column = |(at, name): (usize, &str)| {
            (name.to_string(), rows.iter().map(|row| Entry::parse(row.split('|').nth(at).unwrap())).collect())
        };
        let table: Vec<Sample> = header.split('|').enumerate().map(column).collect();
        let mut reader = ClockReader::find(&table, &[]).expect(header);
        let times: Vec<f64> =
            (0..rows.len()).map(|row| reader.read(|column| table[column].1[row])).collect::<Option<_>>()?;
        Some(times.windows(2).map(|pair| ((pair[1] - pair[0]) * 24e6).round() / 1e6).collect())
    }

    #[test]
    fn each_kind_of_clock_is_read() {
        for (header, rows, hours) in [
            ("date", &["2024-03-25T23", "2024-03-26T00"][..], 1.0),
            ("date", &["25.03.2024 23.00", "26.03.2024 00.30"], 1.5),
            ("date", &["12/1990", "01/1991"], 744.0),
            ("date", &["Dec-68", "Jan-69"], 744.0),
            ("time", &["202403252330", "202403260000"], 0.5),
            ("time", &["2024032523", "2024032600"], 1.0),
            ("time", &["199012", "199101"], 744.0),
            ("date|hour", &["2024-03-25|23", "2024-03-25|24", "2024-03-26|1"], 1.0),
            ("u|Year|Month|Day", &["5|2024|2|29", "3|2024|3|1"], 24.0),
            ("time", &["59:59", "00:00"], 24.0),
            ("T|onset", &["20|2", "19|1"], -24.0),
        ] {
            assert_eq!(gaps(header, rows), Some(vec![hours; rows.len() - 1]), "{rows:?}");
        }
        assert_eq!(gaps("date", &["week one", "week two"]), None);
    }
}

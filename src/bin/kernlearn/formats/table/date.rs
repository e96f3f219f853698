//! Dates, counted in days.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;

/// The three numbers of a date, its separator, and what follows it.
fn fields(text: &str) -> Option<([i16; 3], char, &str)> {
    let (date, rest) = text.split_once([' ', 'T']).unwrap_or((text, ""));
    let separator =
        date.chars().find(|letter| !letter.is_ascii_digit()).filter(|letter| "-/.".contains(*letter))?;
    let parts: Vec<&str> = date.split(separator).collect();
    let [first, second, third] = parts[..] else { return None };
    let is_shaped =
        matches!((first.len(), second.len(), third.len()), (4, 1..=2, 1..=2) | (1..=2, 1..=2, 2 | 4));
    let is_clock = rest.chars().all(|letter| letter.is_ascii_digit() || ":.+- ZAPMUTCapm".contains(letter));
    (is_shaped && is_clock).then_some((
        [first.parse().ok()?, second.parse().ok()?, third.parse().ok()?],
        separator,
        rest,
    ))
}

pub fn is_date(text: &str) -> bool {
    fields(text).is_some() || with_month_name(text).is_some()
}

/// As MATLAB and spreadsheets write dates: `31-Dec-2024 23:59:59`, `31 Dec 2024`, `Dec 31, 2024`.
fn with_month_name(text: &str) -> Option<DateTime> {
    ["%d-%b-%Y", "%d %b %Y", "%b %d, %Y"].iter().find_map(|form| {
        let (date, used) = BrokenDownTime::parse_prefix(form, text).ok()?;
        Some(date.to_date().ok().filter(|date| date.year() >= 100)?.to_datetime(clock(text.get(used..)?)?))
    })
}

fn clock(text: &str) -> Option<Time> {
    match text.trim() {
        "" => Some(Time::midnight()),
        text => ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"]
            .iter()
            .find_map(|form| Time::strptime(form, text).ok()),
    }
}

/// Whether the day comes before the month, if this date shows it.
pub fn is_day_first(text: &str) -> Option<bool> {
    match fields(text)? {
        ([13..=31, _, _], ..) | ([..=31, _, _], '.', _) => Some(true),
        ([..=12, 13..=31, _], ..) => Some(false),
        _ => None,
    }
}

/// The days since 1970. `None` if the date doesn't exist, or could be read in two ways.
pub fn days(text: &str, day_first: Option<bool>) -> Option<f64> {
    let moment = match text.parse::<Timestamp>() {
        Ok(moment) => moment,
        Err(_) => Offset::UTC.to_timestamp(civil(text, day_first).or_else(|| with_month_name(text))?).ok()?,
    };
    Some(moment.as_duration().as_secs_f64() / 86_400.0)
}

fn civil(text: &str, day_first: Option<bool>) -> Option<DateTime> {
    let (numbers, _, time) = fields(text)?;
    let (year, month, day) = match (numbers, day_first) {
        ([year @ 100..=9999, month, day], _)
        | ([day, month, year @ 100..=9999], Some(true))
        | ([month, day, year @ 100..=9999], Some(false)) => (year, month, day),
        _ => return None,
    };
    Some(Date::new(year, month as i8, day as i8).ok()?.to_datetime(clock(time)?))
}

//! Lengths of time as people write them, such as `48mo`.

use std::fmt;
use std::str::FromStr;

use super::date::DAY;
use super::timeline::YEAR;
use crate::base::{Error, Result};

/// A unit of time. A month is a twelfth of a year of 365.2425 days.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Unit {
    /// `us`
    Microsecond,
    /// `ms`
    Millisecond,
    /// `s`
    Second,
    /// `min`
    Minute,
    /// `h`
    Hour,
    /// `d`
    Day,
    /// `w`
    Week,
    /// `mo`
    Month,
    /// `y`
    Year,
}

/// In the order of the variants, each with its symbol, its name and its seconds.
const UNITS: [(Unit, &str, &str, f64); 9] = [
    (Unit::Microsecond, "us", "microsecond", 1e-6),
    (Unit::Millisecond, "ms", "millisecond", 1e-3),
    (Unit::Second, "s", "second", 1.0),
    (Unit::Minute, "min", "minute", 60.0),
    (Unit::Hour, "h", "hour", 3600.0),
    (Unit::Day, "d", "day", DAY),
    (Unit::Week, "w", "week", 7.0 * DAY),
    (Unit::Month, "mo", "month", YEAR / 12.0 * DAY),
    (Unit::Year, "y", "year", YEAR * DAY),
];

impl Unit {
    /// Its length.
    pub fn seconds(self) -> f64 {
        UNITS[self as usize].3
    }

    /// The longest unit that a step of so many `seconds` holds.
    pub(crate) fn within(seconds: f64) -> Self {
        UNITS.iter().rev().find(|own| own.3 < 1.01 * seconds).map_or(Self::Microsecond, |own| own.0)
    }
}

impl FromStr for Unit {
    type Err = Error;

    /// A symbol or a name, which may be in the plural.
    fn from_str(text: &str) -> Result<Self> {
        let found = UNITS.iter().find(|own| own.1 == text || own.2 == text.strip_suffix('s').unwrap_or(text));
        found.map(|own| own.0).ok_or_else(|| {
            Error::invalid_option("unit", text, "us, ms, s, min, h, d, w, mo or y, or a name such as hour")
        })
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(UNITS[*self as usize].2)
    }
}

/// A length of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    /// So many of the unit.
    pub value: f64,
    /// Without one, the value counts in the record's unit of time.
    pub unit: Option<Unit>,
}

impl Span {
    /// As so many of a record's `unit`. `option` serves in the error.
    ///
    /// # Errors
    /// If the span has a unit, and the record has none.
    #[doc(hidden)]
    pub fn counted_in(self, unit: Option<Unit>, option: &'static str) -> Result<f64> {
        match (self.unit, unit) {
            (Some(own), Some(unit)) if own != unit => {
                // So that 30.436875 days are one month to the last digit.
                let value = self.value * own.seconds() / unit.seconds();
                Ok(format!("{value:.13e}").parse().unwrap_or(value))
            }
            (Some(_), None) => Err(Error::unusable(
                format!("the {option} is {self}, but the times are plain numbers"),
                "say what they count with `unit`, or give a bare number",
            )),
            _ => Ok(self.value),
        }
    }
}

impl From<f64> for Span {
    fn from(value: f64) -> Self {
        Self { value, unit: None }
    }
}

impl FromStr for Span {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = text.trim().trim_end_matches(char::is_alphabetic);
        let unit = Some(&text.trim()[number.len()..]).filter(|unit| !unit.is_empty());
        let value = number.trim().parse().ok().filter(|value: &f64| value.is_finite());
        let value = value.ok_or_else(|| {
            Error::Mismatch(format!("{text:?} is no length of time, as 12, 36h or 48mo are"))
        })?;
        Ok(Self { value, unit: unit.map(str::parse).transpose()? })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", self.value, self.unit.map_or("", |unit| UNITS[unit as usize].1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_are_read_and_converted() {
        let hours =
            |text: &str| text.parse::<Span>().and_then(|span| span.counted_in(Some(Unit::Hour), "step")).ok();
        assert_eq!(
            ["90min", "2 days", "1e-1w", "-3", "1y"].map(hours),
            [1.5, 48.0, 16.8, -3.0, 8765.82].map(Some)
        );
        assert_eq!(["3m", "h", "inf", ""].map(hours), [None; 4]);
        assert!(UNITS.iter().all(|own| UNITS[own.0 as usize].0 == own.0));
    }
}

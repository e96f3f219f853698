//! Dates and times of day, as people and programs write them.

use time::{Date, Month};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Hours east of Greenwich. CST and BST are read as America's and Britain's.
const ZONES: [(&str, i8); 20] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("wet", 0),
    ("west", 1),
    ("bst", 1),
    ("cet", 1),
    ("cest", 2),
    ("eet", 2),
    ("eest", 3),
    ("jst", 9),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
    ("ut", 0),
];
/// The seconds in a day.
pub const DAY: f64 = 86_400.0;
/// The Julian day of 1970-01-01.
pub const UNIX_EPOCH: i32 = 2_440_588;

/// In which order the day, the month and the year come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Dmy,
    Mdy,
    Ymd,
}

/// A date, a time of day or both, as a cell spells them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// Whether it is only two numbers about a colon, which may be hours and minutes or minutes and seconds.
    is_short: bool,
    /// The numbers of the date, and their order if the spelling shows it.
    date: Option<([i32; 3], Option<Order>)>,
    /// From midnight, in Greenwich if there is a zone.
    pub(super) seconds: f64,
}

impl Stamp {
    /// So many `seconds` after the start of a day.
    pub fn new(year: i32, month: i32, day: i32, seconds: f64) -> Self {
        Self { date: Some(([year, month, day], Some(Order::Ymd))), seconds, is_short: false }
    }

    /// So many `seconds` after the start of a Julian `day`, if the calendar reaches it.
    #[cfg(feature = "parquet")]
    pub(crate) fn on_day(day: i32, seconds: f64) -> Option<Self> {
        let date = Date::from_julian_day(day).ok()?;
        Some(Self::new(date.year(), i32::from(date.month() as u8), date.day().into(), seconds))
    }

    /// Reads any of the spellings that `docs/files.md` lists.
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > 64 || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let mut rest = Cursor(text);
        if let Some(seconds) = rest.attempt(Cursor::span).filter(|_| rest.0.is_empty()) {
            let is_short = text.split(':').count() == 2
                && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
            return Some(Self { date: None, seconds, is_short });
        }
        rest = Cursor(text);
        rest.attempt(|rest| rest.name(&WEEKDAYS));
        let mut seconds = 0.0;
        let date = rest.attempt(Cursor::numeric_date).or_else(|| rest.worded_date(&mut seconds))?;
        if !rest.0.is_empty() {
            rest.skip(" ,T_:-");
            seconds = [Cursor::clock, Cursor::packed_clock, Cursor::dotted_clock]
                .into_iter()
                .find_map(|read| rest.attempt(read))
                .unwrap_or(seconds);
            seconds -= rest.zone()?;
        }
        Some(Self { date: Some(date), seconds, is_short: false })
    }

    /// A number such as 202402, 20240227, 2024022713 or 202402271305.
    pub(super) fn packed(number: f64) -> Option<Self> {
        let length = [6, 8, 10, 12, 14]
            .into_iter()
            .find(|&length| (1.8..2.2).contains(&(number / 10_f64.powi(length - 1))))?;
        let digits = (number.fract() == 0.0).then(|| number as u64 * 10_u64.pow(14 - length as u32))?;
        let [month, day, hour, minute, second] =
            [8, 6, 4, 2, 0].map(|place| (digits / 10_u64.pow(place) % 100) as i32);
        let stamp = Self::new(
            (digits / 10_u64.pow(10)) as i32,
            month,
            if length == 6 { 1 } else { day },
            f64::from(3600 * hour + 60 * minute + second),
        );
        (hour <= 24 && minute < 60 && second < 60 && stamp.day_near(None, None).is_some()).then_some(stamp)
    }

    pub(super) fn has_date(&self) -> bool {
        self.date.is_some()
    }

    /// The seconds, as if the two numbers were hours and minutes.
    pub(super) fn short_clock(&self) -> Option<f64> {
        self.is_short.then_some(self.seconds)
    }

    /// The Julian day and the year, with the numbers in `order` unless they show their own. A year of two digits
    /// is the one nearest to `near`, or else lies from 1940 to 2039. `None` if there is no such date.
    pub(super) fn day_near(&self, order: Option<Order>, near: Option<i32>) -> Option<(i32, i32)> {
        let ([a, b, c], own) = self.date?;
        let (year, month, day) = match own.or(order)? {
            Order::Dmy => (c, b, a),
            Order::Mdy => (c, a, b),
            Order::Ymd => (a, b, c),
        };
        let earliest = near.unwrap_or(1990) - 50;
        let year = if year >= 100 { year } else { earliest + (year - earliest).rem_euclid(100) };
        let month = Month::try_from(u8::try_from(month).ok()?).ok()?;
        Some((Date::from_calendar_date(year, month, u8::try_from(day).ok()?).ok()?.to_julian_day(), year))
    }
}

/// A moment, as `2024-12-31 23:59:59`.
pub fn written(day: i32, seconds: f64) -> String {
    let (whole, rest) = (seconds.round().div_euclid(DAY) as i32, seconds.round().rem_euclid(DAY) as u32);
    let date = Date::from_julian_day(day.saturating_add(whole)).unwrap_or(Date::MAX);
    let clock = format!(" {:02}:{:02}:{:02}", rest / 3600, rest / 60 % 60, rest % 60);
    format!(
        "{:04}-{:02}-{:02}{}",
        date.year(),
        date.month() as u8,
        date.day(),
        if rest == 0 { "" } else { &clock }
    )
}

/// The text that is still to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Moves on only if `read` succeeds.
    fn attempt<R>(&mut self, read: impl FnOnce(&mut Self) -> Option<R>) -> Option<R> {
        let mut trial = *self;
        read(&mut trial).inspect(|_| *self = trial)
    }

    fn skip(&mut self, letters: &str) {
        self.0 = self.0.trim_start_matches(|letter| letters.contains(letter) || letter == '\u{202F}');
    }

    fn one_of(&mut self, letters: &str) -> Option<char> {
        let letter = self.0.chars().next().filter(|&letter| letters.contains(letter))?;
        self.0 = &self.0[letter.len_utf8()..];
        Some(letter)
    }

    fn take_while(&mut self, suits: fn(&u8) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.bytes().take_while(suits).count());
        taken
    }

    /// A whole number, and how many digits it has.
    fn number(&mut self) -> Option<(i32, usize)> {
        let digits = self.take_while(u8::is_ascii_digit);
        Some((digits.parse().ok()?, digits.len()))
    }

    fn digits(&mut self, lengths: &[usize]) -> Option<i32> {
        self.number().filter(|(_, length)| lengths.contains(length)).map(|(number, _)| number)
    }

    /// Which of `names` the next word starts, from 1.
    fn name(&mut self, names: &[&str]) -> Option<i32> {
        let word = self.take_while(u8::is_ascii_alphabetic);
        let starts = |name: &&str| {
            word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let index = names.iter().position(starts)?;
        self.skip(" ,.-/");
        Some(index as i32 + 1)
    }

    /// `2024-02-27`, `27.2.24`, `2/27/2024`, `2024-02`, `02/2024`, or `20240227` before a time.
    fn numeric_date(&mut self) -> Option<([i32; 3], Option<Order>)> {
        let (first, length) = self.number()?;
        if length == 8 && self.0.starts_with(['T', ' ', '_']) {
            return Stamp::packed(first.into())?.date;
        }
        let mark = self.one_of("-/.")?;
        if let Some(year) = self.attempt(|rest| {
            rest.digits(&[4])
                .filter(|_| length <= 2 && mark != '.' && rest.0.is_empty() && (1..=12).contains(&first))
        }) {
            return Some(([year, first, 1], Some(Order::Ymd)));
        }
        let second = self.digits(&[1, 2])?;
        if length == 4 && mark != '.' && self.0.is_empty() && (1..=12).contains(&second) {
            return Some(([first, second, 1], Some(Order::Ymd)));
        }
        self.one_of("-/.").filter(|&next| next == mark)?;
        match length {
            4 => Some(([first, second, self.digits(&[1, 2])?], Some(Order::Ymd))),
            1 | 2 => Some(([first, second, self.digits(&[2, 4])?], (mark == '.').then_some(Order::Dmy))),
            _ => None,
        }
    }

    /// `27-Feb-24`, `27th February 2024`, `2024-Feb-27`, `Feb 27, 2024`, `Feb 2024`, `Feb-24`, or C's
    /// `Feb 27 12:00:00 2024`, whose time goes to `seconds`.
    fn worded_date(&mut self, seconds: &mut f64) -> Option<([i32; 3], Option<Order>)> {
        let day_or_year = |rest: &mut Self| {
            let number = rest.digits(&[1, 2, 4])?;
            rest.0 = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|ending| rest.0.strip_prefix(ending))
                .unwrap_or(rest.0);
            rest.skip(" ,.-/");
            Some(number)
        };
        if let Some(first) = self.attempt(day_or_year) {
            let numbers =
                [first, self.name(&MONTHS)?, self.digits(if first > 99 { &[1, 2] } else { &[2, 4] })?];
            return Some((numbers, Some(if first > 99 { Order::Ymd } else { Order::Dmy })));
        }
        let (month, day) = (self.name(&MONTHS)?, day_or_year(self)?);
        if day > 99 || self.0.is_empty() {
            return Some(([day, month, 1], Some(Order::Ymd)));
        }
        *seconds = self.attempt(Self::clock).unwrap_or(0.0);
        self.skip(" ");
        Some(([month, day, self.digits(&[2, 4])?], Some(Order::Mdy)))
    }

    fn fraction(&mut self) -> Option<f64> {
        self.one_of(".,:")?;
        let digits = self.take_while(u8::is_ascii_digit);
        Some(digits.parse::<f64>().ok()? / 10_f64.powi(digits.len() as i32))
    }

    fn sixtieths(&mut self) -> Option<f64> {
        self.one_of(":")?;
        self.digits(&[2]).filter(|&count| count <= 60).map(f64::from)
    }

    /// `13:05`, `1:05:09.25 PM`, or minutes and seconds as `05:09.2`.
    fn clock(&mut self) -> Option<f64> {
        let (hours, minutes) = (f64::from(self.number()?.0), self.sixtieths()?);
        let seconds = self.attempt(Self::sixtieths);
        let rest = match (seconds, self.attempt(Self::fraction)) {
            (None, Some(fraction)) => return Some(60.0 * hours + minutes + fraction),
            (seconds, fraction) => 60.0 * minutes + seconds.unwrap_or(0.0) + fraction.unwrap_or(0.0),
        };
        let half_day = self.attempt(|rest| {
            rest.skip(" ");
            let half = rest.one_of("aApP")?;
            rest.skip(".");
            rest.one_of("mM")?;
            rest.skip(".");
            Some(if half.eq_ignore_ascii_case(&'p') { 12.0 } else { 0.0 })
        });
        Some(3600.0 * half_day.map_or(hours, |half| hours % 12.0 + half) + rest)
    }

    /// `130509` or `1305`.
    fn packed_clock(&mut self) -> Option<f64> {
        let digits = self
            .number()
            .and_then(|(digits, length)| {
                [(6, digits), (4, digits.saturating_mul(100))].into_iter().find(|it| it.0 == length)
            })?
            .1;
        Some(
            f64::from(digits / 10_000 * 3600 + digits / 100 % 100 * 60 + digits % 100)
                + self.attempt(Self::fraction).unwrap_or(0.0),
        )
    }

    /// `13`, `13.05` or `13.05.09`, after a date.
    fn dotted_clock(&mut self) -> Option<f64> {
        let hours = self.digits(&[1, 2]).filter(|&hours| hours <= 24)?;
        let mut sixtieths = || {
            self.attempt(|rest| rest.one_of(".").and_then(|_| rest.digits(&[2])).filter(|&count| count < 60))
                .unwrap_or(0)
        };
        Some(f64::from(3600 * hours + 60 * sixtieths() + sixtieths()))
    }

    /// A time of day alone, or pandas' `2 days 13:05:09`.
    fn span(&mut self) -> Option<f64> {
        let days = self.attempt(|rest| {
            let days = rest.number()?.0;
            rest.0 = rest.0.strip_prefix(" day")?;
            rest.skip("s, ");
            Some(f64::from(days))
        });
        let seconds = self.clock().or(days.map(|_| 0.0))?;
        Some(DAY * days.unwrap_or(0.0) + seconds - self.zone()?)
    }

    /// The seconds by which the zone is ahead, if nothing else is left.
    fn zone(&mut self) -> Option<f64> {
        self.skip(" ");
        let word = self.take_while(u8::is_ascii_alphabetic);
        let named = if word.is_empty() {
            0
        } else {
            ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word))?.1
        };
        let mut ahead = 3600.0 * f64::from(named);
        if let Some(sign) = self.one_of("+-−") {
            let minutes = match self.number()? {
                (packed, 4) => f64::from(packed / 100 * 60 + packed % 100),
                (hours, 1 | 2) => 60.0 * f64::from(hours) + self.attempt(Self::sixtieths).unwrap_or(0.0),
                _ => return None,
            };
            ahead += if sign == '+' { 60.0 } else { -60.0 } * minutes;
            // The name that may follow an offset says no more.
            self.skip(" ");
            self.take_while(|byte| byte.is_ascii_alphabetic() || b"[]()/_ ".contains(byte));
        }
        self.0.is_empty().then_some(ahead)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_same_moment() {
        for text in [
            "2024-02-27T13:05:00Z",
            "2024-02-27 13:05",
            "2024/2/27 13:05:00 UTC",
            "2024-02-27 14:05:00+0100",
            "2024-02-27T08:05:00-05:00[America/New_York]",
            "2024-02-27 15:05:00 GMT+2",
            "2024-02-27 14:05 CET",
            "20240227T130500",
            "27.02.24 13:05:00,000",
            "27-Feb-24 1:05:00.000 PM",
            "27FEB2024:13:05:00",
            "Tue, 27 Feb 2024 14:05:00 +0100",
            "February 27th, 2024, 1:05 p.m.",
            "Tue Feb 27 13:05:00 2024",
            "2024-Feb-27 13:05",
        ] {
            let stamp = Stamp::parse(text).expect(text);
            assert_eq!(
                written(stamp.day_near(None, None).expect(text).0, stamp.seconds),
                "2024-02-27 13:05:00",
                "{text}"
            );
        }
        for (text, seconds) in [
            ("12:00:01.5 AM", 1.5),
            ("25:00:00", 90_000.0),
            ("02:03.5", 123.5),
            ("1 days 00:00:02", 86_402.0),
        ] {
            assert_eq!(Stamp::parse(text), Some(Stamp { date: None, seconds, is_short: false }), "{text}");
        }
        ["1.5", "1-2", "run 12", "May", "3:1", "12:00 noon", "1.2.3", "2024-02-27 x"]
            .iter()
            .for_each(|text| assert_eq!(Stamp::parse(text), None, "{text}"));
    }
}

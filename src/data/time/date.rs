//! Dates and times of day, as people and programs write them.

use time::{Date, Month, Weekday};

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
/// Hours east of Greenwich. CST, BST and IST are read as America's, Britain's and India's.
const ZONES: [(&str, f64); 23] = [
    ("z ut utc gmt wet", 0.0),
    ("west bst cet met wat", 1.0),
    ("cest mest eet sast cat", 2.0),
    ("eest msk eat idt", 3.0),
    ("pkt", 5.0),
    ("ist", 5.5),
    ("wib ict", 7.0),
    ("hkt sgt awst", 8.0),
    ("jst kst", 9.0),
    ("acst", 9.5),
    ("aest", 10.0),
    ("acdt", 10.5),
    ("aedt", 11.0),
    ("nzst", 12.0),
    ("nzdt", 13.0),
    ("adt brt art", -3.0),
    ("edt ast", -4.0),
    ("est cdt", -5.0),
    ("cst mdt", -6.0),
    ("mst pdt", -7.0),
    ("pst akdt", -8.0),
    ("akst", -9.0),
    ("hst", -10.0),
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

/// The numbers of a date, as they are written.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Written {
    numbers: [i32; 3],
    /// Their order, if the spelling shows it.
    order: Option<Order>,
    /// Whether the year has all its digits, so that 0024 is the year 24.
    has_century: bool,
}

impl Written {
    /// From a year with the number of its digits.
    fn new((year, digits): (i32, usize), month: i32, day: i32) -> Self {
        Self { numbers: [year, month, day], order: Some(Order::Ymd), has_century: digits > 2 }
    }

    fn of(date: Date) -> Self {
        Self::new((date.year(), 4), i32::from(date.month() as u8), date.day().into())
    }
}

/// A date, a time of day or both, as a cell spells them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    /// Whether it is only two numbers about a colon, which may be hours and minutes or minutes and seconds.
    is_short: bool,
    date: Option<Written>,
    /// From midnight, in Greenwich if there is a zone.
    pub(super) seconds: f64,
    /// The seconds by which its zone is ahead of Greenwich, if it names one.
    pub(super) ahead: Option<f64>,
}

/// A time of day as it is written, in seconds, and those by which its zone is ahead.
type LocalTime = (f64, Option<f64>);

impl Stamp {
    /// So many `seconds` after the start of a day.
    pub fn new(year: i32, month: i32, day: i32, seconds: f64) -> Self {
        Self::at(Some(Written::new((year, 2), month, day)), (seconds, None))
    }

    fn at(date: Option<Written>, (seconds, ahead): LocalTime) -> Self {
        Self { date, seconds: seconds - ahead.unwrap_or(0.0), ahead, is_short: false }
    }

    /// The same, with a year below 100 meant as it stands.
    pub(super) fn with_century(self) -> Self {
        Self { date: self.date.map(|date| Written { has_century: true, ..date }), ..self }
    }

    /// So many `seconds` after the start of a Julian `day`, if the calendar reaches it.
    #[cfg(feature = "parquet")]
    pub(crate) fn on_day(day: i32, seconds: f64) -> Option<Self> {
        let date = Date::from_julian_day(day).ok()?;
        Some(Self::at(Some(Written::of(date)), (seconds, None)))
    }

    /// Reads any of the spellings that `docs/files.md` lists.
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > 128 || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let mut rest = Cursor(text);
        if let Some(time) = rest.attempt(Cursor::span).filter(|_| rest.0.is_empty()) {
            let is_short = text.split(':').count() == 2
                && text.bytes().all(|byte| byte.is_ascii_digit() || byte == b':');
            return Some(Self { is_short, ..Self::at(None, time) });
        }
        rest = Cursor(text);
        rest.attempt(|rest| rest.name(&WEEKDAYS));
        let mut time = (0.0, None);
        let date = [Cursor::numeric_date, Cursor::week, Cursor::part_of_a_year]
            .into_iter()
            .find_map(|read| rest.attempt(read))
            .or_else(|| rest.worded_date(&mut time))?;
        // A period, as pandas writes a week, counts from its start.
        rest.attempt(|rest| rest.one_of("/").and_then(|_| rest.numeric_date()));
        if !rest.0.is_empty() {
            rest.skip(" ,T_:-");
            rest.0 = rest.0.strip_prefix("at ").unwrap_or(rest.0);
            let clock = [Cursor::clock, Cursor::packed_clock, Cursor::dotted_clock]
                .into_iter()
                .find_map(|read| rest.attempt(read));
            time = (clock.unwrap_or(time.0), rest.last_zone()?.or(time.1));
        }
        Some(Self::at(Some(date), time))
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
        let Written { numbers: [a, b, c], order: own, has_century } = self.date?;
        let (year, month, day) = match own.or(order)? {
            Order::Dmy => (c, b, a),
            Order::Mdy => (c, a, b),
            Order::Ymd => (a, b, c),
        };
        let earliest = near.unwrap_or(1990) - 50;
        let year =
            if year >= 100 || has_century { year } else { earliest + (year - earliest).rem_euclid(100) };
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
    fn numeric_date(&mut self) -> Option<Written> {
        let (first, length) = self.number()?;
        if length == 8 && self.0.starts_with(['T', ' ', '_']) {
            return Stamp::packed(first.into())?.date;
        }
        let mark = self.one_of("-/.")?;
        if let Some(year) = self.attempt(|rest| {
            rest.digits(&[4])
                .filter(|_| length <= 2 && mark != '.' && rest.0.is_empty() && (1..=12).contains(&first))
        }) {
            return Some(Written::new((year, 4), first, 1));
        }
        let second = self.digits(&[1, 2])?;
        if length == 4 && mark != '.' && self.0.is_empty() && (1..=12).contains(&second) {
            return Some(Written::new((first, 4), second, 1));
        }
        self.one_of("-/.").filter(|&next| next == mark)?;
        match length {
            4 => Some(Written::new((first, 4), second, self.digits(&[1, 2])?)),
            1 | 2 => {
                let (last, digits) = self.year()?;
                let order = (mark == '.').then_some(Order::Dmy);
                Some(Written { numbers: [first, second, last], order, has_century: digits == 4 })
            }
            _ => None,
        }
    }

    fn year(&mut self) -> Option<(i32, usize)> {
        self.number().filter(|(_, digits)| [2, 4].contains(digits))
    }

    /// An ISO week, which starts on its Monday: `2024-W09` or `2024W09`; or a day of one: `2024-W09-2` or `2024W092`.
    fn week(&mut self) -> Option<Written> {
        let year = self.digits(&[4])?;
        self.skip("- ");
        self.one_of("Ww")?;
        let (week, day) = match self.number()? {
            (packed, 3) => (packed / 10, packed % 10),
            (week, 1 | 2) => {
                (week, self.attempt(|rest| rest.one_of("-").and_then(|_| rest.digits(&[1]))).unwrap_or(1))
            }
            _ => return None,
        };
        let weekday = (1..=7).contains(&day).then(|| Weekday::Sunday.nth_next(day as u8))?;
        Date::from_iso_week_date(year, week as u8, weekday).ok().map(Written::of)
    }

    /// The start of a quarter, `2024Q1`, `2024-Q1` or `Q1 2024`, or of a month as statistical offices write it, `2024M02`.
    fn part_of_a_year(&mut self) -> Option<Written> {
        let first_month = |rest: &mut Self| {
            let months = if rest.one_of("QqMm")?.eq_ignore_ascii_case(&'q') { 3 } else { 1 };
            Some((rest.digits(&[1, 2])? - 1) * months + 1).filter(|month| (1..=12).contains(month))
        };
        let early = self.attempt(first_month);
        self.skip(if early.is_some() { " -/" } else { "" });
        let year = self.digits(&[4])?;
        self.skip(" -:/");
        let month = early.or_else(|| first_month(self))?;
        self.0.is_empty().then(|| Written::new((year, 4), month, 1))
    }

    /// `27-Feb-24`, `27th February 2024`, `2024-Feb-27`, `Feb 27, 2024`, `Feb 2024`, `2024 Feb` or `Feb-24`. C, Java and the
    /// command `date` put a time and a zone before the year, as in `Feb 27 12:00:00 UTC 2024`, and those go to `time`.
    fn worded_date(&mut self, time: &mut LocalTime) -> Option<Written> {
        let day_or_year = |rest: &mut Self| {
            let number = rest.number().filter(|(_, digits)| [1, 2, 4].contains(digits))?;
            rest.0 = ["st", "nd", "rd", "th"]
                .iter()
                .find_map(|ending| rest.0.strip_prefix(ending))
                .unwrap_or(rest.0);
            rest.skip(" ,.-/");
            Some(number)
        };
        let (month, day) = match self.attempt(day_or_year) {
            Some(year @ (_, 4)) => {
                let month = self.name(&MONTHS)?;
                return Some(Written::new(
                    year,
                    month,
                    if self.0.is_empty() { 1 } else { self.digits(&[1, 2])? },
                ));
            }
            Some((day, _)) => (self.name(&MONTHS)?, day),
            None => match (self.name(&MONTHS)?, day_or_year(self)?) {
                (month, year) if year.1 == 4 || self.0.is_empty() => {
                    return Some(Written::new(year, month, 1));
                }
                (month, (day, _)) => (month, day),
            },
        };
        let time_and_year = |rest: &mut Self| {
            let time = (rest.clock()?, rest.zone()?);
            rest.skip(" ");
            Some((time, rest.year()?))
        };
        let year;
        (*time, year) = self.attempt(time_and_year).or_else(|| Some((*time, self.year()?)))?;
        Some(Written::new(year, month, day))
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
    fn span(&mut self) -> Option<LocalTime> {
        let days = self.attempt(|rest| {
            let days = rest.number()?.0;
            rest.0 = rest.0.strip_prefix(" day")?;
            rest.skip("s, ");
            Some(f64::from(days))
        });
        let seconds = self.clock().or(days.map(|_| 0.0))?;
        Some((DAY * days.unwrap_or(0.0) + seconds, self.last_zone()?))
    }

    /// The seconds by which a zone is ahead, if one stands here. `None` if something else does.
    fn zone(&mut self) -> Option<Option<f64>> {
        self.skip(" ");
        let word = self.take_while(u8::is_ascii_alphabetic);
        let is_named =
            |(names, _): &&(&str, f64)| names.split(' ').any(|name| name.eq_ignore_ascii_case(word));
        let named = if word.is_empty() { None } else { Some(3600.0 * ZONES.iter().find(is_named)?.1) };
        let Some(sign) = self.one_of("+-−") else { return Some(named) };
        let minutes = match self.number()? {
            (packed, 4) => f64::from(packed / 100 * 60 + packed % 100),
            (hours, 1 | 2) => 60.0 * f64::from(hours) + self.attempt(Self::sixtieths).unwrap_or(0.0),
            _ => return None,
        };
        Some(Some(named.unwrap_or(0.0) + if sign == '+' { 60.0 } else { -60.0 } * minutes))
    }

    /// The same where nothing else is left but the zone's name, which says no more.
    fn last_zone(&mut self) -> Option<Option<f64>> {
        let ahead = self.zone()?;
        let name = std::mem::take(&mut self.0).trim_start();
        let is_enclosed = name.starts_with(['(', '[']) && name.ends_with([')', ']']);
        let is_name =
            is_enclosed || name.bytes().all(|byte| byte.is_ascii_alphabetic() || b"/_ ".contains(&byte));
        (name.is_empty() || ahead.is_some() && is_name).then_some(ahead)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_its_first_day_and_a_year_of_four_digits_stands() {
        for (texts, day) in [
            (
                &["2024Q3", "2024-Q3", "2024 q3", "Q3 2024", "2024M07", "2024 Jul", "2024-July", "2024W27"][..],
                "2024-07-01",
            ),
            (&["2020-W01", "2020W011", "2019-12-30/2020-01-05"], "2019-12-30"),
            (&["0024-02-01", "01.02.0024", "Feb 0024", "1 Feb 0024", "0024 Feb"], "0024-02-01"),
        ] {
            for text in texts {
                let stamp = Stamp::parse(text).expect(text);
                assert_eq!(written(stamp.day_near(None, None).expect(text).0, stamp.seconds), day, "{text}");
            }
        }
    }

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
            "Tue Feb 27 13:05:00 UTC 2024",
            "Tue Feb 27 02:05:00 PM CET 2024",
            "Tue 27 Feb 13:05:00 GMT 2024",
            "Tue 27 Feb 2024 10:05:00 PM KST",
            "Tue Feb 27 16:05:00 +03 2024",
            "Tue Feb 27 18:35:00 GMT+05:30 2024",
            "2024-02-27T12:05-01:00[Etc/GMT+1]",
            "Tue Feb 27 2024 14:05:00 GMT+0100 (Mitteleuropäische Normalzeit)",
            "Wed Feb 28 2024 00:05:00 GMT+1100 (Australian Eastern Daylight Time)",
            "February 27, 2024 at 1:05:00 PM",
            "2024-W09-2T13:05",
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
            assert_eq!(Stamp::parse(text), Some(Stamp::at(None, (seconds, None))), "{text}");
        }
        [
            "1.5",
            "1-2",
            "run 12",
            "May",
            "3:1",
            "12:00 noon",
            "1.2.3",
            "2024-02-27 x",
            "2024Q5",
            "2023-W53",
            "Q1",
        ]
        .iter()
        .for_each(|text| assert_eq!(Stamp::parse(text), None, "{text}"));
    }
}

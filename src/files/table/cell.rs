use crate::base::text::is_missing_word;
use crate::data::time::{Entry, Stamp};
use crate::files::want::Decimal;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    /// A sheet's time of day or duration, in days.
    Elapsed(f64),
    Flag(bool),
    Date(Stamp),
    Empty,
    Missing,
    /// What a spreadsheet or a logger writes where it has failed to give a number.
    Fault,
    Text,
}

pub const WHICH_MARK: &str = "say which with `decimal=comma` or `decimal=point`";

const FAULTS: [&str; 8] = ["err", "error", "overflow", "overload", "ovf", "bad", "invalid", "missing"];

impl Cell {
    pub fn parse(text: &str, decimal: Decimal) -> Self {
        let plain = (decimal != Decimal::Comma).then(|| text.parse::<f64>().ok()).flatten();
        let is_among = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
        match plain.or_else(|| spelled(text, decimal)).or_else(|| of_accounts(text, decimal)) {
            Some(value) if value.is_nan() => Self::Missing,
            Some(value) => Self::Number(value),
            None if text.is_empty() => Self::Empty,
            None if is_missing_word(text) => Self::Missing,
            None if is_among(&["true", "false"]) => Self::Flag(text.len() == 4),
            None if is_sheet_error(text) => Self::Fault,
            None => Stamp::parse(text).map_or(Self::Text, Self::Date),
        }
    }

    /// The cell as a part of a clock.
    pub fn entry(self) -> Entry {
        match self {
            Self::Number(number) => Entry::Number(number),
            Self::Elapsed(days) => Entry::Elapsed(days),
            Self::Date(stamp) => Entry::Stamp(stamp),
            Self::Empty | Self::Missing => Entry::Missing,
            _ => Entry::Text,
        }
    }

    /// The value, if the cell has one to give as data.
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Number(value) | Self::Elapsed(value) => Some(value),
            Self::Flag(flag) => Some(flag.into()),
            Self::Empty | Self::Missing => Some(f64::NAN),
            _ => None,
        }
    }
}

/// Whether a word is one that loggers write for a failed reading. It might also head a column.
pub fn is_fault_word(text: &str) -> bool {
    FAULTS.iter().any(|word| text.eq_ignore_ascii_case(word))
}

/// `#DIV/0!`, `#NAME?`, their translations, and LibreOffice's `Err:502`.
fn is_sheet_error(text: &str) -> bool {
    let name = text.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?']));
    let is_shouted = |name: &str| {
        name.len() >= 3 && !name.contains(|letter: char| letter.is_lowercase() || letter.is_whitespace())
    };
    name.is_some_and(is_shouted) || text.strip_prefix("Err:").is_some_and(|code| code.parse::<u16>().is_ok())
}

/// The decimal mark that a number in text shows: `Unsettled` for one like `1,234`, whose comma
/// may as well separate thousands, and `None` for one without a mark.
pub fn shown_mark(text: &str) -> Option<Decimal> {
    let reads = |decimal| matches!(Cell::parse(text, decimal), Cell::Number(_));
    match (
        text.contains([',', '.']).then(|| (reads(Decimal::Point), reads(Decimal::Comma)))?,
        text.contains(','),
    ) {
        ((true, true), true) => Some(Decimal::Unsettled),
        ((true, _), _) => Some(Decimal::Point),
        ((false, true), _) => Some(Decimal::Comma),
        _ => None,
    }
}

/// A negative number as accounts write it, `(1.5)` or `1.5-`, or a number in full-width digits.
fn of_accounts(text: &str, decimal: Decimal) -> Option<f64> {
    let is_wide = |letter: char| ('！'..='～').contains(&letter);
    let number =
        |text: &str| if let Cell::Number(number) = Cell::parse(text, decimal) { Some(number) } else { None };
    if text.len() > 64 {
        return None;
    } else if text.contains(is_wide) {
        return number(
            &text
                .chars()
                .filter_map(|letter| {
                    if is_wide(letter) { char::from_u32(letter as u32 - 0xFEE0) } else { Some(letter) }
                })
                .collect::<String>(),
        );
    }
    let size = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
        .or_else(|| text.strip_suffix(['-', '−']))?;
    number(size)
        .filter(|_| {
            size.starts_with(|it: char| it.is_ascii_digit() || it == '.')
                && size.ends_with(|it: char| it.is_ascii_digit())
        })
        .map(|size| -size)
}

/// A number with a decimal comma, thousands, a Fortran exponent, or a typeset minus.
fn spelled(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
        Decimal::Either | Decimal::Unsettled => (',', '\''),
    };
    let is_separator = |letter: char| {
        letter == thousands || matches!(letter, '\'' | '’' | '\u{A0}' | '\u{202F}' | '\u{2009}')
    };
    let (whole, fraction) = text.split_once(mark).unwrap_or((text, "0"));
    if mark == ',' && !fraction.starts_with(|letter: char| letter.is_ascii_digit())
        || fraction.contains(is_separator)
    {
        return None;
    }
    if whole.contains(is_separator) {
        let mut groups = whole.trim_start_matches(['+', '-', '−', '–']).split(is_separator);
        let leads =
            groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
        if !(leads && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit())))
        {
            return None;
        }
    }
    let plain = text.chars().filter(|&letter| !is_separator(letter)).map(|letter| match letter {
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        letter if letter == mark => '.',
        letter => letter,
    });
    plain.collect::<String>().parse().ok()
}

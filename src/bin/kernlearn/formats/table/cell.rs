use super::date;

/// The decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Decimal {
    Point,
    Comma,
    /// For a file that starts with whole numbers only.
    #[value(skip)]
    Either,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    Empty,
    Missing,
    Date,
    Text,
}

const MISSING: [&str; 8] = ["nan", "na", "n/a", "#n/a", "null", "none", "<na>", "nat"];

impl Cell {
    pub fn parse(text: &str, decimal: Decimal) -> Self {
        let plain = (decimal != Decimal::Comma).then(|| text.parse::<f64>().ok()).flatten();
        match plain.or_else(|| spelled(text, decimal)) {
            Some(value) if value.is_nan() => Self::Missing,
            Some(value) => Self::Number(value),
            None if text.is_empty() => Self::Empty,
            None if MISSING.iter().any(|word| text.eq_ignore_ascii_case(word)) => Self::Missing,
            None if date::is_date(text) => Self::Date,
            None => Self::Text,
        }
    }
}

/// A number with a decimal comma, thousands, a Fortran exponent, or a typeset minus.
fn spelled(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, thousands) = match decimal {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
        Decimal::Either => (',', '\''),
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

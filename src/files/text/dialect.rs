//! Tells the delimiter and the decimal mark by trying each pair on the first lines.

use crate::base::{Error, Result};
use crate::files::table::{Cell, Row, WHICH_MARK};
use crate::files::variables::quoted;
use crate::files::want::{Decimal, Delimiter, Request};

#[derive(Clone, Copy)]
struct Reading {
    delimiter: Delimiter,
    decimal: Decimal,
    /// The characters in cells that are neither numbers, dates nor missing.
    text: usize,
    is_ragged: bool,
    /// Whether a cell is several numbers with spaces between them.
    is_fused: bool,
    /// The numbers that have separators of thousands.
    grouped: usize,
    /// The numbers that hold a point or a comma.
    marked: usize,
    /// The numbers with a leading zero, as the halves of a split `1,05` have.
    padded: usize,
    width: usize,
}

impl Reading {
    fn of(lines: &[&str], delimiter: Delimiter, decimal: Decimal) -> Self {
        let mut reading = Self {
            delimiter,
            decimal,
            text: 0,
            is_ragged: false,
            is_fused: false,
            grouped: 0,
            marked: 0,
            padded: 0,
            width: 0,
        };
        let thousands = if decimal == Decimal::Comma { '.' } else { ',' };
        for row in lines.iter().map(|line| split(line, delimiter)) {
            reading.is_ragged |= reading.width != 0 && reading.width != row.width();
            reading.width = row.width();
            for text in row.cells() {
                match Cell::parse(text, decimal) {
                    Cell::Text => {
                        reading.text += text.len();
                        reading.is_fused |= text
                            .split_whitespace()
                            .all(|word| Cell::parse(word, Decimal::Either) != Cell::Text);
                    }
                    Cell::Number(_) => {
                        reading.grouped += usize::from(text.contains(thousands));
                        reading.marked += usize::from(text.contains(['.', ',']));
                        reading.padded +=
                            usize::from(matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | b"-0"));
                    }
                    _ => {}
                }
            }
        }
        reading
    }

    fn faults(&self) -> (usize, bool) {
        (self.text, self.is_ragged)
    }
}

fn split(line: &str, delimiter: Delimiter) -> Row {
    let mut row = Row::default();
    delimiter.split(line, &mut row);
    row
}

/// `lines` are the first that are neither blank nor comments.
pub(super) fn detect(
    lines: &[&str],
    Request { hints, has_columns, .. }: Request<'_>,
) -> Result<(Delimiter, Decimal)> {
    // Titles and headers are left out by judging on the later half.
    let mut size = 0;
    let later = lines[lines.len() / 2..].iter().rev().take_while(|line| {
        size += line.len();
        size - line.len() < 1 << 16
    });
    let body: Vec<&str> = later.copied().collect();

    let delimiters =
        Delimiter::ALL.iter().filter(|&&delimiter| hints.delimiter.is_none_or(|hint| hint == delimiter));
    let decimals = hints.decimal.map_or(vec![Decimal::Point, Decimal::Comma], |hint| vec![hint]);
    let mut readings: Vec<Reading> = Vec::new();
    // All marks that the lines lack read them alike.
    let is_absent =
        |it: Delimiter| it != Delimiter::Space && !body.iter().any(|line| line.contains(it.mark()));
    let mut unsplit: Vec<Reading> = Vec::new();
    for &delimiter in delimiters {
        let read = || decimals.iter().map(|&decimal| Reading::of(&body, delimiter, decimal));
        if !is_absent(delimiter) {
            readings.extend(read());
            continue;
        }
        if unsplit.is_empty() {
            unsplit.extend(read());
        }
        readings.extend(unsplit.iter().map(|&reading| Reading { delimiter, ..reading }));
    }
    // Where a mark cuts each line alike, spaces belong to the labels, and mustn't split those.
    let cuts_alike =
        |it: &Reading| it.delimiter != Delimiter::Space && it.width > 1 && !it.is_ragged && !it.is_fused;
    if readings.iter().any(cuts_alike) {
        readings.retain(|reading| reading.delimiter != Delimiter::Space);
    }
    readings.sort_by_key(|reading| (reading.faults(), reading.grouped));
    let best = readings[0];
    let rivals: Vec<Reading> =
        readings.into_iter().filter(|reading| reading.faults() == best.faults()).collect();
    let example = || quoted(body.iter().find(|line| line.contains(',')).unwrap_or(&""));

    let commas =
        rivals.iter().find(|reading| reading.decimal == Decimal::Comma && reading.marked > reading.grouped);
    let columns = rivals.iter().find(|reading| reading.delimiter == Delimiter::Comma);
    let chosen = match (commas, columns) {
        (Some(&commas), Some(&columns)) if columns.width > commas.width => {
            let is_data = |line: &&&str| {
                split(line, Delimiter::Comma)
                    .cells()
                    .any(|text| matches!(Cell::parse(text, Decimal::Point), Cell::Number(_)))
            };
            let header = lines
                .iter()
                .take_while(|line| !is_data(line))
                .last()
                .map(|line| split(line, Delimiter::Comma).width());
            match header {
                _ if hints.decimal.is_some() || columns.padded > 0 && header != Some(columns.width) => commas,
                Some(width) if width == columns.width => columns,
                _ if has_columns => columns,
                Some(1) => commas,
                _ => {
                    return Err(Error::unusable(
                        format!(
                            "{} can be read as two columns, or as one number with a decimal comma",
                            example()
                        ),
                        "say which with `delimiter=comma` or `decimal=comma`",
                    ));
                }
            }
        }
        _ => best,
    };
    let could_be_thousands =
        rivals.iter().any(|rival| rival.delimiter == chosen.delimiter && rival.decimal == Decimal::Point);
    if chosen.decimal == Decimal::Comma && could_be_thousands && chosen.delimiter != Delimiter::Semicolon {
        return Err(Error::unusable(
            format!("in {} a comma can be read as a decimal mark, or as a separator of thousands", example()),
            WHICH_MARK,
        ));
    }
    let decimal = match chosen.delimiter {
        _ if chosen.marked > 0 || hints.decimal.is_some() => chosen.decimal,
        Delimiter::Semicolon => Decimal::Either,
        _ => Decimal::Unsettled,
    };
    Ok((chosen.delimiter, decimal))
}

//! Finds the numbers in rows of cells, from text or from a sheet.

mod cell;
mod date;
mod layout;
mod row;
mod selection;

pub use cell::{Cell, Decimal};
use clap::builder::BoolishValueParser;
use layout::Layout;
pub use row::Row;
use selection::Selection;

use super::array::infinite;
use super::text::Delimiter;
use super::variables::quoted;
use super::{Array, Request, Spool};
use crate::failure::{Result, refuse};

/// Settles what a file leaves open.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Hints {
    /// A matrix holds a record in each column, not in each row
    #[arg(long)]
    pub transpose: bool,
    /// What separates the cells of text, where that is ambiguous
    #[arg(long, value_name = "MARK")]
    pub delimiter: Option<Delimiter>,
    /// The decimal mark, where that is ambiguous
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// Whether a matrix has a header row, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Whether the first column of a matrix is an index, where that is ambiguous
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    pub index: Option<bool>,
}

pub(super) trait Rows {
    /// Reads the next row into `row`; false at the end.
    fn next(&mut self, row: &mut Row) -> Result<bool>;

    /// Whether rows leave out their empty cells at the right, as a sheet's do.
    fn is_grid(&self) -> bool;
}

/// Whether the layout should be judged on more than these first rows and bytes.
pub(super) fn sample_has_room(rows: usize, bytes: usize) -> bool {
    rows < 2000 && (bytes < 1 << 20 || rows < 8 && bytes < 1 << 24)
}

pub(super) fn read(
    rows: &mut dyn Rows,
    decimal: Decimal,
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Array> {
    let (mut sample, mut size, mut row) = (Vec::new(), 0, Row::default());
    while sample_has_room(sample.len(), size) && rows.next(&mut row)? {
        size += row.size();
        sample.push(row.clone());
    }
    let layout = Layout::of(&sample, rows.is_grid(), decimal, request.hints)?;
    let selection = Selection::new(&layout, request, notes)?;
    let mut body = Body {
        layout: &layout,
        selection,
        request,
        values: Spool::new(),
        rows: 0,
        empty: 0,
        first_empty: None,
    };
    sample[layout.start..].iter().try_for_each(|row| body.take(row))?;
    while rows.next(&mut row)? {
        body.take(&row)?;
    }
    if let Some(row) = body.first_empty.filter(|_| layout.width > 1) {
        notes.push(format!(
            "an empty row before row {row} was read as missing values. Delete it if it is only a spacer."
        ));
    }
    body.values.finish(body.rows, body.selection.columns.len())
}

/// Gathers the chosen cells of the rows below the header.
struct Body<'a> {
    layout: &'a Layout<'a>,
    selection: Selection,
    request: Request<'a>,
    values: Spool,
    rows: usize,
    /// Empty rows, which count as missing once more numbers follow.
    empty: usize,
    first_empty: Option<u64>,
}

impl Body<'_> {
    fn take(&mut self, row: &Row) -> Result<()> {
        let (&Layout { width, is_grid, .. }, columns) = (self.layout, self.selection.columns.clone());
        if row.is_comment {
            return Ok(());
        }
        // A quoted empty cell, alone on its line, is a value and not a blank line.
        if row.filled_width() == 0 && (row.width() != 1 || width > 1) {
            let is_sample = columns.len() == 1 || self.request.hints.transpose;
            self.empty +=
                usize::from(is_sample && self.rows > 0 && (width == 1 || is_grid || row.width() > 1));
            return Ok(());
        }
        let is_short = !is_grid && row.width() < width && width > 1;
        if is_short || row.filled_width() > width && !(is_grid && self.request.name.is_some()) {
            refuse!(
                "row {} has {} cells, where the others have {width}; give each row the same number, with NaN for what is missing",
                row.number,
                row.width()
            );
        }
        if self.empty > 0 {
            self.first_empty.get_or_insert(row.number);
            self.values.push_missing(self.empty * columns.len())?;
        }
        self.rows += 1 + std::mem::take(&mut self.empty);
        columns.into_iter().try_for_each(|column| {
            let value = self.value(row, column)?;
            self.values.push(value)
        })
    }

    fn value(&self, row: &Row, column: usize) -> Result<f64> {
        let text = row.cell(column);
        let has_digit = || text.contains(|letter: char| letter.is_numeric());
        let advice = match Cell::parse(text, self.layout.decimal) {
            Cell::Number(value) if value.is_infinite() => return Err(infinite(row.number, column + 1)),
            Cell::Number(value) => return Ok(value),
            Cell::Empty | Cell::Missing => return Ok(f64::NAN),
            Cell::Date if self.request.dates => match date::days(text, self.selection.day_first) {
                Some(days) => return Ok(days),
                None => {
                    "write dates as 2024-12-31 or 2024-12-31 23:59:59, since day and month may be ambiguous"
                }
            },
            Cell::Date => "dates can only be given to --time",
            Cell::Text if has_digit() && text.trim_end_matches(')').ends_with(['i', 'j']) => {
                "if the values are complex, save their real part"
            }
            Cell::Text if has_digit() => {
                "write it like -1.5, with no unit or brackets, or start the line with # if it is a comment"
            }
            Cell::Text => {
                "correct it, mark it as missing with NaN, or start the line with # if it is a comment"
            }
        };
        refuse!("row {}, column {}: {} is no number; {advice}", row.number, column + 1, quoted(text))
    }
}

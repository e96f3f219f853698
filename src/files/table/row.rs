use super::cell::Cell;
use crate::base::Result;
use crate::files::want::Decimal;

/// Where a table's rows come from.
pub trait RowReader {
    /// Reads the next row into `row`; false at the end.
    fn next(&mut self, row: &mut Row) -> Result<bool>;

    /// Whether rows leave out their empty cells at the right, as a sheet's do.
    fn is_grid(&self) -> bool;

    /// Reads on for as long as each row is just `width` cells, with plain numbers in `columns`.
    /// Returns the values of each of those, which are none where the next row must be read alone.
    fn plain_rows(&mut self, _width: usize, _columns: &[usize]) -> Result<Vec<Vec<f64>>> {
        Ok(Vec::new())
    }
}

/// The cells of a row, trimmed, in a buffer that is used again for the next.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// Its line in the file, from 1.
    pub number: u64,
    pub is_comment: bool,
    text: String,
    ends: Vec<u32>,
    /// What a sheet says that a cell is. No hint applies to those.
    typed: Vec<Option<Cell>>,
}

impl Row {
    pub fn start(&mut self, number: u64) {
        (self.number, self.is_comment) = (number, false);
        self.text.clear();
        self.ends.clear();
        self.typed.clear();
    }

    /// Adds a cell whose meaning is known, with the text that shows it.
    pub fn push_typed(&mut self, text: &str, cell: Option<Cell>) {
        self.typed.resize(self.width(), None);
        self.typed.push(cell);
        self.push(text);
    }

    pub fn is_typed(&self, column: usize) -> bool {
        self.typed.get(column).is_some_and(Option::is_some)
    }

    pub fn parse(&self, column: usize, decimal: Decimal) -> Cell {
        self.typed.get(column).copied().flatten().unwrap_or_else(|| Cell::parse(self.cell(column), decimal))
    }

    pub fn push(&mut self, cell: &str) {
        self.text.push_str(cell.trim_matches(|letter: char| {
            letter.is_whitespace() || matches!(letter, '\u{FEFF}' | '\u{200B}')
        }));
        self.ends.push(self.text.len() as u32);
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    /// The width without the empty cells at the right.
    pub fn filled_width(&self) -> usize {
        if self.text.is_empty() {
            0
        } else {
            1 + self.ends.partition_point(|&end| (end as usize) < self.text.len())
        }
    }

    /// The bytes that it holds.
    pub fn size(&self) -> usize {
        self.text.len() + self.ends.len()
    }

    /// A cell, which is empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let start =
            column.checked_sub(1).and_then(|before| self.ends.get(before)).map_or(0, |&end| end as usize);
        self.ends.get(column).map_or("", |&end| &self.text[start..end as usize])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }
}

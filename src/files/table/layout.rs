//! Tells titles, headers and an index from the numbers, by a table's first rows.

use std::collections::HashSet;

use super::cell::{Cell, is_fault_word};
use super::row::Row;
use crate::base::{Result, refuse};
use crate::files::want::{Decimal, Hints};

/// What most of a column's cells are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Numbers,
    Dates,
    Flags,
    Labels,
    Nothing,
}

pub struct Layout<'a> {
    pub decimal: Decimal,
    pub is_grid: bool,
    /// The cells in a row, without a trailing separator.
    pub width: usize,
    pub contents: Vec<Content>,
    /// The index in the sample of the first row of data.
    pub start: usize,
    /// The filled rows of the sample from there on.
    pub body: Vec<&'a Row>,
    /// The rows that name the columns, the likeliest first. Others give units, or are titles.
    pub headers: Vec<Vec<String>>,
    /// Whether the only header is a comment, as `numpy.savetxt` writes it.
    pub is_header_comment: bool,
    /// Whether a header comes right before `start`.
    pub has_header_above: bool,
}

impl<'a> Layout<'a> {
    pub fn of(sample: &'a [Row], is_grid: bool, decimal: Decimal, hints: &Hints) -> Result<Self> {
        let is_filled = |row: &&Row| !row.is_comment && row.filled_width() > 0;
        let filled: Vec<&Row> = sample.iter().filter(is_filled).collect();
        let later = &filled[filled.len() / 2..];
        let mut widths: Vec<usize> = later.iter().map(|row| row.width()).collect();
        widths.sort_unstable();
        let Some(&widest) = widths.last() else { refuse!("it holds no numbers") };
        let width = if is_grid {
            filled.iter().map(|row| row.width()).max().unwrap_or(widest)
        } else {
            widths[widths.len() / 2]
        };
        let contents = (0..width).map(|column| content(later, column, decimal)).collect();
        let (body, headers) = (Vec::new(), Vec::new());
        let mut layout = Self {
            decimal,
            is_grid,
            width,
            contents,
            start: 0,
            body,
            headers,
            is_header_comment: false,
            has_header_above: false,
        };

        layout.start = layout.first_data(sample);
        layout.body = sample[layout.start..].iter().filter(is_filled).collect();
        if layout.starts_with_numbered_header(sample, hints)? {
            layout.body.remove(0);
            layout.start += 1;
        }
        for column in
            (0..width).filter(|&column| layout.contents[column] == Content::Nothing).collect::<Vec<_>>()
        {
            layout.contents[column] = content(&layout.body, column, decimal);
        }
        layout.find_headers(&sample[..layout.start]);
        layout.trim();
        // Empty rows right under a header are samples too.
        let header = sample[..layout.start].iter().rposition(|row| is_filled(&row));
        if let Some(header) = header
            .filter(|&header| layout.names(&sample[header]).is_some() && layout.is_name(&sample[header]))
        {
            (layout.start, layout.has_header_above) = (header + 1, true);
        }
        Ok(layout)
    }

    pub fn cell(&self, row: &Row, column: usize) -> Cell {
        row.parse(column, self.decimal)
    }

    /// The header and the first entries of each column, from which a clock is found.
    pub fn samples(&self) -> Vec<crate::data::time::Sample> {
        let header =
            |column: usize| self.headers.first().map_or(String::new(), |names| names[column].clone());
        (0..self.width)
            .map(|column| {
                (header(column), self.body.iter().map(|row| self.cell(row, column).entry()).collect())
            })
            .collect()
    }

    /// Whether a row of a header's shape is no title. Above a lone column, a title has more words.
    fn is_name(&self, row: &Row) -> bool {
        let words = row.cell(0).split(['(', '[']).next().unwrap_or_default().split_whitespace().count();
        self.width > 1 || words <= 2
    }

    /// How many of a row's cells are what their column holds, and how many are text in its place.
    fn agreement(&self, row: &Row) -> (usize, usize) {
        let cells =
            (0..self.width.min(row.width())).map(|column| (self.contents[column], self.cell(row, column)));
        cells.fold((0, 0), |(fitting, text), pair| match pair {
            (Content::Labels, _) => (fitting, text),
            (Content::Dates, Cell::Date(_))
            | (Content::Flags, Cell::Flag(_))
            | (_, Cell::Number(_) | Cell::Elapsed(_) | Cell::Missing | Cell::Fault) => (fitting + 1, text),
            (_, Cell::Empty) => (fitting + usize::from(self.width == 1), text),
            _ => (fitting, text + 1),
        })
    }

    /// The first row that holds data, sound or not: a bad cell mustn't pass its row off as a title.
    fn first_data(&self, sample: &[Row]) -> usize {
        let rows = || sample.iter().enumerate().filter(|(_, row)| !row.is_comment && row.width() > 0);
        let is_sound = |row: &Row| {
            let (fitting, text) = self.agreement(row);
            fitting > 0
                && text == 0
                && (self.is_grid || row.width() + 1 >= self.width && (row.width() > 1 || self.width == 1))
        };
        let has_number =
            |row: &Row| (0..row.width()).any(|column| matches!(self.cell(row, column), Cell::Number(_)));
        let Some((sound, _)) = rows().find(|(_, row)| is_sound(row)) else {
            // No column holds numbers. Starting below any header leads to the error that says why.
            return rows().nth(1).or(rows().next()).map_or(0, |(index, _)| index);
        };
        let is_unsound_data = |row: &Row| {
            let (fitting, text) = self.agreement(row);
            let is_mostly_numbers = 2 * fitting > row.filled_width() || fitting >= text && self.is_full(row);
            let is_dated = |column: usize| {
                self.contents[column] == Content::Dates && matches!(self.cell(row, column), Cell::Date(_))
            };
            has_number(row) && fitting > 0 && is_mostly_numbers
                || self.is_full(row) && (0..self.width).any(is_dated)
        };
        let above: Vec<(usize, &Row)> =
            rows().filter(|(index, row)| *index < sound && row.filled_width() > 0).collect();
        // Such a word may head a column, but not under another header.
        let is_failed = |index: usize, row: &Row| {
            row.cells().all(is_fault_word)
                && above.iter().any(|(earlier, header)| *earlier < index && header.width() == row.width())
        };
        above
            .iter()
            .rev()
            .take_while(|(index, row)| is_unsound_data(row) || is_failed(*index, row))
            .last()
            .map_or(sound, |(index, _)| *index)
    }

    fn is_full(&self, row: &Row) -> bool {
        row.filled_width() <= self.width && (self.is_grid || row.width() >= self.width)
    }

    /// Whether the first row of numbers is the header 0, 1, 2, … that pandas writes.
    fn starts_with_numbered_header(&self, sample: &[Row], hints: &Hints) -> Result<bool> {
        let [first, rest @ ..] = &self.body[..] else { return Ok(false) };
        let has_header = sample[..self.start].iter().any(|row| !row.is_comment && self.names(row).is_some());
        if has_header || rest.is_empty() {
            return Ok(false);
        }
        if let Some(header) = hints.header {
            return Ok(header);
        }
        let has_corner = !matches!(
            self.cell(first, 0),
            Cell::Number(_) | Cell::Missing | Cell::Date(_) | Cell::Elapsed(_)
        );
        let names: Vec<&str> =
            first.cells().take(first.filled_width()).skip(usize::from(has_corner)).collect();
        let is_above_index =
            has_corner && first.cell(0).is_empty() || first.filled_width() + 1 == rest[0].filled_width();
        if !is_count(&names) {
            return Ok(false);
        }
        if is_above_index && is_index(rest, self.decimal) {
            return Ok(true);
        }
        if names.len() >= 2 && could_be_labels(&names, rest.iter().flat_map(|row| row.cells())) {
            refuse!(
                "row {} counts {}, {}, …, so it may be a header or data; say which with --header yes or --header no",
                first.number,
                names[0],
                names[1]
            );
        }
        Ok(false)
    }

    /// The row's name for each column, if it has the shape of a header.
    fn names(&self, row: &Row) -> Option<Vec<String>> {
        let mut names: Vec<String> = row.cells().take(row.filled_width()).map(Into::into).collect();
        let used =
            self.contents.iter().rposition(|&content| content != Content::Nothing).map_or(0, |last| last + 1);
        // R gives its index no name, nor even an empty cell.
        if !self.is_grid
            && names.len() + 1 == used
            && row.width() < self.width
            && is_index(&self.body, self.decimal)
        {
            names.insert(0, String::new());
        }
        let named = names.iter().filter(|name| !name.is_empty()).count();
        let is_shaped =
            names.len() <= self.width && (names.len() >= used || self.is_full(row) && 2 * named > used);
        names.resize(self.width, String::new());
        (is_shaped && named > 0).then_some(names)
    }

    fn find_headers(&mut self, above: &[Row]) {
        let nearest = above.iter().rev().filter(|row| row.filled_width() > 0);
        let mut rows: Vec<&Row> = nearest.clone().filter(|row| !row.is_comment).take(4).collect();
        // Of names over units, the names; of a title over the name of a lone column, the name.
        if self.width > 1 {
            rows.reverse();
        }
        // A title has the shape of R's header for a numbered column, so a row that names all columns comes first.
        rows.sort_by_key(|row| row.width() < self.width);
        self.headers = rows.into_iter().filter_map(|row| self.names(row)).collect();
        // A title over a group of columns stands above each of them, or above the first alone.
        let distinct =
            |names: &[String]| names.iter().filter(|name| !name.is_empty()).collect::<HashSet<_>>().len();
        if let [titles, names, ..] = &self.headers[..]
            && distinct(names) == self.width
            && titles.windows(2).any(|pair| pair[0] == pair[1] || pair[1].is_empty())
        {
            self.headers.swap(0, 1);
        }
        if self.headers.is_empty() {
            self.headers =
                nearest.filter(|row| row.is_comment).take(2).filter_map(|row| self.names(row)).collect();
            self.is_header_comment = true;
        }
    }

    /// Drops the empty column that a trailing separator makes, or a sheet's long title.
    fn trim(&mut self) {
        let is_named = |column: usize| self.headers.iter().any(|names| !names[column].is_empty());
        let is_unused = |&column: &usize| self.contents[column] == Content::Nothing && !is_named(column);
        let unused = (1..self.width).rev().take_while(is_unused).count();
        if unused == 1 || unused + 1 == self.width || self.is_grid || !self.headers.is_empty() {
            self.width -= unused;
        }
    }
}

fn content(rows: &[&Row], column: usize, decimal: Decimal) -> Content {
    let mut counts = [(0, Content::Labels), (0, Content::Flags), (0, Content::Dates), (0, Content::Numbers)];
    for row in rows {
        match row.parse(column, decimal) {
            Cell::Text => counts[0].0 += 1,
            Cell::Flag(_) => counts[1].0 += 1,
            Cell::Date(_) | Cell::Elapsed(_) => counts[2].0 += 1,
            Cell::Number(_) | Cell::Missing | Cell::Fault => counts[3].0 += 1,
            Cell::Empty => {}
        }
    }
    counts
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .max_by_key(|(count, _)| *count)
        .map_or(Content::Nothing, |(_, content)| content)
}

/// Whether the cells are 0, 1, 2, … or 1, 2, 3, …, written just so.
pub fn is_count(cells: &[&str]) -> bool {
    let first = usize::from(cells.first() == Some(&"1"));
    !cells.is_empty() && cells.iter().zip(first..).all(|(cell, number)| *cell == number.to_string())
}

/// Whether a count is too long to be chance, or stands out among `others` that aren't whole numbers.
pub fn could_be_labels<'a>(count: &[&str], others: impl Iterator<Item = &'a str>) -> bool {
    let (whole, all) = others
        .filter(|cell| !cell.is_empty())
        .fold((0, 0), |(whole, all), cell| (whole + usize::from(cell.parse::<i64>().is_ok()), all + 1));
    count.len() >= 6 || 10 * whole < all
}

/// Whether the first column holds labels or distinct whole numbers, as the index of a data frame does.
pub fn is_index(rows: &[&Row], decimal: Decimal) -> bool {
    let mut numbers: Vec<i64> = rows.iter().filter_map(|row| row.cell(0).parse().ok()).collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers.len() == rows.len() || matches!(content(rows, 0, decimal), Content::Labels | Content::Dates)
}

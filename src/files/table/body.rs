//! Gathers the wanted cells of the rows below the header, in one reading for all of them.

use std::collections::HashMap;

use crate::data::time::{ClockReader, Scale};

use super::cell::{Cell, WHICH_MARK, shown_mark};
use super::layout::{Content, Layout};
use super::row::{Row, RowReader};
use super::selection::{names_of, select};
use crate::base::{Error, Result, refuse};
use crate::files::array::infinite;
use crate::files::spool::Spool;
use crate::files::variables::quoted;
use crate::files::want::{Decimal, Found, Request, Role, Want};

/// What labels the rows that a spreadsheet's user adds below the data.
const SUMMARIES: [&str; 16] = [
    "total", "totals", "totaal", "grand", "subtotal", "sum", "summe", "gesamt", "mean", "average", "avg",
    "median", "min", "max", "std", "count",
];

/// Whether the layout should be judged on more than these first rows and bytes.
pub fn sample_has_room(rows: usize, bytes: usize) -> bool {
    rows < 2000 && (bytes < 1 << 20 || rows < 8 && bytes < 1 << 24)
}

/// Something for each want, but for a clock that the table lacks. A clock fails by itself.
pub fn read(
    rows: &mut dyn RowReader,
    decimal: Decimal,
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<Result<Found>>>> {
    let (mut sample, mut size, mut row) = (Vec::new(), 0, Row::default());
    while sample_has_room(sample.len(), size) && rows.next(&mut row)? {
        size += row.size();
        sample.push(row.clone());
    }
    let layout = Layout::of(&sample, rows.is_grid(), settled(decimal, &sample), request.hints)?;
    if request.wants[0].role == Role::Header {
        let line = |row: &Row| row.cells().collect::<Vec<_>>().join(" ");
        let header =
            |column: usize| layout.headers.first().map_or(String::new(), |names| names[column].clone());
        return Ok(vec![Some(Ok(Found {
            names: (0..layout.width).map(header).collect(),
            preamble: sample[..layout.start].iter().map(line).collect(),
            ..Spool::new().finish(0, 0)?.into()
        }))]);
    }
    let mut body = Body::new(&layout, request, notes)?;
    sample[layout.start..].iter().try_for_each(|row| body.take(row))?;
    body.gatherers
        .iter_mut()
        .flatten()
        .for_each(|gatherer| gatherer.is_done |= gatherer.want.role == Role::Glance);
    loop {
        while body.take_plain_rows(rows)? {}
        if !rows.next(&mut row)? {
            return body.finish(notes);
        }
        body.take(&row)?;
    }
}

/// The decimal mark that the first rows show, if it was left open.
fn settled(decimal: Decimal, sample: &[Row]) -> Decimal {
    let texts = sample
        .iter()
        .filter(|row| !row.is_comment)
        .flat_map(|row| (0..row.width()).filter(|&at| !row.is_typed(at)).map(|at| row.cell(at)));
    let mut marks = texts
        .take_while(|_| decimal == Decimal::Unsettled)
        .filter_map(shown_mark)
        .filter(|&mark| mark != Decimal::Unsettled);
    // A title may show another mark than the data, and then only the data can tell.
    marks.next().filter(|&first| marks.all(|mark| mark == first)).unwrap_or(decimal)
}

/// The cells that one want has taken so far.
struct Gatherer<'a> {
    want: Want<'a>,
    columns: Vec<usize>,
    calendar: Option<ClockReader>,
    codes: HashMap<String, usize>,
    values: Spool,
    /// Those of the times, with the number of rows that they cover.
    zones: Option<(Spool, usize)>,
    rows: usize,
    is_done: bool,
    failure: Option<Error>,
}

struct Body<'a> {
    layout: &'a Layout<'a>,
    request: Request<'a>,
    gatherers: Vec<Option<Gatherer<'a>>>,
    /// The layout's, until a cell settles it.
    decimal: Decimal,
    has_started: bool,
    /// Empty rows, which count as missing once more numbers follow.
    empty: usize,
    first_empty: Option<u64>,
    /// Rows that look like totals, which are passed over unless more data follow.
    footer: Vec<Row>,
}

impl<'a> Body<'a> {
    fn new(layout: &'a Layout<'a>, request: Request<'a>, notes: &mut Vec<String>) -> Result<Self> {
        let is_clock = |want: &Want<'_>| matches!(want.role, Role::Clock | Role::Glance);
        let mut choose = |want: &Want<'_>| {
            if is_clock(want) { Ok(Vec::new()) } else { select(layout, *want, request.hints, notes) }
        };
        let chosen: Vec<Vec<usize>> = request.wants.iter().map(&mut choose).collect::<Result<_>>()?;
        let is_data =
            |(want, columns): &(&Want<'_>, &Vec<usize>)| want.role != Role::Times && columns.len() == 1;
        let taken: Vec<usize> =
            request.wants.iter().zip(&chosen).filter(is_data).map(|(_, columns)| columns[0]).collect();
        let samples = std::cell::LazyCell::new(|| layout.samples());
        let gatherer = |(&(mut want), mut columns): (&Want<'a>, Vec<usize>)| {
            if want.role == Role::Control {
                let is_text = matches!(columns[..], [column] if matches!(layout.contents[column], Content::Labels | Content::Dates));
                want.role = if is_text { Role::Labels } else { Role::Channels };
            }
            let calendar = match want.role {
                _ if is_clock(&want) => Some(
                    ClockReader::find(&samples, &taken).inspect(|clock| columns.push(clock.columns()[0]))?,
                ),
                Role::Times if columns.len() == 1 => Some(ClockReader::of(&samples, columns[0])),
                _ => None,
            };
            Some(Gatherer {
                want,
                columns,
                calendar,
                codes: HashMap::new(),
                values: Spool::new(),
                zones: None,
                rows: 0,
                is_done: false,
                failure: None,
            })
        };
        Ok(Self {
            layout,
            request,
            gatherers: request.wants.iter().zip(chosen).map(gatherer).collect(),
            decimal: layout.decimal,
            has_started: false,
            empty: 0,
            first_empty: None,
            footer: Vec::new(),
        })
    }

    /// Whether the reader had rows that needed no judgement.
    fn take_plain_rows(&mut self, rows: &mut dyn RowReader) -> Result<bool> {
        let mut busy: Vec<_> =
            self.gatherers.iter_mut().flatten().filter(|gatherer| !gatherer.is_done).collect();
        let is_plain = |gatherer: &&mut Gatherer<'_>| {
            !gatherer.has_labels()
                && gatherer.calendar.as_ref().is_none_or(|it| it.scale() == Some(Scale::Numbers))
        };
        if self.decimal == Decimal::Comma
            || self.empty > 0
            || !self.footer.is_empty()
            || !busy.iter().all(is_plain)
        {
            return Ok(false);
        }
        let columns: Vec<usize> = busy.iter().flat_map(|gatherer| gatherer.columns.iter().copied()).collect();
        let values = rows.plain_rows(self.layout.width, &columns)?;
        let (count, mut left) = (values.first().map_or(0, Vec::len), &values[..]);
        for gatherer in busy.iter_mut().filter(|_| count > 0) {
            match left.split_off(..gatherer.columns.len()).unwrap_or_default() {
                [column] => gatherer.values.extend(column)?,
                own => gatherer.values.extend(
                    &(0..count).flat_map(|row| own.iter().map(move |column| column[row])).collect::<Vec<_>>(),
                )?,
            }
            gatherer.rows += count;
        }
        if self.decimal == Decimal::Unsettled && values.iter().flatten().any(|value| value.fract() != 0.0) {
            self.decimal = Decimal::Point;
        }
        Ok(count > 0)
    }

    fn take(&mut self, row: &Row) -> Result<()> {
        const LONGEST_FOOTER: usize = 12;
        let &Layout { width, is_grid, has_header_above, .. } = self.layout;
        if row.is_comment {
            return Ok(());
        }
        // A quoted empty cell, alone on its line, is a value and not a blank line.
        if row.filled_width() == 0 && (row.width() != 1 || width > 1) {
            let is_among_data = (self.has_started || has_header_above) && self.footer.is_empty();
            self.empty += usize::from(is_among_data && (width == 1 || is_grid || row.width() > 1));
            return Ok(());
        }
        if self.has_started && self.footer.len() < LONGEST_FOOTER && self.summary_label(row).is_some() {
            self.footer.push(row.clone());
            return Ok(());
        }
        std::mem::take(&mut self.footer).iter().chain([row]).try_for_each(|row| self.take_data(row))
    }

    /// The label of a row that sums up those above it.
    fn summary_label<'r>(&self, row: &'r Row) -> Option<&'r str> {
        let label = row
            .cells()
            .find(|cell| !cell.is_empty())
            .filter(|label| label.starts_with(char::is_alphabetic))?;
        let column = row.cells().position(|cell| cell == label)?;
        let word = label.split(|letter: char| !letter.is_alphabetic()).next()?.to_lowercase();
        let is_among_dates =
            self.layout.contents.get(column) == Some(&Content::Dates) && !label.contains(char::is_numeric);
        // In a matrix of labelled records, one of them may well be a mean.
        let is_by_column =
            self.gatherers.iter().flatten().all(|it| it.columns.len() == 1 || it.want.role == Role::Channels);
        let is_summary = is_among_dates || SUMMARIES.contains(&word.as_str()) && is_by_column;
        (is_summary && self.layout.width > 1 && self.layout.cell(row, column) == Cell::Text).then_some(label)
    }

    fn take_data(&mut self, row: &Row) -> Result<()> {
        let &Layout { width, is_grid, .. } = self.layout;
        let is_short = !is_grid && row.width() < width && width > 1;
        let is_named = self.request.wants.iter().all(|want| want.name.is_some());
        if is_short || row.filled_width() > width && !(is_grid && is_named) {
            refuse!(
                "row {} has {} cells, where the others have {width}; give each row the same number, with NaN for what is missing",
                row.number,
                row.width()
            );
        }
        let (empty, is_first) =
            (std::mem::take(&mut self.empty), !std::mem::replace(&mut self.has_started, true));
        for gatherer in self.gatherers.iter_mut().flatten().filter(|gatherer| !gatherer.is_done) {
            let is_sample = gatherer.columns.len() == 1
                || self.request.hints.transpose
                || gatherer.want.role == Role::Channels;
            if empty > 0 && is_sample {
                self.first_empty = self.first_empty.or((width > 1 || is_first).then_some(row.number));
                gatherer.values.push_missing(empty * gatherer.columns.len())?;
                gatherer.rows += empty;
            }
            match gatherer.take(self.layout, row, &mut self.decimal) {
                Err(failure) if matches!(gatherer.want.role, Role::Clock | Role::Glance) => {
                    (gatherer.failure, gatherer.is_done) = (Some(failure), true)
                }
                taken => taken?,
            }
        }
        Ok(())
    }

    fn finish(self, notes: &mut Vec<String>) -> Result<Vec<Option<Result<Found>>>> {
        if let Some(row) = self.first_empty {
            notes.push(format!(
                "an empty row before row {row} was read as missing values. Delete it if it is only a spacer."
            ));
        }
        if let Some((row, label)) =
            self.footer.first().and_then(|row| Some((row.number, self.summary_label(row)?)))
        {
            notes.push(format!("from row {row} on, {} is no sample, and was passed over.", quoted(label)));
        }
        Ok(self.gatherers.into_iter().map(|gatherer| Some(gatherer?.finish(self.layout))).collect())
    }
}

impl Gatherer<'_> {
    fn take(&mut self, layout: &Layout<'_>, row: &Row, decimal: &mut Decimal) -> Result<()> {
        self.rows += 1;
        for &column in &self.columns {
            let text = row.cell(column);
            if *decimal == Decimal::Unsettled
                && !row.is_typed(column)
                && !matches!(self.want.role, Role::Codes | Role::Labels)
            {
                *decimal = shown_mark(text).unwrap_or(Decimal::Unsettled);
                if *decimal == Decimal::Unsettled && shown_mark(text).is_some() {
                    let cause = format!(
                        "row {}, column {}: in {} the comma can be read as a decimal mark, or as a separator of thousands",
                        row.number,
                        column + 1,
                        quoted(text)
                    );
                    return Err(Error::unusable(cause, WHICH_MARK));
                }
            }
            let cell = row.parse(column, *decimal);
            let value = match (&mut self.calendar, self.want.role) {
                (Some(calendar), _) => {
                    calendar.read(|at| if at == column { cell } else { layout.cell(row, at) }.entry())
                }
                (_, Role::Labels) if matches!(cell, Cell::Empty) => Some(f64::NAN),
                (_, Role::Labels) => {
                    let next = self.codes.len() + 1;
                    Some(*self.codes.entry(text.into()).or_insert(next) as f64)
                }
                (_, Role::Codes) => Some(code(&mut self.codes, text, cell)),
                _ => cell.value(),
            };
            match value {
                Some(value) if value.is_infinite() => return Err(infinite(row.number, column + 1)),
                Some(value) => self.values.push(value)?,
                None => {
                    let (what, advice) = complaint(text, cell, self.calendar.is_some());
                    refuse!(
                        "row {}, column {}: {} is no {what}; {advice}",
                        row.number,
                        column + 1,
                        quoted(text)
                    );
                }
            }
        }
        if let Some(zone) = self.calendar.as_ref().and_then(ClockReader::zone) {
            let (zones, covered) = self.zones.get_or_insert_with(|| (Spool::new(), 0));
            (std::mem::replace(covered, self.rows)..self.rows)
                .try_for_each(|row| zones.push(if row + 1 == self.rows { zone } else { 0.0 }))?;
        }
        Ok(())
    }

    fn has_labels(&self) -> bool {
        matches!(self.want.role, Role::Codes | Role::Labels)
    }

    fn finish(self, layout: &Layout<'_>) -> Result<Found> {
        let (has_labels, named) =
            (self.has_labels(), self.calendar.as_ref().map_or(self.columns.clone(), ClockReader::columns));
        self.failure.map_or(Ok(()), Err)?;
        let mut codes: Vec<(String, usize)> = self.codes.into_iter().collect();
        codes.sort_by_key(|(_, number)| *number);
        let headers = names_of(layout, &named, self.want.name);
        let header = headers.first().cloned();
        let names = if has_labels { codes.into_iter().map(|(code, _)| code).collect() } else { headers };
        let (scale, is_ambiguous) =
            self.calendar.map(|it| (it.scale().unwrap_or_default(), it.is_ambiguous())).unwrap_or_default();
        let zones = self.zones.map(|(mut zones, covered)| {
            (covered..self.rows).try_for_each(|_| zones.push(0.0))?;
            zones.finish(1, self.rows)
        });
        Ok(Found {
            zones: zones.transpose()?,
            array: self.values.finish(self.rows, self.columns.len())?,
            names,
            has_labels,
            header,
            scale,
            is_ambiguous,
            step: None,
            preamble: Vec::new(),
        })
    }
}

/// The number of a code, in the order of first appearance, or 0 for none.
fn code(codes: &mut HashMap<String, usize>, text: &str, cell: Cell) -> f64 {
    let name = match cell.value() {
        Some(value) if value == 0.0 || value.is_nan() => return 0.0,
        Some(value) => value.to_string(),
        None => text.into(),
    };
    let next = codes.len() + 1;
    *codes.entry(name).or_insert(next) as f64
}

/// What a cell should have been, and the way out.
fn complaint(text: &str, cell: Cell, is_time: bool) -> (&'static str, &'static str) {
    let has_digit = text.contains(char::is_numeric);
    match cell {
        _ if is_time => (
            "time that can be read",
            "write all as 2024-12-31 or 2024-12-31 23:59:59, since day and month may be ambiguous",
        ),
        Cell::Date(_) => ("number", "dates can only be given to --time"),
        Cell::Text if has_digit && text.trim_end_matches(')').ends_with(['i', 'j']) => {
            ("number", "if the values are complex, save their real part")
        }
        Cell::Text if has_digit => {
            ("number", "write it like -1.5, with no unit, or start the line with # if it is a comment")
        }
        Cell::Fault => ("number", "correct it, or mark it as missing with NaN"),
        _ => {
            ("number", "correct it, mark it as missing with NaN, or start the line with # if it is a comment")
        }
    }
}

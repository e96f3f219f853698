//! Excel workbooks. A name may start with its sheet: `SHEET!NAME`, or `SHEET!` for a matrix.

use std::io::BufReader;

use calamine::{CellErrorType, DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::archive::Archive;
use super::bytes::Bytes;
use super::guard::guarded;
use super::table::{self, Cell, Row, RowReader};
use super::variables;
use super::want::{Decimal, Found, Request, Want};
use crate::base::{Error, Result, refuse};
use crate::data::time::{DAY, Stamp};

type Workbook = Xlsx<BufReader<Box<dyn Bytes>>>;
type Next<'a> = dyn FnMut() -> Result<Option<Filled>> + 'a;

/// A cell's row and column, its text, and what it is unless it is text.
type Filled = ((u32, u32), String, Option<Cell>);

fn damaged(error: XlsxError) -> Error {
    Error::Unreadable(format!("the workbook can't be read ({error}); save it again as .xlsx"))
}

/// Reads the first of the wants.
pub fn read(archive: Archive, request: Request<'_>, notes: &mut Vec<String>) -> Result<Option<Found>> {
    let bytes = archive.into_checked()?;
    guarded(|| {
        let mut workbook = Xlsx::new(BufReader::new(bytes)).map_err(damaged)?;
        let (sheet, name) = choose_sheet(&mut workbook, request.wants[0].name, notes)?;
        let mut margin = u32::MAX;
        with_cells(&mut workbook, &sheet, |next| {
            for _ in 0..100_000 {
                let Some(((_, column), ..)) = next()? else { break };
                margin = margin.min(column);
            }
            Ok(())
        })?;
        let found = with_cells(&mut workbook, &sheet, |next| {
            let mut rows = Sheet { waiting: next()?, next, margin, row: 0 };
            let (decimal, wants) =
                (request.hints.decimal.unwrap_or(Decimal::Unsettled), &[Want { name, ..request.wants[0] }]);
            table::read(&mut rows, decimal, Request { wants, ..request }, notes)?.remove(0).transpose()
        })?;
        if found.as_ref().map(|found| found.array.has_values()).transpose()? == Some(false) {
            check_calculated(&mut workbook, &sheet)?;
        }
        Ok(found)
    })
}

/// Programs that write formulas often leave their results to the spreadsheet.
fn check_calculated(workbook: &mut Workbook, sheet: &str) -> Result<()> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    while let Some(cell) = cells.next_cell_with_formula().map_err(damaged)? {
        if cell.formula.is_some() && cell.value == DataRef::Empty {
            refuse!(
                "its formulas have no values yet; open the workbook in a spreadsheet, recalculate it, and save it"
            );
        }
    }
    Ok(())
}

/// A date, or the time since midnight or some start, which a sheet keeps as a date in 1900.
fn time_cell(time: &ExcelDateTime) -> (String, Cell) {
    const LONGEST_DURATION: f64 = 366.0;
    let days = time.as_f64();
    if time.is_duration() || days < LONGEST_DURATION {
        return (days.to_string(), Cell::Elapsed(days));
    }
    // The parts are rounded to milliseconds, so they give only the date, and the number the rest.
    let (year, month, day, hour, ..) = time.to_ymd_hms_milli();
    let carried = if hour == 0 && days.fract() > 0.5 { 1.0 } else { 0.0 };
    let stamp = Stamp::new(year.into(), month.into(), day.into(), (days.fract() - carried) * DAY);
    (format!("{year:04}-{month:02}-{day:02}"), Cell::Date(stamp))
}

/// The sheet that is named, or else the first with anything on it.
fn choose_sheet<'a>(
    workbook: &mut Workbook,
    name: Option<&'a str>,
    notes: &mut Vec<String>,
) -> Result<(String, Option<&'a str>)> {
    let all = workbook.sheet_names();
    if let Some((sheet, name)) = name.and_then(|name| name.split_once('!'))
        && let [index] = variables::matches(&all, sheet)[..]
    {
        return Ok((all[index].clone(), Some(name).filter(|name| !name.is_empty())));
    }
    let mut filled = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        let is_shown = sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        if is_shown && with_cells(workbook, &sheet.name, has_number)? {
            filled.push(sheet.name);
        }
    }
    let Some(first) = filled.first() else {
        all.iter().take(1).try_for_each(|sheet| check_calculated(workbook, sheet))?;
        refuse!("no sheet holds numbers");
    };
    if filled.len() > 1 {
        let (sheets, first) = (variables::list(&filled), variables::quoted(first));
        notes.push(format!("of the sheets {sheets}, {first} was read. Choose one as FILE:SHEET!NAME."));
    }
    Ok((first.clone(), name))
}

fn has_number(next: &mut Next<'_>) -> Result<bool> {
    while let Some((_, text, cell)) = next()? {
        if matches!(
            cell.unwrap_or_else(|| Cell::parse(&text, Decimal::Either)),
            Cell::Number(_) | Cell::Elapsed(_) | Cell::Flag(_)
        ) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Hands `read` the sheet's filled cells.
fn with_cells<R>(
    workbook: &mut Workbook,
    sheet: &str,
    read: impl FnOnce(&mut Next<'_>) -> Result<R>,
) -> Result<R> {
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    read(&mut || {
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (text, typed) = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(value) => (value.to_string(), Some(Cell::Number(*value as f64))),
                DataRef::Float(value) => (value.to_string(), Some(Cell::Number(*value))),
                DataRef::Bool(value) => (value.to_string(), Some(Cell::Flag(*value))),
                DataRef::SharedString(text) => ((*text).into(), None),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    (text.clone(), None)
                }
                DataRef::DateTime(time) => {
                    let (text, cell) = time_cell(time);
                    (text, Some(cell))
                }
                DataRef::Error(CellErrorType::NA) => ("#N/A".into(), Some(Cell::Missing)),
                DataRef::Error(error) => (error.to_string(), Some(Cell::Fault)),
            };
            if cell.get_position().0 >= 1 << 20 || cell.get_position().1 >= 1 << 14 {
                refuse!("a cell lies outside any sheet; save the workbook again");
            }
            if !text.trim().is_empty() {
                return Ok(Some((cell.get_position(), text, typed)));
            }
        }
        Ok(None)
    })
}

struct Sheet<'a, 'b> {
    next: &'a mut Next<'b>,
    waiting: Option<Filled>,
    /// The empty columns at the left.
    margin: u32,
    row: u32,
}

impl RowReader for Sheet<'_, '_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        if self.waiting.is_none() {
            return Ok(false);
        }
        row.start(u64::from(self.row) + 1);
        while let Some(((_, column), text, typed)) = self.waiting.take_if(|((at, _), ..)| *at <= self.row) {
            let Some(gap) = (column as usize).checked_sub(self.margin as usize + row.width()) else {
                refuse!("row {}: a cell lies outside the table, or out of order", row.number);
            };
            (0..gap).for_each(|_| row.push(""));
            row.push_typed(&text, typed);
            self.waiting = (self.next)()?;
        }
        self.row += 1;
        Ok(true)
    }

    fn is_grid(&self) -> bool {
        true
    }
}

//! Excel workbooks. A name may start with its sheet: `SHEET!NAME`, or `SHEET!` for a matrix.

use std::io::BufReader;

use calamine::{CellErrorType, DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::archive::Archive;
use super::table::{self, Decimal, Row, Rows};
use super::{Array, Bytes, Request, guarded, variables};
use crate::failure::{Failure, Result, refuse};

type Workbook = Xlsx<BufReader<Box<dyn Bytes>>>;
type Next<'a> = dyn FnMut() -> Result<Option<((u32, u32), String)>> + 'a;

impl From<XlsxError> for Failure {
    fn from(error: XlsxError) -> Self {
        Self::Data(format!("the workbook can't be read ({error}); save it again as .xlsx"))
    }
}

pub fn read(archive: Archive, request: Request<'_>, notes: &mut Vec<String>) -> Result<Array> {
    let bytes = archive.into_checked()?;
    guarded(|| {
        let mut workbook = Xlsx::new(BufReader::new(bytes))?;
        let (sheet, name) = choose_sheet(&mut workbook, request.name, notes)?;
        let mut margin = u32::MAX;
        with_cells(&mut workbook, &sheet, |next| {
            for _ in 0..100_000 {
                let Some(((_, column), _)) = next()? else { break };
                margin = margin.min(column);
            }
            Ok(())
        })?;
        with_cells(&mut workbook, &sheet, |next| {
            let mut rows = Sheet { waiting: next()?, next, margin, row: 0 };
            let decimal = request.hints.decimal.unwrap_or(Decimal::Point);
            table::read(&mut rows, decimal, Request { name, ..request }, notes)
        })
    })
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
    let Some(first) = filled.first() else { refuse!("no sheet holds numbers") };
    if filled.len() > 1 {
        let (sheets, first) = (variables::list(&filled), variables::quoted(first));
        notes.push(format!("of the sheets {sheets}, {first} was read. Choose one as FILE:SHEET!NAME."));
    }
    Ok((first.clone(), name))
}

fn has_number(next: &mut Next<'_>) -> Result<bool> {
    while let Some((_, text)) = next()? {
        if matches!(table::Cell::parse(&text, Decimal::Either), table::Cell::Number(_)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Hands `read` the sheet's filled cells, as text that gives each number back exactly.
fn with_cells<R>(
    workbook: &mut Workbook,
    sheet: &str,
    read: impl FnOnce(&mut Next<'_>) -> Result<R>,
) -> Result<R> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    read(&mut || {
        while let Some(cell) = cells.next_cell()? {
            let text = match cell.get_value() {
                DataRef::Empty => continue,
                DataRef::Int(value) => value.to_string(),
                DataRef::Float(value) => value.to_string(),
                DataRef::Bool(value) => value.to_string(),
                DataRef::SharedString(text) => (*text).into(),
                DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                    text.clone()
                }
                DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
                    time.as_f64().to_string()
                }
                DataRef::DateTime(time) => {
                    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
                    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
                }
                DataRef::Error(CellErrorType::NA) => "#N/A".into(),
                DataRef::Error(error) => error.to_string(),
            };
            if cell.get_position().0 >= 1 << 20 || cell.get_position().1 >= 1 << 14 {
                refuse!("a cell lies outside any sheet; save the workbook again");
            }
            if !text.trim().is_empty() {
                return Ok(Some((cell.get_position(), text)));
            }
        }
        Ok(None)
    })
}

struct Sheet<'a, 'b> {
    next: &'a mut Next<'b>,
    waiting: Option<((u32, u32), String)>,
    /// The empty columns at the left.
    margin: u32,
    row: u32,
}

impl Rows for Sheet<'_, '_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        if self.waiting.is_none() {
            return Ok(false);
        }
        row.start(u64::from(self.row) + 1);
        while let Some(((_, column), text)) = self.waiting.take_if(|((at, _), _)| *at <= self.row) {
            let Some(gap) = (column as usize).checked_sub(self.margin as usize + row.width()) else {
                refuse!("row {}: a cell lies outside the table, or out of order", row.number);
            };
            (0..gap).for_each(|_| row.push(""));
            row.push(&text);
            self.waiting = (self.next)()?;
        }
        self.row += 1;
        Ok(true)
    }

    fn is_grid(&self) -> bool {
        true
    }
}

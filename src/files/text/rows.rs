use std::collections::VecDeque;
use std::io::Read;

use super::lines::Lines;
use super::{dialect, plain};
use crate::base::Result;
use crate::files::table::{self, Cell, Row, RowReader};
use crate::files::want::{Decimal, Delimiter, Found, Request};

pub fn read(
    bytes: impl Read,
    head: &[u8],
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<Result<Found>>>> {
    let mut lines = Lines::new(bytes, head)?;
    let (mut sample, mut size) = (VecDeque::new(), 0);
    while table::sample_has_room(sample.len(), size) {
        let Some(line) = lines.next()?.map(String::from) else { break };
        size += line.len();
        sample.push_back((lines.number(), line));
    }
    let filled = sample
        .iter()
        .map(|(_, line)| line.as_str())
        .filter(|line| !line.trim().is_empty() && comment(line).is_none());
    let (delimiter, decimal) = dialect::detect(&filled.collect::<Vec<_>>(), request)?;
    table::read(&mut Text { lines, sample, delimiter, next_try: 0 }, decimal, request, notes)
}

/// The text of a comment. A spreadsheet's `#N/A` and `#DIV/0!` start none.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet quotes a comment that holds its separator.
    let text = line
        .strip_prefix('"')
        .filter(|rest| rest.starts_with("# "))
        .unwrap_or(line)
        .strip_prefix(['#', '%'])?;
    let first = line.split([',', ';', '\t', '|', ' ']).next()?;
    (Cell::parse(first, Decimal::Point) == Cell::Text).then(|| text.trim_start_matches(['#', '%']))
}

struct Text<'a> {
    lines: Lines<'a>,
    /// The lines that the dialect was told from, with their numbers.
    sample: VecDeque<(u64, String)>,
    delimiter: Delimiter,
    /// The line from which the quick way is tried again, after it has led nowhere.
    next_try: u64,
}

impl RowReader for Text<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let delimiter = self.delimiter;
        let mut fill = |line: &str| {
            row.start(0);
            let comment = comment(line);
            delimiter.split(comment.unwrap_or(line), row);
            row.is_comment = comment.is_some();
        };
        row.number = match self.sample.pop_front() {
            Some((number, line)) => {
                fill(&line);
                number
            }
            None => {
                let Some(line) = self.lines.next()? else { return Ok(false) };
                fill(&line);
                self.lines.number()
            }
        };
        Ok(true)
    }

    fn is_grid(&self) -> bool {
        false
    }

    fn plain_rows(&mut self, width: usize, columns: &[usize]) -> Result<Vec<Vec<f64>>> {
        // Work on what lies past an odd line is lost, so a file full of them is tried rarely.
        const PATIENCE: u64 = 4096;
        if !self.sample.is_empty() || self.lines.number() < self.next_try {
            return Ok(Vec::new());
        }
        let ahead = self.lines.ahead()?;
        let plain = plain::read(ahead, self.delimiter.mark() as u8, width, columns);
        let rest = &ahead[plain.bytes..];
        let was_stopped = memchr::memchr2(b'\n', b'\r', rest).is_some();
        self.lines.pass(plain.bytes, plain.lines);
        self.next_try = self.lines.number() + if was_stopped { PATIENCE } else { 1 };
        Ok(plain.columns)
    }
}

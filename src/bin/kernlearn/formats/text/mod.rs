//! Delimited text, as people save it.

mod delimiter;
mod dialect;
mod lines;

use std::collections::VecDeque;
use std::io::SeekFrom;

pub use delimiter::Delimiter;
pub use lines::Lines;

use super::table::{self, Row, Rows};
use super::{Array, Bytes, Request};
use crate::failure::Result;
use crate::output::progress::Watched;

pub(super) fn read(
    mut bytes: Box<dyn Bytes>,
    head: &[u8],
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Array> {
    let length = bytes.seek(SeekFrom::End(0))?;
    bytes.rewind()?;
    let mut lines = Lines::new(Watched::new(bytes, length), head)?;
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
    table::read(&mut Text { lines, sample, delimiter }, decimal, request, notes)
}

/// The text of a comment. Excel's `#N/A` and `#DIV/0!` start none.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    // A spreadsheet quotes a comment that holds its separator.
    let text = line
        .strip_prefix('"')
        .filter(|rest| rest.starts_with("# "))
        .unwrap_or(line)
        .strip_prefix(['#', '%'])?;
    let is_cell = ["N/A", "n/a", "NA", "DIV/0!", "NUM!", "VALUE!", "REF!", "NAME?", "NULL!"]
        .iter()
        .any(|error| text.strip_prefix(error).is_some_and(|rest| !rest.starts_with(char::is_alphanumeric)));
    (!is_cell).then(|| text.trim_start_matches(['#', '%']))
}

struct Text<'a> {
    lines: Lines<'a>,
    /// The lines that the dialect was told from, with their numbers.
    sample: VecDeque<(u64, String)>,
    delimiter: Delimiter,
}

impl Rows for Text<'_> {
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
}

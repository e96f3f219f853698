//! The text format that Octave's `save` writes by default.

use super::array::matrix_shape;
use super::table::{Cell, Decimal};
use super::text::Lines;
use super::{Array, Bytes, Spool, variables};
use crate::failure::{Result, refuse};

pub fn is_octave(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    head.contains("# name: ") && head.contains("# type: ")
}

pub fn read(mut bytes: Box<dyn Bytes>, head: &[u8], wanted: Option<&str>) -> Result<Array> {
    let mut names = Vec::new();
    let mut lines = Lines::new(&mut bytes, head)?;
    while let Some(line) = lines.next()? {
        names.extend(keyword(&line, "name").map(String::from));
    }
    drop(lines);
    let (index, column) = variables::choose(&names, wanted)?;

    bytes.rewind()?;
    let (mut lines, mut seen, mut variable) = (Lines::new(&mut bytes, head)?, 0, Variable::default());
    let mut values = Spool::new();
    while let Some(line) = lines.next()? {
        seen += usize::from(keyword(&line, "name").is_some());
        if seen == index + 1 {
            let taken = variable.take(&line, &mut values);
            taken.map_err(|failure| failure.within(format!("line {}", lines.number())))?;
        }
    }
    variable
        .finish(values)
        .map_err(|failure| failure.within(variables::quoted(&names[index])))?
        .column(column)
}

fn keyword<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix(['#', '%'])?.trim().strip_prefix(key)?.strip_prefix(':')?.trim())
}

#[derive(Default)]
struct Variable {
    dimensions: Vec<u64>,
    /// Set by `ndims`: a line of dimensions follows, and then the values column after column.
    by_columns: bool,
    /// The start, the limit and the step, for a range.
    range: Option<Vec<f64>>,
    count: usize,
}

impl Variable {
    fn take(&mut self, line: &str, values: &mut Spool) -> Result<()> {
        let length = |text: &str| text.parse::<u64>().unwrap_or(0);
        if let Some(kind) = keyword(line, "type").map(|kind| kind.trim_start_matches("global ")) {
            let is_plain = ["matrix", "scalar", "bool"].iter().any(|plain| kind.ends_with(plain));
            match kind {
                _ if kind.contains("complex") => {
                    refuse!("it holds complex values; save real(x) in its place")
                }
                _ if kind.ends_with("range") => self.range = Some(Vec::new()),
                _ if is_plain
                    && !["sparse", "diagonal", "permutation"].iter().any(|odd| kind.contains(odd)) => {}
                _ => refuse!("its type is {}; save its numbers as a full matrix", variables::quoted(kind)),
            }
        }
        self.dimensions.extend(keyword(line, "rows").or(keyword(line, "columns")).map(length));
        self.by_columns |= keyword(line, "ndims").is_some();
        if line.starts_with(['#', '%']) {
            return Ok(());
        }
        if self.by_columns && self.dimensions.is_empty() {
            self.dimensions.extend(line.split_whitespace().map(length));
            return Ok(());
        }
        for text in line.split_whitespace() {
            let value = match Cell::parse(text, Decimal::Point) {
                Cell::Number(value) => value,
                Cell::Missing => f64::NAN,
                _ => refuse!("{} is no number; copy or save the file again", variables::quoted(text)),
            };
            self.count += 1;
            match &mut self.range {
                Some(range) => range.push(value),
                None => values.push(value)?,
            }
        }
        Ok(())
    }

    fn finish(self, mut values: Spool) -> Result<Array> {
        if let Some(&[start, limit, step]) = self.range.as_deref() {
            let count = ((limit - start) / step * (1.0 + 1e-14)).floor() + 1.0;
            if !(0.0..=1e7).contains(&count) {
                refuse!("the range is empty or has over 10 million values; save it as a matrix");
            }
            (0..count as usize).try_for_each(|index| values.push(start + index as f64 * step))?;
            return values.finish(1, count as usize);
        }
        let (rows, columns) = matrix_shape(&self.dimensions)?;
        if self.range.is_some() || self.count != rows * columns {
            refuse!(
                "its header claims {rows} × {columns} values, but it holds {}; copy or save the file again",
                self.count
            );
        }
        Ok(values.finish(rows, columns)?.stored_by_columns(self.by_columns))
    }
}

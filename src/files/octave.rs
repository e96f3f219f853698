//! The text format that Octave's `save` writes by default.

use super::array::Array;
use super::array::matrix_shape;
use super::bytes::Bytes;
use super::spool::Spool;
use super::table::Cell;
use super::text::Lines;
use super::variables;
use super::want::Decimal;
use crate::base::{Result, refuse};

/// Whether the leading comments declare a variable as Octave does: a name, and then one of its types.
pub fn is_octave(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    let lines: Vec<&str> = head.lines().collect();
    let is_signed = lines.first().is_some_and(|line| line.contains("Created by Octave"));
    let declares = |at: usize| {
        let kind = lines
            .get(at + 1)
            .and_then(|line| keyword(line, "type"))
            .filter(|_| keyword(lines[at], "name").is_some());
        let next = lines.get(at + 2).unwrap_or(&"");
        let has_size =
            ["rows", "ndims", "nnz", "elements", "length"].iter().any(|key| keyword(next, key).is_some());
        let is_lone = |kind: &str| {
            ["scalar", "bool"].iter().any(|end| kind.ends_with(end)) && next.trim().parse::<f64>().is_ok()
        };
        kind.is_some_and(|kind| is_signed || has_size || is_lone(kind) || next.starts_with("# base"))
    };
    (0..lines.iter().take_while(|line| line.starts_with(['#', '%']) || line.trim().is_empty()).count())
        .any(declares)
}

/// The names of the variables, with a struct's fields as `name.field`.
#[derive(Default)]
struct Outline {
    names: Vec<String>,
    /// Each struct or cell that is open, and the members that it still has to come.
    open: Vec<(String, u64)>,
    kind: String,
    /// Whether the line at hand lists dimensions.
    is_dimensions: bool,
}

impl Outline {
    fn take(&mut self, line: &str) {
        // Deeper names are cut, so that they can't grow without bound.
        const LONGEST_NAME: usize = 256;
        let count = |text: &str| {
            text.split_whitespace().fold(1_u64, |all, length| all.saturating_mul(length.parse().unwrap_or(0)))
        };
        let (is_cell, is_struct) =
            (self.kind.ends_with("cell"), self.kind.ends_with("struct") || self.kind == "class");
        let is_dimensions = std::mem::replace(&mut self.is_dimensions, keyword(line, "ndims").is_some());
        if let Some(name) = keyword(line, "name") {
            while self.open.pop_if(|(_, left)| *left == 0).is_some() {}
            let parent = self.open.last_mut().map(|(parent, left)| {
                *left -= 1;
                format!("{}.", parent.chars().take(LONGEST_NAME).collect::<String>())
            });
            self.names.push(parent.unwrap_or_default() + name);
            self.kind.clear();
        } else if let (Some(kind), Some(name)) = (keyword(line, "type"), self.names.last()) {
            self.kind = kind.into();
            self.open.push((name.clone(), u64::from(kind.ends_with("cell"))));
        } else if let Some((_, left)) = self.open.last_mut() {
            let size = keyword(line, "rows").or(keyword(line, "columns")).or(is_dimensions.then_some(line));
            match (size, keyword(line, "length")) {
                (Some(size), _) if is_cell => *left = left.saturating_mul(count(size)),
                (_, Some(fields)) if is_struct => *left = count(fields),
                _ => {}
            }
        }
    }
}

pub fn read(mut bytes: Box<dyn Bytes>, head: &[u8], wanted: Option<&str>) -> Result<Array> {
    let (mut outline, mut lines) = (Outline::default(), Lines::new(&mut bytes, head)?);
    while let Some(line) = lines.next()? {
        outline.take(&line);
    }
    drop(lines);
    let names = outline.names;
    let (index, column) = variables::choose(&names, wanted)?;

    bytes.rewind()?;
    let (mut lines, mut seen, mut variable) = (Lines::new(&mut bytes, head)?, 0, Variable::default());
    let mut values = Spool::new();
    while let Some(line) = lines.next()? {
        seen += usize::from(keyword(&line, "name").is_some());
        if seen == index + 1 {
            let taken = variable.take(&line, &mut values);
            taken.map_err(|error| error.within(format!("line {}", lines.number())))?;
        }
    }
    variable.finish(values).map_err(|error| error.within(variables::quoted(&names[index])))?.column(column)
}

fn keyword<'a>(line: &'a str, key: &str) -> Option<&'a str> {
    Some(line.strip_prefix(['#', '%'])?.trim().strip_prefix(key)?.strip_prefix(':')?.trim())
}

#[derive(Default)]
struct Variable {
    dimensions: Vec<u64>,
    /// Set by `ndims`: a line of dimensions follows, and then the values column after column.
    by_columns: bool,
    /// For a range: the start, the limit and the step, and in some versions whether it runs backwards.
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
        if let Some(&[start, limit, step, ref backwards @ ..]) = self.range.as_deref() {
            let step = if backwards == [1.0] { -step } else { step };
            // A constant range gives its length in place of a limit.
            let count =
                if step == 0.0 { limit } else { ((limit - start) / step * (1.0 + 1e-14)).floor() + 1.0 };
            if !(0.0..=1e7).contains(&count) {
                refuse!("the range is empty or has over 10 million values; save it as a matrix");
            }
            (0..count as usize).try_for_each(|index| values.push(start + index as f64 * step))?;
            return values.finish(1, count as usize);
        }
        let (rows, columns) = matrix_shape(&self.dimensions)?;
        if self.dimensions.iter().filter(|&&length| length != 1).count() > 2 {
            refuse!(
                "the array has the shape {:?}; save a matrix, or save it with the option -v7",
                self.dimensions
            );
        }
        if self.range.is_some() || self.count != rows * columns {
            refuse!(
                "its header claims {rows} × {columns} values, but it holds {}; copy or save the file again",
                self.count
            );
        }
        Ok(values.finish(rows, columns)?.stored_by_columns(self.by_columns))
    }
}

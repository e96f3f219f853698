//! Which columns of a table are read.

use std::collections::HashMap;

use super::layout::{Content, Layout, could_be_labels, is_count, is_index};
use crate::base::{Result, refuse};
use crate::files::variables::{list, matches, quoted};
use crate::files::want::{Hints, Role, Want};

pub fn select(
    layout: &Layout<'_>,
    want: Want<'_>,
    hints: &Hints,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>> {
    match want.name {
        Some(name) => Ok(vec![named(layout, name, notes)?]),
        None => unnamed(layout, want.role, hints, notes),
    }
}

/// The rows of the header. One that has the `wanted` name as it is spelled comes before any that has it in another case.
fn exact_first<'a>(layout: &'a Layout<'_>, wanted: Option<&str>) -> impl Iterator<Item = &'a Vec<String>> {
    let mut rows: Vec<_> = layout.headers.iter().collect();
    rows.sort_by_key(|names| !names.iter().any(|name| Some(name.as_str()) == wanted));
    rows.into_iter()
}

fn named(layout: &Layout<'_>, name: &str, notes: &mut Vec<String>) -> Result<usize> {
    let numbered = name
        .parse::<usize>()
        .ok()
        .filter(|number| (1..=layout.width).contains(number))
        .map(|number| number - 1);
    let headers =
        exact_first(layout, Some(name)).filter(|_| !(layout.is_header_comment && numbered.is_some()));
    match (headers.map(|names| matches(names, name)).find(|found| !found.is_empty()).as_deref(), numbered) {
        (Some(&[column]), _) => {
            if numbered.is_some_and(|numbered| numbered != column) {
                notes.push(format!("{name} was taken as a header, which is that of column {}.", column + 1));
            }
            Ok(column)
        }
        (Some(&[first, second, ..]), _) => {
            refuse!(
                "columns {} and {} are both named {}; choose one by its number",
                first + 1,
                second + 1,
                quoted(name)
            )
        }
        (_, Some(column)) => Ok(column),
        _ if let Some(column) = (0..layout.width).find(|&column| with_number(layout, column) == name) => {
            Ok(column)
        }
        _ => match layout.headers.first() {
            Some(names) => refuse!(
                "there is no column {}; the columns are {}",
                quoted(name),
                list(&names[..layout.width])
            ),
            None => refuse!(
                "there is no column {}; no header matches the columns, so choose one by its number, 1 to {}",
                quoted(name),
                layout.width
            ),
        },
    }
}

/// A header that other columns have too, with the number that tells it from them.
fn with_number(layout: &Layout<'_>, column: usize) -> String {
    format!("{} ({})", layout.headers.first().map_or("", |names| &names[column]), column + 1)
}

/// For each of some columns, a name by which it can be selected again. Where it was `wanted` by a header, it is that one.
pub fn names_of(layout: &Layout<'_>, columns: &[usize], wanted: Option<&str>) -> Vec<String> {
    let is_wanted = |names: &&Vec<String>| wanted.is_some_and(|name| matches(names, name) == columns);
    let Some(names) = exact_first(layout, wanted).find(is_wanted).or(layout.headers.first()) else {
        return Vec::new();
    };
    let mut counts = HashMap::new();
    names.iter().for_each(|name| *counts.entry(name).or_insert(0) += 1);
    let name = |&column: &usize| match &names[column] {
        name if name.is_empty() || counts[name] == 1 => name.clone(),
        _ => with_number(layout, column),
    };
    columns.iter().map(name).collect()
}

/// All columns of numbers, without an index, labels or dates beside them.
fn unnamed(layout: &Layout<'_>, role: Role, hints: &Hints, notes: &mut Vec<String>) -> Result<Vec<usize>> {
    let header = layout.headers.first().filter(|_| !layout.is_header_comment);
    let is_aside = |column: usize| match layout.contents[column] {
        // In a lone row, text is a bad value.
        Content::Labels => {
            layout.body.len() > 1 && layout.body.iter().all(|row| row.cell(column).parse::<f64>().is_err())
        }
        Content::Dates => role != Role::Times,
        Content::Flags => layout.contents.contains(&Content::Numbers),
        Content::Nothing => header.is_some_and(|names| names[column].is_empty()),
        Content::Numbers => false,
    };
    let first = usize::from(layout.width > 1 && has_index(layout, header, hints)?);
    let mut kept = (first..layout.width).filter(|&column| !is_aside(column));
    let start = kept.next().unwrap_or(first);
    let columns = start..kept.next_back().unwrap_or(start) + 1;

    if role == Role::Channels && header.is_some() && columns.len() > 1 {
        return Ok(columns.filter(|&column| !is_aside(column)).collect());
    }
    if let Some(names) = header.map(|names| &names[columns.clone()])
        && names.len() > 1
        && !is_generated(names)
        && hints.header != Some(true)
    {
        refuse!(
            "it has several columns; add one as FILE:NAME: {}. To read them all as a matrix, pass --header yes",
            list(names)
        );
    }
    if let [first, rest @ ..] = &layout.body[..]
        && layout.width == 1
        && first.cell(0) == "0"
        && header.is_none()
        && hints.header.is_none()
        && could_be_labels(&["0"], rest.iter().map(|row| row.cell(0)))
    {
        notes.push(
            "its first line, 0, was read as data. If it is the header that pandas writes, pass --header yes."
                .into(),
        );
    }
    let is_empty = |column: usize| layout.contents[column] == Content::Nothing;
    if header.is_none() && layout.body.len() > 1 && (is_empty(columns.start) || is_empty(columns.end - 1)) {
        notes.push(
            "empty columns at its edge were read as missing values. Delete them if they are only margins."
                .into(),
        );
    }
    Ok(columns.collect())
}

fn has_index(layout: &Layout<'_>, header: Option<&Vec<String>>, hints: &Hints) -> Result<bool> {
    if let Some(index) = hints.index {
        return Ok(index);
    }
    if header.is_some_and(|names| ["", "Unnamed: 0", "index"].contains(&names[0].as_str())) {
        return Ok(is_index(&layout.body, layout.decimal) || layout.width > 2);
    }
    let first: Vec<&str> = layout.body.iter().map(|row| row.cell(0)).collect();
    let is_open =
        header.is_none_or(|names| hints.header == Some(true) || is_generated(&names[..layout.width]));
    if is_open
        && first.len() >= 2
        && is_count(&first)
        && could_be_labels(&first, layout.body.iter().flat_map(|row| row.cells().skip(1)))
    {
        refuse!(
            "column 1 counts {}, {}, …, so it may be an index or data; say which with --index yes or --index no, \
             or choose one column as FILE:NUMBER",
            first[0],
            first[1]
        );
    }
    Ok(false)
}

/// Whether the names are those that a program gives a bare matrix: 0, 1, …; V1, V2, …; X1, X2, ….
fn is_generated(names: &[String]) -> bool {
    ["", "V", "X", "Var", "Column"].iter().any(|prefix| {
        let numbers: Option<Vec<&str>> = names.iter().map(|name| name.strip_prefix(prefix)).collect();
        numbers.is_some_and(|numbers| is_count(&numbers))
    })
}

//! The two lines that begin a frame of XYZ, plain or extended.

use super::comment::{items, pairs};
use super::text::{Format, Heading, Scan, WIDEST, count, flag, number};
use crate::base::text::quoted;
use crate::base::{Result, refuse};

pub(super) const XYZ: Format = Format { name: "XYZ", heading, ends_each_line: false };

/// A table may have a number for its title, but then a header or values with their marks follow.
pub(super) fn is_xyz(first_lines: &[String]) -> bool {
    let is_atom = |line: &String| line.split_whitespace().count() > 1 && !line.contains([',', ';']);
    match first_lines {
        [count, comment, rest @ ..] if count.parse::<usize>().is_ok() => {
            count == "0" || comment.contains('=') || rest.first().is_some_and(is_atom)
        }
        _ => false,
    }
}

fn heading(scan: &mut Scan<'_>) -> Result<Option<Heading>> {
    let Some(first) = scan.text()? else { return Ok(None) };
    let count = count(&first)?;
    let Some(comment) = scan.line()? else { return Ok(None) };
    let pairs = match pairs(&comment) {
        Some(pairs) => pairs,
        None if ["lattice", "properties"].iter().any(|key| comment.to_lowercase().contains(key)) => {
            refuse!("a quote or a bracket on its second line is never closed; close it")
        }
        // Plain XYZ may have any text there.
        None => Vec::new(),
    };
    let value =
        |key: &str| pairs.iter().find(|pair| pair.0.eq_ignore_ascii_case(key)).map(|pair| pair.1.as_str());
    let is_periodic = value("pbc").map_or(Ok([true; 3]), periodic_edges)?;
    let edges = value("lattice").map(lattice).transpose()?;

    let single = |(key, value): &(String, String)| {
        Some((key.clone(), number(value.trim_end_matches(',').as_bytes()).ok()?))
    };
    // LAMMPS writes "Atoms. Timestep: 100", and perhaps "Time: 0.5" after it.
    let words: Vec<&str> = comment.split_whitespace().collect();
    let after_colon =
        words.windows(2).filter_map(|pair| Some((pair[0].strip_suffix(':')?.into(), pair[1].parse().ok()?)));
    Ok(Some(Heading {
        count,
        headers: headers(value("properties").unwrap_or("species:S:1:pos:R:3"))?,
        cell: edges.map(|edges| (edges, is_periodic)),
        origin: None,
        stamps: pairs.iter().filter_map(single).chain(after_colon.filter(|_| pairs.is_empty())).collect(),
    }))
}

/// A header for each column, from triples of a name, a type and a width.
fn headers(properties: &str) -> Result<Vec<String>> {
    let parts: Vec<&str> = properties.trim_end_matches(':').split(':').collect();
    let (triples, rest) = parts.as_chunks();
    let mut headers = Vec::new();
    for &[name, kind, width] in triples {
        let is_kind = ["S", "I", "R", "L"].iter().any(|own| kind.eq_ignore_ascii_case(own));
        match width.parse::<usize>().ok().filter(|&width| is_kind && width <= WIDEST - headers.len()) {
            Some(1) => headers.push(name.into()),
            Some(width @ 2..) if name.len() <= 256 => {
                headers.extend((1..=width).map(|part| format!("{name}[{part}]")))
            }
            _ => refuse!(
                "Properties holds {}; write each column as name:type:width, such as pos:R:3",
                quoted(&format!("{name}:{kind}:{width}"))
            ),
        }
    }
    if !rest.is_empty() {
        refuse!(
            "Properties ends in {}; write each column as name:type:width, such as pos:R:3",
            quoted(&rest.join(":"))
        );
    }
    Ok(headers)
}

/// An edge in each row, or the three lengths of a box with right angles.
fn lattice(value: &str) -> Result<[[f64; 3]; 3]> {
    let entries: Vec<f64> = items(value)
        .map(|item| number(item.as_bytes()))
        .collect::<Result<_>>()
        .map_err(|error| error.within("Lattice"))?;
    match entries.as_chunks::<3>() {
        (&[a, b, c], []) => Ok([a, b, c]),
        (&[[x, y, z]], []) => Ok([[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]),
        _ => refuse!("Lattice has {} numbers; give it nine, or the three lengths of the box", entries.len()),
    }
}

fn periodic_edges(value: &str) -> Result<[bool; 3]> {
    let flags: Vec<bool> = items(value)
        .map(|item| flag(item.as_bytes()))
        .collect::<Result<_>>()
        .map_err(|error| error.within("pbc"))?;
    match flags[..] {
        [all] => Ok([all; 3]),
        [a, b, c] => Ok([a, b, c]),
        _ => refuse!("pbc has {} values; give it T or F for each of the three edges", flags.len()),
    }
}

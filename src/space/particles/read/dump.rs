//! The lines that begin a frame of a LAMMPS text dump.

use super::text::{Format, Heading, Scan, WIDEST, count, number};
use crate::base::text::quoted;
use crate::base::{Result, refuse};

pub(super) const DUMP: Format = Format { name: "a LAMMPS dump", heading, ends_each_line: true };

pub(super) fn is_dump(first_lines: &[String]) -> bool {
    first_lines.first().is_some_and(|line| line.starts_with("ITEM:"))
}

fn heading(scan: &mut Scan<'_>) -> Result<Option<Heading>> {
    let mut heading = Heading::default();
    while let Some(item) = scan.text()? {
        let words: Vec<&str> = item.split_whitespace().take(WIDEST).collect();
        match words[..] {
            ["ITEM:", "ATOMS", ..] => {
                heading.headers = words[2..].iter().map(|&word| word.into()).collect();
                return Ok(Some(heading));
            }
            ["ITEM:", "NUMBER", "OF", "ENTRIES"] => {
                refuse!(
                    "this is a dump of the style local, which holds no positions; write one of the style custom"
                )
            }
            ["ITEM:", "NUMBER", ..] => heading.count = count(&scan.text()?.unwrap_or_default())?,
            ["ITEM:", "BOX", ..] => read_box(scan, &words[2..], &mut heading)?,
            ["ITEM:", name @ ("TIMESTEP" | "TIME")] => {
                // Some programs write more after the step.
                let line = scan.text()?.unwrap_or_default();
                let value = number(line.split_whitespace().next().unwrap_or_default().as_bytes())?;
                heading.stamps.push((name.into(), value));
            }
            ["ITEM:", ..] => drop(scan.text()?),
            _ => refuse!(
                "{} stands where an ITEM should, so the frame before it holds more atoms than it says; correct its count",
                quoted(&item)
            ),
        }
    }
    Ok(None)
}

fn read_box(scan: &mut Scan<'_>, words: &[&str], heading: &mut Heading) -> Result<()> {
    let is_general = words.contains(&"abc");
    let mut rows = [[0.0; 4]; 3];
    for row in &mut rows {
        let line = scan.text()?.unwrap_or_default();
        let values: Vec<f64> =
            line.split_whitespace().take(4).map(|word| number(word.as_bytes())).collect::<Result<_>>()?;
        if values.len() < if is_general { 3 } else { 2 } {
            refuse!("the box needs three lines of bounds");
        }
        row[..values.len()].copy_from_slice(&values);
    }
    let (edges, origin) = if is_general {
        (rows.map(|row| [row[0], row[1], row[2]]), rows.map(|row| row[3]))
    } else {
        // The bounds of a tilted box enclose it, and are wider than it by the tilts.
        let [x, y, z] = rows.map(|row| row[1] - row[0]);
        let [xy, xz, yz] = rows.map(|row| row[2]);
        (
            [[x - xy.abs() - xz.abs(), 0.0, 0.0], [xy, y - yz.abs(), 0.0], [xz, yz, z]],
            [rows[0][0] - xy.min(0.0) - xz.min(0.0), rows[1][0] - yz.min(0.0), rows[2][0]],
        )
    };
    // Old dumps have no flags, and LAMMPS's own default is a box that repeats.
    let is_flag = |word: &&&str| word.len() <= 2 && word.chars().all(|letter| "pfsm".contains(letter));
    let flags: Vec<&&str> = words.iter().filter(is_flag).collect();
    heading.cell =
        Some((edges, [0, 1, 2].map(|axis| flags.get(axis).is_none_or(|flag| flag.starts_with('p')))));
    heading.origin = Some(origin);
    Ok(())
}

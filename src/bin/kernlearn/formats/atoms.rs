//! LAMMPS's text dumps, and extended XYZ.
//!
//! The crates for these load a whole trajectory or need a C++ toolchain. So one scan finds where each frame starts, and
//! a frame is parsed when it is asked for.

use std::borrow::Cow;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use kernlearn::space::particles::{Cell, Frame, Frames};

use crate::failure::{Failure, Result, refuse};
use kernlearn::files::limits;
use kernlearn::files::variables::quoted;

pub struct Atoms {
    path: PathBuf,
    is_dump: bool,
    /// Where each frame starts, and where the last one ends.
    edges: Vec<u64>,
    /// 2 if all of the first frame lies in one plane.
    dimensions: usize,
}

/// What a frame's first lines say.
#[derive(Default)]
struct Header {
    count: usize,
    columns: Vec<String>,
    edges: Option<[[f64; 3]; 3]>,
    is_periodic: [bool; 3],
}

/// Reads lines, and counts their bytes.
struct Scan<R> {
    input: R,
    line: Vec<u8>,
    position: u64,
}

impl<R: BufRead> Scan<R> {
    /// False at the end of the file.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.position += self.input.by_ref().take(limits::HEADER).read_until(b'\n', &mut self.line)? as u64;
        if self.line.len() as u64 == limits::HEADER {
            refuse!(
                "a line is longer than the limit of {} bytes; check that it is a text file of particles",
                limits::HEADER
            );
        }
        Ok(!self.line.is_empty())
    }

    /// The next line that isn't blank.
    fn text(&mut self) -> Result<Option<String>> {
        while self.advance()? {
            if !self.line.trim_ascii().is_empty() {
                return Ok(Some(String::from_utf8_lossy(&self.line).trim().into()));
            }
        }
        Ok(None)
    }

    fn header(&mut self, is_dump: bool) -> Result<Option<Header>> {
        let header = if is_dump { self.of_dump() } else { self.of_xyz() };
        // What is wrong with a file's last, unfinished line is only that it was cut.
        if self.line.ends_with(b"\n") { header } else { header.or(Ok(None)).map(|_| None) }
    }

    fn of_dump(&mut self) -> Result<Option<Header>> {
        let mut header = Header::default();
        while let Some(item) = self.text()? {
            let words: Vec<&str> = item.split_whitespace().collect();
            match words[..] {
                ["ITEM:", "ATOMS", ..] => {
                    return Ok(Some(Header {
                        columns: words[2..].iter().map(|&word| word.into()).collect(),
                        ..header
                    }));
                }
                ["ITEM:", "NUMBER", ..] => header.count = count(&self.text()?.unwrap_or_default())?,
                ["ITEM:", "BOX", ..] => {
                    let rows = [self.text()?, self.text()?, self.text()?]
                        .map(|line| numbers(&line.unwrap_or_default()));
                    let [Ok(x), Ok(y), Ok(z)] = rows else {
                        refuse!("the box holds something that is no number")
                    };
                    header.edges = Some(dump_edges([&x, &y, &z], words.contains(&"abc"))?);
                    header.is_periodic =
                        [3, 2, 1].map(|from_end| words.len() < 6 || words[words.len() - from_end] == "pp");
                }
                ["ITEM:", ..] => drop(self.text()?),
                _ => refuse!(
                    "{} stands where an ITEM should, so the frame before it holds more atoms than it says; correct its count",
                    quoted(&item)
                ),
            }
        }
        Ok(None)
    }

    fn of_xyz(&mut self) -> Result<Option<Header>> {
        let Some(first) = self.text()? else { return Ok(None) };
        let count = count(&first)?;
        self.advance()?;
        let comment = String::from_utf8_lossy(&self.line).to_lowercase();
        let value = |key: &str| {
            let rest = comment.split_once(&format!("{key}="))?.1;
            rest.strip_prefix('"').map_or(rest.split_whitespace().next(), |rest| rest.split('"').next())
        };
        let mut columns = Vec::new();
        for &[name, _, size] in
            value("properties").unwrap_or("species:s:1:pos:r:3").split(':').collect::<Vec<_>>().as_chunks().0
        {
            let names: &[&str] = match name {
                "pos" | "positions" => &["x", "y", "z"],
                "force" | "forces" | "ref_forces" => &["fx", "fy", "fz"],
                "vel" | "velo" | "velocities" => &["vx", "vy", "vz"],
                "species" => &["element"],
                _ => &[name],
            };
            columns.extend(
                (0..self::count(size)?.min(1000))
                    .map(|k| names.get(k).copied().unwrap_or_default().to_owned()),
            );
        }
        let edges = value("lattice")
            .map(numbers)
            .transpose()?
            .map(|entries| <[[f64; 3]; 3]>::try_from(entries.as_chunks().0))
            .transpose();
        let Ok(edges) = edges else { refuse!("Lattice needs nine numbers") };
        let flags: Vec<&str> = value("pbc").unwrap_or_default().split_whitespace().collect();
        Ok(Some(Header {
            count,
            columns,
            edges,
            is_periodic: [0, 1, 2]
                .map(|axis| flags.get(axis).is_none_or(|flag| flag.starts_with(['t', '1']))),
        }))
    }
}

fn count(text: &str) -> Result<usize> {
    text.parse().or_else(|_| refuse!("{} stands where a count should; if the frame before it holds more atoms than it says, correct its count", quoted(text)))
}

fn numbers(text: &str) -> Result<Vec<f64>> {
    text.split_whitespace()
        .map(|word| word.parse().or_else(|_| refuse!("{} is no number", quoted(word))))
        .collect()
}

/// The bounds of a triclinic dump enclose its box, and are wider than it by the tilts.
fn dump_edges(rows: [&[f64]; 3], is_general: bool) -> Result<[[f64; 3]; 3]> {
    if rows.iter().any(|row| row.len() < if is_general { 3 } else { 2 }) {
        refuse!("the box needs three lines of bounds");
    }
    if is_general {
        return Ok(rows.map(|row| [row[0], row[1], row[2]]));
    }
    let ([x, y, z], [xy, xz, yz]) =
        (rows.map(|row| row[1] - row[0]), rows.map(|row| row.get(2).copied().unwrap_or(0.0)));
    Ok([[x - xy.abs() - xz.abs(), 0.0, 0.0], [xy, y - yz.abs(), 0.0], [xz, yz, z]])
}

impl Atoms {
    /// None if the file, which begins with `head`, is of neither format.
    pub(super) fn open(path: &Path, head: &[u8], warnings: &mut Vec<String>) -> Result<Option<Self>> {
        let lines: Vec<&[u8]> =
            head.trim_ascii_start().split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii).collect();
        let is_dump = lines[0].starts_with(b"ITEM:");
        if !is_dump
            && (lines.len() < 3
                || lines[0].is_empty()
                || !lines[0].iter().all(u8::is_ascii_digit)
                || !lines[2].iter().any(u8::is_ascii_whitespace))
        {
            return Ok(None);
        }
        let (mut scan, mut edges) = (
            Scan {
                input: BufReader::with_capacity(1 << 20, File::open(path)?),
                line: Vec::new(),
                position: 0,
            },
            vec![0],
        );
        'frames: while let Some(header) =
            scan.header(is_dump).map_err(|failure| failure.within(format!("frame {}", edges.len())))?
        {
            let words =
                |line: &[u8]| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count();
            for atom in 0..header.count {
                if !scan.advance()?
                    || !scan.line.ends_with(b"\n") && (is_dump || words(&scan.line) < header.columns.len())
                {
                    break 'frames;
                }
                if scan.line.starts_with(b"ITEM:") || !is_dump && words(&scan.line) == 1 {
                    refuse!(
                        "frame {} says that it holds {} atoms, but ends after {atom}; correct its count",
                        edges.len(),
                        header.count
                    );
                }
            }
            edges.push(scan.position);
        }
        let mut atoms = Self { path: path.into(), is_dump, edges, dimensions: 3 };
        if atoms.count() == 0 {
            refuse!(
                "it ends before its first frame does: it is cut short, or its count of atoms is too large"
            );
        }
        if !atoms
            .bytes(atoms.edges[atoms.count()], scan.position.min(atoms.edges[atoms.count()] + 4096))?
            .trim_ascii()
            .is_empty()
        {
            warnings.push(format!(
                "{} is cut off within frame {}, so only the {} before it were used.",
                path.display(),
                atoms.count() + 1,
                atoms.count()
            ));
        }
        let is_flat = |index: usize| atoms.parse(index).map(|(_, is_flat)| is_flat);
        atoms.dimensions = if is_flat(0)? && is_flat(atoms.count() - 1)? { 2 } else { 3 };
        Ok(Some(atoms))
    }

    fn bytes(&self, start: u64, end: u64) -> Result<Vec<u8>> {
        let (mut file, mut bytes) = (File::open(&self.path)?, vec![0; (end - start) as usize]);
        file.seek(SeekFrom::Start(start))?;
        Ok(file.read_exact(&mut bytes).map(|()| bytes)?)
    }

    /// A frame, and whether all of its atoms have the same z.
    fn parse(&self, index: usize) -> Result<(Frame, bool)> {
        let read = || {
            let bytes = self.bytes(self.edges[index], self.edges[index + 1])?;
            let mut scan = Scan { input: &bytes[..], line: Vec::new(), position: 0 };
            let Some(header) = scan.header(self.is_dump)? else {
                refuse!("the file changed while it was read")
            };
            header.frame(&String::from_utf8_lossy(scan.input), self.dimensions)
        };
        read().map_err(|failure| failure.within(format!("frame {}", index + 1)))
    }
}

impl Header {
    fn frame(&self, body: &str, most_dimensions: usize) -> Result<(Frame, bool)> {
        let width = self.columns.len();
        let mut cells: Vec<&str> = Vec::new();
        for (atom, line) in body.lines().enumerate() {
            cells.extend(line.split_ascii_whitespace().take(width));
            if cells.len() != (atom + 1) * width {
                refuse!("atom {} has too few values for the columns {}", atom + 1, self.columns.join(" "));
            }
        }
        let place = |name: &str| self.columns.iter().position(|own| own == name);
        let texts = |name: &str| {
            place(name).map(|column| cells.iter().skip(column).step_by(width).copied().collect::<Vec<_>>())
        };
        let axes = |prefix: &str, suffix: &str| {
            ["x", "y", "z"]
                .into_iter()
                .map_while(|axis| place(&format!("{prefix}{axis}{suffix}")))
                .collect::<Vec<_>>()
        };
        let values = |columns: &[usize]| -> Result<Vec<f64>> {
            cells
                .chunks(width)
                .flat_map(|row| {
                    columns.iter().map(|&column| {
                        fast_float2::parse(row[column])
                            .or_else(|_| refuse!("{} is no number", quoted(row[column])))
                    })
                })
                .collect()
        };
        let Some((suffix, columns)) = ["", "u", "s", "su"]
            .into_iter()
            .map(|suffix| (suffix, axes("", suffix)))
            .find(|it| !it.1.is_empty())
        else {
            refuse!(
                "there is no column of positions (x, xu, xs or xsu); the columns are {}",
                self.columns.join(" ")
            );
        };
        let (dimensions, mut positions) =
            (columns.len().min(most_dimensions), values(&columns[..columns.len().min(most_dimensions)])?);
        let is_flat =
            dimensions == 3 && positions.len() > 9 && positions.chunks(3).all(|own| own[2] == positions[2]);
        if let Some(edges) = self.edges.filter(|_| suffix.starts_with('s')) {
            positions = positions
                .chunks(dimensions)
                .flat_map(|shares| {
                    (0..dimensions).map(move |axis| {
                        shares.iter().zip(edges).map(|(share, edge)| share * edge[axis]).sum::<f64>()
                    })
                })
                .collect();
        }
        let mut frame = Frame::new(dimensions, positions)?;
        match (axes("f", ""), axes("v", "")) {
            (forces, _) if (1..dimensions).contains(&forces.len()) => {
                refuse!("there is no column f{}, beside the other forces", ["x", "y", "z"][forces.len()])
            }
            (forces, velocities) => {
                frame = forces
                    .get(..dimensions)
                    .map(values)
                    .transpose()?
                    .into_iter()
                    .try_fold(frame, Frame::forces)?;
                frame = velocities
                    .get(..dimensions)
                    .map(values)
                    .transpose()?
                    .into_iter()
                    .try_fold(frame, Frame::velocities)?;
            }
        }
        let ids = texts("id").map(|ids| {
            ids.into_iter()
                .map(|id| id.parse().or_else(|_| refuse!("{} is no id", quoted(id))))
                .collect::<Result<Vec<i64>>>()
        });
        frame = ids.transpose()?.into_iter().try_fold(frame, Frame::ids)?;
        frame = texts("type")
            .or_else(|| texts("element"))
            .into_iter()
            .try_fold(frame, |frame, species| frame.species(&species))?;
        Ok((
            self.edges
                .map(|edges| Cell::new(edges, self.is_periodic))
                .transpose()?
                .into_iter()
                .fold(frame, Frame::cell),
            is_flat,
        ))
    }
}

impl Frames for Atoms {
    fn count(&self) -> usize {
        self.edges.len() - 1
    }

    fn frame(&self, index: usize) -> kernlearn::Result<Cow<'_, Frame>> {
        self.parse(index)
            .map(|(frame, _)| Cow::Owned(frame))
            .map_err(|failure: Failure| kernlearn::Error::other(failure.within(self.path.display())))
    }
}

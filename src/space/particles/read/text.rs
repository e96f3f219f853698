//! Frames of text that each begin with some lines about them, and have a line for each atom.
//!
//! The crates for these formats load a whole trajectory or need a C++ toolchain. So one scan finds where each frame
//! starts, and a frame is parsed when it is asked for.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, SeekFrom};

use super::table::{Content, Table, Values};
use super::trajectory::{Sheet, Sheets};
use crate::base::text::quoted;
use crate::base::{Result, refuse};
use crate::files::{Hints, Opened, limits};

/// The most values on an atom's line.
pub(super) const WIDEST: usize = 4096;

/// What a frame's first lines say.
#[derive(Default)]
pub(super) struct Heading {
    pub(super) count: usize,
    pub(super) headers: Vec<String>,
    pub(super) cell: Option<([[f64; 3]; 3], [bool; 3])>,
    pub(super) origin: Option<[f64; 3]>,
    /// The single numbers that it gives, with their names.
    pub(super) stamps: Vec<(String, f64)>,
}

pub(super) struct Format {
    pub(super) name: &'static str,
    /// `None` at the end of the file.
    pub(super) heading: fn(&mut Scan<'_>) -> Result<Option<Heading>>,
    /// Whether its writers end the last line too, so that an open one was cut.
    pub(super) ends_each_line: bool,
}

/// Reads lines, and counts their bytes.
pub(super) struct Scan<'a> {
    input: &'a mut dyn BufRead,
    line: Vec<u8>,
    position: u64,
}

impl Scan<'_> {
    /// False at the end of the file.
    fn advance(&mut self) -> Result<bool> {
        self.line.clear();
        self.position += self.input.take(limits::LINE as u64).read_until(b'\n', &mut self.line)? as u64;
        if self.line.len() == limits::LINE {
            refuse!(
                "a line is longer than the limit of {} MiB; check that it is a text file of particles",
                limits::LINE >> 20
            );
        }
        Ok(!self.line.is_empty())
    }

    /// The next line, even if it is blank.
    pub(super) fn line(&mut self) -> Result<Option<String>> {
        // Files that were joined may each have brought a byte-order mark.
        let is_blank = |letter: char| letter.is_whitespace() || letter == '\u{FEFF}' || letter == '\x1A';
        Ok(self.advance()?.then(|| String::from_utf8_lossy(&self.line).trim_matches(is_blank).into()))
    }

    /// The next line that isn't blank.
    pub(super) fn text(&mut self) -> Result<Option<String>> {
        loop {
            match self.line()? {
                Some(line) if line.is_empty() => {}
                line => return Ok(line),
            }
        }
    }

    fn words(&self) -> impl Iterator<Item = &[u8]> {
        words(&self.line)
    }

    /// Passes over one frame. `None` if the file ends before it does.
    fn frame(&mut self, format: &Format) -> Result<Option<Heading>> {
        let heading = (format.heading)(self);
        // What is wrong with a file's last, unfinished line is only that it was cut.
        if !self.line.ends_with(b"\n") && self.line.len() < limits::LINE {
            return Ok(None);
        }
        let Some(heading) = heading? else { return Ok(None) };
        for atom in 0..heading.count {
            let is_cut = |scan: &Self| {
                !scan.line.ends_with(b"\n")
                    && (format.ends_each_line || scan.words().count() < heading.headers.len())
            };
            if !self.advance()? || is_cut(self) {
                return Ok(None);
            }
            if self.line.starts_with(b"ITEM:") || heading.headers.len() > 1 && self.words().nth(1).is_none() {
                refuse!(
                    "it says that it holds {} atoms, but ends after {atom}; correct its count",
                    heading.count
                );
            }
        }
        Ok(Some(heading))
    }
}

fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

pub(super) fn count(text: &str) -> Result<usize> {
    text.parse().or_else(|_| {
        refuse!("{} stands where a count should; if the frame before it holds more atoms than it says, correct its count", quoted(text))
    })
}

/// Fortran writes an exponent with a D.
pub(super) fn number(word: &[u8]) -> Result<f64> {
    fast_float2::parse(word).or_else(|_| {
        let text = String::from_utf8_lossy(word);
        text.replace(['d', 'D'], "e").parse().or_else(|_| refuse!("{} is no number", quoted(&text)))
    })
}

pub(super) fn flag(word: &[u8]) -> Result<bool> {
    match &word.to_ascii_lowercase()[..] {
        b"t" | b"true" | b".true." | b"1" => Ok(true),
        b"f" | b"false" | b".false." | b"0" => Ok(false),
        _ => refuse!("{} is neither T nor F", quoted(&String::from_utf8_lossy(word))),
    }
}

pub(super) struct TextFrames {
    file: Opened,
    format: &'static Format,
    /// Where each frame starts, and where the last one ends.
    edges: Vec<u64>,
    stamps: Vec<(String, Vec<f64>)>,
    /// Whether the start of another frame follows the last.
    pub(super) is_cut: bool,
}

impl TextFrames {
    pub(super) fn scan(file: Opened, format: &'static Format, hints: &Hints) -> Result<Self> {
        const MOST_STAMPS: usize = 32;
        let mut input = BufReader::with_capacity(1 << 20, file.watched(hints)?);
        let mut scan = Scan { input: &mut input, line: Vec::new(), position: 0 };
        let (mut edges, mut stamps) = (vec![0], Vec::<(String, Vec<f64>)>::new());
        while let Some(heading) =
            scan.frame(format).map_err(|error| error.within(format!("frame {}", edges.len())))?
        {
            if edges.len() == 1 {
                stamps = heading
                    .stamps
                    .iter()
                    .take(MOST_STAMPS)
                    .map(|(name, _)| (name.clone(), Vec::new()))
                    .collect();
            }
            // LAMMPS writes its units once, but a number that some frame lacks is no clock.
            stamps.retain_mut(|(name, values)| {
                heading.stamps.iter().find(|own| own.0 == *name).map(|own| values.push(own.1)).is_some()
            });
            edges.push(scan.position);
        }
        if edges.len() == 1 {
            refuse!(
                "it ends before its first frame does: it is cut short, or its count of atoms is too large"
            );
        }
        let (end, length) = (edges[edges.len() - 1], scan.position);
        let mut own = Self { is_cut: file.is_cut, file, format, edges, stamps };
        own.is_cut |= own.bytes(end, length.min(end + 4096))?.iter().any(u8::is_ascii_graphic);
        Ok(own)
    }

    fn bytes(&self, start: u64, end: u64) -> Result<Vec<u8>> {
        let (mut file, mut bytes) = (self.file.bytes()?, vec![0; (end - start) as usize]);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Sheets for TextFrames {
    fn count(&self) -> usize {
        self.edges.len() - 1
    }

    fn sheet(&self, index: usize) -> Result<Sheet> {
        let mut text = self.bytes(self.edges[index], self.edges[index + 1])?;
        let mut scan = Scan { input: &mut &text[..], line: Vec::new(), position: 0 };
        let Some(Heading { mut headers, cell, origin, .. }) = (self.format.heading)(&mut scan)? else {
            refuse!("the file changed while it was read")
        };
        let start = scan.position as usize;
        // Values past those that the heading names are columns without a name.
        scan.advance()?;
        headers.resize(headers.len().max(scan.words().take(WIDEST).count()), String::new());
        text.drain(..start);
        Ok(Sheet { table: Box::new(Atoms { headers, text }), cell, origin })
    }

    fn stamps(&self) -> &[(String, Vec<f64>)] {
        &self.stamps
    }
}

/// The lines of one frame's atoms.
struct Atoms {
    headers: Vec<String>,
    text: Vec<u8>,
}

impl Table for Atoms {
    fn headers(&self) -> &[String] {
        &self.headers
    }

    fn read(&self, wanted: &[(usize, Content)]) -> Result<Vec<Values>> {
        let named = self.headers.iter().rposition(|header| !header.is_empty()).unwrap_or(0);
        let width = 1 + wanted.iter().map(|it| it.0).fold(named, usize::max);
        let mut columns = vec![(Values::default(), HashMap::<&[u8], f64>::new()); wanted.len()];
        let mut cells: Vec<&[u8]> = Vec::new();
        for (atom, line) in self.text.split_inclusive(|&byte| byte == b'\n').enumerate() {
            cells.clear();
            cells.extend(words(line).take(width));
            if cells.len() < width {
                refuse!("atom {} has too few values for the columns {}", atom + 1, self.headers.join(" "));
            }
            for (&(column, content), (values, codes)) in wanted.iter().zip(&mut columns) {
                let word = cells[column];
                let value = match content {
                    Content::Numbers | Content::Times => number(word),
                    Content::Flags => flag(word).map(f64::from),
                    Content::Labels => Ok(*codes.entry(word).or_insert_with(|| {
                        values.labels.push(String::from_utf8_lossy(word).into());
                        values.labels.len() as f64
                    })),
                };
                values.numbers.push(value.map_err(|error| error.within(format!("atom {}", atom + 1)))?);
            }
        }
        Ok(columns.into_iter().map(|column| column.0).collect())
    }
}

//! MATLAB's MAT files of versions 5 to 7.
//!
//! The crates for this format load every variable whole and inflate without a bound, so this walks
//! the elements itself, and copies out only the variable that is asked for.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use flate2::bufread::ZlibDecoder;

use super::array::Array;
use super::array::matrix_shape;
use super::element::{Element, Kind};
use super::variables::terminated;
use super::{limits, variables};
use crate::base::{Error, Result, refuse};

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT: u32 = 2;
const OPAQUE: u32 = 17;

pub fn is_mat(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 5") || matches!(head.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI"))
}

pub fn read(mut file: impl BufRead + Seek, wanted: Option<&str>) -> Result<Array> {
    let mut header = [0; 128];
    file.read_exact(&mut header)?;
    let mut walk = Walk {
        big_endian: header.ends_with(b"MI"),
        names: Vec::new(),
        wanted: None,
        found: None,
        compressed: None,
    };
    walk.file(&mut file)?;
    let names = std::mem::take(&mut walk.names);
    let (index, column) = variables::choose(&names, wanted)?;
    walk.wanted = Some(index);
    walk.file(&mut file).map_err(|error| error.within(variables::quoted(&names[index])))?;
    walk.found.ok_or_else(damaged)?.column(column)
}

fn damaged() -> Error {
    Error::Unreadable("the MAT file is cut short or damaged; copy or save it again".into())
}

/// Lists the variables, the fields of a struct as `name.field`, and reads one of them.
struct Walk {
    big_endian: bool,
    names: Vec<String>,
    wanted: Option<usize>,
    found: Option<Array>,
    /// The bytes that the variable at hand takes in the file, if it is compressed.
    compressed: Option<u64>,
}

/// An element's type and length, and the padding after it.
struct Tag {
    kind: u32,
    length: u64,
    padding: u64,
}

impl Walk {
    fn file(&mut self, file: &mut (impl BufRead + Seek)) -> Result<()> {
        let (size, mut position) = (file.seek(SeekFrom::End(0))?, 128);
        while position < size && self.found.is_none() {
            file.seek(SeekFrom::Start(position))?;
            let Tag { kind, length, .. } = self.tag(file)?;
            position += 8 + length;
            let mut body = file.take(length);
            self.compressed = (kind == COMPRESSED).then_some(length);
            match kind {
                _ if position > size => return Err(damaged()),
                MATRIX => self.variable(&mut body, None, 0)?,
                COMPRESSED => {
                    let mut inflated = ZlibDecoder::new(body);
                    let inner = self.tag(&mut inflated)?;

                    self.variable(&mut inflated.by_ref().take(inner.length), None, 0)?;
                    if self.found.is_some() {
                        // Reading to the end holds the data against their checksum.
                        skip(&mut inflated, inner.length)?;
                    }
                }
                _ => return Err(damaged()),
            }
        }
        Ok(())
    }

    fn variable(&mut self, body: &mut dyn Read, path: Option<String>, depth: usize) -> Result<()> {
        let flags = self.words(body)?.first().copied().ok_or_else(damaged)?;
        let (class, is_complex) = (flags & 0xFF, flags & 0x800 != 0);
        let dimensions: Vec<u64> =
            if class == OPAQUE { Vec::new() } else { self.words(body)?.into_iter().map(u64::from).collect() };
        let name = path.unwrap_or(terminated(&self.bytes(body)?));
        if class == STRUCT && depth < 8 && dimensions.iter().all(|&length| length == 1) {
            return self.fields(body, &name, depth);
        }
        // MATLAB keeps the insides of its objects in a variable with no name.
        if name.is_empty() {
            return Ok(());
        }
        self.names.push(name);
        if self.wanted != Some(self.names.len() - 1) {
            return Ok(());
        }
        match class {
            6..=15 if is_complex => refuse!("it holds complex values; save real(x) in its place"),
            6..=15 => self.found = Some(self.numbers(body, &dimensions)?),
            5 => refuse!("it is sparse; save full(x) in its place"),
            _ => refuse!("it is no numeric matrix; save its numbers as one, with cell2mat or table2array"),
        }
        Ok(())
    }

    fn fields(&mut self, body: &mut dyn Read, name: &str, depth: usize) -> Result<()> {
        let width = self.words(body)?.first().copied().ok_or_else(damaged)?;
        for field in self.bytes(body)?.chunks(width.max(1) as usize) {
            let length = self.tag(body)?.length;
            let mut value = (&mut *body).take(length);
            if length > 0 && self.found.is_none() {
                self.variable(&mut value, Some(format!("{name}.{}", terminated(field))), depth + 1)?;
            }
            skip(&mut value, length)?;
        }
        Ok(())
    }

    fn numbers(&self, body: &mut dyn Read, dimensions: &[u64]) -> Result<Array> {
        // MATLAB stores doubles in the smallest type that holds them.
        let Tag { kind, length, .. } = self.tag(body)?;
        let (kind, size) = match kind {
            1 | 3 | 5 => (Kind::Signed, 1 << (kind / 2)),
            2 | 4 | 6 => (Kind::Unsigned, 1 << (kind / 2 - 1)),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return Err(damaged()),
        };
        let (rows, columns) = matrix_shape(dimensions)?;
        if (rows * columns * size) as u64 != length {
            refuse!(
                "its header claims {rows} × {columns} values, but it holds {length} bytes; save the file again"
            );
        }
        self.compressed.map_or(Ok(()), |compressed| limits::check_expansion(compressed, length))?;
        let element = Element::new(kind, size, self.big_endian).ok_or_else(damaged)?;
        Ok(Array::copied(body, element, rows, columns)?.stored_by_columns(true).shaped(dimensions))
    }

    fn tag(&self, input: &mut dyn Read) -> Result<Tag> {
        let mut word = || {
            let mut bytes = [0; 4];
            input.read_exact(&mut bytes).map(|()| self.word(bytes)).map_err(|_| damaged())
        };
        // Up to four bytes of data share eight with their tag.
        let (kind, length, unit) = match word()? {
            packed if packed >> 16 != 0 => (packed & 0xFFFF, u64::from(packed >> 16), 4),
            kind => (kind, u64::from(word()?), 8),
        };
        Ok(Tag { kind, length, padding: length.next_multiple_of(unit) - length })
    }

    /// The data of a short element.
    fn bytes(&self, input: &mut dyn Read) -> Result<Vec<u8>> {
        let Tag { length, padding, .. } = self.tag(input)?;
        if length > limits::HEADER {
            return Err(damaged());
        }
        let mut bytes = vec![0; length as usize];
        input.read_exact(&mut bytes).map_err(|_| damaged())?;
        skip(input, padding).map(|()| bytes)
    }

    fn words(&self, input: &mut dyn Read) -> Result<Vec<u32>> {
        Ok(self.bytes(input)?.as_chunks().0.iter().map(|&word| self.word(word)).collect())
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }
}

fn skip(input: &mut dyn Read, most: u64) -> Result<()> {
    io::copy(&mut input.take(most), &mut io::sink()).map(drop).map_err(|_| damaged())
}

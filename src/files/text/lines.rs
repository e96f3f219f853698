use std::borrow::Cow;
use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::base::{Result, refuse};
use crate::files::limits;

/// The lines of a file in UTF-8, UTF-16 or Windows-1252, ended by CR, LF or both.
pub struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    line: Vec<u8>,
    number: u64,
    /// Empty lines that were passed over in looking for an LF after CRs.
    empty: usize,
}

impl<'a> Lines<'a> {
    /// `head` is a copy of the first bytes of `input`.
    pub fn new(input: impl Read + 'a, head: &[u8]) -> Result<Self> {
        let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
        let is_marked = Encoding::for_bom(head).is_some() && !head.starts_with(b"\xFF\xFE\0\0");
        let encoding = match (zeros(0), zeros(1)) {
            _ if is_marked => None,
            (0, 0) => None,
            (even, odd) if odd > 20 * even && 3 * odd > head.len() => Some(UTF_16LE),
            (even, odd) if even > 20 * odd && 3 * even > head.len() => Some(UTF_16BE),
            _ => refuse!(
                "its format isn't known; save it as text in UTF-8, .npy, .npz, .xlsx, .wav, or .mat with the option -v7"
            ),
        };
        let decoded: Box<dyn Read + 'a> = match encoding {
            None if !is_marked => Box::new(input),
            _ => Box::new(
                DecodeReaderBytesBuilder::new()
                    .encoding(encoding)
                    .utf8_passthru(true)
                    .strip_bom(true)
                    .build(input),
            ),
        };
        Ok(Self { input: BufReader::with_capacity(1 << 20, decoded), line: Vec::new(), number: 0, empty: 0 })
    }

    /// The number of the latest line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The bytes that are at hand from the next line on, unless empty lines come first.
    pub(super) fn ahead(&mut self) -> Result<&[u8]> {
        Ok(if self.empty > 0 { &[] } else { self.input.fill_buf()? })
    }

    /// Passes over some of those, which are this many whole `lines`.
    pub(super) fn pass(&mut self, bytes: usize, lines: usize) {
        self.input.consume(bytes);
        self.number += lines as u64;
    }

    /// The next line. One whose quoted cell holds line breaks runs on to that cell's end.
    pub fn next(&mut self) -> Result<Option<Cow<'_, str>>> {
        const LONGEST_CELL: u64 = 50;
        self.line.clear();
        if !self.append()? {
            return Ok(None);
        }
        let first = self.number;
        while ends_in_quotes(&self.line) {
            self.line.push(b' ');
            if self.number - first >= LONGEST_CELL || !self.append()? {
                refuse!("row {first}: a quote is never closed; close it or remove it");
            }
        }
        Ok(Some(match std::str::from_utf8(&self.line) {
            Ok(text) => text.into(),
            Err(_) => WINDOWS_1252.decode_without_bom_handling(&self.line).0,
        }))
    }

    fn append(&mut self) -> Result<bool> {
        self.number += 1;
        if self.empty > 0 {
            self.empty -= 1;
            return Ok(true);
        }
        let held = self.line.len();
        loop {
            let buffer = self.input.fill_buf()?;
            let end = memchr::memchr2(b'\r', b'\n', buffer);
            let length = end.unwrap_or(buffer.len());
            if self.line.len() + length > limits::LINE {
                let (row, most) = (self.number, limits::LINE >> 20);
                refuse!(
                    "row {row} is longer than the limit of {most} MiB for a line; save the record as a column, or as .npy"
                );
            }
            self.line.extend(&buffer[..length]);
            self.input.consume(length);
            if end.is_some() {
                return self.pass_line_end().map(|()| true);
            }
            if length == 0 {
                // Old programs close a file with Ctrl-Z.
                self.line.pop_if(|byte| *byte == 0x1A);
                return Ok(self.line.len() > held);
            }
        }
    }

    /// CRs before an LF all belong to one line end, as careless writers on Windows double them.
    fn pass_line_end(&mut self) -> Result<()> {
        let mut returns = 0;
        while self.input.fill_buf()?.first() == Some(&b'\r') {
            self.input.consume(1);
            returns += 1;
        }
        match self.input.fill_buf()?.first() {
            Some(b'\n') => self.input.consume(1),
            _ => self.empty = returns - 1,
        }
        Ok(())
    }
}

/// A quote opens a cell only at the cell's start, so that an inch mark opens none.
fn ends_in_quotes(line: &[u8]) -> bool {
    let opens = |at: usize| at == 0 || b",;\t|\"".contains(&line[at - 1]);
    !line.starts_with(b"#") && memchr::memchr_iter(b'"', line).fold(false, |inside, at| !inside && opens(at))
}

//! Unpacks gzip, bzip2 and zstd, a piece at a time.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Read, Write};

use ruzstd::decoding::StreamingDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};

use super::limits;
use crate::base::{Error, Result, refuse};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Bzip2,
    Zstd,
}

impl Compression {
    /// From the first bytes of a file.
    pub fn of(head: &[u8]) -> Result<Option<Self>> {
        Ok(match head {
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, 0x41, 0x59, 0x26, ..] => Some(Self::Bzip2),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => {
                refuse!("it is compressed with xz; unpack it, or compress it with gzip, bzip2 or zstd")
            }
            _ => None,
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
        }
    }

    /// Writes what `packed` holds to `out`. Returns whether it ended too soon, as a file does that is still being written.
    pub fn unpack(self, packed: impl Read, out: &mut dyn Write) -> Result<bool> {
        let taken = Cell::new(Taken::default());
        let packed = BufReader::with_capacity(1 << 16, Counted { reader: packed, taken: &taken });
        let mut copier = Copier { out, taken: &taken, written: 0, buffer: vec![0; 1 << 16] };
        let failure = match self {
            Self::Gzip => copier.copy(flate2::bufread::MultiGzDecoder::new(packed))?,
            Self::Bzip2 => copier.copy(bzip2::bufread::MultiBzDecoder::new(packed))?,
            Self::Zstd => copier.copy_zstd(packed)?,
        };
        match failure {
            None => Ok(false),
            Some(_) if taken.get().has_ended => Ok(true),
            Some(error) => Err(Error::Unreadable(format!(
                "its {} data are damaged ({error}); copy or compress it again",
                self.name()
            ))),
        }
    }
}

/// How much of the compressed file was read.
#[derive(Clone, Copy, Default)]
struct Taken {
    bytes: u64,
    has_ended: bool,
}

struct Counted<'a, R> {
    reader: R,
    taken: &'a Cell<Taken>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.taken.set(Taken { bytes: self.taken.get().bytes + count as u64, has_ended: count == 0 });
        Ok(count)
    }
}

/// Its methods return the decoder's failure as a value, apart from those of writing and of the limit.
struct Copier<'a> {
    out: &'a mut dyn Write,
    taken: &'a Cell<Taken>,
    written: u64,
    buffer: Vec<u8>,
}

impl Copier<'_> {
    fn copy(&mut self, mut decoder: impl Read) -> Result<Option<io::Error>> {
        loop {
            let count = match decoder.read(&mut self.buffer) {
                Ok(0) => return Ok(None),
                Ok(count) => count,
                Err(error) => return Ok(Some(error)),
            };
            self.written += count as u64;
            // Against the bytes read so far, so that a bomb is refused at its start, however long it is.
            limits::check_expansion(self.taken.get().bytes, self.written)?;
            self.out.write_all(&self.buffer[..count])?;
        }
    }

    /// A file may hold several frames, and some that only carry remarks.
    fn copy_zstd(&mut self, mut packed: impl BufRead) -> Result<Option<io::Error>> {
        while !packed.fill_buf()?.is_empty() {
            match StreamingDecoder::new(&mut packed) {
                Ok(mut frame) => {
                    if let Some(error) = self.copy(&mut frame)? {
                        return Ok(Some(error));
                    }
                    let stated = frame.decoder.get_checksum_from_data();
                    if stated.is_some() && stated != frame.decoder.get_calculated_checksum() {
                        return Ok(Some(io::Error::other("the checksum is wrong")));
                    }
                }
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    io::copy(&mut packed.by_ref().take(length.into()), &mut io::sink())?;
                }
                Err(error) => return Ok(Some(io::Error::other(error))),
            }
        }
        Ok(None)
    }
}

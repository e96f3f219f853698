//! The contents of a file, unpacked, to be read as often as needed.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::bytes::{Bytes, Shared};
use super::compression::Compression;
use super::guard::guarded;
use super::limits;
use super::spool::Spool;
use super::text::Lines;
use super::want::Hints;
use super::watched::Watched;
use crate::base::{Result, refuse};

#[derive(Clone)]
enum Store {
    /// It is opened for each reading, so that a call may name more files than can be open at once.
    File(PathBuf),
    /// What came through a pipe, or was unpacked.
    Held(Shared),
}

#[derive(Clone)]
pub struct Opened {
    store: Store,
    pub compression: Option<Compression>,
    /// Whether the compressed data end too soon.
    pub is_cut: bool,
}

impl Opened {
    pub fn new(path: &Path, hints: &Hints) -> Result<Self> {
        let file = File::open(path)?;
        let store = match file.metadata()? {
            kind if kind.is_file() => Store::File(path.into()),
            kind if kind.is_dir() => refuse!("it is a folder; name a file in it"),
            _ => Store::Held(Shared::new(Box::new(Cursor::new(limits::read_pipe(file)?)))),
        };
        let plain = Self { store, compression: None, is_cut: false };
        let Some(compression) = Compression::of(&plain.head()?)? else { return Ok(plain) };
        let mut spool = Spool::new();
        let packed = plain.watched(hints)?;
        let is_cut = guarded(|| compression.unpack(packed, &mut spool))?;
        let store = Store::Held(Shared::new(spool.into_bytes()?));
        Ok(Self { store, compression: Some(compression), is_cut })
    }

    /// The same text in UTF-8, with a line feed at the end of each line. Most is so already.
    pub fn in_plain_lines(self, hints: &Hints) -> Result<Self> {
        let head = self.head()?;
        if !head.contains(&0) && (head.contains(&b'\n') || !head.contains(&b'\r')) {
            return Ok(self);
        }
        let (mut lines, mut spool) = (Lines::new(self.watched(hints)?, &head)?, Spool::new());
        while let Some(line) = lines.next()? {
            writeln!(spool, "{line}")?;
        }
        Ok(Self { store: Store::Held(Shared::new(spool.into_bytes()?)), ..self })
    }

    /// The first lines, in any encoding. There are none unless it is text.
    pub fn first_lines(&self, count: usize) -> Result<Vec<String>> {
        let Ok(mut lines) = Lines::new(self.bytes()?.take(limits::HEADER), &self.head()?) else {
            return Ok(Vec::new());
        };
        let all = std::iter::from_fn(|| Some(lines.next().ok()??.trim().to_owned()));
        Ok(all.skip_while(String::is_empty).take(count).collect())
    }

    pub fn bytes(&self) -> Result<Box<dyn Bytes>> {
        Ok(match &self.store {
            Store::File(path) => Box::new(File::open(path)?),
            Store::Held(shared) => Box::new(shared.clone()),
        })
    }

    /// For one reading from start to end, whose progress is shown.
    pub fn watched(&self, hints: &Hints) -> Result<impl Read + use<>> {
        let mut bytes = self.bytes()?;
        let length = bytes.seek(SeekFrom::End(0))?;
        bytes.rewind()?;
        Ok(Watched::new(bytes, length, hints.watch))
    }

    /// The first bytes, which tell the format.
    pub fn head(&self) -> Result<Vec<u8>> {
        let mut head = Vec::new();
        self.bytes()?.take(4096).read_to_end(&mut head)?;
        Ok(head)
    }
}

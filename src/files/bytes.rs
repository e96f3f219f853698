use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// Bytes that can be read in any order.
pub trait Bytes: Read + Seek + Send {}

impl<B: Read + Seek + Send> Bytes for B {}

/// Bytes of which each clone has its own position.
#[derive(Clone)]
pub struct Shared {
    bytes: Arc<Mutex<Box<dyn Bytes>>>,
    position: u64,
}

impl Shared {
    pub fn new(bytes: Box<dyn Bytes>) -> Self {
        Self { bytes: Arc::new(Mutex::new(bytes)), position: 0 }
    }

    /// Fills `buffer` from the byte `start` on.
    pub fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<()> {
        Self { position: start, ..self.clone() }.at_position(|bytes| bytes.read_exact(buffer))
    }

    fn at_position<R>(&mut self, act: impl FnOnce(&mut dyn Bytes) -> io::Result<R>) -> io::Result<R> {
        let mut bytes = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        bytes.seek(SeekFrom::Start(self.position))?;
        let result = act(&mut **bytes)?;
        self.position = bytes.stream_position()?;
        Ok(result)
    }
}

impl Read for Shared {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.at_position(|bytes| bytes.read(buffer))
    }
}

impl Seek for Shared {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.at_position(|bytes| bytes.seek(to))
    }
}

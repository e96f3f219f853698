use std::io::{self, Read};

/// Makes what is told of the bytes that were read so far, from the number of all.
pub type Watch = fn(u64) -> Box<dyn FnMut(u64)>;

/// A reader that tells how far it has come.
pub struct Watched<R> {
    reader: R,
    done: u64,
    tell: Option<Box<dyn FnMut(u64)>>,
}

impl<R> Watched<R> {
    pub fn new(reader: R, total: u64, watch: Option<Watch>) -> Self {
        Self { reader, done: 0, tell: watch.map(|watch| watch(total)) }
    }
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.done += count as u64;
        if let Some(tell) = &mut self.tell {
            tell(self.done);
        }
        Ok(count)
    }
}

//! Little-endian words under a checksum: what every kind of moment file is written in.

use std::io::{self, BufReader, BufWriter, Read, Write};

use crc32fast::Hasher;

use crate::base::vector::all_finite;
use crate::base::{Error, Result, limits};
use crate::quadrature::{Grid, Hats, Quadrature, Splines};

const MAGIC: &[u8; 8] = b"KLMOMENT";
const LATEST_VERSION: u64 = 3;
pub(super) const LONGEST_NAME: usize = 4096;

/// What a file holds. Version 1 knows only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Points,
    /// The same with hats, weights or both.
    Extended,
    ForLearn,
    /// The same with controls, seasons or instruments.
    WithTerms,
}

impl Content {
    pub(crate) fn is_for_learn(self) -> bool {
        matches!(self, Self::ForLearn | Self::WithTerms)
    }
}

pub(crate) fn damaged(why: &str) -> Error {
    Error::Damaged(format!("the moment file is damaged: {why}; copy it or make it again"))
}

pub(crate) struct Encoder<W: Write> {
    out: BufWriter<W>,
    hasher: Hasher,
}

impl<W: Write> Encoder<W> {
    pub(crate) fn start(out: W, content: Content) -> Result<Self> {
        let mut encoder = Self { out: BufWriter::new(out), hasher: Hasher::new() };
        encoder.bytes(MAGIC)?;
        encoder.counts(match content {
            Content::Points => &[1],
            Content::Extended => &[2, 1],
            Content::ForLearn => &[2, 2],
            Content::WithTerms => &[3, 2],
        })?;
        Ok(encoder)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.out.write_all(&self.hasher.finalize().to_le_bytes())?;
        Ok(self.out.flush()?)
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        Ok(self.out.write_all(bytes)?)
    }

    pub(crate) fn counts(&mut self, counts: &[u64]) -> Result<()> {
        counts.iter().try_for_each(|count| self.bytes(&count.to_le_bytes()))
    }

    pub(crate) fn name(&mut self, name: &str) -> Result<()> {
        if name.len() > LONGEST_NAME {
            return Err(Error::invalid_option("a name", "longer", "at most 4096 bytes"));
        }
        self.counts(&[name.len() as u64])?;
        self.bytes(name.as_bytes())
    }

    pub(crate) fn numbers(&mut self, numbers: &[f64]) -> Result<()> {
        if !all_finite(numbers) {
            return Err(Error::OutOfRange);
        }
        self.bytes(&numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>())
    }

    /// The lower triangle, column after column.
    pub(crate) fn symmetric(&mut self, matrix: &kernlearn_core::Matrix) -> Result<()> {
        (0..matrix.columns()).try_for_each(|l| self.numbers(&matrix.column(l)[l..]))
    }

    /// The count, the nodes and the weights of the rule that `grid` sums with.
    pub(crate) fn fine_rule(&mut self, grid: &Grid) -> Result<()> {
        let fine = grid.fine();
        // No rule has 0 nodes, so that count can announce splines.
        self.counts(&[0, fine.size() as u64][usize::from(!grid.has_splines())..])?;
        self.numbers(&[fine.nodes(), fine.weights()].concat())
    }
}

pub(crate) struct Decoder<R> {
    input: BufReader<R>,
    hasher: Hasher,
}

impl<R: Read> Decoder<R> {
    pub(crate) fn start(input: R) -> Result<(Self, Content)> {
        let mut decoder = Self { input: BufReader::new(input), hasher: Hasher::new() };
        if !decoder.bytes(8).is_ok_and(|magic| magic == MAGIC) {
            return Err(Error::Damaged("this is no moment file; `kernlearn summarize` makes one".into()));
        }
        let content = match decoder.count()? {
            0 => return Err(damaged("its version is 0")),
            1 => Content::Points,
            2 => match decoder.count()? {
                1 => Content::Extended,
                2 => Content::ForLearn,
                _ => return Err(damaged("its header is impossible")),
            },
            3 if decoder.count()? == 2 => Content::WithTerms,
            3 => return Err(damaged("its header is impossible")),
            found => return Err(Error::NewerFormat { found, supported: LATEST_VERSION }),
        };
        Ok((decoder, content))
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        let checksum = self.hasher.clone().finalize().to_le_bytes();
        if self.bytes(4)? != checksum || self.bytes(1).is_ok() {
            Err(damaged("its checksum doesn't match"))
        } else {
            Ok(())
        }
    }

    fn bytes(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.input.read_exact(&mut bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged("it is cut short"),
            _ => error.into(),
        })?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    pub(crate) fn count(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.bytes(8)?.as_chunks().0[0]))
    }

    /// A count that memory is then taken for.
    pub(crate) fn size(&mut self, most: usize) -> Result<usize> {
        usize::try_from(self.count()?)
            .ok()
            .filter(|&size| size <= most)
            .ok_or_else(|| damaged("its header is impossible"))
    }

    pub(crate) fn name(&mut self) -> Result<String> {
        let length = self.size(LONGEST_NAME)?;
        Ok(String::from_utf8_lossy(&self.bytes(length)?).into_owned())
    }

    pub(crate) fn numbers(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers: Vec<f64> =
            self.bytes(8 * count)?.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect();
        if all_finite(&numbers) { Ok(numbers) } else { Err(damaged("it holds a number that isn't finite")) }
    }

    pub(crate) fn symmetric(&mut self, size: usize) -> Result<kernlearn_core::Matrix> {
        // Column by column, so that memory grows only as data arrive.
        let lower: Vec<Vec<f64>> = (0..size).map(|l| self.numbers(size - l)).collect::<Result<_>>()?;
        Ok(kernlearn_core::Matrix::from_fn(size, size, |i, j| lower[i.min(j)][i.abs_diff(j)]))
    }

    /// Hats at `knots`, over the rule that comes next.
    pub(crate) fn hats(&mut self, knots: &Grid) -> Result<Grid> {
        let first = self.size(limits::NODES)?;
        let size = if first == 0 { self.size(limits::NODES)? } else { first };
        let (nodes, weights) = (self.numbers(size)?, self.numbers(size)?);
        let hats = || {
            let fine = Grid::new(nodes, weights)?.with_support(knots.support())?;
            if first == 0 {
                Splines::even(fine, knots.size())?.grid()
            } else {
                Hats::new(fine, knots.nodes())?.grid()
            }
        };
        hats().map_err(|_| damaged("its hats are impossible"))
    }
}

//! The moment file. `docs/formats.md` gives its layout.

use std::io::{self, BufReader, BufWriter, Read, Write};

use crc32fast::Hasher;
use kernlearn_core::Matrix;

use super::{Moments, Setup, Sums};
use crate::base::vector::all_finite;
use crate::base::{Error, Result, limits};
use crate::quadrature::Grid;

const MAGIC: &[u8; 8] = b"KLMOMENT";
const VERSION: u64 = 1;
const LONGEST_NAME: u64 = 4096;

impl Moments {
    /// Writes the moments in a versioned, checksummed format that every later release reads.
    ///
    /// # Errors
    /// If writing fails, or the sums have overflowed.
    pub fn write_to(&self, writer: impl Write) -> Result<()> {
        let Self { setup, sums, scatter } = self;
        let (size, support) = (setup.grid.size(), setup.grid.support());
        if setup.operator.len() as u64 > LONGEST_NAME {
            return Err(Error::invalid_option("the operator's name", "longer", "at most 4096 bytes"));
        }
        let mut out = Summed { inner: BufWriter::new(writer), hasher: Hasher::new() };
        out.put(MAGIC)?;
        let name = setup.operator.as_bytes();
        for count in
            [VERSION, size as u64, setup.intercept.into(), sums.rows, sums.dropped, name.len() as u64]
        {
            out.put(&count.to_le_bytes())?;
        }
        out.put(name)?;
        let (step, start, end) = (setup.step.unwrap_or(0.0), *support.start(), *support.end());
        out.put_numbers(&[step, start, end, sums.epsilon, sums.response_mean, sums.response_spread])?;
        for vector in [
            setup.grid.nodes(),
            setup.grid.weights(),
            &sums.mean,
            &sums.spread,
            &sums.covariation,
            &sums.mass,
        ] {
            out.put_numbers(vector)?;
        }
        (0..size).try_for_each(|l| out.put_numbers(&scatter.column(l)[l..]))?;
        out.inner.write_all(&out.hasher.finalize().to_le_bytes())?;
        Ok(out.inner.flush()?)
    }

    /// Reads what [`write_to`](Self::write_to) wrote, to the end of `reader`.
    ///
    /// # Errors
    /// If the file is damaged, is something else, or comes from a later release.
    pub fn read_from(reader: impl Read) -> Result<Self> {
        let mut input = Summed { inner: BufReader::new(reader), hasher: Hasher::new() };
        if !input.take(8).is_ok_and(|magic| magic == MAGIC) {
            return Err(Error::Damaged("this is no moment file; `kernlearn summarize` makes one".into()));
        }
        match input.count()? {
            VERSION => {}
            0 => return Err(damaged("its version is 0")),
            found => return Err(Error::NewerFormat { found, supported: VERSION }),
        }
        let [size, intercept, rows, dropped, name] = [(); 5].map(|()| input.count());
        let (size, intercept, name) = (size?, intercept?, name?);
        if size > limits::DENSE_NODES as u64 || intercept > 1 || name > LONGEST_NAME {
            return Err(damaged("its header is impossible"));
        }
        let (size, name) = (size as usize, input.take(name as usize)?);
        let scalars = input.numbers(6)?;
        let [nodes, weights, mean, spread, covariation, mass] = [(); 6].map(|()| input.numbers(size));
        // Column by column, so that memory grows only as data arrive.
        let lower: Vec<Vec<f64>> = (0..size).map(|l| input.numbers(size - l)).collect::<Result<_>>()?;
        let checksum = input.hasher.clone().finalize().to_le_bytes();
        if input.take(4)? != checksum || input.take(1).is_ok() {
            return Err(damaged("its checksum doesn't match"));
        }

        let [step, start, end, epsilon, response_mean, response_spread] = std::array::from_fn(|i| scalars[i]);
        let (mean, spread, covariation, mass) = (mean?, spread?, covariation?, mass?);
        let sizes = spread.iter().chain(&mass).chain([&step, &response_spread]);
        if sizes.copied().any(|size| size < 0.0) || !(f64::EPSILON..1e-3).contains(&epsilon) {
            return Err(damaged("it holds impossible sums"));
        }
        let grid = Grid::new(nodes?, weights?)?.with_support(start..=end)?;
        let operator = String::from_utf8_lossy(&name).into_owned();
        let (rows, dropped) = (rows?, dropped?);
        Ok(Self {
            setup: Setup { operator, grid, intercept: intercept == 1, step: (step > 0.0).then_some(step) },
            sums: Sums {
                rows,
                dropped,
                mean,
                spread,
                covariation,
                mass,
                response_mean,
                response_spread,
                epsilon,
            },
            scatter: Matrix::from_fn(size, size, |i, j| lower[i.min(j)][i.abs_diff(j)]),
        })
    }
}

fn damaged(why: &str) -> Error {
    Error::Damaged(format!("the moment file is damaged: {why}; copy it or make it again"))
}

/// A reader or writer that keeps the checksum of what passes through.
struct Summed<I> {
    inner: I,
    hasher: Hasher,
}

impl<W: Write> Summed<W> {
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        Ok(self.inner.write_all(bytes)?)
    }

    fn put_numbers(&mut self, numbers: &[f64]) -> Result<()> {
        if !all_finite(numbers) {
            return Err(Error::OutOfRange);
        }
        self.put(&numbers.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>())
    }
}

impl<R: Read> Summed<R> {
    fn take(&mut self, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; length];
        self.inner.read_exact(&mut bytes).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => damaged("it is cut short"),
            _ => error.into(),
        })?;
        self.hasher.update(&bytes);
        Ok(bytes)
    }

    fn count(&mut self) -> Result<u64> {
        Ok(u64::from_le_bytes(self.take(8)?.as_chunks().0[0]))
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>> {
        let numbers: Vec<f64> =
            self.take(8 * count)?.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect();
        if all_finite(&numbers) { Ok(numbers) } else { Err(damaged("it holds a number that isn't finite")) }
    }
}

use std::ops::Range;
use std::sync::Arc;

use kernlearn_core::Scalar;

use crate::base::vector::{first_infinite, widened};
use crate::base::{Error, Result};
use crate::data::signal::Outside;

/// Evenly spaced samples, which are read a stretch at a time. NaN marks a missing one.
///
/// Slices, arrays and vectors of `f64` or `f32` are series. Implement it for data too long for memory.
pub trait Series: Send + Sync {
    /// The number of samples.
    fn samples(&self) -> usize;

    /// Reads some of them. Several threads call this, and may ask for a sample more than once.
    ///
    /// # Errors
    /// Whatever goes wrong in reading; see [`Error::other`].
    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>>;
}

impl<T: Scalar> Series for [T] {
    fn samples(&self) -> usize {
        self.len()
    }

    fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
        Ok(widened(&self[samples]))
    }
}

macro_rules! forward {
    ($([$($parameters:tt)*] $holder:ty => $held:ty;)+) => {$(
        impl<$($parameters)*> Series for $holder {
            fn samples(&self) -> usize {
                <$held>::samples(self)
            }

            fn read(&self, samples: Range<usize>) -> Result<Vec<f64>> {
                <$held>::read(self, samples)
            }
        }
    )+};
}

forward! {
    [T: Scalar] Vec<T> => [T];
    [T: Scalar, const N: usize] [T; N] => [T];
    [S: Series + ?Sized] &S => S;
    [S: Series + ?Sized] Box<S> => S;
    [S: Series + ?Sized] Arc<S> => S;
}

/// A series at its place on a run's grid.
#[derive(Clone)]
pub(crate) struct Track<'a> {
    pub(crate) series: Arc<dyn Series + 'a>,
    pub(crate) first: isize,
}

impl Track<'_> {
    pub(crate) fn points(&self) -> Range<isize> {
        self.first..self.first + self.series.samples() as isize
    }

    /// The values at `points`, with NaN where they are unknown. `name` serves in errors.
    pub(crate) fn read(
        &self,
        points: Range<isize>,
        outside: Option<Outside>,
        name: &str,
    ) -> Result<Vec<f64>> {
        let (wanted, length) = (points.start - self.first..points.end - self.first, self.series.samples());
        let inside = |samples: Range<usize>| {
            let values = self.series.read(samples.clone())?;
            match first_infinite(&values) {
                _ if values.len() != samples.len() => {
                    Err(Error::Mismatch(format!("{name} gave {} samples for {samples:?}", values.len())))
                }
                Some(index) => Err(Error::Infinite(format!("sample {} of {name}", samples.start + index))),
                None => Ok(values),
            }
        };
        let [start, end] = [wanted.start, wanted.end].map(|end| end.clamp(0, length as isize) as usize);
        if end - start == wanted.len() {
            return inside(start..end);
        }
        if let Some(outside) = outside {
            return outside.read(wanted, length, inside);
        }
        let mut values = vec![f64::NAN; wanted.len()];
        if start < end {
            values[(start as isize - wanted.start) as usize..][..end - start]
                .copy_from_slice(&inside(start..end)?);
        }
        Ok(values)
    }
}

use crate::base::{Error, Result};

/// One run of a field: frames that can be read in any order. NaN marks what lies outside the domain.
pub trait Snapshots: Sync {
    /// The number of frames, and then of cells along each axis of space.
    fn shape(&self) -> &[usize];

    /// The values of one frame, counted from 0, with the last axis running fastest.
    ///
    /// # Errors
    /// If it can't be read.
    fn frame(&self, index: usize) -> Result<Vec<f64>>;
}

/// Snapshots that are held in memory.
#[derive(Clone, Debug, PartialEq)]
pub struct Movie {
    shape: Vec<usize>,
    values: Vec<f64>,
}

impl Movie {
    /// From the values of one frame after another.
    ///
    /// # Errors
    /// If they don't fill the shape, which is the frames and then the axes of space.
    pub fn new(shape: impl Into<Vec<usize>>, values: Vec<f64>) -> Result<Self> {
        let shape = shape.into();
        if shape.is_empty()
            || shape.iter().try_fold(1_usize, |size, &length| size.checked_mul(length)) != Some(values.len())
        {
            return Err(Error::Mismatch(format!("{} values don't fill the shape {shape:?}", values.len())));
        }
        Ok(Self { shape, values })
    }

    /// The values of one frame after another.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl Snapshots for Movie {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn frame(&self, index: usize) -> Result<Vec<f64>> {
        let size: usize = self.shape[1..].iter().product();
        Ok(self.values[index * size..][..size].into())
    }
}

#[cfg(feature = "files")]
impl Snapshots for crate::files::Stack {
    fn shape(&self) -> &[usize] {
        self.shape()
    }

    fn frame(&self, index: usize) -> Result<Vec<f64>> {
        self.frame(index)
    }
}

//! An array of up to four axes, as frames.

use super::array::Array;
use super::location::Location;
use super::reader::Reader;
use super::want::{Hints, Role};
use crate::base::Result;

pub struct Stack {
    /// With a frame in each row.
    array: Array,
    /// The frames, and then the other axes in the file's order.
    shape: Vec<usize>,
    /// Whether the first of those runs fastest in a row, as MATLAB has it.
    is_reversed: bool,
}

impl Stack {
    /// The frames lie along the first axis, or along the last if the hints say to transpose. A vector is one frame.
    pub fn read(location: &Location, hints: &Hints) -> Result<Self> {
        Self::of(Reader::new(hints, Vec::new(), None).require(location, Role::Frames)?.array, hints)
    }

    pub(crate) fn of(array: Array, hints: &Hints) -> Result<Self> {
        let ((mut shape, is_reversed), size) = (array.layout(), array.rows() * array.columns());
        if shape.len() <= 2 && shape.contains(&size) {
            shape = vec![1, size];
        } else if hints.transpose {
            shape.rotate_right(1);
        }
        let is_outermost = is_reversed == hints.transpose || shape[0] == 1;
        let array = if is_outermost {
            array.in_rows_of(size / shape[0])
        } else {
            array.in_rows_of(shape[0]).oriented(true)?
        };
        Ok(Self { array, shape, is_reversed })
    }

    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub fn frame(&self, index: usize) -> Result<Vec<f64>> {
        let values = self.array.read(index, 0..self.array.columns())?;
        if !self.is_reversed {
            return Ok(values);
        }
        let (mut places, mut stride) = (vec![0], 1);
        for &length in &self.shape[1..] {
            places =
                places.iter().flat_map(|place| (0..length).map(move |own| place + own * stride)).collect();
            stride *= length;
        }
        Ok(places.into_iter().map(|place| values[place]).collect())
    }
}

use std::ops::Range;

use kernlearn_core::Scalar;

/// What an input is outside its record. Unless you say, it is unknown, and rows that need it are dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outside {
    /// Zero, as before a pulse or a storm.
    Zero,
    /// Its first value before the record and its last after it, as in a step test from rest.
    Hold,
    /// The record again, which must be whole periods.
    Periodic,
}

impl Outside {
    /// The samples `wanted` of a record of this `length`, whose own samples `inside` gives.
    ///
    /// # Errors
    /// Those of `inside`.
    pub fn read<T: Scalar, E>(
        self,
        wanted: Range<isize>,
        length: usize,
        mut inside: impl FnMut(Range<usize>) -> Result<Vec<T>, E>,
    ) -> Result<Vec<T>, E> {
        let (mut values, end) = (Vec::with_capacity(wanted.len()), length as isize);
        if length == 0 {
            return Ok(vec![T::nan(); wanted.len()]);
        }
        while values.len() < wanted.len() {
            let (next, left) = (wanted.start + values.len() as isize, wanted.len() - values.len());
            if self == Self::Periodic || (0..end).contains(&next) {
                let start = next.rem_euclid(end) as usize;
                values.extend(inside(start..length.min(start + left))?);
                continue;
            }
            let (edge, count) =
                if next < 0 { (0, left.min(next.unsigned_abs())) } else { (length - 1, left) };
            let level = if self == Self::Hold { inside(edge..edge + 1)?[0] } else { T::zero() };
            values.resize(values.len() + count, level);
        }
        Ok(values)
    }

    /// What the input's derivative is outside the record.
    #[must_use]
    #[doc(hidden)]
    pub fn of_derivative(self) -> Self {
        if self == Self::Periodic { self } else { Self::Zero }
    }
}

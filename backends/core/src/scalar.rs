use std::fmt::{Debug, Display};
use std::iter::Sum;

use num_traits::{Float, NumAssign};

use crate::{Algebra, Backend};

mod sealed {
    pub trait Sealed {}
}

/// The type of the data: `f64` or `f32`.
pub trait Scalar:
    Float + NumAssign + Sum + Debug + Display + Default + Send + Sync + 'static + sealed::Sealed
{
    /// The nearest value to an `f64`.
    fn narrow(value: f64) -> Self;

    /// The same value as an `f64`.
    fn widen(self) -> f64;

    /// The half of a backend that computes in this type.
    fn algebra(backend: &dyn Backend) -> &dyn Algebra<Self>;
}

macro_rules! scalar {
    ($type:ty) => {
        impl sealed::Sealed for $type {}

        impl Scalar for $type {
            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as $type
            }

            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }

            fn algebra(backend: &dyn Backend) -> &dyn Algebra<Self> {
                backend
            }
        }
    };
}

scalar!(f32);
scalar!(f64);

use std::fmt;
use std::marker::PhantomData;

use kernlearn_core::Scalar;

use super::Operator;

/// The operator whose functional is a closure of (u, x, s).
///
/// ```
/// use kernlearn::prelude::*;
///
/// let quadratic = kernlearn::operator::from_fn("quadratic", |u: &Signal, x: &f64, s| u.at(x - s).powi(2));
/// assert_eq!(quadratic.functional(&Signal::analytic(|x| x), &5.0, 2.0), 9.0);
/// ```
pub fn from_fn<I, P, T, F: Fn(&I, &P, f64) -> T>(name: impl Into<String>, functional: F) -> FromFn<I, P, F> {
    FromFn { name: name.into(), functional, arguments: PhantomData }
}

/// An operator made by [`from_fn`].
pub struct FromFn<I, P, F> {
    name: String,
    functional: F,
    arguments: PhantomData<fn(&I, &P)>,
}

impl<I: Sync, P: Sync, T: Scalar, F: Fn(&I, &P, f64) -> T + Sync> Operator<T> for FromFn<I, P, F> {
    type Input = I;
    type Point = P;

    fn functional(&self, u: &I, x: &P, s: f64) -> T {
        (self.functional)(u, x, s)
    }

    fn name(&self) -> &str {
        &self.name
    }
}

impl<I, P, F> fmt::Debug for FromFn<I, P, F> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("FromFn").field("name", &self.name).finish_non_exhaustive()
    }
}

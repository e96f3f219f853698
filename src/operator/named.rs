use super::{Aggregation, Integral, Nonlocal, Operator};
use crate::signal::Signal;

/// The built-in operator on signals that has this name.
pub(crate) fn built_in(name: &str) -> Option<&'static dyn Operator<Input = Signal, Point = f64>> {
    let all: [&'static dyn Operator<Input = Signal, Point = f64>; 3] = [&Integral, &Nonlocal, &Aggregation];
    all.into_iter().find(|operator| operator.name() == name)
}

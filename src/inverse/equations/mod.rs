//! The equations that `invert` knows. Each is an operator, a quadrature and some further columns.

mod dipolar;
mod equation;
mod front;
mod measurements;
mod memory;
mod nodes;

pub use equation::Equation;
pub use front::invert;
pub use measurements::Measurements;
